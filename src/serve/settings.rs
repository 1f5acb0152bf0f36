//! What a server may be told, and the defaults.

use super::workers::WorkerSettings;
use crate::void::Description;
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

#[derive(Debug)]
pub(super) struct ServerSettings {
    pub description: Description,
    pub admin_email: String,
    pub oai_page_size: usize,
    pub max_connections: usize,
    /// For each kind of request that is answered in the server's own process.
    pub max_requests: usize,
    pub workers: WorkerSettings,
}

impl ServerSettings {
    pub fn new(store: PathBuf, program: PathBuf, arguments: Vec<OsString>) -> Self {
        let timeout = Duration::from_secs(30);
        Self {
            description: Description::new(),
            admin_email: "admin@example.org".to_owned(),
            oai_page_size: 100,
            max_connections: 2048,
            max_requests: std::thread::available_parallelism().map_or(1, usize::from).clamp(2, 16),
            workers: WorkerSettings {
                store,
                program,
                arguments,
                timeout,
                max_queries: 16,
                memory_mb: 1024,
                uses_index: true,
            },
        }
    }
}

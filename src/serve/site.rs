//! The state that all handlers share, and the server's settings with their defaults.

use super::admission::{ResponseBudget, WorkQueue};
use super::generation::StoreFollower;
use super::monitoring::{RequestMetrics, StatusMonitor};
use super::workers::{WorkerPool, WorkerSettings};
use crate::void::Description;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

/// The number of dumps that may be sent at once. Each takes a thread.
const MAX_DUMPS: usize = 32;
const QUEUE_LENGTH: usize = 128;
/// A request for a record takes about a millisecond, so even a queue of this length drains quickly.
const RECORD_QUEUE_LENGTH: usize = 1024;

/// The settings of a [`Server`](super::Server).
#[derive(Debug)]
pub(super) struct ServerSettings {
    pub description: Description,
    pub admin_email: String,
    pub oai_page_size: usize,
    pub max_connections: usize,
    /// The concurrency limit for each kind of request that is handled in the server's own process.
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

/// Each kind of request has its own queue, so that a flood of one kind does not starve the others.
pub(super) struct RequestQueues {
    /// Searches, and the pages that list or count search results.
    pub searches: WorkQueue,
    pub records: WorkQueue,
    pub oai: WorkQueue,
    /// Requests that describe the whole store, such as sitemaps.
    pub overviews: WorkQueue,
    pub dumps: WorkQueue,
}

/// The state that all handlers share.
pub(super) struct Site {
    pub settings: ServerSettings,
    pub follower: Arc<StoreFollower>,
    pub workers: Arc<WorkerPool>,
    pub queues: RequestQueues,
    pub response_budget: ResponseBudget,
    pub status: StatusMonitor,
    pub metrics: RequestMetrics,
}

impl Site {
    pub fn new(settings: ServerSettings, follower: StoreFollower) -> Self {
        let concurrency = settings.max_requests;
        let follower = Arc::new(follower);
        Self {
            workers: Arc::new(WorkerPool::new(settings.workers.clone())),
            queues: RequestQueues {
                searches: WorkQueue::new("searches", concurrency, QUEUE_LENGTH),
                records: WorkQueue::new("requests for records", concurrency, RECORD_QUEUE_LENGTH),
                oai: WorkQueue::new("OAI-PMH requests", concurrency, QUEUE_LENGTH),
                overviews: WorkQueue::new("requests of this kind", concurrency, RECORD_QUEUE_LENGTH),
                dumps: WorkQueue::new("dumps", MAX_DUMPS, MAX_DUMPS),
            },
            response_budget: ResponseBudget::new(),
            status: StatusMonitor::new(Arc::clone(&follower)),
            metrics: RequestMetrics::default(),
            settings,
            follower,
        }
    }

    pub fn title(&self) -> &str {
        self.settings.description.title()
    }
}

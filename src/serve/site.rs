//! What all requests share.

use super::follower::StoreFollower;
use super::settings::ServerSettings;
use super::workers::WorkerPool;
use std::sync::Arc;
use tokio::sync::Semaphore;

/// The dumps that are sent at once. Each takes a thread.
pub(super) const MAX_DUMPS: usize = 32;

pub(super) struct Site {
    pub settings: ServerSettings,
    pub follower: StoreFollower,
    pub workers: Arc<WorkerPool>,
    pub dump_turns: Arc<Semaphore>,
}

impl Site {
    pub fn new(settings: ServerSettings, follower: StoreFollower) -> Self {
        let workers = Arc::new(WorkerPool::new(settings.workers.clone()));
        Self { settings, follower, workers, dump_turns: Arc::new(Semaphore::new(MAX_DUMPS)) }
    }

    pub fn title(&self) -> &str {
        self.settings.description.title()
    }
}

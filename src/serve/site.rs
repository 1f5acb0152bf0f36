//! What all requests share.

use super::admission::{ResponseBudget, WorkQueue};
use super::follower::StoreFollower;
use super::metrics::RequestMetrics;
use super::settings::ServerSettings;
use super::status::StatusMonitor;
use super::workers::WorkerPool;
use std::sync::Arc;

/// The dumps that are sent at once. Each takes a thread.
const MAX_DUMPS: usize = 32;
const QUEUE_LENGTH: usize = 128;
/// A record takes a millisecond, so even this many are soon done.
const RECORD_QUEUE_LENGTH: usize = 1024;

/// Each kind of request has its own queue, so that a flood of one kind does not keep out the others.
pub(super) struct Queues {
    /// The search, and the pages that list or count what it finds.
    pub searches: WorkQueue,
    pub records: WorkQueue,
    pub oai: WorkQueue,
    /// What describes the whole store, such as a sitemap.
    pub overviews: WorkQueue,
    pub dumps: WorkQueue,
}

pub(super) struct Site {
    pub settings: ServerSettings,
    pub follower: Arc<StoreFollower>,
    pub workers: Arc<WorkerPool>,
    pub queues: Queues,
    pub response_budget: ResponseBudget,
    pub status: StatusMonitor,
    pub metrics: RequestMetrics,
}

impl Site {
    pub fn new(settings: ServerSettings, follower: StoreFollower) -> Self {
        let at_once = settings.max_requests;
        let follower = Arc::new(follower);
        Self {
            workers: Arc::new(WorkerPool::new(settings.workers.clone())),
            queues: Queues {
                searches: WorkQueue::new("searches", at_once, QUEUE_LENGTH),
                records: WorkQueue::new("requests for records", at_once, RECORD_QUEUE_LENGTH),
                oai: WorkQueue::new("OAI-PMH requests", at_once, QUEUE_LENGTH),
                overviews: WorkQueue::new("requests of this kind", at_once, RECORD_QUEUE_LENGTH),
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

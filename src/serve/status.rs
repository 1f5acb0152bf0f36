//! The state of the store, as `/health` and `/metrics` report it. Finding it never waits behind other requests.

use super::follower::StoreFollower;
use crate::store::{FileIdentity, History, Run};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// If a look at the store takes longer, as while a large generation is opened, the last status is reported.
const MAX_WAIT: Duration = Duration::from_secs(1);

#[derive(Clone, Default)]
pub(super) struct StoreStatus {
    /// It is false also while an earlier generation is still served, since the operator must then act.
    pub is_readable: bool,
    pub generation: u64,
    pub records: u64,
    pub triples: u64,
    pub last_load: String,
    pub last_run: Option<Run>,
    pub last_success: Option<Run>,
    history_version: Option<FileIdentity>,
}

pub(super) struct StatusMonitor {
    follower: Arc<StoreFollower>,
    last: Mutex<StoreStatus>,
    /// One look at a time, so that a flood of requests takes one thread.
    looking: Arc<tokio::sync::Mutex<()>>,
}

impl StatusMonitor {
    pub fn new(follower: Arc<StoreFollower>) -> Self {
        follower.scrub_if_small(&follower.served());
        let last = Mutex::new(look_at(&follower, StoreStatus::default()));
        Self { follower, last, looking: Arc::default() }
    }

    fn last(&self) -> StoreStatus {
        self.last.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub async fn current(&self) -> StoreStatus {
        let _ = tokio::time::timeout(MAX_WAIT, self.refresh()).await;
        self.last()
    }

    pub async fn refresh(&self) {
        let looking = Arc::clone(&self.looking).lock_owned().await;
        let follower = Arc::clone(&self.follower);
        let last = self.last();
        if let Ok((status, _looking)) = tokio::task::spawn_blocking(move || (look_at(&follower, last), looking)).await {
            *self.last.lock().unwrap_or_else(PoisonError::into_inner) = status;
        }
    }
}

fn look_at(follower: &StoreFollower, mut status: StoreStatus) -> StoreStatus {
    let generation = follower.latest_after_checking_files();
    let store = &generation.store;
    status.is_readable = !follower.is_behind() && !generation.is_damaged.load(Ordering::Relaxed);
    status.generation = store.generation_number();
    status.records = store.record_count();
    status.triples = store.triple_count();
    store.last_load_time().clone_into(&mut status.last_load);

    let history_version = History::version(&follower.folder);
    if history_version != status.history_version {
        // A history that is damaged tells of no run.
        let history = History::read(&follower.folder).unwrap_or_default();
        status.last_run = history.last_run().cloned();
        status.last_success = history.last_success().cloned();
        status.history_version = history_version;
    }
    status
}

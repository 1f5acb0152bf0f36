//! The status of the store, which `/health` and `/metrics` report. Reading it never waits behind other requests.

use crate::serve::generation::StoreFollower;
use crate::serve::http::{ok, set_header};
use crate::store::{FileIdentity, History, Run};
use axum::http::{StatusCode, header};
use axum::response::Response;
use serde_json::json;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// If checking the store takes longer than this, as it does while a large generation is opened, the last known status
/// is reported.
const MAX_WAIT: Duration = Duration::from_secs(1);

/// The state of the store at one time.
#[derive(Clone, Default)]
pub struct StoreStatus {
    /// This is also false while an earlier generation is still being served, because the operator must then act.
    pub is_readable: bool,
    pub generation: u64,
    pub records: u64,
    pub triples: u64,
    pub last_load: String,
    pub last_run: Option<Run>,
    pub last_success: Option<Run>,
    history_version: Option<FileIdentity>,
}

/// Keeps the last known [`StoreStatus`], and refreshes it.
pub struct StatusMonitor {
    follower: Arc<StoreFollower>,
    last: Mutex<StoreStatus>,
    /// Allows one refresh at a time, so that a flood of requests takes only one thread.
    refreshing: Arc<tokio::sync::Mutex<()>>,
}

impl StatusMonitor {
    pub fn new(follower: Arc<StoreFollower>) -> Self {
        follower.scrub_if_small(&follower.served());
        let last = Mutex::new(read_status(&follower, StoreStatus::default()));
        Self { follower, last, refreshing: Arc::default() }
    }

    fn last(&self) -> StoreStatus {
        self.last.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub async fn current(&self) -> StoreStatus {
        let _ = tokio::time::timeout(MAX_WAIT, self.refresh()).await;
        self.last()
    }

    pub async fn refresh(&self) {
        let refreshing = Arc::clone(&self.refreshing).lock_owned().await;
        let follower = Arc::clone(&self.follower);
        let last = self.last();
        let check = tokio::task::spawn_blocking(move || (read_status(&follower, last), refreshing));
        if let Ok((status, _refreshing)) = check.await {
            *self.last.lock().unwrap_or_else(PoisonError::into_inner) = status;
        }
    }
}

/// Updates a status from the store. The history of runs is read again only if its file has changed.
fn read_status(follower: &StoreFollower, mut status: StoreStatus) -> StoreStatus {
    let generation = follower.latest_after_checking_files();
    let store = &generation.store;
    status.is_readable = !follower.is_behind() && !generation.is_damaged.load(Ordering::Relaxed);
    status.generation = store.generation_number();
    status.records = store.record_count();
    status.triples = store.triple_count();
    store.last_load_time().clone_into(&mut status.last_load);

    let history_version = History::version(&follower.folder);
    if history_version != status.history_version {
        // A damaged history is treated as empty.
        let history = History::read(&follower.folder).unwrap_or_default();
        status.last_run = history.last_run().cloned();
        status.last_success = history.last_success().cloned();
        status.history_version = history_version;
    }
    status
}

/// Serves `/health`: the status as JSON, with 503 if the store is not readable.
pub fn health(status: &StoreStatus) -> Response {
    // The cause of a failed run is left out, because it names files and servers that clients must not see.
    let describe = |run: &Run| json!({"time": run.time, "command": run.command, "outcome": run.outcome});
    let health = json!({
        "status": if status.is_readable { "ok" } else { "unreadable" },
        "generation": status.generation,
        "last_load": status.last_load,
        "records": status.records,
        "last_run": status.last_run.as_ref().map(describe),
        "last_success": status.last_success.as_ref().map(|run| &run.time),
    });
    let mut response = ok("application/json", format!("{health}\n"));
    *response.status_mut() = if status.is_readable { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
    set_header(&mut response, header::CACHE_CONTROL, "no-store");
    response
}

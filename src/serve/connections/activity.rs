//! What a connection is doing, and when it has done nothing for too long.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use tokio::sync::Notify;

/// From the start of a connection, or the end of a response, to the end of the next request's headers.
const MAX_WAIT: Duration = Duration::from_secs(10);
/// A client's kernel asks for more only in steps of some 100 KB, so a slow reader looks stalled for a while.
const MAX_STALL: Duration = Duration::from_secs(30);
/// A client that has closed its end looks the same as one that has gone, until something is written to it.
const MAX_WORK_AFTER_CLOSE: Duration = Duration::from_secs(1);
const LOOK_INTERVAL: Duration = Duration::from_millis(250);

struct ActivityState {
    open_exchanges: usize,
    last_progress: Instant,
    /// Since when there are bytes to send that the client does not take.
    blocked_since: Option<Instant>,
}

pub(super) struct Activity {
    state: Mutex<ActivityState>,
    /// Tells the connection to make room for another.
    pub eviction: Notify,
}

impl Activity {
    pub fn new() -> Self {
        let state = ActivityState { open_exchanges: 0, last_progress: Instant::now(), blocked_since: None };
        Self { state: Mutex::new(state), eviction: Notify::new() }
    }

    fn state(&self) -> MutexGuard<'_, ActivityState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn begin_exchange(&self) {
        self.state().open_exchanges += 1;
    }

    pub fn end_exchange(&self) {
        let mut state = self.state();
        state.open_exchanges -= 1;
        state.last_progress = Instant::now();
    }

    /// What the client sends is no progress, or it could keep a request open a byte at a time.
    pub fn note_write(&self, is_blocked: bool) {
        let mut state = self.state();
        if is_blocked {
            state.blocked_since.get_or_insert_with(Instant::now);
        } else {
            state.blocked_since = None;
            state.last_progress = Instant::now();
        }
    }

    /// `None` while a request is being answered.
    pub fn waiting_since(&self) -> Option<Instant> {
        let state = self.state();
        (state.open_exchanges == 0 && state.blocked_since.is_none()).then_some(state.last_progress)
    }

    fn is_overdue(&self) -> bool {
        let has_stalled = self.state().blocked_since.is_some_and(|since| since.elapsed() >= MAX_STALL);
        has_stalled || self.waiting_since().is_some_and(|since| since.elapsed() >= MAX_WAIT)
    }

    /// Ends when nothing has been written for a while since the client has closed its end, which it has just done.
    pub async fn abandoned(&self) {
        tokio::time::sleep(MAX_WORK_AFTER_CLOSE).await;
        while self.is_sending() {
            tokio::time::sleep(LOOK_INTERVAL).await;
        }
    }

    fn is_sending(&self) -> bool {
        let state = self.state();
        state.blocked_since.is_some() || state.last_progress.elapsed() < MAX_WORK_AFTER_CLOSE
    }

    /// Ends when the connection should.
    pub async fn overdue(&self) {
        while !self.is_overdue() {
            tokio::time::sleep(LOOK_INTERVAL).await;
        }
    }
}

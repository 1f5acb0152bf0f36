//! Cooperative cancellation of the work that a thread does on a store.
//!
//! Every long computation reads the ledger or the text index again and again, so those reads call [`check`]. The
//! token is thread-local, which spares all the functions between a route and those reads a parameter.

use crate::error::{StoreError, StoreResult};
use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static CURRENT: RefCell<Option<CancellationToken>> = const { RefCell::new(None) };
}

/// All clones share one flag.
#[derive(Clone, Default)]
pub(crate) struct CancellationToken(Arc<AtomicBool>);

impl CancellationToken {
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Runs `work` on this thread, where this token takes the place of any other.
    pub fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        let _outer = RestoreOnDrop(CURRENT.replace(Some(self.clone())));
        work()
    }

    /// A guard that cancels the token when it is dropped.
    pub fn drop_guard(&self) -> CancelOnDrop {
        CancelOnDrop(self.clone())
    }
}

/// Gives the thread its previous token back.
struct RestoreOnDrop(Option<CancellationToken>);

impl Drop for RestoreOnDrop {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}

/// Cancels a token when it is dropped.
pub(crate) struct CancelOnDrop(CancellationToken);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

/// Whether this thread's work has been cancelled. Once true, it stays so.
pub(crate) fn is_cancelled() -> bool {
    CURRENT.with_borrow(|token| token.as_ref().is_some_and(|token| token.0.load(Ordering::Relaxed)))
}

pub(crate) fn check() -> StoreResult<()> {
    if is_cancelled() { Err(StoreError::Cancelled) } else { Ok(()) }
}

//! Admission control: how much work runs at once, how much waits, and how much memory finished responses may hold.

use super::http::{Refusal, Reply};
use crate::cancellation::CancellationToken;
use axum::body::{Body, Bytes, HttpBody};
use axum::response::Response;
use std::io;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

/// How long a request waits for its turn.
const MAX_WAIT: Duration = Duration::from_secs(10);

/// A limit on the requests of one kind that run at once, with a bounded queue before it.
pub(super) struct WorkQueue {
    /// What it runs, in the plural, for the message of a refusal.
    kind: &'static str,
    running: Arc<Semaphore>,
    waiting: Semaphore,
}

impl WorkQueue {
    pub fn new(kind: &'static str, running: usize, waiting: usize) -> Self {
        Self { kind, running: Arc::new(Semaphore::new(running)), waiting: Semaphore::new(waiting) }
    }

    /// Waits for a turn, which lasts until the permit is dropped.
    pub async fn admit(&self) -> Result<OwnedSemaphorePermit, Refusal> {
        let overloaded =
            || Refusal::unavailable(format!("The server is running as many {} as it may; try again soon", self.kind));
        let _place_in_queue = self.waiting.try_acquire().map_err(|_| overloaded())?;
        match timeout(MAX_WAIT, Arc::clone(&self.running).acquire_owned()).await {
            Ok(Ok(turn)) => Ok(turn),
            _ => Err(overloaded()),
        }
    }

    /// Waits for a turn, and then runs `work` as [`run_cancellable`] does, for at most `time_limit`.
    pub async fn run<T: Send + 'static>(
        &self,
        time_limit: Duration,
        work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let turn = self.admit().await?;
        let holding_the_turn = move || {
            // Cancelled work takes a moment to stop, and counts until it has.
            let _turn = turn;
            work()
        };
        timeout(time_limit, run_cancellable(holding_the_turn)).await.unwrap_or_else(|_| {
            let seconds = time_limit.as_secs_f64();
            Err(Refusal::unavailable(format!("The request timed out: it was stopped at the time limit of {seconds} s")))
        })
    }
}

/// Runs work on a thread that may block. Dropping the future cancels it, which happens when the client has gone.
pub(super) async fn run_cancellable<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    let token = CancellationToken::default();
    let _cancel_on_drop = token.drop_guard();
    tokio::task::spawn_blocking(move || token.run(work)).await.map_err(io::Error::from)?
}

/// Bounds the memory of the responses that are finished and that their clients have not read yet.
pub(super) struct ResponseBudget {
    kilobytes: Arc<Semaphore>,
}

/// A body that counts against the budget until its last byte is sent.
struct BudgetedBytes {
    bytes: Bytes,
    _share: OwnedSemaphorePermit,
}

impl AsRef<[u8]> for BudgetedBytes {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl ResponseBudget {
    const KILOBYTES: u32 = 128 << 10;
    /// The limit on connections bounds these, so clients that stall cannot keep small responses from the others.
    const EXEMPT_KILOBYTES: u64 = 64;

    pub fn new() -> Self {
        Self { kilobytes: Arc::new(Semaphore::new(Self::KILOBYTES as usize)) }
    }

    /// A response that is streamed holds only a few chunks, and passes as it is.
    pub async fn charge(&self, response: Response) -> Reply {
        let kilobytes = response.body().size_hint().exact().unwrap_or(0) >> 10;
        if kilobytes <= Self::EXEMPT_KILOBYTES {
            return Ok(response);
        }
        // Even the largest response can be sent while others are.
        let share = kilobytes.min(u64::from(Self::KILOBYTES / 2)) as u32;
        let share = Arc::clone(&self.kilobytes).try_acquire_many_owned(share);
        let share =
            share.map_err(|_| Refusal::unavailable("Too many large responses are being sent; try again soon"))?;
        let (head, body) = response.into_parts();
        let bytes = axum::body::to_bytes(body, usize::MAX).await.map_err(io::Error::other)?;
        Ok(Response::from_parts(head, Body::from(Bytes::from_owner(BudgetedBytes { bytes, _share: share }))))
    }
}

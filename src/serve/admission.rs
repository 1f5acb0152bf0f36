//! Admission control: how much work runs at once, how much waits, and how much memory finished responses may hold.

use super::http::{HandlerResult, HttpError};
use crate::cancellation::CancellationToken;
use axum::body::{Body, Bytes, HttpBody};
use axum::response::Response;
use std::io;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

/// How long a request may wait in a queue.
const MAX_WAIT: Duration = Duration::from_secs(10);

/// A concurrency limit for one kind of request, with a bounded queue in front of it.
pub(super) struct WorkQueue {
    /// The kind of request, in the plural, for the message of the 503 response.
    kind: &'static str,
    running: Arc<Semaphore>,
    waiting: Semaphore,
}

impl WorkQueue {
    pub fn new(kind: &'static str, running: usize, waiting: usize) -> Self {
        Self { kind, running: Arc::new(Semaphore::new(running)), waiting: Semaphore::new(waiting) }
    }

    /// Waits for a permit to run. Fails with 503 if the queue is full or the wait is too long.
    pub async fn admit(&self) -> Result<OwnedSemaphorePermit, HttpError> {
        let overloaded =
            || HttpError::unavailable(format!("The server is running as many {} as it may; try again soon", self.kind));
        let _place_in_queue = self.waiting.try_acquire().map_err(|_| overloaded())?;
        match timeout(MAX_WAIT, Arc::clone(&self.running).acquire_owned()).await {
            Ok(Ok(permit)) => Ok(permit),
            _ => Err(overloaded()),
        }
    }

    /// Waits for a permit, and then runs `work` as [`run_cancellable`] does, for at most `time_limit`.
    pub async fn run<T: Send + 'static>(
        &self,
        time_limit: Duration,
        work: impl FnOnce() -> Result<T, HttpError> + Send + 'static,
    ) -> Result<T, HttpError> {
        let permit = self.admit().await?;
        let work_with_permit = move || {
            // Cancelled work takes a moment to stop, and keeps its permit until it has stopped.
            let _permit = permit;
            work()
        };
        timeout(time_limit, run_cancellable(work_with_permit)).await.unwrap_or_else(|_| {
            let seconds = time_limit.as_secs_f64();
            Err(HttpError::unavailable(format!(
                "The request timed out: it was stopped at the time limit of {seconds} s"
            )))
        })
    }
}

/// Runs `work` on a blocking thread. Dropping the future cancels it, which happens when the client disconnects.
pub(super) async fn run_cancellable<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, HttpError> + Send + 'static,
) -> Result<T, HttpError> {
    let token = CancellationToken::default();
    let _cancel_on_drop = token.drop_guard();
    tokio::task::spawn_blocking(move || token.run(work)).await.map_err(io::Error::from)?
}

/// Limits the memory held by complete responses that their clients have not read yet.
pub(super) struct ResponseBudget {
    kilobytes: Arc<Semaphore>,
}

/// A body that counts against the budget until its last byte is sent.
struct BudgetedBytes {
    bytes: Bytes,
    _permit: OwnedSemaphorePermit,
}

impl AsRef<[u8]> for BudgetedBytes {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl ResponseBudget {
    const KILOBYTES: u32 = 128 << 10;
    /// Responses up to this size are not counted, so that stalled clients cannot block other clients' small responses.
    /// The connection limit bounds their total size.
    const EXEMPT_KILOBYTES: u64 = 64;

    pub fn new() -> Self {
        Self { kilobytes: Arc::new(Semaphore::new(Self::KILOBYTES as usize)) }
    }

    /// Counts a response against the budget, or fails with 503 if it does not fit. A streamed response holds only a few
    /// chunks at a time, and is not counted.
    pub async fn charge(&self, response: Response) -> HandlerResult {
        let kilobytes = response.body().size_hint().exact().unwrap_or(0) >> 10;
        if kilobytes <= Self::EXEMPT_KILOBYTES {
            return Ok(response);
        }
        // No response takes more than half the budget, so even the largest can be sent alongside others.
        let share = kilobytes.min(u64::from(Self::KILOBYTES / 2)) as u32;
        let permit = Arc::clone(&self.kilobytes)
            .try_acquire_many_owned(share)
            .map_err(|_| HttpError::unavailable("Too many large responses are being sent; try again soon"))?;
        let (head, body) = response.into_parts();
        let bytes = axum::body::to_bytes(body, usize::MAX).await.map_err(io::Error::other)?;
        let body = Bytes::from_owner(BudgetedBytes { bytes, _permit: permit });
        Ok(Response::from_parts(head, Body::from(body)))
    }
}

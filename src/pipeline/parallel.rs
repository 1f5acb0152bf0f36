//! A parallel map over batches that preserves their order.
//!
//! The producer creates a one-shot channel for the result of each batch. It queues the receiving end for the consumer
//! before it queues the batch for the workers, so the consumer receives the results in the order of the batches. Both
//! queues are bounded, which bounds the memory.

use crate::error::{Error, Result};
use crate::input::Stopped;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::thread;

/// Enough for the deepest record that the limits allow.
pub(super) const WORKER_STACK_BYTES: usize = 16 << 20;

/// A callback that submits a batch. It fails once the consumer has stopped.
type SendBatch<'a, B> = &'a mut dyn FnMut(B) -> Result<(), Stopped>;

/// Maps the batches from `produce` on `jobs` threads, each with its own worker from `new_worker`. `consume` receives
/// the results in order, on the calling thread.
pub(super) fn map_in_order<B: Send, R: Send, W: FnMut(B) -> R>(
    jobs: usize,
    produce: impl FnOnce(SendBatch<'_, B>) -> Result<(), Stopped> + Send,
    new_worker: impl Fn() -> W + Sync,
    consume: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    if jobs <= 1 {
        return map_sequentially(produce, new_worker(), consume);
    }
    let (batch_sender, batches) = sync_channel::<(B, SyncSender<R>)>(jobs * 2);
    let batches = Mutex::new(batches);
    let next_batch = || batches.lock().unwrap_or_else(PoisonError::into_inner).recv();
    let worker_loop = || {
        let mut work = new_worker();
        while let Ok((batch, result_sender)) = next_batch() {
            // Sending fails if the consumer has stopped, and the result is then no longer needed.
            let _ = result_sender.send(work(batch));
        }
    };
    let not_started = |error| Error::Setting(format!("cannot start {jobs} threads: {error}"));
    thread::scope(|scope| {
        // These channels are dropped when the closure returns, even with an error, and that ends the threads.
        let (pending_sender, pending_results) = sync_channel::<Receiver<R>>(jobs * 3);
        let mut send_batch = move |batch| {
            let (result_sender, result_receiver) = sync_channel(1);
            pending_sender.send(result_receiver).or(Err(Stopped))?;
            batch_sender.send((batch, result_sender)).or(Err(Stopped))
        };
        for _ in 0..jobs {
            let worker = thread::Builder::new().stack_size(WORKER_STACK_BYTES);
            worker.spawn_scoped(scope, worker_loop).map_err(not_started)?;
        }
        thread::Builder::new().spawn_scoped(scope, move || produce(&mut send_batch)).map_err(not_started)?;
        pending_results.into_iter().map_while(|result_receiver| result_receiver.recv().ok()).try_for_each(consume)
    })
}

fn map_sequentially<B, R>(
    produce: impl FnOnce(SendBatch<'_, B>) -> Result<(), Stopped>,
    mut work: impl FnMut(B) -> R,
    mut consume: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    let mut outcome = Ok(());
    let _ = produce(&mut |batch| {
        outcome = consume(work(batch));
        if outcome.is_ok() { Ok(()) } else { Err(Stopped) }
    });
    outcome
}

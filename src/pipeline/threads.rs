//! Works on batches in parallel, and hands the results on in order.

use crate::error::{Error, Result};
use crate::input::Stopped;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::thread;

/// `produce` gives the batches, each thread's `worker` turns them into results, and `consume`
/// takes those on the calling thread. At most a few batches a thread are in memory.
pub(crate) fn in_order<B: Send, R: Send, W: FnMut(B) -> R>(
    jobs: usize,
    produce: impl FnOnce(&mut dyn FnMut(B) -> Result<(), Stopped>) -> Result<(), Stopped> + Send,
    worker: impl Fn() -> W + Sync,
    mut consume: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    if jobs <= 1 {
        let (mut work, mut failure) = (worker(), None);
        let _ = produce(&mut |batch| consume(work(batch)).map_err(|error| failure = Some(error)).or(Err(Stopped)));
        return failure.map_or(Ok(()), Err);
    }
    let (tasks, open_tasks) = sync_channel::<(B, SyncSender<R>)>(jobs * 2);
    let open_tasks = Mutex::new(open_tasks);
    thread::scope(|scope| {
        let (promises, in_order) = sync_channel::<Receiver<R>>(jobs * 3);
        let next = || open_tasks.lock().unwrap_or_else(PoisonError::into_inner).recv();
        let unstarted = |error| Error::Setting(format!("cannot start {jobs} threads: {error}"));
        let (tasks, worker) = (tasks, &worker);
        for _ in 0..jobs {
            let run = move || {
                let mut work = worker();
                while let Ok((batch, result)) = next() {
                    let _ = result.send(work(batch));
                }
            };
            thread::Builder::new().stack_size(16 << 20).spawn_scoped(scope, run).map_err(unstarted)?;
        }
        let run = move || {
            produce(&mut |batch| {
                let (result, promise) = sync_channel(1);
                promises.send(promise).or(Err(Stopped))?;
                tasks.send((batch, result)).or(Err(Stopped))
            })
        };
        thread::Builder::new().spawn_scoped(scope, run).map_err(unstarted)?;
        in_order.into_iter().map_while(|promise| promise.recv().ok()).try_for_each(consume)
    })
}

//! The worker processes, and the limits on the queries that they run.

use super::protocol::{OUT_OF_MEMORY, WorkerFrame, WorkerQuery, WorkerSetup, WorkerTask};
use crate::serve::admission::WorkQueue;
use crate::serve::generation::{GenerationSerial, ServedGeneration, StoreFollower};
use crate::serve::http::HttpError;
use rustix::process::Signal;
use std::ffi::OsString;
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::Stdio;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use tokio::io::{AsyncWriteExt, BufReader};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, sleep_until};

/// The number of queries that may wait for a permit.
const QUEUE_LENGTH: usize = 512;
/// A query that runs longer than this is slow. Slow queries may hold only half the permits, so that fast ones always
/// get through.
const SLOW_QUERY_TIME: Duration = Duration::from_secs(2);

/// How workers are started, and the limits on their queries.
#[derive(Clone, Debug)]
pub struct WorkerSettings {
    pub store: PathBuf,
    /// The program that starts a worker when it is run with `arguments`.
    pub program: PathBuf,
    pub arguments: Vec<OsString>,
    pub timeout: Duration,
    pub max_queries: usize,
    pub memory_mb: u64,
    pub uses_index: bool,
}

/// A worker process and its pipes. Dropping it kills the process.
struct WorkerProcess {
    child: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
}

impl WorkerProcess {
    async fn start(settings: &WorkerSettings) -> io::Result<Self> {
        let mut command = Command::new(&settings.program);
        command.args(&settings.arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true);
        // In its own process group, a worker does not receive a Ctrl-C before the server has finished with it.
        command.process_group(0);
        let mut child = command.spawn()?;
        let input = child.stdin.take().ok_or(io::ErrorKind::BrokenPipe)?;
        let output = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        let mut process = Self { child, input, output: BufReader::with_capacity(80 << 10, output) };
        let WorkerSettings { store, memory_mb, uses_index, .. } = settings.clone();
        process.send(&WorkerSetup { store: store.into(), memory_mb, uses_index }).await?;
        Ok(process)
    }

    async fn send(&mut self, message: &impl serde::Serialize) -> io::Result<()> {
        let mut line = serde_json::to_vec(message)?;
        line.push(b'\n');
        self.input.write_all(&line).await
    }
}

/// A worker that is waiting for its next query.
struct IdleWorker {
    process: WorkerProcess,
    /// The generation of its last query, which it still has open.
    serial: GenerationSerial,
}

/// Starts workers on demand, reuses idle ones, and limits how many queries run at once.
pub struct WorkerPool {
    settings: WorkerSettings,
    idle: Mutex<Vec<IdleWorker>>,
    queue: WorkQueue,
    slow_permits: Arc<Semaphore>,
}

impl WorkerPool {
    pub fn new(settings: WorkerSettings) -> Self {
        let queue = WorkQueue::new("queries", settings.max_queries, QUEUE_LENGTH);
        let slow_permits = Arc::new(Semaphore::new(settings.max_queries.div_ceil(2)));
        Self { settings, idle: Mutex::default(), queue, slow_permits }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<IdleWorker>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Kills the idle workers that have another generation open, and removes those that have exited.
    pub fn retain_generation(&self, serial: GenerationSerial) {
        self.idle().retain_mut(|worker| worker.serial == serial && matches!(worker.process.child.try_wait(), Ok(None)));
    }

    /// Waits for a permit, and then starts the query on the generation that is the latest at that time.
    pub async fn start(
        self: &Arc<Self>,
        query: WorkerQuery,
        follower: &Arc<StoreFollower>,
    ) -> Result<RunningQuery, HttpError> {
        let permit = self.queue.admit().await?;
        let idle = self.idle().pop();
        let mut process = match idle {
            Some(worker) => worker.process,
            None => WorkerProcess::start(&self.settings).await?,
        };
        let generation = follower.latest_without_blocking().await?;
        let location = generation.store.location().into();
        process.send(&WorkerTask { query, serial: generation.serial, location }).await?;
        Ok(RunningQuery {
            pool: Arc::clone(self),
            generation,
            process: Some(process),
            started: Instant::now(),
            _permit: permit,
            slow_permit: None,
            media_type: String::new(),
        })
    }
}

/// A query that is running in a worker. Dropping it before the result has ended kills the worker.
pub struct RunningQuery {
    pool: Arc<WorkerPool>,
    /// Held here, so that no load removes it before the worker has opened it.
    generation: Arc<ServedGeneration>,
    /// `None` once the result has ended.
    process: Option<WorkerProcess>,
    started: Instant,
    _permit: OwnedSemaphorePermit,
    slow_permit: Option<OwnedSemaphorePermit>,
    media_type: String,
}

impl RunningQuery {
    /// The media type of the result, which is known once the first chunk has arrived.
    pub fn media_type(&self) -> &str {
        &self.media_type
    }

    /// Awaits `work`, unless the query reaches a limit first. A client that reads slowly holds a permit just as a slow
    /// query does, so sending the result is subject to the limits too.
    pub async fn within_limits<T>(&mut self, work: impl Future<Output = T>) -> Result<T, HttpError> {
        tokio::select! {
            biased;
            error = self.limit_reached() => Err(error),
            outcome = work => Ok(outcome),
        }
    }

    /// Completes when the query times out, or becomes slow while no permit for slow queries is free.
    async fn limit_reached(&mut self) -> HttpError {
        let limit = self.pool.settings.timeout;
        if self.slow_permit.is_none() && limit > SLOW_QUERY_TIME {
            sleep_until(self.started + SLOW_QUERY_TIME).await;
            let Ok(slow_permit) = Arc::clone(&self.pool.slow_permits).try_acquire_owned() else {
                return HttpError::unavailable("The server is running as many slow queries as it may; try again later");
            };
            self.slow_permit = Some(slow_permit);
        }
        sleep_until(self.started + limit).await;
        let seconds = limit.as_secs_f64();
        HttpError::unavailable(format!("The query timed out: it was stopped at the time limit of {seconds} s"))
    }

    /// The next part of the result, or `None` at its end.
    pub async fn next_chunk(&mut self) -> Result<Option<Vec<u8>>, HttpError> {
        let Some(mut process) = self.process.take() else { return Ok(None) };
        let outcome = loop {
            match self.within_limits(WorkerFrame::read(&mut process.output)).await? {
                Ok(WorkerFrame::MediaType(name)) => self.media_type = name,
                Ok(WorkerFrame::Chunk(chunk)) => {
                    self.process = Some(process);
                    return Ok(Some(chunk));
                }
                Ok(WorkerFrame::Done) => break Ok(None),
                Ok(WorkerFrame::Error(error)) => break Err(error),
                Err(_) => return Err(self.exit_error(process).await),
            }
        };
        self.pool.idle().push(IdleWorker { process, serial: self.generation.serial });
        outcome
    }

    /// The error to report for a worker that has exited in the middle of a query.
    async fn exit_error(&mut self, mut process: WorkerProcess) -> HttpError {
        match self.within_limits(process.child.wait()).await {
            Ok(Ok(status)) if status.code() == Some(OUT_OF_MEMORY) => {
                let limit = self.pool.settings.memory_mb;
                HttpError::unavailable(format!("The query was stopped at the memory limit of {limit} MB"))
            }
            // SIGBUS means that a memory-mapped file was truncated.
            Ok(Ok(status)) if status.signal() == Some(Signal::BUS.as_raw()) => HttpError::store_unreadable(),
            _ if !self.generation.files_are_unchanged() => HttpError::store_unreadable(),
            _ => HttpError::internal("The query's process ended without a result"),
        }
    }
}

//! The worker processes, and the limits on the queries that they run.

use super::messages::{Frame, OUT_OF_MEMORY, Question, WorkerSetup, WorkerTask};
use crate::serve::admission::WorkQueue;
use crate::serve::follower::StoreFollower;
use crate::serve::generation::{GenerationSerial, ServedGeneration};
use crate::serve::http::Refusal;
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

/// The queries that may wait for a turn.
const QUEUE_LENGTH: usize = 512;
/// After this long a query is slow. Slow ones get only half the turns, so quick ones always get through.
const SLOW: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub(in crate::serve) struct WorkerSettings {
    pub store: PathBuf,
    /// With `arguments`, it starts a worker.
    pub program: PathBuf,
    pub arguments: Vec<OsString>,
    pub timeout: Duration,
    pub max_queries: usize,
    pub memory_mb: u64,
    pub uses_index: bool,
}

/// Dropping it kills it.
struct WorkerProcess {
    child: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
}

impl WorkerProcess {
    async fn start(settings: &WorkerSettings) -> io::Result<Self> {
        let mut command = Command::new(&settings.program);
        command.args(&settings.arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true);
        // Its own process group keeps a Ctrl-C from reaching it before the server has finished with it.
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

struct IdleWorker {
    process: WorkerProcess,
    /// The generation of its last query, which it still holds.
    serial: GenerationSerial,
}

pub(in crate::serve) struct WorkerPool {
    settings: WorkerSettings,
    idle: Mutex<Vec<IdleWorker>>,
    queue: WorkQueue,
    slow_turns: Arc<Semaphore>,
}

impl WorkerPool {
    pub fn new(settings: WorkerSettings) -> Self {
        let queue = WorkQueue::new("queries", settings.max_queries, QUEUE_LENGTH);
        let slow_turns = Arc::new(Semaphore::new(settings.max_queries.div_ceil(2)));
        Self { settings, idle: Mutex::default(), queue, slow_turns }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<IdleWorker>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends the idle workers that hold another generation, and forgets those that have died.
    pub fn keep_only(&self, serial: GenerationSerial) {
        self.idle().retain_mut(|worker| worker.serial == serial && matches!(worker.process.child.try_wait(), Ok(None)));
    }

    /// Waits for a turn, and asks the generation that is the latest by then.
    pub async fn start(
        self: &Arc<Self>,
        question: Question,
        follower: &Arc<StoreFollower>,
    ) -> Result<RunningQuery, Refusal> {
        let turn = self.queue.admit().await?;
        let idle = self.idle().pop();
        let mut process = match idle {
            Some(worker) => worker.process,
            None => WorkerProcess::start(&self.settings).await?,
        };
        let generation = follower.latest_without_blocking().await?;
        let location = generation.store.location().into();
        process.send(&WorkerTask { question, serial: generation.serial, location }).await?;
        Ok(RunningQuery {
            pool: Arc::clone(self),
            generation,
            process: Some(process),
            began: Instant::now(),
            _turn: turn,
            slow_turn: None,
            media_type: String::new(),
        })
    }
}

/// A query in a worker. Dropping it before the end kills the worker.
pub(in crate::serve) struct RunningQuery {
    pool: Arc<WorkerPool>,
    /// Held here, so that no load removes it before the worker has opened it.
    generation: Arc<ServedGeneration>,
    /// `None` once the answer has ended.
    process: Option<WorkerProcess>,
    began: Instant,
    _turn: OwnedSemaphorePermit,
    slow_turn: Option<OwnedSemaphorePermit>,
    media_type: String,
}

impl RunningQuery {
    /// It is known from the first chunk on.
    pub fn media_type(&self) -> &str {
        &self.media_type
    }

    /// Waits for something, unless a limit ends the query first. A client that reads slowly holds
    /// a turn just as a slow query does, so sending waits here too.
    pub async fn within_limits<T>(&mut self, work: impl Future<Output = T>) -> Result<T, Refusal> {
        tokio::select! {
            biased;
            refusal = self.reach_a_limit() => Err(refusal),
            outcome = work => Ok(outcome),
        }
    }

    async fn reach_a_limit(&mut self) -> Refusal {
        let limit = self.pool.settings.timeout;
        if self.slow_turn.is_none() && limit > SLOW {
            sleep_until(self.began + SLOW).await;
            let Ok(slow_turn) = Arc::clone(&self.pool.slow_turns).try_acquire_owned() else {
                return Refusal::unavailable("The server is running as many slow queries as it may; try again later");
            };
            self.slow_turn = Some(slow_turn);
        }
        sleep_until(self.began + limit).await;
        let seconds = limit.as_secs_f64();
        Refusal::unavailable(format!("The query timed out: it was stopped at the time limit of {seconds} s"))
    }

    /// The next part of the result, or `None` at its end.
    pub async fn next_chunk(&mut self) -> Result<Option<Vec<u8>>, Refusal> {
        let Some(mut process) = self.process.take() else { return Ok(None) };
        let ending = loop {
            match self.within_limits(Frame::read(&mut process.output)).await? {
                Ok(Frame::MediaType(name)) => self.media_type = name,
                Ok(Frame::Chunk(chunk)) => {
                    self.process = Some(process);
                    return Ok(Some(chunk));
                }
                Ok(Frame::Done) => break Ok(None),
                Ok(Frame::Refused(refusal)) => break Err(refusal),
                Err(_) => return Err(self.cause_of_death(process).await),
            }
        };
        self.pool.idle().push(IdleWorker { process, serial: self.generation.serial });
        ending
    }

    async fn cause_of_death(&mut self, mut process: WorkerProcess) -> Refusal {
        match self.within_limits(process.child.wait()).await {
            Ok(Ok(status)) if status.code() == Some(OUT_OF_MEMORY) => {
                let limit = self.pool.settings.memory_mb;
                Refusal::unavailable(format!("The query was stopped at the memory limit of {limit} MB"))
            }
            // A file that it had mapped was truncated.
            Ok(Ok(status)) if status.signal() == Some(Signal::BUS.as_raw()) => Refusal::store_unreadable(),
            _ if !self.generation.has_its_files() => Refusal::store_unreadable(),
            _ => Refusal::failure("The query's process ended without a result"),
        }
    }
}

//! The worker processes, and the limits on the queries that they run.

use super::Shared;
use super::http::Refusal;
use super::worker::{self, Setup, Task};
use axum::http::StatusCode;
use std::io;
use std::process::Stdio;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, sleep_until, timeout};

/// How long a query waits for its turn.
const MAX_WAIT: Duration = Duration::from_secs(10);
/// After this long a query is slow. Slow ones get only half the turns, so quick ones always get through.
const SLOW: Duration = Duration::from_secs(2);

pub(super) struct Pool {
    idle: Mutex<Vec<Process>>,
    turns: Arc<Semaphore>,
    slow_turns: Arc<Semaphore>,
    generation: AtomicU64,
}

/// Dropping it kills it.
struct Process {
    child: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
    /// It holds no generation before this one.
    generation: u64,
}

impl Pool {
    pub fn new(size: usize) -> Self {
        let [turns, slow_turns] = [size, size.div_ceil(2)].map(|count| Arc::new(Semaphore::new(count)));
        Self { idle: Mutex::default(), turns, slow_turns, generation: AtomicU64::new(0) }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Process>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends the idle workers that may hold another generation, and forgets those that have died.
    pub fn retire_before(&self, generation: u64) {
        self.generation.store(generation, Relaxed);
        self.idle()
            .retain_mut(|process| process.generation == generation && matches!(process.child.try_wait(), Ok(None)));
    }
}

impl Process {
    async fn start(shared: &Shared) -> io::Result<Self> {
        let (server, generation) = (&shared.server, shared.pool.generation.load(Relaxed));
        let mut command = Command::new(&server.worker.0);
        // Its own process group keeps a Ctrl-C from reaching it before the server has finished with it.
        command.args(&server.worker.1).stdin(Stdio::piped()).stdout(Stdio::piped()).process_group(0).kill_on_drop(true);
        let mut child = command.spawn()?;
        let (input, output) = child.stdin.take().zip(child.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        let mut process = Self { child, input, output: BufReader::with_capacity(80 << 10, output), generation };
        process.send(&Setup { folder: server.folder.clone().into(), memory_mb: server.query_memory_mb }).await?;
        Ok(process)
    }

    async fn send(&mut self, message: &impl serde::Serialize) -> io::Result<()> {
        self.input.write_all(&[serde_json::to_vec(message)?, vec![b'\n']].concat()).await
    }

    async fn frame(&mut self) -> io::Result<(u8, Vec<u8>)> {
        let kind = self.output.read_u8().await?;
        let mut content = vec![0; self.output.read_u32().await? as usize];
        self.output.read_exact(&mut content).await?;
        Ok((kind, content))
    }
}

/// A query in a worker. Dropping it before the end kills the worker.
pub(super) struct Running {
    shared: Arc<Shared>,
    process: Option<Process>,
    began: Instant,
    _turn: OwnedSemaphorePermit,
    slow_turn: Option<OwnedSemaphorePermit>,
    pub media_type: String,
}

fn unavailable(message: String) -> Refusal {
    Refusal(StatusCode::SERVICE_UNAVAILABLE, message)
}

impl Running {
    pub async fn start(shared: &Arc<Shared>, task: Task) -> Result<Self, Refusal> {
        let turn = timeout(MAX_WAIT, Arc::clone(&shared.pool.turns).acquire_owned()).await.ok().and_then(Result::ok);
        let turn = turn
            .ok_or_else(|| unavailable("The server is running as many queries as it may; try again soon".to_owned()))?;
        let idle = shared.pool.idle().pop();
        let mut process = match idle {
            Some(process) => process,
            None => Process::start(shared).await?,
        };
        process.send(&task).await?;
        let (shared, process) = (Arc::clone(shared), Some(process));
        Ok(Self { shared, process, began: Instant::now(), _turn: turn, slow_turn: None, media_type: String::new() })
    }

    /// Waits for something, unless a limit ends the query first. A client that reads slowly holds
    /// a turn just as a slow query does, so sending waits here too.
    pub async fn within_limits<T>(&mut self, work: impl Future<Output = T>) -> Result<T, Refusal> {
        let limit = self.shared.server.timeout;
        let overdue = async {
            if self.slow_turn.is_none() && limit > SLOW {
                sleep_until(self.began + SLOW).await;
                self.slow_turn = Arc::clone(&self.shared.pool.slow_turns).try_acquire_owned().ok();
                if self.slow_turn.is_none() {
                    return "The server is running as many slow queries as it may; try again later".to_owned();
                }
            }
            sleep_until(self.began + limit).await;
            format!("The query timed out: it was stopped at the time limit of {} s", limit.as_secs_f64())
        };
        tokio::select! {
            biased;
            cause = overdue => Err(unavailable(cause)),
            outcome = work => Ok(outcome),
        }
    }

    /// The next part of the result, or `None` at its end.
    pub async fn next(&mut self) -> Result<Option<Vec<u8>>, Refusal> {
        let Some(mut process) = self.process.take() else { return Ok(None) };
        loop {
            match self.within_limits(process.frame()).await? {
                Ok((worker::MEDIA_TYPE, name)) => self.media_type = String::from_utf8_lossy(&name).into_owned(),
                Ok((worker::DATA, chunk)) => {
                    self.process = Some(process);
                    return Ok(Some(chunk));
                }
                Ok((kind, content)) => {
                    self.shared.pool.idle().push(process);
                    let (worker::REFUSAL, Some((status, message))) = (kind, content.split_first_chunk()) else {
                        return Ok(None);
                    };
                    let status =
                        StatusCode::from_u16(u16::from_be_bytes(*status)).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
                    return Err(Refusal(status, String::from_utf8_lossy(message).into_owned()));
                }
                Err(_) if process.child.wait().await?.code() == Some(worker::OUT_OF_MEMORY) => {
                    let limit = self.shared.server.query_memory_mb;
                    return Err(unavailable(format!("The query was stopped at the memory limit of {limit} MB")));
                }
                Err(_) => {
                    return Err(Refusal(
                        StatusCode::INTERNAL_SERVER_ERROR,
                        "The query's process ended without a result".to_owned(),
                    ));
                }
            }
        }
    }
}

//! Publishes a store over HTTP: SPARQL, HTML pages, dumps and OAI-PMH. The server is read-only.
//!
//! Oxigraph cannot cancel a query that is no longer reading from the store, so queries run in child
//! processes, which can be killed. The program that creates a [`Server`] tells it how to start such a
//! process, and calls [`work`] in that process.
//!
//! ```no_run
//! use escidoc_rdf::serve::{Server, work};
//!
//! if std::env::args().nth(1).as_deref() == Some("worker") {
//!     work()?;
//! } else {
//!     let listener = std::net::TcpListener::bind("127.0.0.1:7878")?;
//!     Server::new("store", std::env::current_exe()?, ["worker"])?.run(listener, || println!("ready"))?;
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// A request passes through these modules:
//
//   connections -> routes -> admission -> handlers, pages or oai
//
// `http` has the request and response types. Handlers share a `site`, which holds the settings, the
// `generation` of the store that is served, and the `workers` that run SPARQL queries. The handlers
// in `monitoring` bypass admission control, so that they respond under overload.

mod admission;
mod connections;
mod generation;
mod handlers;
mod http;
mod monitoring;
mod oai;
mod pages;
mod routes;
mod site;
mod workers;
mod xml;

pub use workers::work;

use crate::error::{Error, Result};
use crate::text::printable;
use crate::void::Description;
use connections::{AccessLog, Listener, LogDestination};
use generation::StoreFollower;
use site::{ServerSettings, Site};
use std::ffi::OsString;
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{fmt, io};
use tokio::signal::unix::{SignalKind, signal};

/// How long open requests get to finish once the server is told to stop.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(3);
/// How often the server checks for a new generation when no request triggers a check.
const FOLLOW_INTERVAL: Duration = Duration::from_millis(250);
/// The pause after a scrub is this many times its duration, so that scrubbing uses little disk and CPU time.
const SCRUB_PAUSE_FACTOR: u32 = 200;
const MIN_SCRUB_PAUSE: Duration = Duration::from_secs(10);
/// A longer timeout could overflow when it is added to an `Instant`.
const MAX_TIMEOUT: Duration = Duration::from_secs(365 * 86_400);

/// The upper bound of the concurrency limit. Each running request in each of the four queues takes a thread.
const MAX_REQUESTS: usize = 256;
/// The queues keep the number of threads in use below this, so that `/health` always gets one.
const MAX_BLOCKING_THREADS: usize = 4096;

/// A server for one store.
#[must_use]
pub struct Server {
    settings: ServerSettings,
    follower: StoreFollower,
    /// The lock keeps a server `Sync` and `UnwindSafe`, whatever the writer is.
    access_log: Option<Mutex<LogDestination>>,
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("settings", &self.settings).finish_non_exhaustive()
    }
}

impl Server {
    /// Opens the store. `program` with `arguments` must start a process that calls [`work`].
    pub fn new(
        store: impl Into<PathBuf>,
        program: impl Into<PathBuf>,
        arguments: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> Result<Self> {
        let folder = store.into();
        let follower = StoreFollower::open(&folder)?;
        let arguments = arguments.into_iter().map(Into::into).collect();
        Ok(Self { settings: ServerSettings::new(folder, program.into(), arguments), follower, access_log: None })
    }

    /// Sets the title, publisher, licence and public URL.
    pub fn with_description(mut self, description: Description) -> Self {
        self.settings.description = description;
        self
    }

    /// Sets the email address in the response to OAI-PMH's `Identify`.
    pub fn with_admin_email(mut self, address: &str) -> Self {
        self.settings.admin_email = printable(address).into_owned();
        self
    }

    /// Sets the time limit for computing a response. For a query it includes sending the result. The default is 30
    /// seconds.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.settings.workers.timeout = timeout.min(MAX_TIMEOUT);
        self
    }

    /// Sets how many queries run at once. Half of them may be slow ones. The default is 16.
    pub fn with_max_queries(mut self, count: usize) -> Self {
        self.settings.workers.max_queries = count.clamp(1, 1024);
        self
    }

    /// Sets how many requests of each other kind run at once: searches, records, OAI-PMH, and overviews such as
    /// sitemaps. The default is one for each core, from 2 to 16.
    pub fn with_max_requests(mut self, count: usize) -> Self {
        self.settings.max_requests = count.clamp(1, MAX_REQUESTS);
        self
    }

    /// Sets the memory limit of one query's process, on Linux. The default is 1024 MB.
    pub fn with_query_memory(mut self, megabytes: u64) -> Self {
        self.settings.workers.memory_mb = megabytes;
        self
    }

    /// With `false`, plain Oxigraph answers queries, without the store's triple index and the planner.
    pub fn with_index(mut self, uses_index: bool) -> Self {
        self.settings.workers.uses_index = uses_index;
        self
    }

    /// Sets the number of records in one OAI-PMH response. The default is 100.
    pub fn with_oai_page_size(mut self, records: usize) -> Self {
        self.settings.oai_page_size = records.clamp(1, 100_000);
        self
    }

    /// Sets how many connections may be open at once. The default is 2048.
    pub fn with_max_connections(mut self, count: usize) -> Self {
        self.settings.max_connections = count.clamp(1, 1 << 20);
        self
    }

    /// Writes a line for each request, in the Combined Log Format. By default there is none.
    pub fn with_access_log(mut self, out: impl io::Write + Send + 'static) -> Self {
        self.access_log = Some(Mutex::new(Box::new(out)));
        self
    }

    /// Sets the function that receives messages for the operator, such as that a new generation cannot be opened. By
    /// default they go to the standard error.
    pub fn with_log(mut self, log: fn(&str)) -> Self {
        self.follower.log = log;
        self
    }

    /// Serves until SIGTERM or SIGINT. Calls `ready` once it handles both signals.
    pub fn run(self, listener: TcpListener, ready: impl FnOnce()) -> Result<()> {
        let failed = |error| Error::Setting(format!("cannot run the server: {error}"));
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .max_blocking_threads(MAX_BLOCKING_THREADS)
            .enable_all()
            .build()
            .map_err(failed)?;
        let log_destination = self.access_log.map(|out| out.into_inner().unwrap_or_else(PoisonError::into_inner));
        let (access_log, log_writer) = log_destination.map(|out| AccessLog::new(out, self.follower.log)).unzip();
        if let Some(log_writer) = log_writer {
            runtime.spawn_blocking(log_writer);
        }
        let site = Arc::new(Site::new(self.settings, self.follower));
        let outcome = runtime.block_on(serve(site, listener, access_log, ready));
        runtime.shutdown_timeout(Duration::from_millis(500));
        outcome.map_err(failed)
    }
}

async fn serve(site: Arc<Site>, listener: TcpListener, log: Option<AccessLog>, ready: impl FnOnce()) -> io::Result<()> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    listener.set_nonblocking(true)?;
    let socket = tokio::net::TcpListener::from_std(listener)?;
    tokio::spawn(follow_loads(Arc::clone(&site)));
    tokio::spawn(scrub_periodically(Arc::clone(&site.follower)));
    let limit = site.settings.max_connections;
    let mut listener = Listener::new(socket, routes::router(site), limit, log);
    ready();

    tokio::select! {
        () = listener.accept_all() => {}
        _ = terminate.recv() => {}
        _ = interrupt.recv() => {}
    }
    listener.close(SHUTDOWN_GRACE).await;
    Ok(())
}

/// Releases an old generation even when no request arrives, so that a load can delete it.
async fn follow_loads(site: Arc<Site>) {
    loop {
        site.status.refresh().await;
        site.workers.retain_generation(site.follower.served().serial);
        tokio::time::sleep(FOLLOW_INTERVAL).await;
    }
}

/// Detects damage in the ledger before a request does, and confirms damage that a request has run into.
async fn scrub_periodically(follower: Arc<StoreFollower>) {
    loop {
        let started = Instant::now();
        let scrubber = Arc::clone(&follower);
        let _ = tokio::task::spawn_blocking(move || scrubber.scrub(&scrubber.served())).await;
        let duration = started.elapsed();
        // Always pause for this long, so that requests that keep failing cannot make it scrub continuously.
        tokio::time::sleep(duration.max(FOLLOW_INTERVAL)).await;
        let pause = MIN_SCRUB_PAUSE.max(duration * SCRUB_PAUSE_FACTOR);
        let _ = tokio::time::timeout(pause, follower.scrub_requested.notified()).await;
    }
}

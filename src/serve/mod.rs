//! Publishes a store over HTTP: SPARQL, pages for people, dumps and OAI-PMH. It only reads.
//!
//! Oxigraph cannot stop a query that has ceased to read the store. So queries run in child
//! processes, which can be killed. The program that starts a [`Server`] says how to start one,
//! and there calls [`work`].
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

// `connections` brings the requests. `routes` reads each with `http`, and after `admission` hands it to `sparql`, `pages`,
// `dumps`, `oai` or `crawlers`. `health` and `metrics` report the store's `status`, and wait for none of those.
// They share a `site`: the `settings`, the `workers`, and the `follower` that has the latest `generation`.
// `service` describes the endpoint, `charts` makes the bars that pages show, and `sitemap` lists the records.

mod admission;
mod charts;
mod connections;
mod crawlers;
mod dumps;
mod follower;
mod generation;
mod health;
mod http;
mod metrics;
mod oai;
mod pages;
mod routes;
mod service;
mod settings;
mod site;
mod sitemap;
mod sparql;
mod status;
mod workers;
mod xml;

pub use workers::work;

use crate::error::{Error, Result};
use crate::text::printable;
use crate::void::Description;
use connections::{AccessLog, Listener, LogDestination};
use follower::StoreFollower;
use settings::ServerSettings;
use site::Site;
use std::ffi::OsString;
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{fmt, io};
use tokio::signal::unix::{SignalKind, signal};

/// How long open requests get to finish once the server is told to stop.
const GRACE: Duration = Duration::from_secs(3);
/// How often the server looks at the store when no request makes it.
const FOLLOW_INTERVAL: Duration = Duration::from_millis(250);
/// The pause after a scrub is this many times its duration, so that scrubbing takes little of the disk and the cores.
const SCRUB_PAUSE_FACTOR: u32 = 200;
const MIN_SCRUB_PAUSE: Duration = Duration::from_secs(10);
/// A longer time could not be added to the clock's.
const MAX_TIMEOUT: Duration = Duration::from_secs(365 * 86_400);

/// Each request of each of the four kinds takes a thread.
const MAX_REQUESTS: usize = 256;
/// The queues bound the threads in use, so that `/health` always finds one.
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

    /// The title, publisher, licence and public address.
    pub fn with_description(mut self, description: Description) -> Self {
        self.settings.description = description;
        self
    }

    /// The address that OAI-PMH's `Identify` gives.
    pub fn with_admin_email(mut self, address: &str) -> Self {
        self.settings.admin_email = printable(address).into_owned();
        self
    }

    /// The time that computing an answer may take, and for a query also sending its result. The default is 30 seconds.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.settings.workers.timeout = timeout.min(MAX_TIMEOUT);
        self
    }

    /// The queries that run at once. Half of them may be slow ones. The default is 16.
    pub fn with_max_queries(mut self, count: usize) -> Self {
        self.settings.workers.max_queries = count.clamp(1, 1024);
        self
    }

    /// The requests of each other kind that are worked on at once: searches, records, OAI-PMH and overviews.
    /// The default is one for each core, from 2 to 16.
    pub fn with_max_requests(mut self, count: usize) -> Self {
        self.settings.max_requests = count.clamp(1, MAX_REQUESTS);
        self
    }

    /// The memory that one query's process may take, on Linux. The default is 1024 MB.
    pub fn with_query_memory(mut self, megabytes: u64) -> Self {
        self.settings.workers.memory_mb = megabytes;
        self
    }

    /// With `false`, plain Oxigraph answers queries, without the store's triple index and the planner.
    pub fn with_index(mut self, uses_index: bool) -> Self {
        self.settings.workers.uses_index = uses_index;
        self
    }

    /// The records in one OAI-PMH response. The default is 100.
    pub fn with_oai_page_size(mut self, records: usize) -> Self {
        self.settings.oai_page_size = records.clamp(1, 100_000);
        self
    }

    /// The connections that are open at once. The default is 2048.
    pub fn with_max_connections(mut self, count: usize) -> Self {
        self.settings.max_connections = count.clamp(1, 1 << 20);
        self
    }

    /// Writes a line for each request, in the Combined Log Format. By default there is none.
    pub fn with_access_log(mut self, out: impl io::Write + Send + 'static) -> Self {
        self.access_log = Some(Mutex::new(Box::new(out)));
        self
    }

    /// Takes each line that the operator should read, such as that a new generation cannot be opened.
    /// By default they go to the standard error.
    pub fn with_log(mut self, log: fn(&str)) -> Self {
        self.follower.log = log;
        self
    }

    /// Serves until SIGTERM or SIGINT. Calls `ready` once it is prepared for both.
    pub fn run(self, listener: TcpListener, ready: impl FnOnce()) -> Result<()> {
        let failed = |error| Error::Setting(format!("cannot run the server: {error}"));
        let runtime =
            tokio::runtime::Builder::new_multi_thread().max_blocking_threads(MAX_BLOCKING_THREADS).enable_all().build();
        let runtime = runtime.map_err(failed)?;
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
    tokio::spawn(scrub_now_and_then(Arc::clone(&site.follower)));
    let limit = site.settings.max_connections;
    let mut listener = Listener::new(socket, routes::router(site), limit, log);
    ready();

    tokio::select! {
        () = listener.accept_all() => {}
        _ = terminate.recv() => {}
        _ = interrupt.recv() => {}
    }
    listener.close(GRACE).await;
    Ok(())
}

/// Lets go of an old generation even when no request comes, so that a load can remove it.
async fn follow_loads(site: Arc<Site>) {
    loop {
        site.status.refresh().await;
        site.workers.keep_only(site.follower.served().serial);
        tokio::time::sleep(FOLLOW_INTERVAL).await;
    }
}

/// Finds damage in the ledger before a request does, and confirms what a request has met.
async fn scrub_now_and_then(follower: Arc<StoreFollower>) {
    loop {
        let began = Instant::now();
        let scrubber = Arc::clone(&follower);
        let _ = tokio::task::spawn_blocking(move || scrubber.scrub(&scrubber.served())).await;
        let duration = began.elapsed();
        // Requests that keep failing must not keep it running.
        tokio::time::sleep(duration.max(FOLLOW_INTERVAL)).await;
        let pause = MIN_SCRUB_PAUSE.max(duration * SCRUB_PAUSE_FACTOR);
        let _ = tokio::time::timeout(pause, follower.scrub_wanted.notified()).await;
    }
}

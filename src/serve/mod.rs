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

mod dublin_core;
mod dumps;
mod home;
mod http;
mod labels;
mod nodes;
mod oai;
mod pool;
mod record_page;
mod routes;
mod sparql;
mod worker;

pub use worker::work;

use crate::error::{Error, Result};
use crate::store::{Description, Store};
use std::ffi::OsString;
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::Semaphore;

/// How long open requests get to finish once the server is told to stop.
const GRACE: Duration = Duration::from_secs(3);

/// A server for one store.
#[must_use]
pub struct Server {
    folder: PathBuf,
    current: Mutex<Arc<Generation>>,
    worker: (PathBuf, Vec<OsString>),
    description: Description,
    admin_email: String,
    timeout: Duration,
    max_queries: usize,
    query_memory_mb: u64,
    oai_page_size: usize,
}

/// A generation of the store, and what has been worked out about it.
struct Generation {
    store: Store,
    holdings: OnceLock<Option<home::Holdings>>,
}

impl Generation {
    fn open(folder: &std::path::Path) -> Result<Arc<Self>> {
        let store = Store::open(folder)?;
        store.graph()?;
        Ok(Arc::new(Self { store, holdings: OnceLock::new() }))
    }
}

/// What all requests share.
struct Shared {
    server: Server,
    pool: pool::Pool,
    dumps: Arc<Semaphore>,
    labels: labels::Labels,
}

impl Server {
    /// Opens the store. `program` with `arguments` must start a process that calls [`work`].
    pub fn new(
        store: impl Into<PathBuf>,
        program: impl Into<PathBuf>,
        arguments: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> Result<Self> {
        let folder = store.into();
        Ok(Self {
            current: Mutex::new(Generation::open(&folder)?),
            folder,
            worker: (program.into(), arguments.into_iter().map(Into::into).collect()),
            description: Description::new(),
            admin_email: "admin@example.org".to_owned(),
            timeout: Duration::from_secs(30),
            max_queries: 16,
            query_memory_mb: 1024,
            oai_page_size: 100,
        })
    }

    /// The title, publisher, licence and public address.
    pub fn with_description(self, description: Description) -> Self {
        Self { description, ..self }
    }

    /// The address that OAI-PMH's `Identify` gives.
    pub fn with_admin_email(self, address: &str) -> Self {
        Self { admin_email: crate::printable(address).into_owned(), ..self }
    }

    /// The time that a query may take, with sending its result. The default is 30 seconds.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(Duration::from_secs(365 * 86_400)), ..self }
    }

    /// The queries that run at once. Half of them may be slow ones. The default is 16.
    pub fn with_max_queries(self, count: usize) -> Self {
        Self { max_queries: count.clamp(1, 1024), ..self }
    }

    /// The memory that one query's process may take, on Linux. The default is 1024 MB.
    pub fn with_query_memory(self, megabytes: u64) -> Self {
        Self { query_memory_mb: megabytes, ..self }
    }

    /// The records in one OAI-PMH response. The default is 100.
    pub fn with_oai_page_size(self, records: usize) -> Self {
        Self { oai_page_size: records.clamp(1, 100_000), ..self }
    }

    /// The latest generation. If that cannot be opened, the last one that could goes on serving.
    fn generation(&self) -> Arc<Generation> {
        let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        if !current.store.is_current()
            && let Ok(next) = Generation::open(&self.folder)
        {
            *current = next;
        }
        Arc::clone(&current)
    }

    /// Serves until SIGTERM or SIGINT. Calls `ready` once it is prepared for both.
    pub fn run(self, listener: TcpListener, ready: impl FnOnce()) -> Result<()> {
        let failed = |error| Error::Setting(format!("cannot run the server: {error}"));
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .max_blocking_threads(64)
            .enable_all()
            .build()
            .map_err(failed)?;
        let (pool, dumps) = (pool::Pool::new(self.max_queries), Arc::new(Semaphore::new(dumps::MAX_DUMPS)));
        let outcome = runtime.block_on(serve(
            Arc::new(Shared { server: self, pool, dumps, labels: labels::Labels::new() }),
            listener,
            ready,
        ));
        runtime.shutdown_timeout(Duration::from_millis(500));
        outcome.map_err(failed)
    }
}

async fn serve(shared: Arc<Shared>, listener: TcpListener, ready: impl FnOnce()) -> std::io::Result<()> {
    use axum::serve::ListenerExt;
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    listener.set_nonblocking(true)?;
    let listener = tokio::net::TcpListener::from_std(listener)?.tap_io(|stream| drop(stream.set_nodelay(true)));
    tokio::spawn(follow_loads(Arc::clone(&shared)));
    let (stop, stopped) = tokio::sync::oneshot::channel::<()>();
    let serving = axum::serve(listener, routes::router(shared)).with_graceful_shutdown(async { drop(stopped.await) });
    let serving = tokio::spawn(serving.into_future());
    ready();
    tokio::select! {
        _ = terminate.recv() => {}
        _ = interrupt.recv() => {}
    }
    drop(stop);
    let _ = tokio::time::timeout(GRACE, serving).await;
    Ok(())
}

/// Lets go of an old generation even when no request comes, so that a load can remove it.
async fn follow_loads(shared: Arc<Shared>) {
    loop {
        let shared = Arc::clone(&shared);
        let follow = move || shared.pool.retire_before(shared.server.generation().store.ledger.state.generation);
        let _ = tokio::task::spawn_blocking(follow).await;
        tokio::time::sleep(Duration::from_millis(250)).await;
    }
}

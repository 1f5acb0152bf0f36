//! Accepts connections, up to a limit.

use super::access_log::AccessLog;
use super::activity::{ConnectionActivity, Exchange, WatchedSocket};
use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use std::collections::HashMap;
use std::convert::Infallible;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::{Id, JoinSet};

/// The file descriptors that are kept free for the store and the query processes.
const RESERVED_FILES: u64 = 512;
/// A connection that has been idle for less than this may be about to send a request, and is not evicted.
const MIN_IDLE_TIME: Duration = Duration::from_millis(250);
/// The pause before the next attempt when no connection can be accepted.
const RETRY_PAUSE: Duration = Duration::from_millis(20);

/// The listening socket, and a task for each open connection.
pub struct Listener {
    socket: TcpListener,
    router: Router,
    log: Option<AccessLog>,
    limit: usize,
    tasks: JoinSet<()>,
    activities: HashMap<Id, Arc<ConnectionActivity>>,
    /// Tells every connection to close after its current request.
    stop: watch::Sender<()>,
}

/// Raises the limit on open files as far as needed and allowed, and returns how many of `limit` connections fit in it.
fn possible_connections(limit: usize) -> usize {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = (limit as u64 + RESERVED_FILES).min(maximum.unwrap_or(u64::MAX));
    if current.is_some_and(|current| current < wanted) {
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum });
    }
    let files = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    (limit as u64).min(files.saturating_sub(RESERVED_FILES).max(files / 2)) as usize
}

impl Listener {
    pub fn new(socket: TcpListener, router: Router, limit: usize, log: Option<AccessLog>) -> Self {
        let limit = possible_connections(limit);
        // The standard library sets a backlog of only 128, and clients in a larger burst would wait a second.
        let _ = socket2::SockRef::from(&socket).listen(4096);
        Self {
            socket,
            router,
            log,
            limit,
            tasks: JoinSet::new(),
            activities: HashMap::new(),
            stop: watch::Sender::new(()),
        }
    }

    /// Accepts connections until the future is dropped.
    pub async fn accept_all(&mut self) {
        loop {
            let Ok((stream, client)) = self.socket.accept().await else {
                tokio::time::sleep(RETRY_PAUSE).await;
                continue;
            };
            self.make_room().await;
            self.start(stream, client.ip());
        }
    }

    /// At the limit, evicts the connection that has been idle longest. If all are busy, the new connection waits.
    async fn make_room(&mut self) {
        while let Some(ended) = self.tasks.try_join_next_with_id() {
            self.forget(ended);
        }
        while self.tasks.len() >= self.limit {
            let idle = self.activities.values().filter_map(|activity| Some((activity.idle_since()?, activity)));
            if let Some((since, activity)) = idle.min_by_key(|(since, _)| *since)
                && since.elapsed() >= MIN_IDLE_TIME
            {
                activity.eviction.notify_one();
            }
            if let Ok(Some(ended)) = tokio::time::timeout(RETRY_PAUSE, self.tasks.join_next_with_id()).await {
                self.forget(ended);
            }
        }
    }

    fn forget(&mut self, ended: Result<(Id, ()), tokio::task::JoinError>) {
        self.activities.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
    }

    fn start(&mut self, stream: TcpStream, client: IpAddr) {
        let activity = Arc::new(ConnectionActivity::new());
        let connection = Connection { client, activity: Arc::clone(&activity), log: self.log.clone() };
        let task = self.tasks.spawn(connection.serve(stream, self.router.clone(), self.stop.subscribe()));
        self.activities.insert(task.id(), activity);
    }

    /// Stops accepting connections, and gives open requests the `grace` period to finish.
    pub async fn close(self, grace: Duration) {
        let Self { socket, mut tasks, stop, .. } = self;
        drop(socket);
        stop.send_replace(());
        let _ = tokio::time::timeout(grace, async { while tasks.join_next().await.is_some() {} }).await;
        tasks.shutdown().await;
    }
}

/// One client's HTTP/1 connection.
struct Connection {
    client: IpAddr,
    activity: Arc<ConnectionActivity>,
    log: Option<AccessLog>,
}

impl Connection {
    async fn serve(self, stream: TcpStream, router: Router, mut stop: watch::Receiver<()>) {
        let router = TowerToHyperService::new(router);
        let service = service_fn(|request| {
            let log_entry = self.log.as_ref().map(|log| log.entry(self.client, &request));
            let exchange = Exchange::begin(Arc::clone(&self.activity), log_entry);
            let response = router.call(request);
            async move { Ok::<_, Infallible>(exchange.attach_to(response.await?)) }
        });
        let socket = WatchedSocket::new(stream, Arc::clone(&self.activity));
        let connection = http1::Builder::new().half_close(true).serve_connection(TokioIo::new(socket.clone()), service);
        let mut connection = std::pin::pin!(connection);
        let mut abandoned = std::pin::pin!(socket.abandoned());
        let outcome = loop {
            tokio::select! {
                outcome = connection.as_mut() => break outcome,
                Ok(()) = stop.changed() => connection.as_mut().graceful_shutdown(),
                () = self.activity.timed_out() => return,
                () = abandoned.as_mut() => return,
                () = self.activity.eviction.notified() => {
                    // A request may have come in meanwhile.
                    if self.activity.idle_since().is_some() {
                        return;
                    }
                }
            }
        };
        if let (Some(log), Err(error)) = (&self.log, outcome)
            && error.is_parse()
        {
            log.entry_without_request(self.client, 400).write();
        }
    }
}

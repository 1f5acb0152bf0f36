//! Accepts connections, up to a limit.

use super::access_log::AccessLog;
use super::activity::Activity;
use super::exchange::Exchange;
use super::socket::WatchedSocket;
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

/// The files that stay free for the store and the query processes.
const RESERVED_FILES: u64 = 512;
/// A connection that is younger may be about to bring its request, and is not closed to make room.
const MIN_WAIT: Duration = Duration::from_millis(250);
/// Before another try, when no connection can be taken.
const PAUSE: Duration = Duration::from_millis(20);

pub(in crate::serve) struct Listener {
    socket: TcpListener,
    router: Router,
    log: Option<AccessLog>,
    limit: usize,
    tasks: JoinSet<()>,
    activities: HashMap<Id, Arc<Activity>>,
    /// Tells every connection to end after its present request.
    stop: watch::Sender<()>,
}

/// The limit, or less if the process cannot have that many files open.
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
        // The standard library asks for a queue of only 128, and a burst beyond that would wait a second.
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

    /// It never ends by itself.
    pub async fn accept_all(&mut self) {
        loop {
            let Ok((stream, client)) = self.socket.accept().await else {
                tokio::time::sleep(PAUSE).await;
                continue;
            };
            self.make_room().await;
            self.start(stream, client.ip());
        }
    }

    /// At the limit, the connection that has waited longest for a request goes. If all are busy, the new one waits.
    async fn make_room(&mut self) {
        while let Some(ended) = self.tasks.try_join_next_with_id() {
            self.forget(ended);
        }
        while self.tasks.len() >= self.limit {
            let waiting = self.activities.values().filter_map(|activity| Some((activity.waiting_since()?, activity)));
            if let Some((since, activity)) = waiting.min_by_key(|(since, _)| *since)
                && since.elapsed() >= MIN_WAIT
            {
                activity.eviction.notify_one();
            }
            if let Ok(Some(ended)) = tokio::time::timeout(PAUSE, self.tasks.join_next_with_id()).await {
                self.forget(ended);
            }
        }
    }

    fn forget(&mut self, ended: Result<(Id, ()), tokio::task::JoinError>) {
        self.activities.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
    }

    fn start(&mut self, stream: TcpStream, client: IpAddr) {
        let activity = Arc::new(Activity::new());
        let connection = Connection { client, activity: Arc::clone(&activity), log: self.log.clone() };
        let task = self.tasks.spawn(connection.serve(stream, self.router.clone(), self.stop.subscribe()));
        self.activities.insert(task.id(), activity);
    }

    /// Takes no more connections, and gives the open requests some time.
    pub async fn close(self, grace: Duration) {
        let Self { socket, mut tasks, stop, .. } = self;
        drop(socket);
        stop.send_replace(());
        let _ = tokio::time::timeout(grace, async { while tasks.join_next().await.is_some() {} }).await;
        tasks.shutdown().await;
    }
}

struct Connection {
    client: IpAddr,
    activity: Arc<Activity>,
    log: Option<AccessLog>,
}

impl Connection {
    async fn serve(self, stream: TcpStream, router: Router, mut stop: watch::Receiver<()>) {
        let router = TowerToHyperService::new(router);
        let answer = service_fn(|request| {
            let log_entry = self.log.as_ref().map(|log| log.entry(self.client, &request));
            let exchange = Exchange::begin(Arc::clone(&self.activity), log_entry);
            let response = router.call(request);
            async move { Ok::<_, Infallible>(exchange.answer_with(response.await?)) }
        });
        let socket = WatchedSocket::new(stream, Arc::clone(&self.activity));
        let connection = http1::Builder::new().half_close(true).serve_connection(TokioIo::new(socket.clone()), answer);
        let mut connection = std::pin::pin!(connection);
        let mut abandoned = std::pin::pin!(socket.abandoned());
        let outcome = loop {
            tokio::select! {
                outcome = connection.as_mut() => break outcome,
                Ok(()) = stop.changed() => connection.as_mut().graceful_shutdown(),
                () = self.activity.overdue() => return,
                () = abandoned.as_mut() => return,
                () = self.activity.eviction.notified() => {
                    // A request may have come in meanwhile.
                    if self.activity.waiting_since().is_some() {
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

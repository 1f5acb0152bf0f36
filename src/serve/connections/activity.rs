//! Tracks what a connection is doing, so that it can be closed when it is idle, stalled or abandoned.
//!
//! The [`WatchedSocket`] reports writes, and each [`Exchange`] reports the start and end of a request.

use super::access_log::LogEntry;
use axum::body::{Body, Bytes};
use axum::response::Response;
use hyper::body::{Body as HttpBody, Frame, SizeHint};
use std::io::{self, IoSlice};
use std::net::Shutdown;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};
use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::Notify;

/// The time allowed from the start of a connection, or the end of a response, to the end of the next request's headers.
const IDLE_TIMEOUT: Duration = Duration::from_secs(10);
/// The time allowed for a blocked write. A client's TCP window opens in steps of about 100 KB, so a slow reader looks
/// stalled for a while.
const STALL_TIMEOUT: Duration = Duration::from_secs(30);
/// How long work continues without output after a half-close. A client that has half-closed the connection cannot be
/// told from one that has disconnected until something is written to it.
const MAX_WORK_AFTER_CLOSE: Duration = Duration::from_secs(1);
const POLL_INTERVAL: Duration = Duration::from_millis(250);
/// The pause between checks for a half-close while the socket has unread bytes.
const UNREAD_PAUSE: Duration = Duration::from_millis(100);

/// The mutable state of a [`ConnectionActivity`].
struct ActivityState {
    open_exchanges: usize,
    last_progress: Instant,
    /// Since when a write has been blocked because the client does not read.
    blocked_since: Option<Instant>,
}

/// Tracks whether a connection is busy, idle or stalled.
pub(super) struct ConnectionActivity {
    state: Mutex<ActivityState>,
    /// Notified to close the connection and make room for a new one.
    pub eviction: Notify,
}

impl ConnectionActivity {
    pub fn new() -> Self {
        let state = ActivityState { open_exchanges: 0, last_progress: Instant::now(), blocked_since: None };
        Self { state: Mutex::new(state), eviction: Notify::new() }
    }

    fn state(&self) -> MutexGuard<'_, ActivityState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn begin_exchange(&self) {
        self.state().open_exchanges += 1;
    }

    pub fn end_exchange(&self) {
        let mut state = self.state();
        state.open_exchanges -= 1;
        state.last_progress = Instant::now();
    }

    /// Records an attempt to write. Reads do not count as progress, or a client could hold a connection by sending a
    /// byte at a time.
    pub fn record_write(&self, is_blocked: bool) {
        let mut state = self.state();
        if is_blocked {
            state.blocked_since.get_or_insert_with(Instant::now);
        } else {
            state.blocked_since = None;
            state.last_progress = Instant::now();
        }
    }

    /// Since when the connection has been idle, or `None` while a request is being handled.
    pub fn idle_since(&self) -> Option<Instant> {
        let state = self.state();
        (state.open_exchanges == 0 && state.blocked_since.is_none()).then_some(state.last_progress)
    }

    fn has_timed_out(&self) -> bool {
        let has_stalled = self.state().blocked_since.is_some_and(|since| since.elapsed() >= STALL_TIMEOUT);
        has_stalled || self.idle_since().is_some_and(|since| since.elapsed() >= IDLE_TIMEOUT)
    }

    /// Called when the client has half-closed the connection. Completes once nothing has been written for a while.
    pub async fn abandoned(&self) {
        tokio::time::sleep(MAX_WORK_AFTER_CLOSE).await;
        while self.is_sending() {
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }

    fn is_sending(&self) -> bool {
        let state = self.state();
        state.blocked_since.is_some() || state.last_progress.elapsed() < MAX_WORK_AFTER_CLOSE
    }

    /// Completes when the connection has been idle or stalled for too long.
    pub async fn timed_out(&self) {
        while !self.has_timed_out() {
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }
}

/// A socket that reports blocked writes to a [`ConnectionActivity`], and detects a half-close. Clones share the socket.
#[derive(Clone)]
pub(super) struct WatchedSocket {
    stream: Arc<TcpStream>,
    activity: Arc<ConnectionActivity>,
}

impl WatchedSocket {
    pub fn new(stream: TcpStream, activity: Arc<ConnectionActivity>) -> Self {
        let _ = stream.set_nodelay(true);
        // By default the kernel would buffer megabytes, and accept no more until a slow client had read a third of
        // them.
        #[cfg(target_os = "linux")]
        let _ = socket2::SockRef::from(&stream).set_tcp_notsent_lowat(32 << 10);
        Self { stream: Arc::new(stream), activity }
    }

    /// Completes when the client has reset the connection, or has half-closed it and been sent nothing for a while.
    pub async fn abandoned(&self) {
        while self.stream.ready(Interest::READABLE).await.is_ok_and(|ready| !ready.is_read_closed()) {
            tokio::time::sleep(UNREAD_PAUSE).await;
        }
        let is_reset = self.stream.peer_addr().is_err();
        if !is_reset {
            self.activity.abandoned().await;
        }
    }

    fn poll_send(&self, cx: &mut Context<'_>, send: impl Fn() -> io::Result<usize>) -> Poll<io::Result<usize>> {
        let outcome = poll_io(|| self.stream.poll_write_ready(cx), send);
        self.activity.record_write(outcome.is_pending());
        outcome
    }
}

/// Tries an operation whenever the socket is ready, until it does not block.
fn poll_io(
    mut poll_ready: impl FnMut() -> Poll<io::Result<()>>,
    mut operation: impl FnMut() -> io::Result<usize>,
) -> Poll<io::Result<usize>> {
    loop {
        ready!(poll_ready())?;
        match operation() {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            outcome => return Poll::Ready(outcome),
        }
    }
}

impl AsyncRead for WatchedSocket {
    fn poll_read(self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        poll_io(|| self.stream.poll_read_ready(cx), || self.stream.try_read_buf(buffer)).map_ok(drop)
    }
}

impl AsyncWrite for WatchedSocket {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_send(cx, || self.stream.try_write(bytes))
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.poll_send(cx, || self.stream.try_write_vectored(parts))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(socket2::SockRef::from(&*self.stream).shutdown(Shutdown::Write))
    }
}

/// One request and its response, from the request's headers to the last byte sent. It ends and is logged when it is
/// dropped, even if the client disconnects before the response.
pub(super) struct Exchange {
    activity: Arc<ConnectionActivity>,
    log_entry: Option<LogEntry>,
}

impl Exchange {
    pub fn begin(activity: Arc<ConnectionActivity>, log_entry: Option<LogEntry>) -> Self {
        activity.begin_exchange();
        Self { activity, log_entry }
    }

    /// Attaches the exchange to the response's body, so that it lasts until the body is sent.
    pub fn attach_to(mut self, response: Response) -> Response<ExchangeBody> {
        if let Some(entry) = &mut self.log_entry {
            entry.status = response.status().as_u16();
        }
        response.map(|body| ExchangeBody { body, exchange: self })
    }
}

impl Drop for Exchange {
    fn drop(&mut self) {
        self.activity.end_exchange();
        if let Some(entry) = self.log_entry.take() {
            entry.write();
        }
    }
}

/// A response body that keeps its [`Exchange`] open, and counts the bytes sent.
pub(super) struct ExchangeBody {
    body: Body,
    exchange: Exchange,
}

impl HttpBody for ExchangeBody {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Self::Error>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(cx));
        if let (Some(Ok(frame)), Some(entry)) = (&frame, &mut self.exchange.log_entry) {
            entry.bytes += frame.data_ref().map_or(0, |data| data.len() as u64);
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

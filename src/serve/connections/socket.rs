//! A socket that tells whether its client takes what is sent, and when the client has closed its end.

use super::activity::Activity;
use std::io::{self, IoSlice};
use std::net::Shutdown;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::TcpStream;

/// How long to leave bytes to the reader before looking again for the end of the stream.
const UNREAD_PAUSE: Duration = Duration::from_millis(100);

/// Clones share the socket.
#[derive(Clone)]
pub(super) struct WatchedSocket {
    stream: Arc<TcpStream>,
    activity: Arc<Activity>,
}

impl WatchedSocket {
    pub fn new(stream: TcpStream, activity: Arc<Activity>) -> Self {
        let _ = stream.set_nodelay(true);
        // The kernel would queue megabytes, and take no more until a slow client had read a third of them.
        #[cfg(target_os = "linux")]
        let _ = socket2::SockRef::from(&stream).set_tcp_notsent_lowat(32 << 10);
        Self { stream: Arc::new(stream), activity }
    }

    /// Ends when the client has gone, or may have and has been sent nothing for a while.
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
        self.activity.note_write(outcome.is_pending());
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

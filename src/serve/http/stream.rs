//! A body that is made while it is sent.

use axum::body::{Body, Bytes, HttpBody};
use std::io;
use std::time::Duration;
use tokio::sync::mpsc;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;

/// The chunks that may wait for a slow client.
const QUEUED_CHUNKS: usize = 4;
/// A line that says why, and the error that breaks the connection.
const LAST_WORDS: usize = 2;
const FLUSH_PAUSE: Duration = Duration::from_millis(200);

/// hyper drops what it has buffered when a body fails, so it gets time to send the line that says why.
async fn pause_before_error(chunk: io::Result<Bytes>) -> io::Result<Bytes> {
    if chunk.is_err() {
        tokio::time::sleep(FLUSH_PAUSE).await;
    }
    chunk
}

/// In HTTP/1.0 a broken connection looks like the end of the body. So there, that line must arrive in any case.
pub(in crate::serve) fn ending_without_error(body: Body) -> Body {
    if body.size_hint().exact().is_some() {
        return body;
    }
    Body::from_stream(body.into_data_stream().take_while(Result::is_ok))
}

/// The sending end of a body. Unless it is [finished](BodyStream::finish), the connection breaks, so that no
/// client takes a part for the whole.
pub(in crate::serve) struct BodyStream {
    chunks: mpsc::Sender<io::Result<Bytes>>,
    /// Room in the queue for the last words, however slow the client is.
    reserved: Vec<mpsc::OwnedPermit<io::Result<Bytes>>>,
    cause: String,
}

impl BodyStream {
    pub fn new() -> (Self, Body) {
        let (chunks, receiver) = mpsc::channel(QUEUED_CHUNKS + LAST_WORDS);
        let reserved = (0..LAST_WORDS).filter_map(|_| chunks.clone().try_reserve_owned().ok()).collect();
        let body = Body::from_stream(ReceiverStream::new(receiver).then(pause_before_error));
        (Self { chunks, reserved, cause: "the server stopped".to_owned() }, body)
    }

    /// `false` if the client has gone.
    pub async fn send(&self, chunk: Vec<u8>) -> bool {
        self.chunks.send(Ok(chunk.into())).await.is_ok()
    }

    pub fn has_lost_its_client(&self) -> bool {
        self.chunks.is_closed()
    }

    /// Ends when the client has gone.
    pub async fn closed(&self) {
        self.chunks.closed().await;
    }

    pub fn cut_off(mut self, cause: impl Into<String>) {
        self.cause = cause.into();
        drop(self);
    }

    pub fn finish(mut self) {
        self.reserved.clear();
    }
}

impl Drop for BodyStream {
    fn drop(&mut self) {
        // A proxy that speaks HTTP/1.0 hides a broken connection. This line is malformed in every format.
        let line = format!("\n\"<!> ERROR: this result is cut off: {}\n", self.cause);
        let last_words: [_; LAST_WORDS] = [Ok(line.into()), Err(io::Error::other("cut off"))];
        for (permit, word) in self.reserved.drain(..).zip(last_words) {
            permit.send(word);
        }
    }
}

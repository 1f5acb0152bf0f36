//! Responses: error responses, helpers for headers, and bodies that are streamed while they are generated.

use crate::error::{Error, ErrorKind};
use axum::body::{Body, Bytes, HttpBody};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use std::io;
use std::time::Duration;
use tokio::sync::mpsc;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;

pub const HTML: &str = "text/html";
/// nginx's status for a client that disconnects before the response. It is logged and counted, but never sent.
pub const CLIENT_CLOSED_REQUEST: u16 = 499;
/// The cause is left out, because it names files on the server that clients must not see.
const STORE_UNREADABLE: &str = "The store cannot be read just now; `escidoc-rdf verify` on the server shows why";
/// The number of chunks that may be buffered for a slow client.
const QUEUED_CHUNKS: usize = 4;
/// An aborted body ends with two items: a line that gives the cause, and the error that closes the connection.
const ABORT_ITEMS: usize = 2;
const FLUSH_PAUSE: Duration = Duration::from_millis(200);

/// What a handler returns.
pub type HandlerResult = Result<Response, HttpError>;

/// An error response: a status code and a plain-text message.
#[derive(Debug)]
pub struct HttpError {
    pub status: StatusCode,
    pub message: String,
}

impl HttpError {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, message: message.into() }
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn unavailable(message: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, message)
    }

    pub fn store_unreadable() -> Self {
        Self::unavailable(STORE_UNREADABLE)
    }

    pub fn is_store_unreadable(&self) -> bool {
        self.message == STORE_UNREADABLE
    }

    pub fn internal(message: impl Into<String>) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, message)
    }
}

impl From<Error> for HttpError {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::Syntax | ErrorKind::Limit | ErrorKind::Unsupported | ErrorKind::Request | ErrorKind::Setting => {
                Self::bad_request(error.to_string())
            }
            ErrorKind::Evaluation => Self::internal(error.to_string()),
            _ => Self::store_unreadable(),
        }
    }
}

impl From<io::Error> for HttpError {
    fn from(error: io::Error) -> Self {
        Self::internal(error.to_string())
    }
}

impl IntoResponse for HttpError {
    fn into_response(self) -> Response {
        let mut response = ok("text/plain", self.message + "\n");
        *response.status_mut() = self.status;
        if self.status == StatusCode::SERVICE_UNAVAILABLE {
            set_header(&mut response, header::RETRY_AFTER, "5");
        }
        response
    }
}

/// Sets a header. A value that is not valid in a header is left out.
pub fn set_header(response: &mut Response, name: HeaderName, value: &str) {
    if let Ok(value) = HeaderValue::from_str(value) {
        response.headers_mut().insert(name, value);
    }
}

/// A response with status 200.
pub fn ok(media_type: &str, body: impl Into<Body>) -> Response {
    let mut response = Response::new(body.into());
    let charset = if media_type.starts_with("text/") { "; charset=utf-8" } else { "" };
    set_header(&mut response, header::CONTENT_TYPE, &format!("{media_type}{charset}"));
    response
}

/// Percent-encodes an IRI, for headers and other places that allow only ASCII.
pub fn iri_to_uri(iri: &str) -> String {
    percent_encoding::utf8_percent_encode(iri, percent_encoding::CONTROLS).to_string()
}

/// hyper discards its buffer when a body fails, so this gives it time to send the line with the cause.
async fn pause_before_error(chunk: io::Result<Bytes>) -> io::Result<Bytes> {
    if chunk.is_err() {
        tokio::time::sleep(FLUSH_PAUSE).await;
    }
    chunk
}

/// Ends a failed body normally, for HTTP/1.0. There a broken connection looks like the end of the body, so the line
/// with the cause must always arrive.
pub fn end_without_error(body: Body) -> Body {
    if body.size_hint().exact().is_some() {
        return body;
    }
    Body::from_stream(body.into_data_stream().take_while(Result::is_ok))
}

/// The sending end of a streamed body. Unless it is [finished](BodyStream::finish), the connection is aborted, so that
/// no client mistakes a truncated body for a complete one.
pub struct BodyStream {
    chunks: mpsc::Sender<io::Result<Bytes>>,
    /// Channel capacity reserved for the items that abort the body, however slow the client is.
    reserved: Vec<mpsc::OwnedPermit<io::Result<Bytes>>>,
    cause: String,
}

impl BodyStream {
    pub fn new() -> (Self, Body) {
        let (chunks, receiver) = mpsc::channel(QUEUED_CHUNKS + ABORT_ITEMS);
        let reserved = (0..ABORT_ITEMS).filter_map(|_| chunks.clone().try_reserve_owned().ok()).collect();
        let body = Body::from_stream(ReceiverStream::new(receiver).then(pause_before_error));
        (Self { chunks, reserved, cause: "the server stopped".to_owned() }, body)
    }

    /// Sends a chunk. Returns `false` if the client has disconnected.
    pub async fn send(&self, chunk: Vec<u8>) -> bool {
        self.chunks.send(Ok(chunk.into())).await.is_ok()
    }

    pub fn is_closed(&self) -> bool {
        self.chunks.is_closed()
    }

    /// Completes when the client has disconnected.
    pub async fn closed(&self) {
        self.chunks.closed().await;
    }

    pub fn abort(mut self, cause: impl Into<String>) {
        self.cause = cause.into();
        drop(self);
    }

    pub fn finish(mut self) {
        self.reserved.clear();
    }
}

impl Drop for BodyStream {
    fn drop(&mut self) {
        // A proxy that uses HTTP/1.0 hides a broken connection. This line is a syntax error in every format.
        let line = format!("\n\"<!> ERROR: this result is cut off: {}\n", self.cause);
        let abort_items: [_; ABORT_ITEMS] = [Ok(line.into()), Err(io::Error::other("cut off"))];
        for (permit, item) in self.reserved.drain(..).zip(abort_items) {
            permit.send(item);
        }
    }
}

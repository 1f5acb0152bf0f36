//! Responses, and the reasons for which there is none.

use crate::error::{Error, ErrorKind};
use axum::body::Body;
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use std::io;

pub(in crate::serve) const HTML: &str = "text/html";

/// nginx's status for a client that has gone before its answer. It is logged and counted, and never sent.
pub(in crate::serve) const CLIENT_HAS_GONE: u16 = 499;
/// The cause names files on the server, which are not the client's business.
const STORE_UNREADABLE: &str = "The store cannot be read just now; `escidoc-rdf verify` on the server shows why";

pub(in crate::serve) type Reply = Result<Response, Refusal>;

/// A status other than success, and why.
#[derive(Debug)]
pub(in crate::serve) struct Refusal {
    pub status: StatusCode,
    pub message: String,
}

impl Refusal {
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

    pub fn failure(message: impl Into<String>) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, message)
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::Syntax | ErrorKind::Limit | ErrorKind::Unsupported | ErrorKind::Request | ErrorKind::Setting => {
                Self::bad_request(error.to_string())
            }
            ErrorKind::Evaluation => Self::failure(error.to_string()),
            _ => Self::store_unreadable(),
        }
    }
}

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        Self::failure(error.to_string())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let mut response = ok("text/plain", self.message + "\n");
        *response.status_mut() = self.status;
        if self.status == StatusCode::SERVICE_UNAVAILABLE {
            set_header(&mut response, header::RETRY_AFTER, "5");
        }
        response
    }
}

/// A value that no header can hold is left out.
pub(in crate::serve) fn set_header(response: &mut Response, name: HeaderName, value: &str) {
    if let Ok(value) = HeaderValue::from_str(value) {
        response.headers_mut().insert(name, value);
    }
}

pub(in crate::serve) fn ok(media_type: &str, body: impl Into<Body>) -> Response {
    let mut response = Response::new(body.into());
    let charset = if media_type.starts_with("text/") { "; charset=utf-8" } else { "" };
    set_header(&mut response, header::CONTENT_TYPE, &format!("{media_type}{charset}"));
    response
}

/// An IRI as a URL, for a header and other places that take only ASCII.
pub(in crate::serve) fn ascii_address(iri: &str) -> String {
    percent_encoding::utf8_percent_encode(iri, percent_encoding::CONTROLS).to_string()
}

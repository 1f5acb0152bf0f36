//! Requests and responses as the routes see them.

use crate::error::Error;
use crate::output::Format;
use axum::body::{Body, Bytes};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use std::io;
use tokio::sync::mpsc;

pub(super) const HTML: &str = "text/html";
pub(super) const RDF_TYPES: [(&str, Format); 6] = [
    ("text/turtle", Format::Turtle),
    ("application/n-triples", Format::NTriples),
    ("application/ld+json", Format::JsonLd),
    ("application/rdf+xml", Format::RdfXml),
    ("application/n-quads", Format::NQuads),
    ("application/trig", Format::TriG),
];

pub(super) struct Call {
    pub method: Method,
    /// Without the first slash, and without the path of the public URL.
    pub path: String,
    pub headers: HeaderMap,
    /// From the address, and from a form in the body.
    pub arguments: Vec<(String, String)>,
    pub body: Bytes,
    /// The server's address as the client knows it, with a final slash.
    pub root: String,
}

/// A status other than success, and why.
#[derive(Debug)]
pub(super) struct Refusal(pub StatusCode, pub String);

pub(super) type Reply = Result<Response, Refusal>;

impl Refusal {
    pub fn bad(message: impl Into<String>) -> Self {
        Self(StatusCode::BAD_REQUEST, message.into())
    }

    pub fn not_acceptable<'a>(offered: impl Iterator<Item = &'a str>) -> Self {
        Self(StatusCode::NOT_ACCEPTABLE, format!("Accept one of {}", offered.collect::<Vec<_>>().join(", ")))
    }
}

impl From<Error> for Refusal {
    /// The cause names files on the server, which are not the client's business.
    fn from(_: Error) -> Self {
        Self(
            StatusCode::INTERNAL_SERVER_ERROR,
            "The store cannot be read; `escidoc-rdf export` on the server shows why".to_owned(),
        )
    }
}

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        Self(StatusCode::INTERNAL_SERVER_ERROR, error.to_string())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let mut response = (self.0, ok("text/plain", self.1 + "\n")).into_response();
        if self.0 == StatusCode::SERVICE_UNAVAILABLE {
            set(&mut response, header::RETRY_AFTER, "5");
        }
        response
    }
}

pub(super) fn set(response: &mut Response, name: HeaderName, value: &str) {
    if let Ok(value) = HeaderValue::from_str(value) {
        response.headers_mut().insert(name, value);
    }
}

pub(super) fn ok(media_type: &str, body: impl Into<Body>) -> Response {
    let mut response = Response::new(body.into());
    let charset = if media_type.starts_with("text/") { "; charset=utf-8" } else { "" };
    set(&mut response, header::CONTENT_TYPE, &format!("{media_type}{charset}"));
    response
}

impl Call {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }

    pub fn content_type(&self) -> String {
        self.header("content-type").split(';').next().unwrap_or_default().trim().to_ascii_lowercase()
    }

    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &str> {
        self.arguments.iter().filter(move |(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn argument(&self, name: &'static str) -> Option<&str> {
        self.all(name).next()
    }

    /// The RDF format that `?format=` or `Accept` asks for, or `None` if it is a page and there is one.
    pub fn rdf_or_page(&self, has_page: bool) -> Result<Option<(&'static str, Format)>, Refusal> {
        let named = self.argument("format").and_then(Format::from_name);
        let offers =
            || RDF_TYPES.into_iter().map(|(name, format)| (name, Some(format))).chain(has_page.then_some((HTML, None)));
        let chosen = offers()
            .find(|(_, format)| named.is_some() && *format == named)
            .or_else(|| negotiate(self.header("accept"), offers()));
        let (name, format) = chosen.ok_or_else(|| Refusal::not_acceptable(offers().map(|(name, _)| name)))?;
        Ok(format.map(|format| (name, format)))
    }
}

/// The offer with the highest quality in an `Accept` header. Of equals it is the one named most exactly, then the first.
pub(super) fn negotiate<T>(accept: &str, offers: impl Iterator<Item = (&'static str, T)>) -> Option<(&'static str, T)> {
    let accept = if accept.trim().is_empty() { "*/*".to_owned() } else { accept.to_ascii_lowercase() };
    let rank = |offer: &str| {
        let ranks = accept.split(',').filter_map(|range| {
            let mut parts = range.split(';').map(str::trim);
            let exactness = match parts.next()? {
                name if name == offer => 2,
                "*/*" | "*" => 0,
                name => name.strip_suffix('*').filter(|top| offer.starts_with(top)).map(|_| 1)?,
            };
            let quality = parts.find_map(|part| part.strip_prefix("q=")?.parse::<f32>().ok()).unwrap_or(1.0);
            Some((exactness, (quality * 1000.0) as u32))
        });
        ranks.max().map(|(exactness, quality)| (quality, exactness)).filter(|(quality, _)| *quality > 0)
    };
    let ranked = offers.filter_map(|offer| Some((rank(offer.0)?, offer)));
    ranked.min_by_key(|(rank, _)| std::cmp::Reverse(*rank)).map(|(_, offer)| offer)
}

/// The sending end of a body that is made as it goes. Unless it is [finished](Stream::finish), the
/// connection breaks, so that no client takes a part for the whole.
pub(super) struct Stream {
    chunks: mpsc::Sender<io::Result<Bytes>>,
    /// Room in the queue for the last words, however slow the client is.
    last_words: Vec<mpsc::OwnedPermit<io::Result<Bytes>>>,
    cause: String,
}

impl Stream {
    pub fn new() -> (Self, Body) {
        let (chunks, receiver) = mpsc::channel(6);
        let last_words = (0..2).filter_map(|_| chunks.clone().try_reserve_owned().ok()).collect();
        let body = Body::from_stream(tokio_stream::wrappers::ReceiverStream::new(receiver));
        (Self { chunks, last_words, cause: "the server stopped".to_owned() }, body)
    }

    /// `false` if the client has gone.
    pub async fn send(&self, chunk: Vec<u8>) -> bool {
        self.chunks.send(Ok(chunk.into())).await.is_ok()
    }

    pub fn cut_off(mut self, cause: String) {
        self.cause = cause;
        drop(self);
    }

    pub fn finish(mut self) {
        self.last_words.clear();
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // A proxy that speaks HTTP/1.0 hides a broken connection. This line is malformed in every format.
        let line = format!("\n\"<!> ERROR: this result is cut off: {}\n", self.cause);
        for (permit, word) in self.last_words.drain(..).zip([Ok(line.into()), Err(io::Error::other("cut off"))]) {
            permit.send(word);
        }
    }
}

//! A request, read whole and with the traces of a proxy undone.

use super::negotiation::Preference;
use super::response::Refusal;
use crate::pipeline::folder_iri;
use axum::body::{Body, Bytes};
use axum::extract::Request;
use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, Method, StatusCode, Version, header};
use percent_encoding::percent_decode;
use std::time::Duration;

const MAX_BODY_BYTES: usize = 256 << 10;
const MAX_BODY_TIME: Duration = Duration::from_secs(10);

pub(in crate::serve) struct HttpRequest {
    pub method: Method,
    /// Without the first slash, and without the path of the public URL.
    pub path: String,
    /// What follows the `?`, as it was sent.
    pub query_string: String,
    headers: HeaderMap,
    /// From the address, and from a form in the body.
    pub arguments: Vec<(String, String)>,
    /// Some are not UTF-8, and have replacement characters. A route must refuse them, or a query would change in silence.
    pub has_invalid_arguments: bool,
    pub body: Bytes,
    /// The server's address as the client knows it, with a final slash.
    pub root: String,
}

impl HttpRequest {
    pub const FORM: &str = "application/x-www-form-urlencoded";

    pub async fn read(request: Request, public_url: Option<&str>) -> Result<Self, Refusal> {
        let (head, body) = request.into_parts();
        check_host(&head)?;
        let root = public_url.map_or_else(|| forwarded_root(&head.headers), str::to_owned);
        let mut request = Self {
            method: head.method,
            path: path_below(&root, head.uri.path()).to_owned(),
            query_string: head.uri.query().unwrap_or_default().to_owned(),
            headers: head.headers,
            arguments: Vec::new(),
            has_invalid_arguments: false,
            body: read_body(body).await?,
            root,
        };
        let form = if request.content_type() == Self::FORM { &request.body[..] } else { &[] };
        for encoded in [request.query_string.as_bytes(), form] {
            request.has_invalid_arguments |= percent_decode(encoded).decode_utf8().is_err();
            request.arguments.extend(form_urlencoded::parse(encoded).into_owned());
        }
        Ok(request)
    }

    /// It is empty if the request lacks it.
    pub fn header(&self, name: &str) -> String {
        joined_lines(&self.headers, name)
    }

    pub fn content_type(&self) -> String {
        let header = self.header("content-type");
        header.split([';', ',']).next().unwrap_or_default().trim().to_ascii_lowercase()
    }

    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &str> {
        self.arguments.iter().filter(move |(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn argument(&self, name: &'static str) -> Option<&str> {
        self.all(name).next()
    }

    pub fn accepts_gzip(&self) -> bool {
        let is_gzip_with_weight = |coding: &str| {
            let mut parts = coding.split(';').map(str::trim);
            parts.next() == Some("gzip")
                && !parts.any(|part| part.strip_prefix("q=").is_some_and(|q| q.parse() == Ok(0.0)))
        };
        self.header("accept-encoding").to_ascii_lowercase().split(',').any(is_gzip_with_weight)
    }

    pub fn preference(&self) -> Preference {
        Preference::new(self.argument("format").unwrap_or_default(), &self.header("accept"))
    }
}

/// A header on several lines means the same as one line with commas.
fn joined_lines(headers: &HeaderMap, name: &str) -> String {
    let lines: Vec<&str> = headers.get_all(name).iter().filter_map(|line| line.to_str().ok()).collect();
    lines.join(", ")
}

async fn read_body(body: Body) -> Result<Bytes, Refusal> {
    match tokio::time::timeout(MAX_BODY_TIME, axum::body::to_bytes(body, MAX_BODY_BYTES)).await {
        Ok(Ok(bytes)) => Ok(bytes),
        Ok(Err(_)) => Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, "The request is past the limit of 256 KB")),
        Err(_) => Err(Refusal::new(StatusCode::REQUEST_TIMEOUT, "The request's body took over 10 s")),
    }
}

/// Section 3.2 of RFC 9112.
fn check_host(head: &Parts) -> Result<(), Refusal> {
    let is_valid = |host: &[u8]| host.is_empty() || Authority::try_from(host).is_ok() && !host.contains(&b'@');
    match Vec::from_iter(head.headers.get_all(header::HOST))[..] {
        [] if head.version < Version::HTTP_11 => Ok(()),
        [host] if is_valid(host.as_bytes()) => Ok(()),
        _ => Err(Refusal::bad_request("A request must have exactly one valid Host header")),
    }
}

fn forwarded_root(headers: &HeaderMap) -> String {
    // Each proxy adds its own value, so the first is the client's.
    let first = |name| {
        let values = joined_lines(headers, name);
        let value = values.split(',').next()?.trim();
        (!value.is_empty()).then(|| value.to_owned())
    };
    let scheme = if first("x-forwarded-proto").as_deref() == Some("https") { "https" } else { "http" };
    let host = first("x-forwarded-host").or_else(|| first("host")).unwrap_or_else(|| "localhost".to_owned());
    let prefix = first("x-forwarded-prefix").unwrap_or_default();
    let root = format!("{scheme}://{host}/{}", prefix.trim_matches('/'));
    folder_iri("address", &root).unwrap_or_else(|_| "http://localhost/".to_owned())
}

/// A proxy may pass the root's own path on, or strip it.
fn path_below<'p>(root: &str, path: &'p str) -> &'p str {
    let path = path.trim_start_matches('/');
    let sub_path = root.splitn(4, '/').nth(3).unwrap_or_default();
    path.strip_prefix(sub_path).unwrap_or(path)
}

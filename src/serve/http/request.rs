//! Reads a request completely, and resolves the URL that the client used in front of any reverse proxy.

use super::negotiation::FormatPreference;
use super::response::HttpError;
use crate::identifiers::urls::folder_iri;
use axum::body::{Body, Bytes};
use axum::extract::Request;
use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, Method, StatusCode, Version, header};
use percent_encoding::percent_decode;
use std::time::Duration;

const MAX_BODY_BYTES: usize = 256 << 10;
const MAX_BODY_TIME: Duration = Duration::from_secs(10);

/// A request as handlers see it, with its body read and its parameters decoded.
pub struct HttpRequest {
    pub method: Method,
    /// The path without the leading slash, and without the path prefix of the public URL.
    pub path: String,
    /// What follows the `?`, as it was sent.
    pub query_string: String,
    headers: HeaderMap,
    /// The query parameters, followed by the fields of a form in the body.
    pub parameters: Vec<(String, String)>,
    /// Whether a parameter was not UTF-8, and so has replacement characters. Such a request must be rejected, or its
    /// query would silently change.
    pub has_non_utf8_parameters: bool,
    pub body: Bytes,
    /// The server's root URL as the client sees it, with a trailing slash.
    pub root: String,
}

impl HttpRequest {
    pub const FORM_MEDIA_TYPE: &str = "application/x-www-form-urlencoded";

    pub async fn read(request: Request, public_url: Option<&str>) -> Result<Self, HttpError> {
        let (head, body) = request.into_parts();
        check_host(&head)?;
        let root = public_url.map_or_else(|| forwarded_root(&head.headers), str::to_owned);
        let mut request = Self {
            method: head.method,
            path: path_below(&root, head.uri.path()).to_owned(),
            query_string: head.uri.query().unwrap_or_default().to_owned(),
            headers: head.headers,
            parameters: Vec::new(),
            has_non_utf8_parameters: false,
            body: read_body(body).await?,
            root,
        };
        let form = if request.content_type() == Self::FORM_MEDIA_TYPE { &request.body[..] } else { &[] };
        for encoded in [request.query_string.as_bytes(), form] {
            request.has_non_utf8_parameters |= percent_decode(encoded).decode_utf8().is_err();
            request.parameters.extend(form_urlencoded::parse(encoded).into_owned());
        }
        Ok(request)
    }

    /// The value of a header, or an empty string if the request lacks it.
    pub fn header(&self, name: &str) -> String {
        joined_lines(&self.headers, name)
    }

    pub fn content_type(&self) -> String {
        let header = self.header("content-type");
        header.split([';', ',']).next().unwrap_or_default().trim().to_ascii_lowercase()
    }

    /// All values of a parameter.
    pub fn parameter_values(&self, name: &'static str) -> impl Iterator<Item = &str> {
        self.parameters.iter().filter(move |(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// The first value of a parameter.
    pub fn parameter(&self, name: &'static str) -> Option<&str> {
        self.parameter_values(name).next()
    }

    pub fn accepts_gzip(&self) -> bool {
        let is_gzip_with_weight = |coding: &str| {
            let mut parts = coding.split(';').map(str::trim);
            parts.next() == Some("gzip")
                && !parts.any(|part| part.strip_prefix("q=").is_some_and(|q| q.parse() == Ok(0.0)))
        };
        self.header("accept-encoding").to_ascii_lowercase().split(',').any(is_gzip_with_weight)
    }

    pub fn preference(&self) -> FormatPreference {
        FormatPreference::new(
            self.parameter("format").unwrap_or_default(),
            &self.header("accept"),
            &self.header("user-agent"),
        )
    }
}

/// A header on several lines means the same as one line with commas.
fn joined_lines(headers: &HeaderMap, name: &str) -> String {
    let lines: Vec<&str> = headers.get_all(name).iter().filter_map(|line| line.to_str().ok()).collect();
    lines.join(", ")
}

async fn read_body(body: Body) -> Result<Bytes, HttpError> {
    match tokio::time::timeout(MAX_BODY_TIME, axum::body::to_bytes(body, MAX_BODY_BYTES)).await {
        Ok(Ok(bytes)) => Ok(bytes),
        Ok(Err(_)) => Err(HttpError::new(StatusCode::PAYLOAD_TOO_LARGE, "The request is past the limit of 256 KB")),
        Err(_) => Err(HttpError::new(StatusCode::REQUEST_TIMEOUT, "The request's body took over 10 s")),
    }
}

/// Checks the `Host` header as section 3.2 of RFC 9112 requires.
fn check_host(head: &Parts) -> Result<(), HttpError> {
    let is_valid = |host: &[u8]| host.is_empty() || Authority::try_from(host).is_ok() && !host.contains(&b'@');
    match Vec::from_iter(head.headers.get_all(header::HOST))[..] {
        [] if head.version < Version::HTTP_11 => Ok(()),
        [host] if is_valid(host.as_bytes()) => Ok(()),
        _ => Err(HttpError::bad_request("A request must have exactly one valid Host header")),
    }
}

/// The root URL according to the `X-Forwarded-*` headers and `Host`.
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

/// The path relative to the root URL. A proxy may forward the root's path prefix, or strip it.
fn path_below<'p>(root: &str, path: &'p str) -> &'p str {
    let path = path.trim_start_matches('/');
    let sub_path = root.splitn(4, '/').nth(3).unwrap_or_default();
    path.strip_prefix(sub_path).unwrap_or(path)
}

//! An HTTP client with bounded retries. The token is sent only to the source's origin, and never appears in a
//! message.

use super::source::{Protocol, Source, origin};
use crate::error::{AtPath, Error, Result};
use crate::findings::{Code, Finding, Observer};
use crate::text::shortened;
use oxiri::Iri;
use serde_json::Value;
use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};
use ureq::Body;
use ureq::http::{Request, Response, StatusCode};
use ureq::tls::{PemItem, RootCerts, TlsConfig};

const MAX_PAGE_BYTES: u64 = 512 << 20;
const MAX_REDIRECTS: usize = 5;
/// If a server asks for a longer pause than this, the harvest fails and leaves the retry to the next run.
const MAX_RETRY_AFTER: Duration = Duration::from_secs(600);
/// How many characters of a response body an error message quotes.
const PAGE_EXCERPT_CHARS: usize = 200;
/// How many characters an error message quotes of the reason in one of PubMan's errors.
const REASON_EXCERPT_CHARS: usize = 4000;

/// The value of the `Authorization` header. Its `Debug` output is redacted.
#[derive(Clone)]
pub(super) struct AuthToken(String);

impl AuthToken {
    pub fn new(text: &str) -> Option<Self> {
        let text = text.trim();
        (!text.is_empty()).then(|| Self(text.to_owned()))
    }

    /// The token without an authentication scheme such as `Bearer`.
    fn secret(&self) -> &str {
        self.0.rsplit(' ').next().unwrap_or_default()
    }

    fn is_valid_header_value(&self) -> bool {
        self.0.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic())
    }
}

impl fmt::Debug for AuthToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("[token]")
    }
}

/// The user's settings for HTTP requests.
#[derive(Clone, Debug)]
pub(super) struct ClientSettings {
    pub token: Option<AuthToken>,
    pub ca_file: Option<PathBuf>,
    pub retries: u32,
    pub timeout: Duration,
}

/// Sends the requests of one harvest.
pub(super) struct Client<'a> {
    agent: ureq::Agent,
    source: &'a Source,
    settings: &'a ClientSettings,
}

/// A successful response.
pub(super) struct FetchedPage {
    pub body: Vec<u8>,
    /// The time on the server's clock when the request was sent, or slightly earlier.
    pub requested_at: Option<SystemTime>,
    /// The total number of search hits, from PubMan's `x-total-number-of-results` header.
    pub total: Option<u64>,
}

/// Why a request failed.
enum RequestFailure {
    /// A retry may succeed. `pause` is the delay that the server asks for, or zero.
    Transient { cause: String, pause: Duration },
    /// A retry would fail in the same way.
    Permanent(String),
}

impl RequestFailure {
    fn transient(cause: String) -> Self {
        Self::Transient { cause, pause: Duration::ZERO }
    }
}

impl<'a> Client<'a> {
    pub fn new(source: &'a Source, settings: &'a ClientSettings) -> Result<Self> {
        if !settings.token.as_ref().is_none_or(AuthToken::is_valid_header_value) {
            return Err(Error::Setting("the token has a character that no HTTP header can hold".to_owned()));
        }
        let mut config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_global(Some(settings.timeout))
            .user_agent(concat!("escidoc-rdf/", env!("CARGO_PKG_VERSION")));
        if let Some(path) = &settings.ca_file {
            config = config.tls_config(tls_config_trusting(path)?);
        }
        Ok(Self { agent: config.build().into(), source, settings })
    }

    /// Removes the token from `text`, because a server's response may echo it.
    pub fn redact_token(&self, text: &str) -> String {
        match &self.settings.token {
            Some(token) => text.replace(token.secret(), "[token]"),
            None => text.to_owned(),
        }
    }

    /// Sends a GET request, or a POST request if there is a `json` body. Retries with exponential backoff after a
    /// transient failure, or if `read` rejects the response.
    pub fn fetch<T>(
        &self,
        url: &str,
        json: Option<&str>,
        observer: &mut dyn Observer,
        read: impl Fn(&FetchedPage) -> Result<T, String>,
    ) -> Result<(FetchedPage, T)> {
        let mut attempts = 0;
        loop {
            attempts += 1;
            let outcome = self.follow_redirects(url, json).and_then(|fetched| match read(&fetched) {
                Ok(value) => Ok((fetched, value)),
                Err(cause) => Err(self.invalid_body(&fetched.body, &cause)),
            });
            let (cause, retry_after) = match outcome {
                Ok(page_and_value) => return Ok(page_and_value),
                Err(RequestFailure::Permanent(cause)) => return Err(Error::Harvest(format!("{url}: {cause}"))),
                Err(RequestFailure::Transient { cause, pause }) => (cause, pause),
            };
            let giving_up = format!("{url}: {cause}; gave up at try {attempts}");
            if retry_after > MAX_RETRY_AFTER {
                let seconds = retry_after.as_secs();
                return Err(Error::Harvest(format!("{giving_up}, as it asks for a pause of {seconds} s")));
            }
            if attempts > self.settings.retries {
                return Err(Error::Harvest(giving_up));
            }
            let backoff = Duration::from_millis(250 << attempts.min(8));
            let pause = retry_after.max(backoff);
            self.report_retry(&format!("Trying again in {:.1} s, because {cause}", pause.as_secs_f64()), observer)?;
            std::thread::sleep(pause);
        }
    }

    pub fn report_retry(&self, message: &str, observer: &mut dyn Observer) -> Result<()> {
        let finding = Finding::new(Code::Retry, self.redact_token(message)).at(&self.source.url, 1);
        observer.finding(&finding).map_err(Error::Output)
    }

    /// Sends a request and follows its redirects. Doing that here keeps a POST from becoming a GET, and the token
    /// from being sent to another origin.
    fn follow_redirects(&self, url: &str, json: Option<&str>) -> Result<FetchedPage, RequestFailure> {
        let mut url = url.to_owned();
        for _ in 0..=MAX_REDIRECTS {
            let sent = Instant::now();
            let response = self.send(&url, json)?;
            match (response.status().as_u16(), header(&response, "location")) {
                (200, _) => return read_response(response, sent),
                (301 | 302 | 303 | 307 | 308, Some(location)) => url = redirect_target(&url, location)?,
                _ => return Err(self.status_failure(response)),
            }
        }
        Err(RequestFailure::Permanent(format!("the server redirects more than {MAX_REDIRECTS} times")))
    }

    fn send(&self, url: &str, json: Option<&str>) -> Result<Response<Body>, RequestFailure> {
        let accept = match self.source.protocol {
            Protocol::Rest => "application/json",
            Protocol::OaiPmh => "text/xml, */*;q=0.5",
        };
        let mut request = Request::builder().uri(url).header("Accept", accept);
        if let Some(AuthToken(token)) = &self.settings.token
            && origin(url) == origin(&self.source.url)
        {
            request = request.header("Authorization", token);
        }
        let malformed = |error: ureq::http::Error| RequestFailure::Permanent(error.to_string());
        let outcome = match json {
            Some(json) => {
                let request = request.method("POST").header("Content-Type", "application/json");
                self.agent.run(request.body(json).map_err(malformed)?)
            }
            None => self.agent.run(request.body(()).map_err(malformed)?),
        };
        outcome.map_err(|error| {
            let cause = format!("the request failed ({error})");
            if cause.contains("certificate") {
                RequestFailure::Permanent(cause)
            } else {
                RequestFailure::transient(cause)
            }
        })
    }

    /// The failure for a response with an unsuccessful status.
    fn status_failure(&self, mut response: Response<Body>) -> RequestFailure {
        let mut body = Vec::new();
        // If the body cannot be read, the status alone is enough.
        let _ = response.body_mut().as_reader().take(1 << 20).read_to_end(&mut body);
        let reason = match pubman_error_message(&body) {
            Some(reason) => self.excerpt(reason.as_bytes(), REASON_EXCERPT_CHARS),
            None => self.excerpt(&body, PAGE_EXCERPT_CHARS),
        };
        let status = response.status();
        let cause = format!("the server answered {status}: {reason}");
        if status.is_server_error() || matches!(status, StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS) {
            return RequestFailure::Transient { cause, pause: retry_after(&response).unwrap_or_default() };
        }
        if matches!(status, StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN) && self.source.protocol == Protocol::Rest
        {
            let login = format!("POST {}/rest/login", self.source.url);
            let advice = format!(
                "put the Token header that {login} answers with into ESCIDOC_RDF_TOKEN; in PubMan 9 it lasts 12 hours"
            );
            return RequestFailure::Permanent(format!("{cause} (to log in, {advice})"));
        }
        RequestFailure::Permanent(cause)
    }

    /// The failure for a response with the status 200 whose body is not what was requested.
    fn invalid_body(&self, body: &[u8], cause: &str) -> RequestFailure {
        let start = self.excerpt(body, PAGE_EXCERPT_CHARS);
        let lower_case = start.to_ascii_lowercase();
        let is_html = lower_case.contains("<!doctype html") || lower_case.contains("<html");
        let cause = if is_html { "the server sent an HTML page in place of records" } else { cause };
        RequestFailure::transient(format!("{cause}: {start}"))
    }

    /// The start of a body, on one line. The token is redacted before the text is shortened, so that no part of it
    /// remains.
    fn excerpt(&self, body: &[u8], characters: usize) -> String {
        let start = String::from_utf8_lossy(&body[..body.len().min(64 << 10)]);
        let text = self.redact_token(&start);
        let words: Vec<&str> = text.split_whitespace().collect();
        shortened(&words.join(" "), characters)
    }
}

/// A TLS configuration that trusts only the certificates in `ca_file`.
fn tls_config_trusting(ca_file: &Path) -> Result<TlsConfig> {
    let pem = std::fs::read(ca_file).at(ca_file)?;
    let mut roots = Vec::new();
    for item in ureq::tls::parse_pem(&pem) {
        if let Ok(PemItem::Certificate(certificate)) = item {
            roots.push(certificate);
        }
    }
    if roots.is_empty() {
        return Err(Error::Setting(format!("{}: the file holds no certificate in PEM form", ca_file.display())));
    }
    Ok(TlsConfig::builder().root_certs(RootCerts::new_with_certs(&roots)).build())
}

fn header<'r>(response: &'r Response<Body>, name: &str) -> Option<&'r str> {
    let value = response.headers().get(name)?;
    value.to_str().ok().map(str::trim)
}

fn server_time(response: &Response<Body>) -> Option<SystemTime> {
    httpdate::parse_http_date(header(response, "date")?).ok()
}

fn read_response(mut response: Response<Body>, sent: Instant) -> Result<FetchedPage, RequestFailure> {
    let requested_at = server_time(&response).and_then(|answered| answered.checked_sub(sent.elapsed()));
    let total = header(&response, "x-total-number-of-results").and_then(|total| total.parse().ok());
    let mut body = Vec::new();
    if let Err(error) = response.body_mut().as_reader().take(MAX_PAGE_BYTES + 1).read_to_end(&mut body) {
        return Err(RequestFailure::transient(format!("the answer broke off ({error})")));
    }
    if body.len() as u64 > MAX_PAGE_BYTES {
        return Err(RequestFailure::Permanent("the page is past the limit of 512 MB".to_owned()));
    }
    Ok(FetchedPage { body, requested_at, total })
}

fn redirect_target(url: &str, location: &str) -> Result<String, RequestFailure> {
    match Iri::parse(url).and_then(|from| from.resolve(location)) {
        Ok(next) if next.scheme() == "https" || !url.starts_with("https:") => Ok(next.into_inner()),
        _ => {
            Err(RequestFailure::Permanent("the server redirects to an address that is invalid or not HTTPS".to_owned()))
        }
    }
}

/// `Retry-After` is a number of seconds, or a time by the server's clock.
fn retry_after(response: &Response<Body>) -> Option<Duration> {
    let retry_after = header(response, "retry-after")?;
    if let Ok(seconds) = retry_after.parse() {
        return Some(Duration::from_secs(seconds));
    }
    let until = httpdate::parse_http_date(retry_after).ok()?;
    until.duration_since(server_time(response).unwrap_or_else(SystemTime::now)).ok()
}

/// Extracts the reason from one of PubMan's JSON errors. It is in `message`, and may continue in a nested `cause` of
/// the same form.
fn pubman_error_message(body: &[u8]) -> Option<String> {
    let error: Value = serde_json::from_slice(body).ok()?;
    let causes = std::iter::successors(Some(&error), |error| error.get("cause"));
    let messages: Vec<&str> = causes.filter_map(|cause| cause.as_str().or(cause["message"].as_str())).collect();
    (!messages.is_empty()).then(|| messages.join(": "))
}

//! HTTP requests, with bounded retries.

use super::Harvest;
use crate::error::{AtPath, Error, Result};
use crate::finding::{Finding, Observer, Severity, shortened};
use oxiri::Iri;
use std::io::Read;
use std::time::{Duration, Instant, SystemTime};
use ureq::tls::{PemItem, RootCerts, TlsConfig};

const MAX_PAGE_BYTES: u64 = 512 << 20;
const MAX_REDIRECTS: usize = 5;
/// A server that asks for a longer pause is better tried by the next run.
const MAX_PAUSE: Duration = Duration::from_secs(600);

pub(super) struct Client<'a> {
    agent: ureq::Agent,
    harvest: &'a Harvest,
}

pub(super) struct Answer {
    pub body: Vec<u8>,
    /// The server's clock when the request was sent, or a little before.
    pub asked_at: Option<SystemTime>,
    pub total: Option<u64>,
}

enum Failure {
    /// It may work later, perhaps after a pause that the server names.
    Passing(String, Option<Duration>),
    Lasting(String),
}

fn origin(url: &str) -> Option<String> {
    Iri::parse(url)
        .ok()
        .map(|iri| format!("{}://{}", iri.scheme(), iri.authority().unwrap_or_default()).to_ascii_lowercase())
}

impl<'a> Client<'a> {
    pub fn new(harvest: &'a Harvest) -> Result<Self> {
        if harvest.token.as_ref().is_some_and(|token| !token.bytes().all(|b| (b' '..=b'~').contains(&b))) {
            return Err(Error::Setting("the token has a character that no HTTP header can hold".to_owned()));
        }
        let mut config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_global(Some(harvest.timeout))
            .user_agent(concat!("escidoc-rdf/", env!("CARGO_PKG_VERSION")));
        if let Some(path) = &harvest.ca_file {
            let pem = std::fs::read(path).at(path)?;
            let certificate =
                |item| if let Ok(PemItem::Certificate(certificate)) = item { Some(certificate) } else { None };
            let roots: Vec<_> = ureq::tls::parse_pem(&pem).filter_map(certificate).collect();
            if roots.is_empty() {
                return Err(Error::Setting(format!("{}: the file holds no certificate in PEM form", path.display())));
            }
            config = config.tls_config(TlsConfig::builder().root_certs(RootCerts::new_with_certs(&roots)).build());
        }
        Ok(Self { agent: config.build().into(), harvest })
    }

    /// A server's words may repeat the token.
    pub fn scrubbed(&self, text: &str) -> String {
        let secret = self.harvest.token.as_ref().and_then(|token| token.rsplit(' ').next());
        secret.map_or_else(|| text.to_owned(), |secret| text.replace(secret, "[token]"))
    }

    /// The start of a body, for a message.
    fn quoted(&self, body: &[u8]) -> String {
        let text = self.scrubbed(&String::from_utf8_lossy(&body[..body.len().min(64 << 10)]));
        shortened(&text.split_whitespace().collect::<Vec<_>>().join(" "), 200)
    }

    /// Asks by GET, or with `json` by POST, until `read` can use the answer.
    pub fn fetch<T>(
        &self,
        url: &str,
        json: Option<&str>,
        observer: &mut dyn Observer,
        read: impl Fn(&Answer) -> Result<T, String>,
    ) -> Result<(Answer, T)> {
        let mut tries = 0;
        loop {
            let outcome = self.ask(url, json).and_then(|answer| match read(&answer) {
                Ok(value) => Ok((answer, value)),
                Err(cause) => {
                    let start = self.quoted(&answer.body);
                    let is_html =
                        ["<!doctype html", "<html"].iter().any(|mark| start.to_ascii_lowercase().contains(mark));
                    let cause = if is_html { "the server sent an HTML page in place of records" } else { &cause };
                    Err(Failure::Passing(format!("{cause}: {start}"), None))
                }
            });
            tries += 1;
            let (cause, pause) = match outcome {
                Ok(both) => return Ok(both),
                Err(Failure::Lasting(cause)) => return Err(Error::Harvest(format!("{url}: {cause}"))),
                Err(Failure::Passing(cause, asked)) => {
                    (cause, asked.unwrap_or_default().max(Duration::from_millis(250 << tries.min(8))))
                }
            };
            if tries > self.harvest.retries || pause > MAX_PAUSE {
                let asked = if pause > MAX_PAUSE {
                    format!(", as it asks for a pause of {} s", pause.as_secs())
                } else {
                    String::new()
                };
                return Err(Error::Harvest(format!("{url}: {cause}; gave up at try {tries}{asked}")));
            }
            let message = self.scrubbed(&format!("Trying again in {:.1} s, because {cause}", pause.as_secs_f64()));
            observer
                .finding(&Finding::new(Severity::Info, "retry", message).at(&self.harvest.url, 1))
                .map_err(Error::Output)?;
            std::thread::sleep(pause);
        }
    }

    /// Follows redirects itself, to keep a POST a POST and the token at home.
    fn ask(&self, url: &str, json: Option<&str>) -> Result<Answer, Failure> {
        let mut url = url.to_owned();
        for _ in 0..=MAX_REDIRECTS {
            let accept =
                if self.harvest.protocol == super::Protocol::Rest { "application/json" } else { "text/xml, */*;q=0.5" };
            let mut request = ureq::http::Request::builder().uri(&url).header("Accept", accept);
            if let Some(token) = self.harvest.token.as_ref().filter(|_| origin(&url) == origin(&self.harvest.url)) {
                request = request.header("Authorization", token);
            }
            let began = Instant::now();
            let response = match json {
                Some(json) => request
                    .method("POST")
                    .header("Content-Type", "application/json")
                    .body(json)
                    .map(|r| self.agent.run(r)),
                None => request.body(()).map(|r| self.agent.run(r)),
            };
            let mut response = response.map_err(|error| Failure::Lasting(error.to_string()))?.map_err(|error| {
                let cause = format!("the request failed ({error})");
                if cause.contains("certificate") { Failure::Lasting(cause) } else { Failure::Passing(cause, None) }
            })?;
            let header = |name| Some(response.headers().get(name)?.to_str().ok()?.trim().to_owned());
            let date = header("date").and_then(|date| httpdate::parse_http_date(&date).ok());
            let (location, retry_after, total) =
                (header("location"), header("retry-after"), header("x-total-number-of-results"));
            let asked_at = date.and_then(|date| date.checked_sub(began.elapsed()));
            let (status, mut body) = (response.status(), Vec::new());
            let reading = response.body_mut().as_reader().take(MAX_PAGE_BYTES + 1).read_to_end(&mut body);
            let refusal = || format!("the server answered {status}: {}", self.quoted(&body));
            return match (status.as_u16(), location, reading) {
                (200, _, Err(error)) => Err(Failure::Passing(format!("the answer broke off ({error})"), None)),
                (200, ..) if body.len() as u64 > MAX_PAGE_BYTES => {
                    Err(Failure::Lasting("the page is past the limit of 512 MB".to_owned()))
                }
                (200, ..) => Ok(Answer { body, asked_at, total: total.and_then(|total| total.parse().ok()) }),
                (301 | 302 | 303 | 307 | 308, Some(location), _) => {
                    let next = Iri::parse(url.as_str()).and_then(|from| from.resolve(&location)).map(Iri::into_inner);
                    let next = next.ok().filter(|next| next.starts_with("https:") || !url.starts_with("https:"));
                    url = next.ok_or_else(|| {
                        Failure::Lasting("the server redirects to an address that is invalid or not HTTPS".to_owned())
                    })?;
                    continue;
                }
                (408 | 429 | 500..=599, ..) => {
                    Err(Failure::Passing(refusal(), retry_after.and_then(|after| pause(&after, date))))
                }
                _ => Err(Failure::Lasting(refusal())),
            };
        }
        Err(Failure::Lasting(format!("the server redirects more than {MAX_REDIRECTS} times")))
    }
}

/// `Retry-After` is a number of seconds, or a time by the server's clock.
fn pause(retry_after: &str, now: Option<SystemTime>) -> Option<Duration> {
    let until =
        || httpdate::parse_http_date(retry_after).ok()?.duration_since(now.unwrap_or_else(SystemTime::now)).ok();
    retry_after.parse().map(Duration::from_secs).ok().or_else(until)
}

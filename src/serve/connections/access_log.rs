//! The access log: a line for each request in the Combined Log Format, followed by its duration in seconds.

use crate::serve::http::CLIENT_CLOSED_REQUEST;
use crate::store::time;
use axum::http::{HeaderValue, Request, header};
use std::io::{self, Write};
use std::net::IpAddr;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Instant;

/// If the writer falls further behind than this, lines are dropped, so that logging never blocks the server.
const QUEUED_LINES: usize = 10_000;
/// Text from a client is truncated to this length. A URL with a query may be far longer.
const MAX_FIELD_BYTES: usize = 4096;

/// Where the access log is written.
pub type LogDestination = Box<dyn Write + Send>;

/// A handle that queues lines for the thread that writes the log.
#[derive(Clone)]
pub struct AccessLog {
    lines: SyncSender<String>,
}

impl AccessLog {
    /// Returns the log, and the job that writes its lines. The job ends when the last clone of the log is dropped.
    pub fn new(out: LogDestination, warn: fn(&str)) -> (Self, impl FnOnce() + Send) {
        let (lines, queue) = sync_channel(QUEUED_LINES);
        (Self { lines }, move || write_lines(&queue, out, warn))
    }

    pub(super) fn entry<B>(&self, client: IpAddr, request: &Request<B>) -> LogEntry {
        let header = |name| quoted(request.headers().get(name).map_or(b"-", HeaderValue::as_bytes));
        LogEntry {
            request: quoted(format!("{} {} {:?}", request.method(), request.uri(), request.version()).as_bytes()),
            referrer_and_agent: [header(header::REFERER), header(header::USER_AGENT)].join(" "),
            ..self.entry_without_request(client, CLIENT_CLOSED_REQUEST)
        }
    }

    /// An entry for input that could not be parsed as a request.
    pub(super) fn entry_without_request(&self, client: IpAddr, status: u16) -> LogEntry {
        let request = quoted(b"-");
        let referrer_and_agent = format!("{request} {request}");
        LogEntry { log: self.clone(), client, started: Instant::now(), request, referrer_and_agent, status, bytes: 0 }
    }
}

fn write_lines(queue: &Receiver<String>, mut out: LogDestination, warn: fn(&str)) {
    let mut last_outcome: io::Result<()> = Ok(());
    for line in queue {
        let outcome = out.write_all(line.as_bytes()).and_then(|()| out.flush());
        if let (Ok(()), Err(error)) = (&last_outcome, &outcome) {
            warn(&format!("warning: the access log cannot be written: {error}"));
        }
        last_outcome = outcome;
    }
}

/// Quotes a field. Bytes that could end the field or the line, or control a terminal, are escaped as `\xHH`.
fn quoted(text: &[u8]) -> String {
    let mut field = String::from('"');
    for &byte in text.iter().take(MAX_FIELD_BYTES) {
        match byte {
            b' '..=b'~' if byte != b'"' && byte != b'\\' => field.push(byte.into()),
            _ => field += &format!("\\x{byte:02X}"),
        }
    }
    field + "\""
}

/// The line for one request, which is filled in while the response is sent.
pub(super) struct LogEntry {
    log: AccessLog,
    client: IpAddr,
    started: Instant,
    request: String,
    referrer_and_agent: String,
    pub status: u16,
    pub bytes: u64,
}

impl LogEntry {
    pub fn write(self) {
        let Self { log, client, started, request, referrer_and_agent, status, bytes } = self;
        let now = chrono::DateTime::from_timestamp_millis(time::now()).unwrap_or_default();
        let now = now.format("%d/%b/%Y:%H:%M:%S +0000");
        let seconds = started.elapsed().as_secs_f64();
        let line = format!("{client} - - [{now}] {request} {status} {bytes} {referrer_and_agent} {seconds:.3}\n");
        let _ = log.lines.try_send(line);
    }
}

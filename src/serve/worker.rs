//! The child process that runs queries. It reads one line of JSON for each, and answers in frames:
//! a byte for the kind, four for the length, and the content.

use super::http::{RDF_TYPES, Refusal, negotiate};
use crate::error::{Error, Result};
use crate::query::{Failure, Query, ResultFormat};
use crate::store::Store;
use axum::http::StatusCode;
use oxigraph::sparql::QueryResults;
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::io::{self, BufWriter, Write};
use std::time::Duration;

pub(super) const MEDIA_TYPE: u8 = b'M';
pub(super) const DATA: u8 = b'D';
pub(super) const DONE: u8 = b'.';
/// Two bytes of HTTP status, and a message.
pub(super) const REFUSAL: u8 = b'!';
/// The exit status of a worker that took too much memory.
pub(super) const OUT_OF_MEMORY: i32 = 3;
/// The hits that a title search gives.
pub(super) const MAX_HITS: usize = 100;

/// The first line that a worker reads.
#[derive(Serialize, Deserialize)]
pub(super) struct Setup {
    pub folder: OsString,
    pub memory_mb: u64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Task {
    pub ask: Ask,
    pub accept: String,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Ask {
    Query { text: String, dataset: [Vec<String>; 2] },
    TitleSearch(String),
}

/// Answers a [`Server`](super::Server)'s queries on the standard streams, until it closes them.
pub fn work() -> Result<()> {
    let malformed = |error: serde_json::Error| Error::Setting(format!("only a server starts a worker ({error})"));
    let mut lines = io::stdin().lines().map_while(io::Result::ok);
    let setup: Setup = serde_json::from_str(&lines.next().unwrap_or_default()).map_err(malformed)?;
    std::thread::spawn(move || watch(setup.memory_mb));
    let mut store = Store::open(&setup.folder)?;
    for line in lines {
        if !store.is_current() {
            store = Store::open(&setup.folder)?;
        }
        let ending = match answer(&store, serde_json::from_str(&line).map_err(malformed)?) {
            Ok(()) => frame(DONE, b""),
            Err(Refusal(status, message)) => {
                frame(REFUSAL, &[&status.as_u16().to_be_bytes(), message.as_bytes()].concat())
            }
        };
        ending.map_err(Error::Output)?;
    }
    Ok(())
}

/// Ends the process when it grows too large, or when the server is gone.
fn watch(memory_mb: u64) {
    let server = std::os::unix::process::parent_id();
    let resident_kb = || {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        status.split_once("VmRSS:")?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    while resident_kb().is_none_or(|kb| kb >> 10 < memory_mb) && std::os::unix::process::parent_id() == server {
        std::thread::sleep(Duration::from_millis(50));
    }
    std::process::exit(OUT_OF_MEMORY);
}

fn frame(kind: u8, content: &[u8]) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(&[&[kind], &(content.len() as u32).to_be_bytes()[..], content].concat())?;
    out.flush()
}

struct Data;

impl Write for Data {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let chunk = &bytes[..bytes.len().min(64 << 10)];
        frame(DATA, chunk).map(|()| chunk.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn offers(is_graph: bool) -> Vec<(&'static str, ResultFormat)> {
    let mut offers = if is_graph {
        RDF_TYPES.map(|(name, format)| (name, ResultFormat::Rdf(format))).to_vec()
    } else {
        vec![
            ("application/sparql-results+json", ResultFormat::Json),
            ("application/sparql-results+xml", ResultFormat::Xml),
            ("text/csv", ResultFormat::Csv),
            ("text/tab-separated-values", ResultFormat::Tsv),
        ]
    };
    offers.extend([("application/json", ResultFormat::Json), ("application/xml", ResultFormat::Xml)]);
    offers
}

fn answer(store: &Store, task: Task) -> Result<(), Refusal> {
    let query = match task.ask {
        Ask::Query { text, dataset } => Query::new(text).with_dataset(dataset),
        Ask::TitleSearch(words) => Query::named("title-search", [("words", &*words)])?.with_limit(MAX_HITS + 1),
    };
    let outcome = query.with_results(store, |results| {
        let offers = offers(matches!(results, QueryResults::Graph(_)));
        let Some((media_type, format)) = negotiate(&task.accept, offers.iter().copied()) else {
            return Ok(Err(Refusal::not_acceptable(offers.iter().map(|(name, _)| *name))));
        };
        frame(MEDIA_TYPE, media_type.as_bytes()).map_err(Error::Output)?;
        format.write(results, store.base(), &mut BufWriter::with_capacity(64 << 10, Data)).map(Ok)
    });
    outcome.map_err(|failure| match failure {
        Failure::Refused(message) => Refusal::bad(message),
        Failure::Failed(Error::Query(message)) => Refusal(StatusCode::INTERNAL_SERVER_ERROR, message),
        Failure::Failed(error) => error.into(),
    })?
}

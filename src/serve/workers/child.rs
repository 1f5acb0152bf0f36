//! The child process that runs queries.

use super::protocol::{OUT_OF_MEMORY, WorkerFrame, WorkerQuery, WorkerSetup, WorkerTask};
use crate::error::{Error, Result};
use crate::output::Format;
use crate::query::{Query, QueryAnswer, ResultFormat, wait_for_memory_limit};
use crate::serve::generation::GenerationSerial;
use crate::serve::http::{FormatPreference, HttpError, Offer, RDF_OFFERS};
use crate::store::Store;
use std::io::{self, BufWriter, Write};
use std::os::unix::process::parent_id;
use std::path::PathBuf;

const CHUNK_BYTES: usize = 64 << 10;

/// The formats for the results of `SELECT` and `ASK`. The first is the default.
const SOLUTION_OFFERS: [Offer<ResultFormat>; 4] = [
    ("application/sparql-results+json", ResultFormat::Json),
    ("application/sparql-results+xml", ResultFormat::Xml),
    ("text/csv", ResultFormat::Csv),
    ("text/tab-separated-values", ResultFormat::Tsv),
];
/// Generic media types, for clients that know no specific one. A graph is sent as JSON-LD or RDF/XML.
const GENERIC_OFFERS: [Offer<ResultFormat>; 2] =
    [("application/json", ResultFormat::Json), ("application/xml", ResultFormat::Xml)];

/// Runs a [`Server`](crate::serve::Server)'s queries, using the standard input and output, until the server closes
/// them.
pub fn work() -> Result<()> {
    let malformed = |error| Error::Setting(format!("only a server starts a worker ({error})"));
    let mut lines = io::stdin().lines().map_while(io::Result::ok);
    let setup: WorkerSetup = serde_json::from_str(&lines.next().unwrap_or_default()).map_err(malformed)?;
    std::thread::spawn(move || enforce_memory_limit(setup.memory_mb));
    let mut worker = WorkerState { folder: setup.store.into(), uses_index: setup.uses_index, open: None };
    for line in lines {
        let task = serde_json::from_str(&line).map_err(malformed)?;
        let last_frame = worker.run(task).map_or_else(WorkerFrame::Error, |()| WorkerFrame::Done);
        send(last_frame).map_err(Error::Output)?;
    }
    Ok(())
}

/// Exits the process when it exceeds the memory limit, or when the server has exited.
fn enforce_memory_limit(memory_mb: u64) {
    let server = parent_id();
    wait_for_memory_limit(memory_mb, || parent_id() != server);
    std::process::exit(OUT_OF_MEMORY);
}

fn send(frame: WorkerFrame) -> io::Result<()> {
    frame.write(&mut io::stdout().lock())
}

/// The state of a worker process, which keeps the generation of its last query open.
struct WorkerState {
    folder: PathBuf,
    uses_index: bool,
    open: Option<(GenerationSerial, Store)>,
}

impl WorkerState {
    fn store_for(&mut self, task: &WorkerTask) -> Result<&Store> {
        let store = match self.open.take() {
            Some((serial, store)) if serial == task.serial && store.check_triple_index_is_unchanged().is_ok() => store,
            _ => Store::open_at(&self.folder, task.location.as_ref())?,
        };
        let (_, store) = self.open.insert((task.serial, store));
        Ok(store)
    }

    fn run(&mut self, task: WorkerTask) -> Result<(), HttpError> {
        let uses_index = self.uses_index;
        let store = self.store_for(&task)?;
        let outcome = send_result(task.query, uses_index, store);
        // If the index changed during the query, that is the error to report, whatever the query's outcome was.
        store.check_triple_index_is_unchanged()?;
        outcome
    }
}

fn send_result(query: WorkerQuery, uses_index: bool, store: &Store) -> Result<(), HttpError> {
    let WorkerQuery { text, dataset, preference, exact_csv } = query;
    let answer = Query::new(text).with_dataset(dataset).with_index(uses_index).answer(store)?;
    let (media_type, format) = choose_format(&answer, &preference)?;
    let format = if exact_csv && format == ResultFormat::Csv { ResultFormat::ExactCsv } else { format };
    send(WorkerFrame::MediaType(media_type.to_owned()))?;
    let mut out = BufWriter::with_capacity(CHUNK_BYTES, ChunkSender { store });
    Ok(answer.write(format, store.base(), &mut out)?)
}

fn choose_format(answer: &QueryAnswer<'_>, preference: &FormatPreference) -> Result<Offer<ResultFormat>, HttpError> {
    if !matches!(answer, QueryAnswer::Triples(_)) {
        return preference.choose(&[&SOLUTION_OFFERS[..], &GENERIC_OFFERS].concat(), ResultFormat::from_name);
    }
    let rdf_offers = RDF_OFFERS.map(|(media_type, format)| (media_type, ResultFormat::Rdf(format)));
    let offers = [&rdf_offers[..], &GENERIC_OFFERS].concat();
    preference.choose(&offers, |name| Format::from_name(name).map(ResultFormat::Rdf))
}

/// Sends what is written to it to the server as frames. It fails if the triple index has changed on disk.
struct ChunkSender<'s> {
    store: &'s Store,
}

impl Write for ChunkSender<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.store.check_triple_index_is_unchanged().map_err(io::Error::other)?;
        let chunk = &bytes[..bytes.len().min(CHUNK_BYTES)];
        send(WorkerFrame::Chunk(chunk.to_vec()))?;
        Ok(chunk.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

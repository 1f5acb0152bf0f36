//! The child process that runs queries.

use super::messages::{Frame, OUT_OF_MEMORY, Question, WorkerSetup, WorkerTask};
use crate::error::{Error, Result};
use crate::output::Format;
use crate::query::{Query, QueryAnswer, ResultFormat, wait_for_memory_limit};
use crate::serve::generation::GenerationSerial;
use crate::serve::http::{Offer, Preference, RDF_OFFERS, Refusal};
use crate::store::Store;
use std::io::{self, BufWriter, Write};
use std::os::unix::process::parent_id;
use std::path::PathBuf;

const CHUNK_BYTES: usize = 64 << 10;

/// The first is the default.
const TABLE_OFFERS: [Offer<ResultFormat>; 4] = [
    ("application/sparql-results+json", ResultFormat::Json),
    ("application/sparql-results+xml", ResultFormat::Xml),
    ("text/csv", ResultFormat::Csv),
    ("text/tab-separated-values", ResultFormat::Tsv),
];
/// For clients that know no more exact type. A graph comes as JSON-LD or RDF/XML.
const GENERAL_OFFERS: [Offer<ResultFormat>; 2] =
    [("application/json", ResultFormat::Json), ("application/xml", ResultFormat::Xml)];

/// Answers a [`Server`](crate::serve::Server)'s queries on the standard streams, until it closes them.
pub fn work() -> Result<()> {
    let malformed = |error| Error::Setting(format!("only a server starts a worker ({error})"));
    let mut lines = io::stdin().lines().map_while(io::Result::ok);
    let setup: WorkerSetup = serde_json::from_str(&lines.next().unwrap_or_default()).map_err(malformed)?;
    std::thread::spawn(move || watch(setup.memory_mb));
    let mut worker = QueryWorker { folder: setup.store.into(), uses_index: setup.uses_index, open: None };
    for line in lines {
        let task = serde_json::from_str(&line).map_err(malformed)?;
        let ending = worker.answer(task).map_or_else(Frame::Refused, |()| Frame::Done);
        send(ending).map_err(Error::Output)?;
    }
    Ok(())
}

/// Ends the process when it grows too large, or when the server is gone.
fn watch(memory_mb: u64) {
    let server = parent_id();
    wait_for_memory_limit(memory_mb, || parent_id() != server);
    std::process::exit(OUT_OF_MEMORY);
}

fn send(frame: Frame) -> io::Result<()> {
    frame.write(&mut io::stdout().lock())
}

struct QueryWorker {
    folder: PathBuf,
    uses_index: bool,
    open: Option<(GenerationSerial, Store)>,
}

impl QueryWorker {
    fn store_for(&mut self, task: &WorkerTask) -> Result<&Store> {
        let store = match self.open.take() {
            Some((serial, store)) if serial == task.serial && store.check_triple_index_is_unchanged().is_ok() => store,
            _ => Store::open_at(&self.folder, task.location.as_ref())?,
        };
        let (_, store) = self.open.insert((task.serial, store));
        Ok(store)
    }

    fn answer(&mut self, task: WorkerTask) -> Result<(), Refusal> {
        let uses_index = self.uses_index;
        let store = self.store_for(&task)?;
        let outcome = send_answer(task.question, uses_index, store);
        // Whatever came of the query, an index that changed under it is the cause to report.
        store.check_triple_index_is_unchanged()?;
        outcome
    }
}

fn send_answer(question: Question, uses_index: bool, store: &Store) -> Result<(), Refusal> {
    let Question { text, dataset, preference, exact_csv } = question;
    let answer = Query::new(text).with_dataset(dataset).with_index(uses_index).answer(store)?;
    let (media_type, format) = choose_format(&answer, &preference)?;
    let format = if exact_csv && format == ResultFormat::Csv { ResultFormat::ExactCsv } else { format };
    send(Frame::MediaType(media_type.to_owned()))?;
    Ok(answer.write(format, store.base(), &mut BufWriter::with_capacity(CHUNK_BYTES, ChunkSender { store }))?)
}

fn choose_format(answer: &QueryAnswer<'_>, preference: &Preference) -> Result<Offer<ResultFormat>, Refusal> {
    if !matches!(answer, QueryAnswer::Triples(_)) {
        return preference.choose(&[&TABLE_OFFERS[..], &GENERAL_OFFERS].concat(), ResultFormat::from_name);
    }
    let rdf_offers = RDF_OFFERS.map(|(media_type, format)| (media_type, ResultFormat::Rdf(format)));
    let offers = [&rdf_offers[..], &GENERAL_OFFERS].concat();
    preference.choose(&offers, |name| Format::from_name(name).map(ResultFormat::Rdf))
}

/// Sends what is written to it as frames.
struct ChunkSender<'s> {
    store: &'s Store,
}

impl Write for ChunkSender<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.store.check_triple_index_is_unchanged().map_err(io::Error::other)?;
        let chunk = &bytes[..bytes.len().min(CHUNK_BYTES)];
        send(Frame::Chunk(chunk.to_vec()))?;
        Ok(chunk.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

//! An iterator over a job's records, as `oxrdf` values.
//!
//! A job pushes records, whereas the caller of an iterator pulls them, so the job runs on its own thread. A short
//! queue connects the two and bounds the memory.

use super::parallel::WORKER_STACK_BYTES;
use super::run::Job;
use super::setup::Pipeline;
use super::sink::{ConvertedRecord, Disposition, FirstWins, Precedence, RecordSink};
use crate::error::{Error, Result};
use crate::findings::{Finding, Summary};
use crate::graph::lines;
use crate::input::Input;
use crate::work::Work;
use oxrdf::{NamedNode, Triple};
use std::io;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

/// The maximum number of records that wait for the caller.
const QUEUE_LENGTH: usize = 16;

/// What became of one record of the input, or of a part of the input that is no record.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MappedRecord {
    /// Its IRI. What is unreadable has none, and nor has a record without an id that does not go out.
    pub iri: Option<NamedNode>,
    /// Whether it goes out.
    pub status: RecordStatus,
    /// Its triples, in the order in which `convert` writes them. Only a record that goes out has any.
    pub triples: Vec<Triple>,
    /// What was found in it.
    pub findings: Vec<Finding>,
}

impl MappedRecord {
    /// The record as a work, if it is a publication and has triples.
    pub fn work(&self) -> Option<Work> {
        let lines: String = self.triples.iter().map(|triple| format!("{triple} .\n")).collect();
        Some(Work::of_lines(&lines)).filter(|work| work.is_publication)
    }
}

/// Whether a [`MappedRecord`] goes out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RecordStatus {
    /// It goes out, with its triples.
    Converted,
    /// It is withdrawn or deleted. Remove what you have under its IRI.
    Withdrawn,
    /// There are only findings: of a record that is unreadable, held back or left out, or of a file.
    LeftOut,
}

/// The iterator of [`Pipeline::records`]. Dropping it ends the job.
#[derive(Debug)]
pub struct Records {
    queue: Receiver<MappedRecord>,
    /// The job's thread, or `None` once it has been joined.
    job: Option<JoinHandle<Result<Summary>>>,
    summary: Option<Summary>,
}

impl Pipeline {
    /// The records of the input, in its order, each with its IRI, its triples and its findings.
    ///
    /// It holds a few records at a time, and beside them only a hash of each id, to leave out repeats.
    /// An error ends the iteration, and means that the job itself could not go on.
    ///
    /// ```
    /// use escidoc_rdf::{Input, Pipeline, Settings};
    ///
    /// let pipeline = Pipeline::new(Settings::new())?;
    /// for record in pipeline.records(&[Input::path("examples/records/units.xml")])? {
    ///     let record = record?;
    ///     assert!(record.iri.is_some_and(|iri| iri.as_str().starts_with("https://example.org/ou/")));
    ///     assert!(!record.triples.is_empty());
    /// }
    /// # Ok::<(), escidoc_rdf::Error>(())
    /// ```
    pub fn records(&self, inputs: &[Input]) -> Result<Records> {
        let (sender, queue) = sync_channel(QUEUE_LENGTH);
        let pipeline = self.clone();
        let inputs = inputs.to_vec();
        let job = thread::Builder::new()
            .stack_size(WORKER_STACK_BYTES)
            .spawn(move || pipeline.send_records(&inputs, &sender))
            .map_err(|error| Error::Setting(format!("cannot start a thread: {error}")))?;
        Ok(Records { queue, job: Some(job), summary: None })
    }

    fn send_records(&self, inputs: &[Input], queue: &SyncSender<MappedRecord>) -> Result<Summary> {
        let sender = RecordSender { queue, base: self.base() };
        let mut sink = ChannelSink { first_wins: FirstWins::new(|record| sender.send_converted(record)), sender };
        let prepare = |lines: &str| lines::split(lines).map(|line| line.to_triple()).collect::<io::Result<_>>();
        self.run(Job { inputs, validate_only: false, prepare: &prepare, sink: &mut sink, observer: &mut () })
    }
}

/// The job's end of the queue.
#[derive(Clone, Copy)]
struct RecordSender<'a> {
    queue: &'a SyncSender<MappedRecord>,
    base: &'a str,
}

impl RecordSender<'_> {
    fn send(self, record: MappedRecord) -> Result<()> {
        // Sending fails only if the caller has dropped the iterator, so nobody ever sees this error.
        self.queue.send(record).map_err(|_| Error::Output(io::ErrorKind::BrokenPipe.into()))
    }

    fn send_converted(self, record: ConvertedRecord<PreparedTriples>) -> Result<()> {
        let iri = record.key.map(|key| NamedNode::new_unchecked(key.iri(self.base)));
        let (status, triples) = match record.disposition {
            Disposition::Published(graph) => (RecordStatus::Converted, graph.prepared.map_err(Error::Output)?),
            Disposition::Withdrawn => (RecordStatus::Withdrawn, Vec::new()),
            Disposition::HeldBack => (RecordStatus::LeftOut, Vec::new()),
        };
        self.send(MappedRecord { iri, status, triples, findings: record.findings })
    }
}

/// A record's triples, parsed back from its N-Triples on a worker thread.
type PreparedTriples = io::Result<Vec<Triple>>;

/// Extends a [`FirstWins`] sink so that the findings of records that are left out also reach the caller.
struct ChannelSink<'a, S> {
    first_wins: S,
    sender: RecordSender<'a>,
}

impl<S: RecordSink<PreparedTriples>> RecordSink<PreparedTriples> for ChannelSink<'_, S> {
    fn precedence(&mut self, record: &ConvertedRecord<PreparedTriples>) -> Result<Precedence> {
        self.first_wins.precedence(record)
    }

    fn take(&mut self, record: ConvertedRecord<PreparedTriples>) -> Result<()> {
        self.first_wins.take(record)
    }

    fn left_out(&mut self, findings: &[Finding]) -> Result<()> {
        let Some(first) = findings.first() else { return Ok(()) };
        let iri = first.record.as_deref().map(NamedNode::new_unchecked);
        self.sender.send(MappedRecord {
            iri,
            status: RecordStatus::LeftOut,
            triples: Vec::new(),
            findings: findings.to_vec(),
        })
    }
}

impl Records {
    /// The counts of the job, once the iterator has ended without an error.
    pub fn summary(&self) -> Option<&Summary> {
        self.summary.as_ref()
    }
}

impl Iterator for Records {
    type Item = Result<MappedRecord>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Ok(record) = self.queue.recv() {
            return Some(Ok(record));
        }
        // The queue is closed only when the job has ended.
        match self.job.take()?.join() {
            Ok(Ok(summary)) => {
                self.summary = Some(summary);
                None
            }
            Ok(Err(error)) => Some(Err(error)),
            Err(panic) => std::panic::resume_unwind(panic),
        }
    }
}

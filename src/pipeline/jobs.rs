//! The jobs that need no store: `convert` and `validate`.
//!
//! An iterator over a job's records, as `oxrdf` values.
//!
//! A job pushes records, whereas the caller of an iterator pulls them, so the job runs on its own thread. A short
//! queue connects the two and bounds the memory.

use super::run::{Job, WORKER_STACK_BYTES};
use super::settings::Pipeline;
use super::sink::{ConvertedRecord, Disposition, FirstWins, Precedence, RecordSink};
use crate::error::{Error, Result};
use crate::findings::{Finding, Observer, Summary};
use crate::graph::lines;
use crate::input::Input;
use crate::output::{Format, PreparedRecord, Rendering};
use crate::view::View;
use oxrdf::{NamedNode, Triple};
use std::io::{self, Write};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

impl Pipeline {
    /// Validates the records and writes them as RDF, in the order of the input.
    ///
    /// Problems in the input are not errors: they go to the observer and into the summary. Pass a buffered writer.
    ///
    /// ```
    /// use escidoc_rdf::{Format, Input, Pipeline, Settings};
    ///
    /// let json = r#"{"objectId": "ou_7", "metadata": {"name": "Institute of Tides"}}"#;
    /// let (mut turtle, mut findings) = (Vec::new(), Vec::new());
    /// let pipeline = Pipeline::new(Settings::new())?;
    /// let summary = pipeline.convert(&[Input::bytes("unit.json", json)], Format::Turtle, &mut turtle, &mut findings)?;
    ///
    /// assert_eq!(summary.written, 1);
    /// assert!(String::from_utf8(turtle)?.contains("<https://example.org/ou/7> a profile:organizationalunit"));
    /// assert_eq!(findings[0].code, "unit-city-required");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn convert(
        &self,
        inputs: &[Input],
        format: Format,
        out: impl Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary> {
        self.write(inputs, Rendering { format, view: None }, out, observer)
    }

    /// As [`Pipeline::convert`], in the terms of a view. The summary counts the view's triples.
    pub fn convert_to_view(
        &self,
        inputs: &[Input],
        view: &View,
        format: Format,
        out: impl Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary> {
        self.write(inputs, Rendering { format, view: Some(view) }, out, observer)
    }

    fn write(
        &self,
        inputs: &[Input],
        rendering: Rendering<'_>,
        out: impl Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary> {
        let mut writer = rendering.writer(out)?;
        let mut triples = 0;
        let mut sink = FirstWins::new(|record: ConvertedRecord<PreparedRecord>| {
            let Some(graph) = record.graph() else { return Ok(()) };
            triples += graph.prepared.triples;
            writer.write(&graph.prepared.text)
        });
        let prepare = |lines: &str| rendering.prepare(lines.to_owned());
        let summary = self.run(Job { inputs, validate_only: false, prepare: &prepare, sink: &mut sink, observer })?;
        drop(sink);
        writer.finish()?;
        Ok(Summary { triples, ..summary })
    }

    /// Validates records one at a time, and each file with an RDF extension as one graph.
    ///
    /// ```
    /// use escidoc_rdf::{Input, Pipeline, Settings};
    ///
    /// let turtle = "<urn:x:1> a <http://purl.org/escidoc/metadata/profiles/0.1/event> .";
    /// let mut findings = Vec::new();
    /// let summary = Pipeline::new(Settings::new())?.validate(&[Input::bytes("event.ttl", turtle)], &mut findings)?;
    ///
    /// assert!(summary.has_violations());
    /// assert_eq!((findings[0].code.as_str(), findings[0].line), ("event-title-required", 1));
    /// # Ok::<(), escidoc_rdf::Error>(())
    /// ```
    pub fn validate(&self, inputs: &[Input], observer: &mut dyn Observer) -> Result<Summary> {
        let mut sink = FirstWins::new(|_| Ok(()));
        self.run(Job { inputs, validate_only: true, prepare: &|_| (), sink: &mut sink, observer })
    }
}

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

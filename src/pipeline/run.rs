//! Drives a job: reads the input, takes the workers' results in order, and keeps the counts.

use super::rejects::Rejects;
use super::summary::{Coverage, Tally};
use super::worker::{Converted, Outcome, Prepare, Worker};
use super::{OnInvalid, Pipeline, Summary, threads};
use crate::error::{Error, Result};
use crate::finding::{Finding, Observer, Progress, Severity, Stage};
use crate::input::{Event, Input, Listing, Piece};

/// The bytes of input that a thread takes at a time.
const BATCH_BYTES: usize = 256 << 10;

/// How a record stands to the earlier ones with its id.
pub(crate) enum Precedence {
    First,
    /// It adds nothing.
    Repeat,
    /// It differs from the one that counts.
    Conflict,
}

/// Where the records of a job go.
pub(crate) trait Sink<T> {
    /// Sees every record that could be read, even one that will be left out.
    fn rank(&mut self, record: &Converted<T>) -> Result<Precedence>;

    /// Takes a record that goes out, or a withdrawal.
    fn take(&mut self, record: Converted<T>) -> Result<()>;
}

struct Run<'a, T> {
    pipeline: &'a Pipeline,
    sink: &'a mut dyn Sink<T>,
    observer: &'a mut dyn Observer,
    on_invalid: OnInvalid,
    rejects: Option<Rejects>,
    tally: Tally,
    summary: Summary,
}

impl Pipeline {
    /// A job that is `only_checking` takes RDF files too, and leaves no record out.
    pub(crate) fn run<T: Send>(
        &self,
        inputs: &[Input],
        only_checking: bool,
        prepare: Prepare<'_, T>,
        sink: &mut dyn Sink<T>,
        observer: &mut dyn Observer,
    ) -> Result<Summary> {
        let (listing, mapping) = (Listing::new(inputs), &self.profiles.mapping);
        let coverage = mapping.nodes.iter().map(|kind| Coverage {
            label: kind.label.clone(),
            nodes: 0,
            fields: kind.fields.iter().map(|field| (field.label.clone(), 0)).collect(),
        });
        let mut run = Run {
            pipeline: self,
            sink,
            observer,
            on_invalid: if only_checking { OnInvalid::Keep } else { self.settings.on_invalid },
            rejects: self.settings.rejects.as_deref().map(Rejects::create).transpose()?,
            tally: Tally::default(),
            summary: Summary { coverage: coverage.collect(), ..Summary::default() },
        };
        threads::in_order(
            self.jobs(),
            |send| {
                let (mut batch, mut bytes) = (Vec::new(), 0);
                listing.read(&mapping.names, only_checking, &mut |event| {
                    bytes += 500 + if let Event::Piece(piece) = &event { piece.bytes.len() } else { 0 };
                    batch.push(event);
                    if bytes < BATCH_BYTES {
                        return Ok(());
                    }
                    bytes = 0;
                    send(std::mem::take(&mut batch))
                })?;
                send(batch)
            },
            || {
                let mut worker = Worker::new(self, prepare);
                move |batch: Vec<Event>| batch.into_iter().map(|event| worker.work(event)).collect::<Vec<_>>()
            },
            |outcomes| {
                run.observer.progress(&Progress {
                    stage: Stage::Reading,
                    done: listing.bytes_read(),
                    total: listing.size,
                });
                outcomes.into_iter().try_for_each(|outcome| run.outcome(outcome))
            },
        )?;
        Ok(Summary { findings: run.tally.rules(), ..run.summary })
    }
}

impl<T> Run<'_, T> {
    fn report(&mut self, findings: &[Finding]) -> Result<()> {
        for finding in findings {
            self.tally.count(finding);
            self.summary.refused |= self.on_invalid == OnInvalid::Fail && finding.severity == Severity::Violation;
            self.observer.finding(finding).map_err(Error::Output)?;
        }
        Ok(())
    }

    fn reject(&self, piece: &Piece) -> Result<()> {
        self.rejects.as_ref().map_or(Ok(()), |rejects| rejects.keep(piece))
    }

    fn outcome(&mut self, outcome: Outcome<T>) -> Result<()> {
        match outcome {
            Outcome::File(findings, is_graph) => {
                self.summary.graphs += u64::from(is_graph);
                self.summary.file_faults += findings.iter().filter(|finding| finding.loses_input).count() as u64;
                self.report(&findings)
            }
            Outcome::Records(piece, records) => records.into_iter().try_for_each(|record| {
                self.summary.read += 1;
                match record {
                    Ok(record) => self.record(record, &piece),
                    Err(findings) => {
                        self.summary.unreadable += 1;
                        self.report(&findings)?;
                        self.reject(&piece)
                    }
                }
            }),
        }
    }

    fn record(&mut self, record: Converted<T>, piece: &Piece) -> Result<()> {
        self.summary.passed_over += record.passed_over;
        let precedence = self.sink.rank(&record)?;
        if record.graph.is_none() && !record.standing.is_gone {
            self.summary.held_back += 1;
            return self.report(&record.findings);
        }
        match precedence {
            Precedence::First => self.report(&record.findings)?,
            Precedence::Repeat => {
                self.summary.repeated += 1;
                return Ok(());
            }
            Precedence::Conflict => {
                self.summary.conflicting += 1;
                let message =
                    "An earlier record has the same id and differs, so this one was left out; `load` takes the newest";
                let mut finding = Finding::loss("conflicting-repeat", message).at(&piece.file, piece.line);
                finding.record = record.standing.key.map(|key| [self.pipeline.base(), &key].concat());
                return self.report(&[finding]);
            }
        }
        let is_invalid = record.findings.iter().any(|finding| finding.severity == Severity::Violation);
        self.summary.with_violations += u64::from(is_invalid);
        match &record.graph {
            None => self.summary.withdrawn += 1,
            Some(_) if is_invalid && self.on_invalid != OnInvalid::Keep => {
                self.summary.invalid += 1;
                return self.reject(piece);
            }
            Some(graph) => {
                self.summary.written += 1;
                self.summary.triples += graph.triples;
                for &(kind, field) in &graph.filled {
                    let coverage = &mut self.summary.coverage[usize::from(kind)];
                    *field.map_or(&mut coverage.nodes, |field| &mut coverage.fields[usize::from(field)].1) += 1;
                }
            }
        }
        self.sink.take(record)
    }
}

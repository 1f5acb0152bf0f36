//! Runs a job: reads the input, handles the workers' results in input order, and builds the summary.
//!
//! A parallel map over batches that preserves their order.
//!
//! The producer creates a one-shot channel for the result of each batch. It queues the receiving end for the consumer
//! before it queues the batch for the workers, so the consumer receives the results in the order of the batches. Both
//! queues are bounded, which bounds the memory.

use super::fedora::SpillBuffer;
use super::rejects::Rejects;
use super::settings::{OnInvalid, Pipeline};
use super::sink::{ConvertedRecord, Disposition, Precedence, RecordGraph, RecordSink};
use super::validation::JobValidator;
use super::worker::{Prepare, RecordOutcome, Task, TaskOutcome, Worker};
use crate::error::{AtPath, Error, Result};
use crate::findings::{Code, Coverage, Finding, FindingCounts, Observer, Progress, Severity, Stage, Summary};
use crate::input::{Input, InputEvent, InputFiles, RawRecord, Stopped};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::thread;

/// The amount of input that a worker receives at a time.
const BATCH_BYTES: usize = 512 << 10;
/// Added to the size of every task, so that a batch that has only findings is bounded too.
const TASK_OVERHEAD_BYTES: usize = 500;

/// The inputs of a job, and what it does with their records.
pub(crate) struct Job<'a, T> {
    pub inputs: &'a [Input],
    /// The job only validates. It then also accepts RDF files, and leaves no invalid record out.
    pub validate_only: bool,
    pub prepare: Prepare<'a, T>,
    pub sink: &'a mut dyn RecordSink<T>,
    pub observer: &'a mut dyn Observer,
}

impl Pipeline {
    pub(crate) fn run<T: Send>(&self, job: Job<'_, T>) -> Result<Summary> {
        // List the files first, so that the job never reads a file that it has written itself.
        let listing = InputFiles::new(job.inputs);
        let validator = JobValidator::new(&self.profiles);
        let mut run = JobRun {
            pipeline: self,
            listing: &listing,
            validator: &validator,
            on_invalid: if job.validate_only { OnInvalid::Keep } else { self.settings.on_invalid },
            rejects: self.settings.rejects.as_deref().map(Rejects::create).transpose()?,
            spill_buffer: SpillBuffer::default(),
            finding_counts: FindingCounts::default(),
            summary: Summary { coverage: self.empty_coverage(), ..Summary::default() },
            job,
        };
        run.read_input()?;
        run.join_fedora_objects()?;
        run.report_unused_shapes()?;
        Ok(Summary { findings: run.finding_counts.rules(), ..run.summary })
    }

    fn empty_coverage(&self) -> Vec<Coverage> {
        let mut coverage = Vec::new();
        for kind in self.mapping().kinds() {
            let fields = kind.fields.iter().map(|field| (field.label.clone(), 0)).collect();
            coverage.push(Coverage { label: kind.label.clone(), nodes: 0, fields });
        }
        coverage
    }
}

/// Collects tasks into batches that are large enough to be worth sending to a worker.
struct Batcher<'a> {
    tasks: Vec<Task>,
    bytes: usize,
    send: &'a mut dyn FnMut(Vec<Task>) -> Result<(), Stopped>,
}

impl Batcher<'_> {
    fn add(&mut self, task: Task) -> Result<(), Stopped> {
        self.bytes += match &task {
            Task::Input(InputEvent::RawRecord(raw_record)) => TASK_OVERHEAD_BYTES + raw_record.bytes.len(),
            Task::Input(_) => TASK_OVERHEAD_BYTES,
            Task::Fedora(joined) => TASK_OVERHEAD_BYTES + joined.bytes(),
        };
        self.tasks.push(task);
        if self.bytes < BATCH_BYTES { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<(), Stopped> {
        self.bytes = 0;
        (self.send)(std::mem::take(&mut self.tasks))
    }
}

/// The state of a running job, which lives on the calling thread.
struct JobRun<'a, 'j, T> {
    pipeline: &'a Pipeline,
    job: Job<'j, T>,
    listing: &'a InputFiles,
    validator: &'a JobValidator<'a>,
    on_invalid: OnInvalid,
    rejects: Option<Rejects>,
    spill_buffer: SpillBuffer,
    finding_counts: FindingCounts,
    summary: Summary,
}

impl<T: Send> JobRun<'_, '_, T> {
    fn read_input(&mut self) -> Result<()> {
        let listing = self.listing;
        let names = &self.pipeline.mapping().names;
        let accepts_rdf = self.job.validate_only;
        self.run_tasks(|tasks| listing.read(names, accepts_rdf, &mut |event| tasks.add(Task::Input(event))))
    }

    fn join_fedora_objects(&mut self) -> Result<()> {
        if self.spill_buffer.is_empty() {
            return Ok(());
        }
        let spill_buffer = std::mem::take(&mut self.spill_buffer);
        let mut read_result = Ok(());
        self.run_tasks(|tasks| {
            read_result = spill_buffer.join(|joined| tasks.add(Task::Fedora(joined)).is_ok());
            Ok(())
        })?;
        read_result.at(&std::env::temp_dir())
    }

    fn report_unused_shapes(&mut self) -> Result<()> {
        let has_checked_anything = self.summary.written + self.summary.invalid + self.summary.graphs > 0;
        if has_checked_anything { self.report_left_out(&self.validator.unused_shapes()) } else { Ok(()) }
    }

    /// Runs the tasks from `produce` on the workers, and handles their outcomes in order.
    fn run_tasks(&mut self, produce: impl FnOnce(&mut Batcher<'_>) -> Result<(), Stopped> + Send) -> Result<()> {
        let pipeline = self.pipeline;
        let validator = self.validator;
        let prepare = self.job.prepare;
        map_in_order(
            pipeline.jobs(),
            |send| {
                let mut batcher = Batcher { tasks: Vec::new(), bytes: 0, send };
                produce(&mut batcher)?;
                batcher.flush()
            },
            || {
                let mut worker = Worker::new(pipeline, validator, prepare);
                move |tasks: Vec<Task>| tasks.into_iter().map(|task| worker.work(task)).collect::<Vec<_>>()
            },
            |outcomes| {
                let done = self.listing.bytes_read();
                self.job.observer.progress(&Progress { stage: Stage::Reading, done, total: self.listing.size() });
                outcomes.into_iter().try_for_each(|outcome| self.handle_outcome(outcome))
            },
        )
    }

    fn report(&mut self, findings: &[Finding]) -> Result<()> {
        for finding in findings {
            self.finding_counts.count(finding);
            if self.on_invalid == OnInvalid::Fail && finding.severity == Severity::Violation {
                self.summary.refused = true;
            }
            self.job.observer.finding(finding).map_err(Error::Output)?;
        }
        Ok(())
    }

    fn report_left_out(&mut self, findings: &[Finding]) -> Result<()> {
        self.report(findings)?;
        self.job.sink.left_out(findings)
    }

    fn reject(&self, raw_records: &[RawRecord]) -> Result<()> {
        let Some(rejects) = &self.rejects else { return Ok(()) };
        raw_records.iter().try_for_each(|raw_record| rejects.keep(raw_record))
    }

    fn handle_outcome(&mut self, outcome: TaskOutcome<T>) -> Result<()> {
        match outcome {
            TaskOutcome::FileFindings(findings) => {
                self.summary.file_faults += findings.iter().filter(|finding| finding.is_loss()).count() as u64;
                self.report_left_out(&findings)
            }
            TaskOutcome::GraphValidated(findings) => {
                self.summary.graphs += 1;
                self.report(&findings)
            }
            TaskOutcome::Records { raw_records, records } => {
                for (index, record) in records.into_iter().enumerate() {
                    match record {
                        RecordOutcome::Converted(record) => self.handle_record(record, &raw_records)?,
                        RecordOutcome::Unreadable(findings) => self.handle_unreadable(&findings, &raw_records)?,
                        RecordOutcome::Deferred(dependency) => {
                            self.spill_buffer.add(&raw_records[0], index, dependency)?
                        }
                    }
                }
                Ok(())
            }
        }
    }

    fn handle_unreadable(&mut self, findings: &[Finding], raw_records: &[RawRecord]) -> Result<()> {
        self.summary.read += 1;
        self.summary.unreadable += 1;
        self.report_left_out(findings)?;
        self.reject(raw_records)
    }

    /// Adds the record to exactly one of the summary's categories, and passes it on if it takes effect.
    fn handle_record(&mut self, record: ConvertedRecord<T>, raw_records: &[RawRecord]) -> Result<()> {
        self.summary.read += 1;
        self.summary.passed_over += record.passed_over;
        match (self.job.sink.precedence(&record)?, &record.disposition) {
            (_, Disposition::HeldBack) => {
                self.summary.held_back += 1;
                self.report_left_out(&record.findings)
            }
            (Precedence::Duplicate, _) => {
                self.summary.repeated += 1;
                Ok(())
            }
            (Precedence::Outdated(message), _) => {
                self.summary.repeated += 1;
                self.report_left_out(&[self.locate_at_record(&record, Finding::new(Code::OlderVersion, message))])
            }
            (Precedence::Conflict, _) => {
                self.summary.conflicting += 1;
                let message =
                    "An earlier record has the same id and differs, so this one was left out; `load` takes the newest";
                self.report_left_out(&[self.locate_at_record(&record, Finding::new(Code::ConflictingRepeat, message))])
            }
            (Precedence::Accepted, _) => self.accept_record(record, raw_records),
        }
    }

    /// Locates a finding at the start of a record.
    fn locate_at_record(&self, record: &ConvertedRecord<T>, finding: Finding) -> Finding {
        let iri = record.key.as_ref().map(|key| key.iri(self.pipeline.base()));
        Finding { record: iri, ..finding.at(&record.file, record.line) }
    }

    fn accept_record(&mut self, record: ConvertedRecord<T>, raw_records: &[RawRecord]) -> Result<()> {
        self.report(&record.findings)?;
        let is_invalid = record.findings.iter().any(|finding| finding.severity == Severity::Violation);
        self.summary.with_violations += u64::from(is_invalid);
        match record.graph() {
            None => self.summary.withdrawn += 1,
            Some(_) if is_invalid && self.on_invalid != OnInvalid::Keep => {
                self.summary.invalid += 1;
                self.job.sink.left_out(&record.findings)?;
                return self.reject(raw_records);
            }
            Some(graph) => self.count_written(graph),
        }
        self.job.sink.take(record)
    }

    fn count_written(&mut self, graph: &RecordGraph<T>) {
        self.summary.written += 1;
        self.summary.triples += graph.triples;
        for kind in &graph.nodes {
            self.summary.coverage[kind.index()].nodes += 1;
        }
        for (kind, field) in &graph.fields {
            let (_, filled) = &mut self.summary.coverage[kind.index()].fields[field.index()];
            *filled += 1;
        }
    }
}

/// Enough for the deepest record that the limits allow.
pub(super) const WORKER_STACK_BYTES: usize = 16 << 20;

/// A callback that submits a batch. It fails once the consumer has stopped.
type SendBatch<'a, B> = &'a mut dyn FnMut(B) -> Result<(), Stopped>;

/// Maps the batches from `produce` on `jobs` threads, each with its own worker from `new_worker`. `consume` receives
/// the results in order, on the calling thread.
pub(super) fn map_in_order<B: Send, R: Send, W: FnMut(B) -> R>(
    jobs: usize,
    produce: impl FnOnce(SendBatch<'_, B>) -> Result<(), Stopped> + Send,
    new_worker: impl Fn() -> W + Sync,
    consume: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    if jobs <= 1 {
        return map_sequentially(produce, new_worker(), consume);
    }
    let (batch_sender, batches) = sync_channel::<(B, SyncSender<R>)>(jobs * 2);
    let batches = Mutex::new(batches);
    let next_batch = || batches.lock().unwrap_or_else(PoisonError::into_inner).recv();
    let worker_loop = || {
        let mut work = new_worker();
        while let Ok((batch, result_sender)) = next_batch() {
            // Sending fails if the consumer has stopped, and the result is then no longer needed.
            let _ = result_sender.send(work(batch));
        }
    };
    let not_started = |error| Error::Setting(format!("cannot start {jobs} threads: {error}"));
    thread::scope(|scope| {
        // These channels are dropped when the closure returns, even with an error, and that ends the threads.
        let (pending_sender, pending_results) = sync_channel::<Receiver<R>>(jobs * 3);
        let mut send_batch = move |batch| {
            let (result_sender, result_receiver) = sync_channel(1);
            pending_sender.send(result_receiver).or(Err(Stopped))?;
            batch_sender.send((batch, result_sender)).or(Err(Stopped))
        };
        for _ in 0..jobs {
            let worker = thread::Builder::new().stack_size(WORKER_STACK_BYTES);
            worker.spawn_scoped(scope, worker_loop).map_err(not_started)?;
        }
        thread::Builder::new().spawn_scoped(scope, move || produce(&mut send_batch)).map_err(not_started)?;
        pending_results.into_iter().map_while(|result_receiver| result_receiver.recv().ok()).try_for_each(consume)
    })
}

fn map_sequentially<B, R>(
    produce: impl FnOnce(SendBatch<'_, B>) -> Result<(), Stopped>,
    mut work: impl FnMut(B) -> R,
    mut consume: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    let mut outcome = Ok(());
    let _ = produce(&mut |batch| {
        outcome = consume(work(batch));
        if outcome.is_ok() { Ok(()) } else { Err(Stopped) }
    });
    outcome
}

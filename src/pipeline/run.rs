//! Runs a job: reads the input, handles the workers' results in input order, and builds the summary.

use super::fedora::SpillBuffer;
use super::parallel;
use super::rejects::Rejects;
use super::settings::OnInvalid;
use super::setup::Pipeline;
use super::sink::{ConvertedRecord, Disposition, Precedence, RecordGraph, RecordSink};
use super::validation::JobValidator;
use super::worker::{Prepare, RecordOutcome, Task, TaskOutcome, Worker};
use crate::error::{AtPath, Error, Result};
use crate::findings::{Code, Coverage, Finding, FindingCounts, Observer, Progress, Severity, Stage, Summary};
use crate::input::{Input, InputEvent, InputFiles, RawRecord, Stopped};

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
        parallel::map_in_order(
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

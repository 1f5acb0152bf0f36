//! The work that is done for each record independently: parse, identify, map, withhold, validate, derive the facts of
//! the work, and serialise.

use super::fedora::{
    Dependency, FedoraObject, JoinedObjects, MAX_JOINED_BYTES, dependency_of, missing_components, orphan_finding,
};
use super::locate::{SourceText, locate};
use super::setup::Pipeline;
use super::sink::{ConvertedRecord, Disposition, RecordGraph};
use super::validation::JobValidator;
use crate::findings::{Code, Finding, ReadError, UnlocatedFinding};
use crate::graph::lines;
use crate::identity::{self, ContentHasher, Revision};
use crate::input::{InputEvent, RawRecord};
use crate::mapping::Mapper;
use crate::record::{self, Envelope, Record, RecordKey, RecordKind, Tree};
use crate::withholding::{Release, Withheld, release_of, withhold_closed_files};
use crate::work::{RecordNodes, facts};
use std::sync::Arc;
use xxhash_rust::xxh3::xxh3_64;

/// Converts a record's canonical N-Triples into the form that the job's sink needs. It runs on the worker threads.
pub(super) type Prepare<'a, T> = &'a (dyn Fn(&str) -> T + Sync);

/// A unit of work for a [`Worker`].
pub(super) enum Task {
    Input(InputEvent),
    Fedora(JoinedObjects),
}

/// The result of a [`Task`].
pub(super) enum TaskOutcome<T> {
    /// Findings about a file, or about a part of it that is not a record.
    FileFindings(Vec<Finding>),
    /// The findings of an RDF file that could be read.
    GraphValidated(Vec<Finding>),
    /// The outcome of each record in the first raw record. Any further raw records are its Fedora components.
    Records { raw_records: Vec<RawRecord>, records: Vec<RecordOutcome<T>> },
}

/// The result of processing one record.
pub(super) enum RecordOutcome<T> {
    Converted(ConvertedRecord<T>),
    Unreadable(Vec<Finding>),
    /// It is a Fedora object, which is converted after the input has ended.
    Deferred(Dependency),
}

/// The state of one worker thread.
pub(super) struct Worker<'p, T> {
    pipeline: &'p Pipeline,
    validator: &'p JobValidator<'p>,
    prepare: Prepare<'p, T>,
    mapper: Mapper<'p>,
    hasher: ContentHasher<'p>,
    /// This buffer and the next two are reused from record to record.
    tree: Tree,
    lines: String,
    lines_with_facts: String,
}

impl<'p, T> Worker<'p, T> {
    pub fn new(pipeline: &'p Pipeline, validator: &'p JobValidator<'p>, prepare: Prepare<'p, T>) -> Self {
        let profiles = &pipeline.profiles;
        let mapper = Mapper::new(&profiles.mapping, &pipeline.links, profiles.new_graph());
        let hasher = ContentHasher::new(&profiles.mapping, &pipeline.hashing_links, profiles.new_graph());
        Self {
            pipeline,
            validator,
            prepare,
            mapper,
            hasher,
            tree: Tree::default(),
            lines: String::new(),
            lines_with_facts: String::new(),
        }
    }

    pub fn work(&mut self, task: Task) -> TaskOutcome<T> {
        match task {
            Task::Input(InputEvent::Finding(finding)) => TaskOutcome::FileFindings(vec![*finding]),
            Task::Input(InputEvent::Graph(file, syntax)) => match self.validator.validate_file(&file, syntax) {
                Ok(findings) => TaskOutcome::GraphValidated(findings),
                Err(finding) => TaskOutcome::FileFindings(vec![*finding]),
            },
            Task::Input(InputEvent::RawRecord(raw_record)) => {
                let mut tree = std::mem::take(&mut self.tree);
                let records = self.convert_raw_record(&raw_record, &mut tree);
                self.tree = tree;
                match records {
                    Ok(records) => TaskOutcome::Records { raw_records: vec![raw_record], records },
                    Err(findings) => TaskOutcome::FileFindings(findings),
                }
            }
            Task::Fedora(joined) => self.convert_joined(joined),
        }
    }

    /// Parses a raw record and converts each record in it. An error means that it is not a record at all.
    fn convert_raw_record(
        &mut self,
        raw_record: &RawRecord,
        tree: &mut Tree,
    ) -> Result<Vec<RecordOutcome<T>>, Vec<Finding>> {
        let names = &self.pipeline.mapping().names;
        let unreadable = |findings| Ok(vec![RecordOutcome::Unreadable(findings)]);
        let decoded = match raw_record.decode() {
            Ok(decoded) => decoded,
            Err(error) => return unreadable(SourceText::new(raw_record, &raw_record.bytes).locate_error(error)),
        };
        let source = SourceText::new(raw_record, decoded.text.as_bytes());
        let root = match raw_record.parse(&decoded.text, names, tree) {
            Ok(root) => root,
            Err(error) if error.code == Code::NoRecord => return Err(source.locate_error(error)),
            Err(error) => return unreadable(source.locate_error(error)),
        };
        let records = record::find(root, names)
            .map_err(|finding| source.locate_error(UnlocatedFinding { finding: *finding, offset: 0 }))?;
        let outcome_of = |record: &Record<'_>| match dependency_of(record) {
            Some(dependency) => RecordOutcome::Deferred(dependency),
            None => self.convert_to_outcome(record, &[source], Vec::from_iter(decoded.encoding_finding())),
        };
        Ok(records.iter().map(outcome_of).collect())
    }

    fn convert_joined(&mut self, joined: JoinedObjects) -> TaskOutcome<T> {
        let (objects, is_too_large) = match joined {
            JoinedObjects::Orphan(component) => (vec![component], false),
            JoinedObjects::Item { item, components: None } => (vec![item], true),
            JoinedObjects::Item { item, components: Some(components) } => {
                ([item].into_iter().chain(components).collect(), false)
            }
        };
        let outcome = if is_too_large {
            Err(ReadError::past_limit(0, &format!("{} MB with its components", MAX_JOINED_BYTES >> 20)))
        } else {
            self.convert_objects(&objects)
        };
        let outcome = outcome.unwrap_or_else(|error| {
            let raw_record = &objects[0].raw_record;
            RecordOutcome::Unreadable(SourceText::new(raw_record, &raw_record.bytes).locate_error(error.at(0)))
        });
        TaskOutcome::Records {
            raw_records: objects.into_iter().map(|object| object.raw_record).collect(),
            records: vec![outcome],
        }
    }

    /// Converts the first of the Fedora objects, with the others as its files. Each was parsed successfully before it
    /// was deferred.
    fn convert_objects(&mut self, objects: &[FedoraObject]) -> Result<RecordOutcome<T>, ReadError> {
        let names = &self.pipeline.mapping().names;
        let texts = objects.iter().map(|object| object.raw_record.decode()).collect::<Result<Vec<_>, _>>()?;
        let mut trees: Vec<Tree> = objects.iter().map(|_| Tree::default()).collect();
        let mut sources = Vec::new();
        let mut records = Vec::new();
        let mut start = 0;
        for ((object, decoded), tree) in objects.iter().zip(&texts).zip(&mut trees) {
            object.raw_record.parse(&decoded.text, names, tree)?;
            tree.shift_offsets(start);
            let found = tree.root().and_then(|root| record::find(root, names).ok()).unwrap_or_default();
            let record = found.into_iter().nth(object.index);
            let not_found = || ReadError::new(0, Code::MalformedXml, "The record cannot be read again");
            records.push(record.ok_or_else(not_found)?);
            sources.push(SourceText { raw_record: &object.raw_record, text: decoded.text.as_bytes(), start });
            start += decoded.text.len() as u32;
        }
        let mut findings = Vec::from_iter(texts[0].encoding_finding());
        let mut record = records.remove(0);
        findings.extend(missing_components(&record, &records));
        let legacy_file_keys = records.iter().filter_map(|file| Some(RecordKey::of_id(RecordKind::Item, file.id?)));
        let legacy_file_keys: Vec<RecordKey> = legacy_file_keys.collect();
        for file in records {
            record.passed_over += file.passed_over;
            if !file.deleted {
                record.components.extend(file.components);
            }
        }
        let mut outcome = self.convert_to_outcome(&record, &sources, findings);
        if let RecordOutcome::Converted(converted) = &mut outcome {
            converted.legacy_file_keys.extend(legacy_file_keys);
        }
        Ok(outcome)
    }

    fn convert_to_outcome(
        &mut self,
        record: &Record<'_>,
        sources: &[SourceText<'_>],
        findings: Vec<UnlocatedFinding>,
    ) -> RecordOutcome<T> {
        match self.convert(record, sources, findings) {
            Ok(converted) => RecordOutcome::Converted(converted),
            Err(error) => RecordOutcome::Unreadable(sources[0].locate_error(error)),
        }
    }

    fn convert(
        &mut self,
        record: &Record<'_>,
        sources: &[SourceText<'_>],
        mut findings: Vec<UnlocatedFinding>,
    ) -> Result<ConvertedRecord<T>, ReadError> {
        let raw_record = sources[0].raw_record;
        let bases: Vec<&str> = raw_record.inherited_bases().chain(record.bases.iter().copied()).collect();
        let kind = identity::kind_of(record, self.pipeline.mapping());
        let mut key = record.id.map(|id| RecordKey::of_id(kind, id));
        let mut legacy_file_keys = Vec::new();
        let mut withheld = None;

        let disposition = match release_of(record, kind, &mut findings) {
            _ if matches!(record.envelope, Envelope::Component { .. }) => {
                legacy_file_keys.extend(key.take().or_else(|| self.key_as_bare_metadata(record)));
                findings.push(orphan_finding(record));
                Disposition::HeldBack
            }
            Release::Gone => {
                let finding = Finding::new(Code::Withdrawn, "The record is withdrawn or deleted, and gives no triples");
                findings.push(UnlocatedFinding { finding, offset: record.root.offset() });
                Disposition::Withdrawn
            }
            Release::Unreleased if !self.pipeline.settings.include_unreleased => Disposition::HeldBack,
            release => {
                let key = match &key {
                    Some(key) => key,
                    None => key.insert(self.hasher.key(record, &bases)?),
                };
                withheld = Some(self.build_graph(record, key, &bases, &mut findings)?);
                Disposition::Published(self.serialize(release))
            }
        };

        for unlocated in &mut findings {
            unlocated.finding.record = key.as_ref().map(|key| key.iri(self.pipeline.base()));
        }
        Ok(ConvertedRecord {
            key,
            revision: Revision::of(record),
            disposition,
            legacy_file_keys,
            oai_identifier: record.oai_identifier.map(str::to_owned),
            file: Arc::clone(&raw_record.file),
            line: raw_record.line,
            findings: locate(findings, sources, withheld.as_ref()),
            passed_over: record.passed_over,
        })
    }

    /// The key that a component without an item would get if its metadata were read as a record of its own.
    fn key_as_bare_metadata(&mut self, component: &Record<'_>) -> Option<RecordKey> {
        self.hasher.key(&Record::of_metadata(component.metadata?), &[]).ok()
    }

    /// Maps, withholds and validates a record. Afterwards the mapper holds the graph that may be published.
    fn build_graph(
        &mut self,
        record: &Record<'_>,
        key: &RecordKey,
        bases: &[&str],
        findings: &mut Vec<UnlocatedFinding>,
    ) -> Result<Withheld, ReadError> {
        let iri = key.iri(self.pipeline.base());
        self.mapper.map(record, &iri, bases)?;
        let mapped = &mut self.mapper.record;
        let withheld = withhold_closed_files(mapped);
        self.validator.validate_record(mapped, &withheld, findings);
        let root = mapped.graph.terms.iri(&iri);
        self.validator.add_context(mapped, root, findings);
        // The shapes check for the original datatypes, so this must come after validation.
        mapped.graph.use_stored_datatypes();
        let local_tags = self.pipeline.local_tags.as_ref();
        self.mapper.add_work_properties(root, record, local_tags, |text| withheld.occurs_in(text));
        Ok(withheld)
    }

    /// Serialises the mapper's graph with its derived facts for the sink, and collects its statistics.
    fn serialize(&mut self, release: Release) -> RecordGraph<T> {
        let mapped = &self.mapper.record;
        let triples = &mapped.graph.triples;
        self.lines.clear();
        let (text, lines) = lines::write_and_split(&mapped.graph, &mut self.lines);
        self.lines_with_facts.clear();
        let triple_count = facts::append_with_facts(text, &RecordNodes::of_lines(lines), &mut self.lines_with_facts);
        let mut fields = Vec::with_capacity(triples.all().len());
        for &(node, id) in &mapped.nodes {
            let kind = self.pipeline.mapping().kind(id);
            for values in triples.about(node).chunk_by(|a, b| a.predicate == b.predicate) {
                fields.extend(kind.field_id(values[0].predicate).map(|field| (id, field)));
            }
        }
        RecordGraph {
            prepared: (self.prepare)(&self.lines_with_facts),
            hash: xxh3_64(self.lines_with_facts.as_bytes()),
            triples: triple_count,
            is_unreleased: release != Release::Public,
            nodes: mapped.nodes.iter().map(|&(_, kind)| kind).collect(),
            fields,
        }
    }
}

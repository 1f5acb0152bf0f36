//! All that is done to one record by itself: parse, name, map, withhold, validate, write out.

use super::converted::{ConvertedRecord, Disposition, RecordGraph};
use super::fedora::{MAX_JOINED_BYTES, PieceRecord, Reunion, Wait};
use super::locate::{SourceText, locate};
use super::prepared::Pipeline;
use super::validation::Validator;
use crate::findings::{Code, Finding, ReadError, UnlocatedFinding};
use crate::graph::lines;
use crate::identity::{self, ContentHasher, Revision};
use crate::input::{InputEvent, RawRecord};
use crate::mapping::Mapper;
use crate::record::{self, Envelope, ObjectId, Record, RecordKey, RecordKind, Tree};
use crate::withholding::{Release, Withheld, release_of, withhold_closed_files};
use foldhash::HashSet;
use std::sync::Arc;
use xxhash_rust::xxh3::xxh3_64;

/// Turns a record's canonical lines into what the job's sink takes.
pub(super) type Prepare<'a, T> = &'a (dyn Fn(&str) -> T + Sync);

pub(super) enum Task {
    Input(InputEvent),
    Fedora(Reunion),
}

pub(super) enum Outcome<T> {
    /// About a file, or about a piece of it that is no record.
    FileFindings(Vec<Finding>),
    /// The findings of an RDF file that could be read.
    GraphChecked(Vec<Finding>),
    /// What became of each record in the first piece. Any others hold its files.
    Records { pieces: Vec<RawRecord>, records: Vec<RecordOutcome<T>> },
}

pub(super) enum RecordOutcome<T> {
    ConvertedRecord(ConvertedRecord<T>),
    Unreadable(Vec<Finding>),
    Waits(Wait),
}

pub(super) struct Worker<'p, T> {
    pipeline: &'p Pipeline,
    validator: &'p Validator<'p>,
    prepare: Prepare<'p, T>,
    mapper: Mapper<'p>,
    namer: ContentHasher<'p>,
    /// These two keep their memory from record to record.
    tree: Tree,
    lines: String,
}

impl<'p, T> Worker<'p, T> {
    pub fn new(pipeline: &'p Pipeline, validator: &'p Validator<'p>, prepare: Prepare<'p, T>) -> Self {
        let profiles = &pipeline.profiles;
        let mapper = Mapper::new(&profiles.mapping, &pipeline.links, profiles.new_graph());
        let namer = ContentHasher::new(&profiles.mapping, &pipeline.naming_links, profiles.new_graph());
        Self { pipeline, validator, prepare, mapper, namer, tree: Tree::default(), lines: String::new() }
    }

    pub fn work(&mut self, task: Task) -> Outcome<T> {
        match task {
            Task::Input(InputEvent::Finding(finding)) => Outcome::FileFindings(vec![*finding]),
            Task::Input(InputEvent::Graph(file, syntax)) => match self.validator.check_file(&file, syntax) {
                Ok(findings) => Outcome::GraphChecked(findings),
                Err(finding) => Outcome::FileFindings(vec![*finding]),
            },
            Task::Input(InputEvent::RawRecord(piece)) => {
                let mut tree = std::mem::take(&mut self.tree);
                let records = self.records_of(&piece, &mut tree);
                self.tree = tree;
                match records {
                    Ok(records) => Outcome::Records { pieces: vec![piece], records },
                    Err(findings) => Outcome::FileFindings(findings),
                }
            }
            Task::Fedora(reunion) => self.reunited(reunion),
        }
    }

    /// An error means that the piece is no record at all.
    fn records_of(&mut self, piece: &RawRecord, tree: &mut Tree) -> Result<Vec<RecordOutcome<T>>, Vec<Finding>> {
        let names = &self.pipeline.mapping().names;
        let unreadable = |findings| Ok(vec![RecordOutcome::Unreadable(findings)]);
        let decoded = match piece.decode() {
            Ok(decoded) => decoded,
            Err(fault) => return unreadable(SourceText::new(piece, &piece.bytes).locate_fault(fault)),
        };
        let source = SourceText::new(piece, decoded.text.as_bytes());
        let root = match piece.parse(&decoded.text, names, tree) {
            Ok(root) => root,
            Err(fault) if fault.code == Code::NoRecord => return Err(source.locate_fault(fault)),
            Err(fault) => return unreadable(source.locate_fault(fault)),
        };
        let records = record::find(root, names)
            .map_err(|finding| source.locate_fault(UnlocatedFinding { finding: *finding, offset: 0 }))?;
        let outcome_of = |record: &Record<'_>| match waits_for(record) {
            Some(wait) => RecordOutcome::Waits(wait),
            None => self.outcome(record, &[source], Vec::from_iter(decoded.note())),
        };
        Ok(records.iter().map(outcome_of).collect())
    }

    fn reunited(&mut self, reunion: Reunion) -> Outcome<T> {
        let (objects, is_too_large) = match reunion {
            Reunion::Orphan(component) => (vec![component], false),
            Reunion::Item { item, components: None } => (vec![item], true),
            Reunion::Item { item, components: Some(components) } => {
                ([item].into_iter().chain(components).collect(), false)
            }
        };
        let outcome = if is_too_large {
            Err(ReadError::past_limit(0, &format!("{} MB with its components", MAX_JOINED_BYTES >> 20)))
        } else {
            self.joined(&objects)
        };
        let outcome = outcome.unwrap_or_else(|fault| {
            let piece = &objects[0].piece;
            RecordOutcome::Unreadable(SourceText::new(piece, &piece.bytes).locate_fault(fault.at(0)))
        });
        Outcome::Records { pieces: objects.into_iter().map(|object| object.piece).collect(), records: vec![outcome] }
    }

    /// Converts the first of some Fedora objects, with the others as its files. Each has been read once before.
    fn joined(&mut self, objects: &[PieceRecord]) -> Result<RecordOutcome<T>, ReadError> {
        let names = &self.pipeline.mapping().names;
        let texts = objects.iter().map(|object| object.piece.decode()).collect::<Result<Vec<_>, _>>()?;
        let mut trees: Vec<Tree> = objects.iter().map(|_| Tree::default()).collect();
        let mut sources = Vec::new();
        let mut records = Vec::new();
        let mut start = 0;
        for ((object, decoded), tree) in objects.iter().zip(&texts).zip(&mut trees) {
            object.piece.parse(&decoded.text, names, tree)?;
            tree.shift_offsets(start);
            let found = tree.root().and_then(|root| record::find(root, names).ok()).unwrap_or_default();
            let record = found.into_iter().nth(object.index);
            records
                .push(record.ok_or_else(|| ReadError::new(0, Code::MalformedXml, "The record cannot be read again"))?);
            sources.push(SourceText { piece: &object.piece, text: decoded.text.as_bytes(), start });
            start += decoded.text.len() as u32;
        }
        let mut notes = Vec::from_iter(texts[0].note());
        let mut record = records.remove(0);
        notes.extend(missing_components(&record, &records));
        let keys_of_files = records.iter().filter_map(|file| Some(RecordKey::of_id(RecordKind::Item, file.id?)));
        let keys_of_files: Vec<RecordKey> = keys_of_files.collect();
        for file in records {
            record.passed_over += file.passed_over;
            if !file.deleted {
                record.components.extend(file.components);
            }
        }
        let mut outcome = self.outcome(&record, &sources, notes);
        if let RecordOutcome::ConvertedRecord(converted) = &mut outcome {
            converted.keys_of_files.extend(keys_of_files);
        }
        Ok(outcome)
    }

    fn outcome(
        &mut self,
        record: &Record<'_>,
        sources: &[SourceText<'_>],
        notes: Vec<UnlocatedFinding>,
    ) -> RecordOutcome<T> {
        match self.convert(record, sources, notes) {
            Ok(converted) => RecordOutcome::ConvertedRecord(converted),
            Err(fault) => RecordOutcome::Unreadable(sources[0].locate_fault(fault)),
        }
    }

    fn convert(
        &mut self,
        record: &Record<'_>,
        sources: &[SourceText<'_>],
        mut notes: Vec<UnlocatedFinding>,
    ) -> Result<ConvertedRecord<T>, ReadError> {
        let piece = sources[0].piece;
        let bases: Vec<&str> = piece.inherited_bases().chain(record.bases.iter().copied()).collect();
        let kind = identity::kind_of(record, self.pipeline.mapping());
        let mut key = record.id.map(|id| RecordKey::of_id(kind, id));
        let mut keys_of_files = Vec::new();
        let mut withheld = None;

        let disposition = match release_of(record, kind, &mut notes) {
            _ if matches!(record.envelope, Envelope::Component { .. }) => {
                keys_of_files.extend(key.take().or_else(|| self.key_as_bare_metadata(record)));
                notes.push(orphan_note(record));
                Disposition::HeldBack
            }
            Release::Gone => {
                let finding = Finding::new(Code::Withdrawn, "The record is withdrawn or deleted, and gives no triples");
                notes.push(UnlocatedFinding { finding, offset: record.root.offset() });
                Disposition::Gone
            }
            Release::Unreleased if !self.pipeline.settings.include_unreleased => Disposition::HeldBack,
            release => {
                let key = match &key {
                    Some(key) => key,
                    None => key.insert(self.namer.key(record, &bases)?),
                };
                withheld = Some(self.make_graph(record, key, &bases, &mut notes)?);
                Disposition::GoesOut(self.written(release))
            }
        };

        for note in &mut notes {
            note.finding.record = key.as_ref().map(|key| key.iri(self.pipeline.base()));
        }
        Ok(ConvertedRecord {
            key,
            revision: Revision::of(record),
            disposition,
            keys_of_files,
            oai_identifier: record.oai_identifier.map(str::to_owned),
            file: Arc::clone(&piece.file),
            line: piece.line,
            findings: locate(notes, sources, withheld.as_ref()),
            passed_over: record.passed_over,
        })
    }

    /// The key that a component without an item gets if nothing but its metadata is seen.
    fn key_as_bare_metadata(&mut self, component: &Record<'_>) -> Option<RecordKey> {
        self.namer.key(&Record::of_metadata(component.metadata?), &[]).ok()
    }

    /// Leaves in the mapper the graph as it may go out.
    fn make_graph(
        &mut self,
        record: &Record<'_>,
        key: &RecordKey,
        bases: &[&str],
        notes: &mut Vec<UnlocatedFinding>,
    ) -> Result<Withheld, ReadError> {
        let iri = key.iri(self.pipeline.base());
        self.mapper.map(record, &iri, bases)?;
        let mapped = &mut self.mapper.record;
        let withheld = withhold_closed_files(mapped);
        self.validator.check_record(mapped, &withheld, notes);
        let root = mapped.graph.terms.iri(&iri);
        self.validator.add_context(mapped, root, notes);
        // The shapes ask for the datatypes that they name, so this comes after them.
        mapped.graph.use_stored_datatypes();
        Ok(withheld)
    }

    fn written(&mut self, release: Release) -> RecordGraph<T> {
        let mapped = &self.mapper.record;
        let triples = &mapped.graph.triples;
        self.lines.clear();
        lines::write(&mapped.graph, &mut self.lines);
        let mut fields = Vec::with_capacity(triples.all().len());
        for &(node, id) in &mapped.nodes {
            let kind = self.pipeline.mapping().kind(id);
            for values in triples.about(node).chunk_by(|a, b| a.predicate == b.predicate) {
                fields.extend(kind.field_id(values[0].predicate).map(|field| (id, field)));
            }
        }
        RecordGraph {
            prepared: (self.prepare)(&self.lines),
            hash: xxh3_64(self.lines.as_bytes()),
            triples: triples.all().len() as u64,
            is_unreleased: release != Release::Public,
            nodes: mapped.nodes.iter().map(|&(_, kind)| kind).collect(),
            fields,
        }
    }
}

fn bare_id(id: &str) -> &str {
    ObjectId::parse(id).bare
}

/// What a Fedora object lacks to be converted.
fn waits_for(record: &Record<'_>) -> Option<Wait> {
    if record.envelope == (Envelope::Component { in_fedora: true }) {
        return Some(Wait::ForItem { id: bare_id(record.id?).into(), revision: Revision::of(record) });
    }
    let ids = record.component_links.iter().filter_map(|link| link.referenced_id());
    let mut ids: Vec<Box<str>> = ids.map(|id| bare_id(id).into()).collect();
    ids.sort();
    ids.dedup();
    (!ids.is_empty()).then_some(Wait::ForComponents(ids))
}

fn missing_components(item: &Record<'_>, components: &[Record<'_>]) -> Vec<UnlocatedFinding> {
    let present: HashSet<&str> = components.iter().filter_map(|component| component.id).map(bare_id).collect();
    let mut notes = Vec::new();
    for link in &item.component_links {
        let Some(id) = link.referenced_id().filter(|id| !present.contains(bare_id(id))) else { continue };
        let message = "The item has a file whose Fedora object is not in the input; read the two together";
        let finding = Finding { value: Some(id.to_owned()), ..Finding::new(Code::ComponentMissing, message) };
        notes.push(UnlocatedFinding { finding, offset: link.offset() });
    }
    notes
}

fn orphan_note(component: &Record<'_>) -> UnlocatedFinding {
    let message = "The file is held back, because only its item says whether it is public; read the two together";
    let id = component.components.first().and_then(|file| file.id);
    let finding = Finding { value: id.map(str::to_owned), ..Finding::new(Code::ComponentWithoutItem, message) };
    UnlocatedFinding { finding, offset: component.root.offset() }
}

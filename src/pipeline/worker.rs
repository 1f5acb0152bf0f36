//! All that is done to one record by itself: parse, map, validate, write out.

use super::Pipeline;
use super::locate::{excerpt, locate};
use crate::finding::{Finding, Severity, shortened};
use crate::graph::read::{format_of, read};
use crate::graph::{Graph, Terms, Triples, known};
use crate::input::{Event, Fault, Piece, Source};
use crate::mapping::{self, Mapper, Standing};
use crate::output::lines;
use crate::record::{self, Record, Tree};
use foldhash::HashMap;
use std::io::Read;
use std::sync::Arc;
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

/// Turns a record's canonical lines into what the job's sink takes.
pub(crate) type Prepare<'a, T> = &'a (dyn Fn(&str) -> T + Sync);

/// Each record of a piece, or why it cannot be read.
type Records<T> = Vec<Result<Converted<T>, Vec<Finding>>>;

pub(super) enum Outcome<T> {
    /// Findings about a file. `true` if it was an RDF graph that could be read.
    File(Vec<Finding>, bool),
    /// A piece, and what became of each record in it.
    Records(Piece, Records<T>),
}

/// A record that could be read.
pub(crate) struct Converted<T> {
    pub standing: Standing,
    pub oai_identifier: Option<String>,
    /// The file and line at which it begins.
    pub origin: (Arc<str>, u64),
    /// `None` if it is withdrawn or held back.
    pub graph: Option<RecordGraph<T>>,
    pub findings: Vec<Finding>,
    pub(super) passed_over: u64,
}

pub(crate) struct RecordGraph<T> {
    pub prepared: T,
    pub hash: u64,
    pub triples: u64,
    /// The kind of each node, followed by `None` for the node itself or by a field that it has.
    pub filled: Vec<(u16, Option<u16>)>,
}

pub(super) struct Worker<'p, T> {
    pipeline: &'p Pipeline,
    prepare: Prepare<'p, T>,
    tree: Tree,
    mapper: Mapper<'p>,
    /// Maps with fixed settings, for the hash that names a record without an id.
    namer: Mapper<'p>,
    lines: String,
}

fn loss(fault: Fault, piece: &Piece, text: &[u8]) -> Vec<Finding> {
    locate(vec![(Finding::loss(fault.code, fault.message), fault.offset as u32)], piece, text)
}

impl<'p, T> Worker<'p, T> {
    pub fn new(pipeline: &'p Pipeline, prepare: Prepare<'p, T>) -> Self {
        let profiles = &pipeline.profiles;
        let mapper = |links| Mapper::new(&profiles.mapping, links, Graph::new(Terms::extending(&profiles.terms)));
        let (mapper, namer) = (mapper(&pipeline.links), mapper(&pipeline.default_links));
        Self { pipeline, prepare, tree: Tree::default(), mapper, namer, lines: String::new() }
    }

    pub fn work(&mut self, event: Event) -> Outcome<T> {
        match event {
            Event::Finding(finding) => Outcome::File(vec![*finding], false),
            Event::Graph(source) => match self.rdf_file(&source) {
                Ok(findings) => Outcome::File(findings, true),
                Err(finding) => Outcome::File(vec![*finding], false),
            },
            Event::Piece(piece) => {
                let mut tree = std::mem::take(&mut self.tree);
                let outcome = self.piece(&piece, &mut tree);
                self.tree = tree;
                match outcome {
                    Ok(records) => Outcome::Records(piece, records),
                    Err(findings) => Outcome::File(findings, false),
                }
            }
        }
    }

    /// An error means that the piece is no record at all.
    fn piece(&mut self, piece: &Piece, tree: &mut Tree) -> Result<Records<T>, Vec<Finding>> {
        let names = &self.pipeline.profiles.mapping.names;
        let decoded = match piece.decode() {
            Ok(decoded) => decoded,
            Err(fault) => return Ok(vec![Err(loss(fault, piece, &piece.bytes))]),
        };
        let text = decoded.text.as_bytes();
        match piece.parse(&decoded.text, names, tree) {
            Err(fault) if fault.code == "no-record" => return Err(loss(fault, piece, text)),
            Err(fault) => return Ok(vec![Err(loss(fault, piece, text))]),
            Ok(()) => {}
        }
        let records = match tree.root().map(|root| record::find(root, names)) {
            Some(Ok(records)) => records,
            Some(Err(finding)) => return Err(locate(vec![(*finding, 0)], piece, text)),
            None => {
                return Ok(vec![Err(loss(Fault::new(0, "malformed-xml", "The record has no element"), piece, text))]);
            }
        };
        let convert = |record: &Record<'_>| {
            let mut found = Vec::new();
            if let Some(declared) = decoded.misdeclared {
                let message =
                    format!("The file declares {declared}, but the record's bytes are UTF-8, and were read so");
                found.push((Finding::new(Severity::Warning, "misdeclared-encoding", message), 0));
            }
            let mut converted = self.record(record, piece, &mut found).map_err(|fault| loss(fault, piece, text))?;
            converted.findings = locate(found, piece, text);
            Ok(converted)
        };
        Ok(records.iter().map(convert).collect())
    }

    fn record(
        &mut self,
        record: &Record<'_>,
        piece: &Piece,
        found: &mut Vec<(Finding, u32)>,
    ) -> Result<Converted<T>, Fault> {
        let pipeline = self.pipeline;
        let mut standing = mapping::standing(record, &pipeline.profiles.mapping);
        let mut graph = None;
        if let Some(status) = standing.odd_status.take() {
            let message = "The status is not one that eSciDoc defines, so the item counts as not released";
            let finding = Finding { value: Some(status), ..Finding::new(Severity::Warning, "unknown-status", message) };
            found.push((finding, record.status.unwrap_or(record.root).offset()));
        }
        if standing.is_gone {
            let message = "The record is withdrawn or deleted, and gives no triples";
            found.push((Finding::new(Severity::Info, "withdrawn", message), record.root.offset()));
        } else if standing.is_released || pipeline.settings.include_unreleased {
            let inherited = piece.scope.iter().flat_map(|scope| &scope.bases).map(|base| &**base);
            let bases: Vec<&str> = inherited.chain(record.bases.iter().copied()).collect();
            let key = match &standing.key {
                Some(key) => key,
                None => standing.key.insert(self.content_key(record, &bases)?),
            };
            let iri = [pipeline.base(), key].concat();
            self.mapper.map(record, &iri, &bases)?;
            graph = Some(self.written());
            self.validate(&iri, found);
        }
        for (finding, _) in found {
            finding.record = standing.key.as_ref().map(|key| [pipeline.base(), key].concat());
        }
        let oai_identifier = record.oai_identifier.map(str::to_owned);
        let origin = (Arc::clone(&piece.file), piece.line);
        Ok(Converted { standing, oai_identifier, origin, graph, findings: Vec::new(), passed_over: record.passed_over })
    }

    /// A hash of the graph, so that neither the file's form nor the settings change it.
    fn content_key(&mut self, record: &Record<'_>, bases: &[&str]) -> Result<String, Fault> {
        self.namer.map(record, "", bases)?;
        self.lines.clear();
        lines::write(&self.namer.graph, &mut self.lines);
        Ok(format!("record/{:032x}", xxh3_128(self.lines.as_bytes())))
    }

    fn written(&mut self) -> RecordGraph<T> {
        let Mapper { graph, nodes, .. } = &self.mapper;
        self.lines.clear();
        lines::write(graph, &mut self.lines);
        let mut filled = Vec::with_capacity(graph.triples.all().len() + nodes.len());
        for &(node, kind) in nodes {
            let (about, fields) = (graph.triples.about(node), &self.pipeline.profiles.mapping.nodes[kind].fields);
            let properties = about.chunk_by(|a, b| a.predicate == b.predicate).map(|same| same[0].predicate);
            let present = properties.filter_map(|property| fields.iter().position(|field| field.property == property));
            filled.extend(present.map(|field| (kind as u16, Some(field as u16))).chain([(kind as u16, None)]));
        }
        let (hash, triples) = (xxh3_64(self.lines.as_bytes()), graph.triples.all().len() as u64);
        RecordGraph { prepared: (self.prepare)(&self.lines), hash, triples, filled }
    }

    fn validate(&mut self, iri: &str, found: &mut Vec<(Finding, u32)>) {
        let (profiles, Mapper { graph, notes, causes, nodes, .. }) = (&self.pipeline.profiles, &mut self.mapper);
        causes.sort_unstable();
        found.append(notes);
        for breach in profiles.shapes.validate(graph, true) {
            let (mut finding, offset) = profiles.shapes.explain(&breach, graph);
            if let (Ok(index), Some(_)) = (causes.binary_search_by_key(&offset, |cause| cause.0), breach.value) {
                finding.message += &format!(" ({})", causes[index].1);
            }
            found.push((finding, offset));
        }
        if found.is_empty() {
            return;
        }
        let record = graph.terms.iri(iri);
        let title: Option<Arc<str>> =
            graph.triples.object(record, known::DC_TITLE).map(|t| shortened(graph.terms.value(t), 200).into());
        let kinds: HashMap<&str, usize> = nodes.iter().map(|&(node, kind)| (graph.terms.value(node), kind)).collect();
        for (finding, _) in found {
            let kind = kinds.get(finding.node.as_deref().unwrap_or(iri)).or_else(|| kinds.get(iri));
            finding.profile = kind.map(|&kind| profiles.mapping.profile_name(kind).to_owned());
            finding.title.clone_from(&title);
        }
    }

    /// Validates an RDF file as one graph.
    fn rdf_file(&self, source: &Source) -> Result<Vec<Finding>, Box<Finding>> {
        let (name, profiles) = (source.name(), &self.pipeline.profiles);
        let mut text = Vec::new();
        source
            .open_plain()
            .and_then(|mut file| file.read_to_end(&mut text))
            .map_err(|error| crate::input::unreadable(&error).at(&name, 1))?;
        let (mut terms, mut triples) = (Terms::extending(&profiles.terms), Triples::default());
        let format = format_of(&name).unwrap_or(oxrdfio::RdfFormat::Turtle);
        read(&text[..], format, &source.iri(), 0, &mut terms, &mut triples).map_err(|fault| {
            Finding::loss("malformed-rdf", format!("The file is not well-formed {}: {}", format.name(), fault.message))
                .at(&name, fault.line)
        })?;
        triples.seal();
        let graph = Graph { terms, triples };
        let starts: Vec<usize> = [0].into_iter().chain(memchr::memchr_iter(b'\n', &text).map(|at| at + 1)).collect();
        let place = |breach| {
            let (finding, line) = profiles.shapes.explain(&breach, &graph);
            let excerpt = (line as usize).checked_sub(1).and_then(|index| excerpt(&text, *starts.get(index)?));
            Finding { excerpt, ..finding.at(&name, line.max(1).into()) }
        };
        let mut findings: Vec<_> = profiles.shapes.validate(&graph, false).into_iter().map(place).collect();
        findings.sort_by_key(|finding| finding.line);
        Ok(findings)
    }
}

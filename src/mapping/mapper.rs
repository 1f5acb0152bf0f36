//! The [`Mapper`]: the state that all mapping steps share, and the primitives that add terms, triples and findings.

use super::links::Links;
use super::tables::{Mapping, NodeKindId};
use super::text;
use crate::findings::{Code, Finding, UnlocatedFinding};
use crate::graph::{Graph, TermId, TermKind};
use foldhash::HashSet;
use std::borrow::Cow;
use std::fmt::{self, Write};

/// The limit on the total length of a record's subject and predicate IRIs, counted once for each triple.
const MAX_OUTPUT_BYTES: usize = 512 << 20;

/// A record's graph, with the information about its mapping that later stages need.
pub(crate) struct MappedGraph {
    pub graph: Graph,
    /// Findings about values that were repaired or look doubtful.
    pub notes: Vec<UnlocatedFinding>,
    /// The offset of each date that could not be parsed, and the reason.
    pub date_errors: Vec<(u32, &'static str)>,
    /// Each node of the record, with its kind.
    pub nodes: Vec<(TermId, NodeKindId)>,
    pub files: Vec<MappedFile>,
}

/// The part of a graph that describes one file.
pub(crate) struct MappedFile {
    pub node: TermId,
    /// The file's node and the nodes nested in it.
    pub subjects: Vec<TermId>,
    /// The component's id, as written.
    pub id: Option<String>,
    /// The content link as the input has it, if it can locate the content. It may differ from the resolved URL.
    pub written_link: Option<String>,
    /// `internal-managed`, `external-managed` or `external-url`.
    pub storage: Option<&'static str>,
}

/// Maps records to graphs, one at a time, and reuses its buffers between them.
pub(crate) struct Mapper<'p> {
    pub(super) mapping: &'p Mapping,
    pub(super) links: &'p Links,
    pub record: MappedGraph,
    /// The unknown properties that have already been reported for this record.
    pub(super) reported_properties: HashSet<TermId>,
    /// Links from ZDB ids, deferred until the genre of their subject is known.
    pub(super) pending_serial_links: Vec<(PartialTriple, String)>,
    /// The running total that is checked against [`MAX_OUTPUT_BYTES`].
    output_bytes: usize,
}

/// A triple that still lacks its object.
#[derive(Clone, Copy)]
pub(super) struct PartialTriple {
    pub subject: TermId,
    pub predicate: TermId,
    /// The byte offset of the value in the record's text.
    pub offset: u32,
}

impl PartialTriple {
    pub fn new(subject: TermId, predicate: TermId, offset: u32) -> Self {
        Self { subject, predicate, offset }
    }

    pub fn with_predicate(self, predicate: TermId) -> Self {
        Self { predicate, ..self }
    }
}

/// The node whose triples are being added.
pub(super) struct Subject<'t> {
    pub id: TermId,
    /// The `xml:lang` in scope.
    pub language: Option<&'t str>,
    /// The number of child nodes so far, for each fragment name.
    parts: Vec<(String, usize)>,
}

impl<'t> Subject<'t> {
    pub fn new(id: TermId, language: Option<&'t str>) -> Self {
        Self { id, language, parts: Vec::new() }
    }

    /// The number that the next child node with this fragment name will get.
    pub fn next_number(&self, name: &str) -> usize {
        let counted = self.parts.iter().find(|(known, _)| known == name);
        counted.map_or(1, |(_, count)| count + 1)
    }

    /// Counts a new child node and returns its number.
    pub fn count_part(&mut self, name: &str) -> usize {
        if let Some((_, count)) = self.parts.iter_mut().find(|(known, _)| known == name) {
            *count += 1;
            return *count;
        }
        self.parts.push((name.to_owned(), 1));
        1
    }
}

impl<'p> Mapper<'p> {
    pub fn new(mapping: &'p Mapping, links: &'p Links, graph: Graph) -> Self {
        let record =
            MappedGraph { graph, notes: Vec::new(), date_errors: Vec::new(), nodes: Vec::new(), files: Vec::new() };
        Self {
            mapping,
            links,
            record,
            reported_properties: HashSet::default(),
            pending_serial_links: Vec::new(),
            output_bytes: 0,
        }
    }

    pub(super) fn clear(&mut self) {
        self.record.graph.clear();
        self.record.notes.clear();
        self.record.date_errors.clear();
        self.record.nodes.clear();
        self.record.files.clear();
        self.reported_properties.clear();
        self.pending_serial_links.clear();
        self.output_bytes = 0;
    }

    pub(super) fn exceeds_size_limit(&self) -> bool {
        self.output_bytes > MAX_OUTPUT_BYTES
    }

    /// The number of triples so far. Triples stay in insertion order until the record is complete, so this count marks
    /// a position among them.
    pub(super) fn triple_count(&self) -> usize {
        self.record.graph.triples.all().len()
    }

    #[inline]
    pub(super) fn value_of(&self, term: TermId) -> &str {
        self.record.graph.terms.value(term)
    }

    pub(super) fn iri(&mut self, iri: &str) -> TermId {
        self.record.graph.terms.iri(iri)
    }

    pub(super) fn plain_literal(&mut self, text: &str) -> TermId {
        self.record.graph.terms.text(text)
    }

    pub(super) fn typed_literal(&mut self, text: &str, datatype: TermId) -> TermId {
        self.record.graph.terms.intern(TermKind::Typed(datatype), text)
    }

    /// A language-tagged literal if `language` is a well-formed tag, and otherwise a simple literal.
    pub(super) fn literal(&mut self, partial: PartialTriple, text: &str, language: Option<&str>) -> TermId {
        let Some(language) = language.filter(|language| !language.is_empty()) else {
            return self.plain_literal(text);
        };
        let Some(tag) = text::language_tag(language) else {
            let message = "The language tag is not well formed, and was dropped; write it like de or en-GB";
            self.warn(Code::LanguageTag, message, partial, language);
            return self.plain_literal(text);
        };
        let tag = self.plain_literal(&tag);
        self.record.graph.terms.intern(TermKind::Tagged(tag), text)
    }

    /// The IRI of a child node: `#creator-1` under the record, and `#creator-1-organization-2` under that.
    pub(super) fn part_iri(&mut self, parent: TermId, name: fmt::Arguments<'_>) -> TermId {
        let parent = self.value_of(parent);
        let mut iri = String::with_capacity(parent.len() + 24);
        iri.push_str(parent);
        iri.push(if parent.contains('#') { '-' } else { '#' });
        let _ = iri.write_fmt(name);
        self.iri(&iri)
    }

    #[inline]
    pub(super) fn add(&mut self, partial: PartialTriple, object: TermId) {
        self.output_bytes += self.value_of(partial.subject).len() + self.value_of(partial.predicate).len();
        self.record.graph.triples.add(partial.subject, partial.predicate, object, partial.offset);
    }

    pub(super) fn add_link(&mut self, partial: PartialTriple, iri: &str) {
        let object = self.iri(iri);
        self.add(partial, object);
    }

    /// Adds the text as a single-line literal, unless it is empty.
    pub(super) fn add_text(&mut self, partial: PartialTriple, raw: &str, language: Option<&str>) -> Option<TermId> {
        let text = self.cleaned(partial, raw, text::LineBreaks::Join)?;
        let object = self.literal(partial, &text, language);
        self.add(partial, object);
        Some(object)
    }

    /// Normalizes the text and reports any control character in it. Returns `None` if nothing is left.
    pub(super) fn cleaned<'t>(
        &mut self,
        partial: PartialTriple,
        raw: &'t str,
        breaks: text::LineBreaks,
    ) -> Option<Cow<'t, str>> {
        let cleaned = text::clean(raw, breaks);
        if let Some(control) = cleaned.first_control {
            self.warn(Code::ControlCharacter, control.to_string(), partial, &cleaned.text);
        }
        (!cleaned.text.is_empty()).then_some(cleaned.text)
    }

    pub(super) fn warn(&mut self, code: Code, message: impl Into<String>, partial: PartialTriple, value: &str) {
        let mut finding = Finding::new(code, message);
        finding.node = Some(self.value_of(partial.subject).to_owned());
        finding.path = Some(self.value_of(partial.predicate).to_owned());
        finding.value = (!value.is_empty()).then(|| value.to_owned());
        self.record.notes.push(UnlocatedFinding { finding, offset: partial.offset });
    }
}

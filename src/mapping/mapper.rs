//! The state that all steps of the mapping share, and the plainest ways to add to it.

use super::links::Links;
use super::tables::{Mapping, NodeKindId};
use super::text;
use crate::findings::{Code, Finding, UnlocatedFinding};
use crate::graph::{Graph, TermId, TermKind};
use foldhash::HashSet;
use std::borrow::Cow;
use std::fmt::{self, Write};

/// The most bytes that a record's subjects and predicates may come to, once they are written out.
const MAX_WEIGHT: usize = 512 << 20;

/// A record's graph, with what the later stages need to know of how it came about.
pub(crate) struct MappedGraph {
    pub graph: Graph,
    /// What was mended or is doubtful.
    pub notes: Vec<UnlocatedFinding>,
    /// Why the date at an offset could not be read.
    pub date_faults: Vec<(u32, &'static str)>,
    pub nodes: Vec<(TermId, NodeKindId)>,
    pub files: Vec<MappedFile>,
}

/// The part of a graph that describes one file.
pub(crate) struct MappedFile {
    pub node: TermId,
    /// The node, and those below it.
    pub subjects: Vec<TermId>,
    /// The component's id, as written.
    pub id: Option<String>,
    /// Its content link as written, where that says more than the URL that was made of it.
    pub written_link: Option<String>,
}

/// Maps one record after another, and reuses its memory.
pub(crate) struct Mapper<'p> {
    pub(super) mapping: &'p Mapping,
    pub(super) links: &'p Links,
    pub record: MappedGraph,
    /// The unknown properties that this record has a note about already.
    pub(super) noted: HashSet<TermId>,
    /// The links of ZDB ids, which wait until their node's genre is known.
    pub(super) serial_links: Vec<(Slot, String)>,
    weight: usize,
}

/// Where a value goes, and where it comes from.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub node: TermId,
    pub property: TermId,
    /// The value's place in the record's text.
    pub offset: u32,
}

impl Slot {
    pub fn new(node: TermId, property: TermId, offset: u32) -> Self {
        Self { node, property, offset }
    }

    pub fn with_property(self, property: TermId) -> Self {
        Self { property, ..self }
    }
}

/// A node that is being filled.
pub(super) struct Subject<'t> {
    pub id: TermId,
    /// The `xml:lang` in force.
    pub language: Option<&'t str>,
    /// How many parts of each name it has so far.
    parts: Vec<(String, usize)>,
}

impl<'t> Subject<'t> {
    pub fn new(id: TermId, language: Option<&'t str>) -> Self {
        Self { id, language, parts: Vec::new() }
    }

    /// The number that its next part of this name gets.
    pub fn next_number(&self, name: &str) -> usize {
        let counted = self.parts.iter().find(|(known, _)| known == name);
        counted.map_or(1, |(_, count)| count + 1)
    }

    /// Counts a part, and gives its number.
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
            MappedGraph { graph, notes: Vec::new(), date_faults: Vec::new(), nodes: Vec::new(), files: Vec::new() };
        Self { mapping, links, record, noted: HashSet::default(), serial_links: Vec::new(), weight: 0 }
    }

    pub(super) fn clear(&mut self) {
        self.record.graph.clear();
        self.record.notes.clear();
        self.record.date_faults.clear();
        self.record.nodes.clear();
        self.record.files.clear();
        self.noted.clear();
        self.serial_links.clear();
        self.weight = 0;
    }

    pub(super) fn is_overweight(&self) -> bool {
        self.weight > MAX_WEIGHT
    }

    /// The triples so far. They stay in the order in which they were added until the record is done.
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

    /// Text in a language, if one is given and its tag is well formed.
    pub(super) fn literal(&mut self, slot: Slot, text: &str, language: Option<&str>) -> TermId {
        let Some(language) = language.filter(|language| !language.is_empty()) else {
            return self.plain_literal(text);
        };
        let Some(tag) = text::language_tag(language) else {
            let message = "The language tag is not well formed, and was dropped; write it like de or en-GB";
            self.warn(Code::LanguageTag, message, slot, language);
            return self.plain_literal(text);
        };
        let tag = self.plain_literal(&tag);
        self.record.graph.terms.intern(TermKind::Tagged(tag), text)
    }

    /// The IRI of a node's part: `#creator-1`, and below it `#creator-1-organization-2`.
    pub(super) fn part_iri(&mut self, parent: TermId, name: fmt::Arguments<'_>) -> TermId {
        let parent = self.value_of(parent);
        let mut iri = String::with_capacity(parent.len() + 24);
        iri.push_str(parent);
        iri.push(if parent.contains('#') { '-' } else { '#' });
        let _ = iri.write_fmt(name);
        self.iri(&iri)
    }

    #[inline]
    pub(super) fn add(&mut self, slot: Slot, object: TermId) {
        self.weight += self.value_of(slot.node).len() + self.value_of(slot.property).len();
        self.record.graph.triples.add(slot.node, slot.property, object, slot.offset);
    }

    pub(super) fn add_link(&mut self, slot: Slot, iri: &str) {
        let object = self.iri(iri);
        self.add(slot, object);
    }

    /// Adds text on one line as a literal, unless it is empty.
    pub(super) fn add_text(&mut self, slot: Slot, raw: &str, language: Option<&str>) -> Option<TermId> {
        let text = self.cleaned(slot, raw, text::LineBreaks::Join)?;
        let object = self.literal(slot, &text, language);
        self.add(slot, object);
        Some(object)
    }

    /// The canonical text, unless it is empty.
    pub(super) fn cleaned<'t>(&mut self, slot: Slot, raw: &'t str, breaks: text::LineBreaks) -> Option<Cow<'t, str>> {
        let cleaned = text::clean(raw, breaks);
        if let Some(control) = cleaned.first_control {
            self.warn(Code::ControlCharacter, control.to_string(), slot, &cleaned.text);
        }
        (!cleaned.text.is_empty()).then_some(cleaned.text)
    }

    pub(super) fn warn(&mut self, code: Code, message: impl Into<String>, slot: Slot, value: &str) {
        let mut finding = Finding::new(code, message);
        finding.node = Some(self.value_of(slot.node).to_owned());
        finding.path = Some(self.value_of(slot.property).to_owned());
        finding.value = (!value.is_empty()).then(|| value.to_owned());
        self.record.notes.push(UnlocatedFinding { finding, offset: slot.offset });
    }
}

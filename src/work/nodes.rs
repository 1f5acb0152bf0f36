//! A record's triples, indexed by subject.

use crate::graph::lines::{self, Line};
use crate::graph::prefixes::local_name;
use crate::graph::vocab::{dc, dcterms, rdf, schema};
use crate::text::markup::{self, Text};
use foldhash::{HashMap, HashMapExt};
use oxrdf::{NamedNodeRef, Term};
use std::borrow::Cow;
use std::ops::Range;

/// The object of a triple as text: a literal's lexical form, or an IRI.
pub(crate) fn text_of<'a>(line: &Line<'a>) -> Cow<'a, str> {
    if let Some(text) = line.iri().or_else(|| line.unescaped_text()) {
        return text.into();
    }
    match line.term() {
        Ok(Term::Literal(literal)) => literal.value().to_owned().into(),
        _ => "".into(),
    }
}

pub(crate) fn language_of<'a>(line: &Line<'a>) -> Option<&'a str> {
    line.object.rsplit_once('"')?.1.strip_prefix('@')
}

/// The object of a triple, with its markup decoded and its language.
pub(super) fn decoded_text_of(line: &Line<'_>, is_multiline: bool) -> Text {
    markup::decode(text_of(line), is_multiline).with_language(language_of(line).map(str::to_owned))
}

/// The type of an identifier or subject, such as `ISBN`, which is its datatype. It is empty if there is none.
pub(super) fn scheme_of<'a>(line: &Line<'a>) -> &'a str {
    line.typed().map_or("", |(_, datatype)| local_name(datatype))
}

/// The triples of one record, grouped by subject.
pub(crate) struct RecordNodes<'a> {
    lines: Vec<Line<'a>>,
    /// The lines of a subject are adjacent.
    by_subject: HashMap<&'a str, Range<usize>>,
}

impl<'a> RecordNodes<'a> {
    /// `text` is a record's canonical N-Triples.
    pub fn new(text: &'a str) -> Self {
        // A line has about 140 bytes.
        let mut lines = Vec::with_capacity(text.len() / 120);
        lines.extend(lines::split(text));
        Self::of_lines(lines)
    }

    pub fn of_lines(lines: Vec<Line<'a>>) -> Self {
        // A node has about five lines.
        let mut by_subject = HashMap::with_capacity(lines.len() / 4);
        let mut start = 0;
        for about_node in lines.chunk_by(|a, b| a.subject == b.subject) {
            by_subject.insert(about_node[0].subject, start..start + about_node.len());
            start += about_node.len();
        }
        Self { lines, by_subject }
    }

    pub fn all(&self) -> &[Line<'a>] {
        &self.lines
    }

    /// The node with this IRI. One that the record does not describe has no triples.
    pub fn node<'n>(&'n self, iri: &'n str) -> RecordNode<'n> {
        let lines = self.by_subject.get(iri).map_or(&[][..], |range| &self.lines[range.clone()]);
        RecordNode { nodes: self, iri, lines }
    }

    /// The record itself.
    pub fn root(&self) -> RecordNode<'_> {
        self.node(self.lines.first().map_or("", |line| line.subject))
    }

    /// All nodes, in the order of the lines.
    pub fn iter(&self) -> impl Iterator<Item = RecordNode<'_>> {
        let by_subject = self.lines.chunk_by(|a, b| a.subject == b.subject);
        by_subject.map(|lines| RecordNode { nodes: self, iri: lines[0].subject, lines })
    }
}

/// The record or one of its parts, with the triples of which it is the subject.
#[derive(Clone, Copy)]
pub(crate) struct RecordNode<'n> {
    nodes: &'n RecordNodes<'n>,
    pub iri: &'n str,
    pub lines: &'n [Line<'n>],
}

impl<'n> RecordNode<'n> {
    /// In the record's order: `#creator-2` comes before `#creator-10`.
    #[inline]
    pub fn values(self, property: NamedNodeRef<'static>) -> impl Iterator<Item = &'n Line<'n>> {
        self.lines.iter().filter(move |line| line.predicate == property.as_str())
    }

    #[inline]
    pub fn texts(self, property: NamedNodeRef<'static>) -> impl Iterator<Item = Cow<'n, str>> {
        self.values(property).map(text_of)
    }

    #[inline]
    pub fn text(self, property: NamedNodeRef<'static>) -> Option<Cow<'n, str>> {
        self.texts(property).next()
    }

    /// The first value, with its markup decoded.
    pub fn plain_text(self, property: NamedNodeRef<'static>) -> Option<String> {
        self.text(property).map(|text| markup::plain(text).into_owned())
    }

    pub fn title(self) -> Option<Text> {
        self.values(dc::TITLE).next().map(|line| decoded_text_of(line, false))
    }

    #[inline]
    pub fn links(self, property: NamedNodeRef<'static>) -> impl Iterator<Item = &'n str> {
        self.values(property).filter_map(Line::iri)
    }

    /// The part of the record that a triple leads to. Its IRI is longer than the subject's, so parts form no cycle.
    pub fn part_linked_by(self, line: &Line<'n>) -> Option<Self> {
        let iri = line.iri().filter(|iri| iri.len() > line.subject.len())?;
        Some(self.nodes.node(iri)).filter(|part| !part.lines.is_empty())
    }

    #[inline]
    pub fn parts(self, property: NamedNodeRef<'static>) -> impl Iterator<Item = Self> {
        self.values(property).filter_map(move |line| self.part_linked_by(line))
    }

    #[inline]
    pub fn has_class(self, class: NamedNodeRef<'_>) -> bool {
        // The classes come first.
        let mut classes = self.lines.iter().take_while(|line| line.predicate == rdf::TYPE.as_str());
        classes.any(|line| line.iri() == Some(class.as_str()))
    }

    /// The values of a property that are of a type, such as `SUBTITLE`. The type of a text that may have a language is
    /// stated on a node of its own.
    pub fn values_of_type(self, property: NamedNodeRef<'static>, wanted: &str) -> Vec<&'n Line<'n>> {
        let has_type = |qualifier: &Self| qualifier.links(schema::PROPERTY_ID).any(|iri| local_name(iri) == wanted);
        let qualifiers = self.parts(schema::ADDITIONAL_PROPERTY).filter(has_type);
        let qualified: foldhash::HashSet<_> = qualifiers.flat_map(|node| node.texts(schema::VALUE)).collect();
        self.values(property).filter(|line| scheme_of(line) == wanted || qualified.contains(&text_of(line))).collect()
    }
}

/// Their values are documents, even where they lie under the base.
const DOCUMENTS: [NamedNodeRef<'_>; 2] = [schema::CONTENT_URL, dcterms::LICENSE];

/// The path of an IRI under the base, if it can be an entity: a person, unit, journal or context.
pub(crate) fn entity_path<'a>(iri: &'a str, base: &str) -> Option<&'a str> {
    iri.strip_prefix(base).filter(|path| !path.is_empty() && !path.contains(['#', '?']))
}

/// The path of the entity that a triple links to, if it does.
pub(crate) fn entity_linked_by<'a>(line: &Line<'a>, base: &str) -> Option<&'a str> {
    let path = entity_path(line.iri()?, base)?;
    (!DOCUMENTS.iter().any(|name| line.predicate == *name)).then_some(path)
}

//! A stored record as nodes to look things up in. Pages and Dublin Core both read it so.

use crate::graph::lines::{self, Line};
use crate::graph::prefixes;
use oxrdf::Term;
use std::collections::HashMap;

/// The names that stand in for a family name with a given name, the fullest first.
const OTHER_NAMES: [&str; 6] = [
    "eterms:complete-name",
    "eterms:family-name",
    "dc:title",
    "eterms:alternative-name",
    "eterms:pseudonym",
    "eterms:given-name",
];
/// The dates that stand for a record, the best first.
const DATES: [&str; 7] = [
    "dcterms:issued",
    "eterms:published-online",
    "dcterms:dateAccepted",
    "dcterms:dateSubmitted",
    "dcterms:modified",
    "dcterms:created",
    "eterms:start-date",
];

/// One triple of a node.
pub(super) struct NodeField<'a> {
    /// Such as `dc:title`.
    pub property: String,
    pub line: Line<'a>,
}

/// A literal's text or an IRI.
pub(super) struct FieldValue {
    pub text: String,
    pub language: Option<String>,
}

impl FieldValue {
    pub fn of(line: &Line<'_>) -> Self {
        match line.term() {
            Ok(Term::Literal(literal)) => {
                Self { text: literal.value().to_owned(), language: literal.language().map(str::to_owned) }
            }
            _ => Self::plain(line.iri().unwrap_or_default()),
        }
    }

    pub fn plain(text: impl Into<String>) -> Self {
        Self { text: text.into(), language: None }
    }
}

pub(super) struct RecordNodes<'a> {
    by_subject: HashMap<&'a str, Vec<NodeField<'a>>>,
}

impl<'a> RecordNodes<'a> {
    pub fn new(lines: &'a str) -> Self {
        let mut by_subject: HashMap<_, Vec<_>> = HashMap::new();
        for line in lines::split(lines) {
            let field = NodeField { property: prefixes::display(line.predicate), line };
            by_subject.entry(line.subject).or_default().push(field);
        }
        Self { by_subject }
    }

    pub fn about(&self, node: &str) -> &[NodeField<'a>] {
        self.by_subject.get(node).map_or(&[], Vec::as_slice)
    }

    /// In the record's order: `#creator-2` comes before `#creator-10`.
    pub fn lines(&self, node: &str, property: &'static str) -> impl Iterator<Item = &Line<'a>> + use<'_, 'a> {
        self.about(node).iter().filter(move |field| field.property == property).map(|field| &field.line)
    }

    pub fn links(&self, node: &str, property: &'static str) -> impl Iterator<Item = &'a str> + use<'_, 'a> {
        self.lines(node, property).filter_map(Line::iri)
    }

    pub fn text(&self, node: &str, property: &'static str) -> Option<String> {
        self.lines(node, property).next().map(|line| FieldValue::of(line).text)
    }

    /// `Family, Given` or else the fullest name of a person, and the title of anything else.
    pub fn name(&self, node: &str) -> Option<String> {
        let family = self.text(node, "eterms:family-name");
        let given = self.text(node, "eterms:given-name");
        if let (Some(family), Some(given)) = (family, given) {
            return Some(format!("{family}, {given}"));
        }
        OTHER_NAMES.into_iter().find_map(|property| self.text(node, property))
    }

    /// The best date. One that could not be read, such as `in press`, has no datatype and hides no other.
    pub fn date(&self, node: &str) -> Option<String> {
        let all = || DATES.into_iter().flat_map(|property| self.lines(node, property));
        let best = all().find(|line| line.typed().is_some()).or_else(|| all().next())?;
        Some(FieldValue::of(best).text)
    }

    /// The IRI of its genre, or else of its class.
    pub fn kind(&self, node: &str) -> Option<String> {
        self.text(node, "dcterms:type").or_else(|| self.text(node, "rdf:type"))
    }
}

//! A stored record as nodes to look things up in.

use crate::graph::prefixes;
use crate::output::lines::{self, Line};
use oxrdf::Term;
use std::collections::HashMap;

/// A record's lines by subject, each with its property's short name.
pub(super) struct Nodes<'a>(HashMap<&'a str, Vec<(String, Line<'a>)>>);

/// An object's IRI or text, and its language.
pub(super) fn value(line: &Line<'_>) -> (String, Option<String>) {
    match line.term() {
        Ok(Term::Literal(literal)) => (literal.value().to_owned(), literal.language().map(str::to_owned)),
        _ => (line.iri().unwrap_or_default().to_owned(), None),
    }
}

impl<'a> Nodes<'a> {
    pub fn new(lines: &'a str) -> Self {
        let mut nodes: HashMap<_, Vec<_>> = HashMap::new();
        for line in lines::split(lines) {
            nodes.entry(line.subject).or_default().push((prefixes::display(line.predicate), line));
        }
        Self(nodes)
    }

    pub fn about(&self, node: &str) -> &[(String, Line<'a>)] {
        self.0.get(node).map_or(&[], Vec::as_slice)
    }

    /// In the record's order: `#creator-2` comes before `#creator-10`.
    pub fn lines(&self, node: &str, property: &'static str) -> impl Iterator<Item = &Line<'a>> {
        self.about(node).iter().filter(move |(name, _)| name == property).map(|(_, line)| line)
    }

    pub fn links(&self, node: &str, property: &'static str) -> impl Iterator<Item = &'a str> {
        self.lines(node, property).filter_map(Line::iri)
    }

    pub fn text(&self, node: &str, property: &'static str) -> Option<String> {
        self.lines(node, property).next().map(|line| value(line).0)
    }

    /// `Family, Given` for a person, and the title for anything else.
    pub fn name(&self, node: &str) -> Option<String> {
        let given = self.text(node, "eterms:given-name");
        match (self.text(node, "eterms:family-name"), &given) {
            (Some(family), Some(given)) => Some(format!("{family}, {given}")),
            (family, _) => family
                .or_else(|| self.text(node, "eterms:complete-name"))
                .or_else(|| self.text(node, "dc:title"))
                .or(given),
        }
    }

    /// The print date, or else the first other one.
    pub fn date(&self, node: &str) -> Option<String> {
        [
            "dcterms:issued",
            "eterms:published-online",
            "dcterms:dateAccepted",
            "dcterms:dateSubmitted",
            "dcterms:modified",
            "dcterms:created",
            "eterms:start-date",
        ]
        .into_iter()
        .find_map(|property| self.text(node, property))
    }
}

//! Words for terms, from `vocab/`.

use crate::graph::prefixes::local_name;
use crate::profiles::{BUILT_IN, DESCRIPTIVE};
use oxrdf::{NamedOrBlankNode, Term};
use oxrdfio::{RdfFormat, RdfParser};
use std::collections::HashMap;

/// Each term's label, and its place in the files.
pub(super) struct Labels(HashMap<String, (String, usize)>);

impl Labels {
    pub fn new() -> Self {
        let files = BUILT_IN.iter().chain(DESCRIPTIVE).filter(|(path, _)| path.starts_with("vocab/"));
        let quads = files.flat_map(|(_, text)| RdfParser::from_format(RdfFormat::Turtle).for_slice(*text)).flatten();
        let labels = quads.filter_map(|quad| match (quad.subject, local_name(quad.predicate.as_str()), quad.object) {
            (NamedOrBlankNode::NamedNode(term), "label" | "prefLabel", Term::Literal(label)) => {
                Some((term.into_string(), label.value().to_owned()))
            }
            _ => None,
        });
        Self(labels.enumerate().map(|(place, (term, label))| (term, (label, place))).collect())
    }

    pub fn get(&self, iri: &str) -> Option<&str> {
        self.0.get(iri).map(|(label, _)| label.as_str())
    }

    /// The vocabulary lists terms in the order in which people read them: the first page before the last.
    pub fn place(&self, iri: &str) -> usize {
        self.0.get(iri).map_or(usize::MAX, |(_, place)| *place)
    }

    /// The label, or else the end of the IRI.
    pub fn of<'a>(&'a self, iri: &'a str) -> &'a str {
        self.get(iri).unwrap_or_else(|| local_name(iri))
    }
}

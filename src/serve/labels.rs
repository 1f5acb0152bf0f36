//! Words for terms, from `vocab/`.

use crate::graph::prefixes::local_name;
use crate::profiles::{BUILT_IN, DESCRIPTIVE};
use oxrdf::{NamedOrBlankNode, Quad, Term};
use oxrdfio::{RdfFormat, RdfParser};
use std::collections::HashMap;

struct Label {
    text: String,
    /// Its place in the files.
    place: usize,
}

pub(super) struct Labels {
    by_iri: HashMap<String, Label>,
}

/// The term and its label, if a triple gives one.
fn labelled_term(quad: Quad) -> Option<(String, String)> {
    let is_label = matches!(local_name(quad.predicate.as_str()), "label" | "prefLabel");
    match (quad.subject, quad.object) {
        (NamedOrBlankNode::NamedNode(term), Term::Literal(label)) if is_label => {
            Some((term.into_string(), label.value().to_owned()))
        }
        _ => None,
    }
}

impl Labels {
    pub fn new() -> Self {
        let files = BUILT_IN.iter().chain(DESCRIPTIVE).filter(|(path, _)| path.starts_with("vocab/"));
        let quads = files.flat_map(|(_, text)| RdfParser::from_format(RdfFormat::Turtle).for_slice(*text)).flatten();
        let mut by_iri = HashMap::new();
        for (place, (term, text)) in quads.filter_map(labelled_term).enumerate() {
            by_iri.insert(term, Label { text, place });
        }
        Self { by_iri }
    }

    pub fn get(&self, iri: &str) -> Option<&str> {
        self.by_iri.get(iri).map(|label| label.text.as_str())
    }

    /// The vocabulary lists terms in the order in which people read them: the first page before the last.
    pub fn place(&self, iri: &str) -> usize {
        self.by_iri.get(iri).map_or(usize::MAX, |label| label.place)
    }

    /// The label, or else the end of the IRI.
    pub fn of<'a>(&'a self, iri: &'a str) -> &'a str {
        self.get(iri).unwrap_or_else(|| local_name(iri))
    }
}

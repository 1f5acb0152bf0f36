//! The human-readable labels and the notations of the terms in `vocab/`.

use super::loader::{BUILT_IN, DESCRIPTIVE};
use crate::graph::prefixes::local_name;
use crate::graph::vocab::{rdf, rdfs, skos};
use oxrdf::{NamedNodeRef, NamedOrBlankNode, Quad, Term};
use oxrdfio::{RdfFormat, RdfParser};
use std::collections::HashMap;
use std::sync::LazyLock;

pub(crate) static LABELS: LazyLock<Labels> = LazyLock::new(Labels::read);

/// The `rdfs:label` or `skos:prefLabel` of a term.
struct Label {
    text: String,
    /// The position of its triple in the vocabulary files.
    place: usize,
}

/// The labels and notations of the built-in vocabulary, and the classes and properties that it declares.
#[derive(Default)]
pub(crate) struct Labels {
    by_iri: HashMap<String, Label>,
    notations: HashMap<String, String>,
    pub classes: Vec<String>,
    pub properties: Vec<String>,
}

/// The subject, predicate and lexical form of a triple that has an IRI as its subject and a literal as its object.
fn literal_triple(quad: &Quad) -> Option<(String, NamedNodeRef<'_>, String)> {
    let (NamedOrBlankNode::NamedNode(term), Term::Literal(text)) = (&quad.subject, &quad.object) else { return None };
    Some((term.as_str().to_owned(), quad.predicate.as_ref(), text.value().to_owned()))
}

impl Labels {
    fn read() -> Self {
        let files = BUILT_IN.iter().chain(DESCRIPTIVE).filter(|(path, _)| path.starts_with("vocab/"));
        let quads = files.flat_map(|(_, text)| RdfParser::from_format(RdfFormat::Turtle).for_slice(*text)).flatten();
        let mut labels = Self::default();
        for (place, quad) in quads.enumerate() {
            match literal_triple(&quad) {
                Some((term, rdfs::LABEL | skos::PREF_LABEL, text)) => {
                    _ = labels.by_iri.insert(term, Label { text, place })
                }
                Some((term, skos::NOTATION, text)) => _ = labels.notations.insert(term, text),
                _ => labels.add_declaration(quad),
            }
        }
        labels
    }

    fn add_declaration(&mut self, quad: Quad) {
        let (NamedOrBlankNode::NamedNode(term), Term::NamedNode(kind)) = (quad.subject, quad.object) else { return };
        if kind == rdfs::CLASS {
            self.classes.push(term.into_string());
        } else if kind == rdf::PROPERTY {
            self.properties.push(term.into_string());
        }
    }

    /// The `skos:notation` of a controlled value, such as `conference-paper`. Any other IRI is returned unchanged.
    pub fn notation<'a>(&'a self, iri: &'a str) -> &'a str {
        self.notations.get(iri).map_or(iri, String::as_str)
    }

    /// The label of the value that has this notation or IRI.
    pub fn of_notation<'a>(&'a self, notation: &'a str) -> &'a str {
        let iri = self.notations.iter().find(|(_, known)| *known == notation).map_or(notation, |(iri, _)| iri);
        self.get(iri).unwrap_or(notation)
    }

    pub fn get(&self, iri: &str) -> Option<&str> {
        self.by_iri.get(iri).map(|label| label.text.as_str())
    }

    /// A sort key for display. The vocabulary lists terms in reading order, such as the start page before the end page.
    pub fn place(&self, iri: &str) -> usize {
        self.by_iri.get(iri).map_or(usize::MAX, |label| label.place)
    }

    /// The label, or else the local name of the IRI.
    pub fn of<'a>(&'a self, iri: &'a str) -> &'a str {
        self.get(iri).unwrap_or_else(|| local_name(iri))
    }
}

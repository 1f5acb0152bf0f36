//! Words for terms, from `vocab/`.

use super::embedded::{BUILT_IN, DESCRIPTIVE};
use crate::graph::prefixes::local_name;
use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{NamedOrBlankNode, Quad, Term};
use oxrdfio::{RdfFormat, RdfParser};
use std::collections::HashMap;
use std::sync::LazyLock;

pub(crate) static LABELS: LazyLock<Labels> = LazyLock::new(Labels::read);

struct Label {
    text: String,
    /// Its place in the files.
    place: usize,
}

#[derive(Default)]
pub(crate) struct Labels {
    by_iri: HashMap<String, Label>,
    notations: HashMap<String, String>,
    pub classes: Vec<String>,
    pub properties: Vec<String>,
}

/// The term, the property's local name and the text, if a triple gives a term some text.
fn text_of_term(quad: &Quad) -> Option<(String, &str, String)> {
    let (NamedOrBlankNode::NamedNode(term), Term::Literal(text)) = (&quad.subject, &quad.object) else { return None };
    Some((term.as_str().to_owned(), local_name(quad.predicate.as_str()), text.value().to_owned()))
}

impl Labels {
    fn read() -> Self {
        let files = BUILT_IN.iter().chain(DESCRIPTIVE).filter(|(path, _)| path.starts_with("vocab/"));
        let quads = files.flat_map(|(_, text)| RdfParser::from_format(RdfFormat::Turtle).for_slice(*text)).flatten();
        let mut labels = Self::default();
        for (place, quad) in quads.enumerate() {
            match text_of_term(&quad) {
                Some((term, "label" | "prefLabel", text)) => _ = labels.by_iri.insert(term, Label { text, place }),
                Some((term, "notation", text)) => _ = labels.notations.insert(term, text),
                _ => labels.note_kind(quad),
            }
        }
        labels
    }

    fn note_kind(&mut self, quad: Quad) {
        let (NamedOrBlankNode::NamedNode(term), Term::NamedNode(kind)) = (quad.subject, quad.object) else { return };
        if kind == rdfs::CLASS {
            self.classes.push(term.into_string());
        } else if kind == rdf::PROPERTY {
            self.properties.push(term.into_string());
        }
    }

    /// The short name of a controlled value, such as `conference-paper`. Any other value stands for itself.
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

    /// The vocabulary lists terms in the order in which people read them: the first page before the last.
    pub fn place(&self, iri: &str) -> usize {
        self.by_iri.get(iri).map_or(usize::MAX, |label| label.place)
    }

    /// The label, or else the end of the IRI.
    pub fn of<'a>(&'a self, iri: &'a str) -> &'a str {
        self.get(iri).unwrap_or_else(|| local_name(iri))
    }
}

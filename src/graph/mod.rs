//! The in-memory RDF graph of one record or file, which the mapping produces and the validator reads.
//!
//! - A [`Graph`] is a dictionary of [`Terms`] and a sorted table of [`Triples`] of term ids.
//! - `read` parses an RDF document into a graph, and `lines` writes a graph as canonical N-Triples.
//! - `vocab`, `known` and `prefixes` name the vocabularies, and `xsd` implements the XML Schema datatypes.

pub(crate) mod known;
pub(crate) mod lines;
pub(crate) mod prefixes;
pub(crate) mod read;
mod term_id;
mod terms;
mod triples;
mod value;
pub(crate) mod vocab;
pub(crate) mod xsd;

pub(crate) use term_id::TermId;
pub(crate) use terms::{TermKind, Terms, write_quoted};
pub(crate) use triples::{Triple, Triples};
pub(crate) use value::NestedValue;

/// An error in a graph of shapes, mapping rules or view rules, at the position of the offending triple.
pub(crate) struct IllFormed {
    pub position: u32,
    pub message: String,
}

/// Triples together with the terms that they use.
pub(crate) struct Graph {
    pub terms: Terms,
    pub triples: Triples,
}

impl Graph {
    pub fn new(terms: Terms) -> Self {
        Self { terms, triples: Triples::default() }
    }

    /// Empties the graph and keeps its memory for the next record.
    pub fn clear(&mut self) {
        self.terms.clear();
        self.triples.clear();
    }

    /// Gives each literal the datatype that Oxigraph stores it under, so that files and queries agree.
    pub fn use_stored_datatypes(&mut self) {
        let stored_datatype = |terms: &Terms, triple: &Triple| xsd::stored_datatype(terms, triple.object);
        if self.triples.all().iter().all(|triple| stored_datatype(&self.terms, triple).is_none()) {
            return;
        }
        let mut triples = self.triples.all().to_vec();
        for triple in &mut triples {
            if let Some(datatype) = stored_datatype(&self.terms, triple) {
                let text = self.terms.value(triple.object).to_owned();
                triple.object = self.terms.intern(TermKind::Typed(datatype), &text);
            }
        }
        self.triples.replace_all(triples);
    }
}

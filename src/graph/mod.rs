//! RDF graphs as tables of numbered terms: what the mapping gives and the validator takes.

pub(crate) mod known;
pub(crate) mod prefixes;
pub(crate) mod read;
mod terms;
mod triples;
pub(crate) mod xsd;

pub(crate) use terms::{Id, Kind, Terms};
pub(crate) use triples::{Triple, Triples};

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
}

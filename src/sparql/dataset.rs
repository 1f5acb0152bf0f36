//! The index as a dataset for Oxigraph's own evaluator.

use super::terms::QueryTerms;
use crate::store::triples::{Direction, IndexTermId, IndexedTerm, TripleIndex};
use oxrdf::Term;
use spareval::{InternalQuad, QueryableDataset};
use std::io;

/// Lets Oxigraph evaluate the queries that our planner does not take, still reading from the triple index.
pub(crate) struct IndexDataset<'s>(QueryTerms<'s>);

impl<'s> IndexDataset<'s> {
    pub fn new(index: &'s TripleIndex) -> Self {
        Self(QueryTerms::new(index))
    }
}

/// The subject, predicate and object of each matching triple.
type TripleIds<'s> = Box<dyn Iterator<Item = [IndexTermId; 3]> + 's>;

fn triples(index: &TripleIndex, [subject, predicate, object]: [Option<IndexTermId>; 3]) -> TripleIds<'_> {
    let predicate = predicate.map(|term| index.predicate(term));
    let from = move |subject| {
        let edges = index.edges(Direction::Forward, subject, predicate.as_ref(), object);
        edges
            .filter(move |&[_, end]| object.is_none_or(|object| object == end))
            .map(move |[link, end]| [subject, link, end])
    };
    let to = move |object| {
        index.edges(Direction::Backward, object, predicate.as_ref(), None).map(move |[link, end]| [end, link, object])
    };
    match (subject, predicate, object) {
        (Some(subject), _, _) => Box::new(from(subject)),
        (None, _, Some(object)) => Box::new(to(object)),
        (None, Some(predicate), None) => Box::new(index.objects(predicate).flat_map(to)),
        (None, None, None) => Box::new(index.term_ids().flat_map(from)),
    }
}

impl<'s> QueryableDataset<'s> for IndexDataset<'s> {
    type InternalTerm = IndexTermId;
    type Error = io::Error;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&IndexTermId>,
        predicate: Option<&IndexTermId>,
        object: Option<&IndexTermId>,
        graph_name: Option<Option<&IndexTermId>>,
    ) -> impl Iterator<Item = io::Result<InternalQuad<IndexTermId>>> + use<'s> {
        let is_default_graph = graph_name == Some(None);
        let found =
            is_default_graph.then(|| triples(self.0.index, [subject, predicate, object].map(|term| term.copied())));
        found
            .into_iter()
            .flatten()
            .map(|[subject, predicate, object]| Ok(InternalQuad { subject, predicate, object, graph_name: None }))
    }

    fn internalize_term(&self, term: Term) -> io::Result<IndexTermId> {
        Ok(self.0.id_of(IndexedTerm::of(term)))
    }

    fn externalize_term(&self, id: IndexTermId) -> io::Result<Term> {
        self.0.term(id).map(IndexedTerm::into_term).ok_or_else(|| io::Error::other("a number is no term's"))
    }
}

//! The index nested-loop join, which matches a triple pattern against the triple index.

use crate::sparql::algebra::{PatternTerm, TriplePattern};
use crate::sparql::execution::{Batches, ExecutionContext, flat_map_rows};
use crate::sparql::notation::Notation;
use crate::sparql::plan::Operator;
use crate::sparql::solutions::SolutionRow;
use crate::store::triples::{Direction, Edges, IndexTermId, TripleIndex};
use std::rc::Rc;

/// Looks up the triples that match a pattern in each solution. The subject or the object must be bound there.
pub(crate) struct IndexJoin(pub TriplePattern);

impl Operator for IndexJoin {
    fn execute<'s>(self: Rc<Self>, input: Batches<'s>, context: ExecutionContext<'s>) -> Batches<'s> {
        let pattern = self.0;
        let index = context.terms.index;
        let find = move |row: &SolutionRow| FoundEdges(TripleMatches::of(&pattern, row, index));
        let bind = move |row: &mut SolutionRow, ([predicate, node], other_end): ([IndexTermId; 2], PatternTerm)| {
            pattern.predicate.bind(row, predicate) && other_end.bind(row, node)
        };
        flat_map_rows(prefetching([pattern.subject, pattern.object], input, index), &context, find, bind)
    }

    fn describe(&self, notation: &Notation<'_, '_>) -> String {
        format!("look up {}", notation.triple(&self.0))
    }
}

/// The triples that a pattern may match in one row.
pub(crate) struct TripleMatches<'s> {
    pub edges: Edges<'s>,
    /// The subject or object of the pattern, to which the other end of each edge is bound.
    pub other_end: PatternTerm,
}

impl<'s> TripleMatches<'s> {
    /// `None` if the row binds neither the subject nor the object.
    #[inline(always)]
    pub fn of(pattern: &TriplePattern, row: &SolutionRow, index: &'s TripleIndex) -> Option<Self> {
        let predicate = pattern.known_predicate.or_else(|| Some(index.predicate(pattern.predicate.term(row)?)));
        let object = pattern.object.term(row);
        Some(match pattern.subject.term(row) {
            Some(subject) => Self {
                edges: index.edges(Direction::Forward, subject, predicate.as_ref(), object),
                other_end: pattern.object,
            },
            None => Self {
                edges: index.edges(Direction::Backward, object?, predicate.as_ref(), None),
                other_end: pattern.subject,
            },
        })
    }
}

/// The edges of [`TripleMatches`], each with the pattern term to which its other end is bound.
struct FoundEdges<'s>(Option<TripleMatches<'s>>);

impl Iterator for FoundEdges<'_> {
    type Item = ([IndexTermId; 2], PatternTerm);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let matches = self.0.as_mut()?;
        Some((matches.edges.next()?, matches.other_end))
    }
}

/// Prefetches the edges from the end at which each batch's first row starts. The other rows nearly always start there
/// too.
pub(crate) fn prefetching<'s>(
    [subject, object]: [PatternTerm; 2],
    input: Batches<'s>,
    index: &'s TripleIndex,
) -> Batches<'s> {
    Box::new(input.inspect(move |batch| {
        let (start, direction) = match subject.term(batch.row(0)) {
            Some(_) => (subject, Direction::Forward),
            None => (object, Direction::Backward),
        };
        if let PatternTerm::Variable(variable) = start {
            index.prefetch_edges(direction, batch.column(variable));
        }
    }))
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::rows_through;

    #[test]
    fn a_variable_that_occurs_twice_must_match_one_term() {
        let rows = rows_through("look up", ":a :p :a, :b . :b :p :c .", "SELECT ?s { ?s :p ?s }");
        assert_eq!(rows, ["a"]);
    }

    #[test]
    fn a_bound_object_is_followed_backward_over_any_predicate() {
        let rows = rows_through("look up", ":a :p :c . :b :q :c . :c :p :d .", "SELECT ?s ?p { ?s ?p :c }");
        assert_eq!(rows, ["a p", "b q"]);
    }
}

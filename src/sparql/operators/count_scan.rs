//! Count pushdown: reads the number of a triple pattern's matches from the index, without listing them.

use super::node_scan::scanned_predicates;
use crate::sparql::algebra::{PatternTerm, TriplePattern};
use crate::sparql::execution::{BATCH_ROWS, Batches, ExecutionContext};
use crate::sparql::notation::Notation;
use crate::sparql::plan::Operator;
use crate::sparql::solutions::{IdTable, UNBOUND};
use crate::store::triples::{Direction, IndexTermId, IndexedPredicate, TripleIndex};
use std::rc::Rc;

/// Gives one row for each predicate, or for each predicate and object, with the number of matches as its multiplicity.
///
/// It starts a plan, and a `GROUP BY` or `DISTINCT` follows it. That reads no other variable but to see that it is
/// bound.
pub(crate) struct CountScan {
    pub pattern: TriplePattern,
    pub by_object: bool,
}

/// A predicate, an object, and the number of their triples.
type TripleCount = (IndexTermId, IndexTermId, u64);

impl CountScan {
    fn counts<'s>(
        &self,
        predicate: IndexedPredicate,
        index: &'s TripleIndex,
    ) -> Box<dyn Iterator<Item = TripleCount> + 's> {
        let with_object = move |object| {
            let count = index.edges(Direction::Backward, object, Some(&predicate), None).count();
            (predicate.term, object, count as u64)
        };
        match self.pattern.object {
            PatternTerm::Constant(object) => Box::new(std::iter::once(with_object(object))),
            PatternTerm::Variable(_) if self.by_object => Box::new(index.objects(predicate).map(with_object)),
            // Any term will do for the object.
            PatternTerm::Variable(_) => {
                Box::new(std::iter::once((predicate.term, predicate.term, index.counts(&predicate).triples)))
            }
        }
    }
}

impl Operator for CountScan {
    fn execute<'s>(self: Rc<Self>, _: Batches<'s>, context: ExecutionContext<'s>) -> Batches<'s> {
        let index = context.terms.index;
        let pattern = self.pattern;
        let mut row = vec![UNBOUND; context.width];
        let predicates = scanned_predicates(&pattern, &row, index);
        let counts = predicates.into_iter().flat_map(move |predicate| self.counts(predicate, index));
        let mut counts = counts.filter(|&(_, _, count)| count > 0);
        Box::new(std::iter::from_fn(move || {
            let mut batch = IdTable::new(row.len());
            for (predicate, object, count) in counts.by_ref().take(BATCH_ROWS) {
                // Any term will do for the subject.
                for (position, term) in
                    [(pattern.subject, predicate), (pattern.predicate, predicate), (pattern.object, object)]
                {
                    if let PatternTerm::Variable(variable) = position {
                        row[variable.0] = term;
                    }
                }
                batch.push_with_multiplicity(&row, count);
            }
            (!batch.is_empty()).then_some(batch)
        }))
    }

    fn describe(&self, notation: &Notation<'_, '_>) -> String {
        format!("read the counts of {}", notation.triple(&self.pattern))
    }
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::rows_through;

    #[test]
    fn counts_by_predicate_and_by_object_come_from_the_index() {
        let graph = ":a :p :x, :y ; :q :x . :b :p :x .";
        let counts = |query| rows_through("read the counts", graph, query);
        assert_eq!(counts("SELECT ?p (COUNT(?s) AS ?n) { ?s ?p ?o } GROUP BY ?p"), ["p 3", "q 1"]);
        assert_eq!(counts("SELECT ?o (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?o"), ["x 3", "y 1"]);
        assert_eq!(counts("SELECT (COUNT(*) AS ?n) { ?s :p :absent }"), ["0"]);
    }

    #[test]
    fn a_count_of_distinct_values_ignores_their_multiplicities() {
        let rows = rows_through(
            "read the counts",
            ":a :p :x, :y . :b :p :x .",
            "SELECT (COUNT(*) AS ?n) { SELECT DISTINCT ?o { ?s :p ?o } }",
        );
        assert_eq!(rows, ["2"]);
    }
}

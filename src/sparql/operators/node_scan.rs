//! Scans the nodes at which a pattern can start, when neither of its ends is bound.

use crate::sparql::algebra::{PatternTerm, TriplePattern};
use crate::sparql::execution::{Batches, ExecutionContext, flat_map_rows};
use crate::sparql::notation::{Notation, joined};
use crate::sparql::plan::Operator;
use crate::sparql::solutions::{SolutionRow, UNBOUND, VariableId, unify};
use crate::store::triples::{IndexTermId, IndexedPredicate, TripleIndex};
use std::rc::Rc;

/// Binds `variable` to each node of `source`. A solution that already binds it or `other_end` passes unchanged.
pub(crate) struct NodeScan {
    pub variable: VariableId,
    pub other_end: PatternTerm,
    pub source: ScanSource,
}

/// The nodes that a scan goes through.
pub(crate) enum ScanSource {
    ObjectsOf(Vec<IndexedPredicate>),
    /// The objects of the predicate in this variable, or all terms if it is unbound.
    ObjectsOfVariable(VariableId),
    AllTerms,
}

/// The nodes of a scan for one solution.
type ScannedNodes<'s> = Box<dyn Iterator<Item = IndexTermId> + 's>;

impl NodeScan {
    fn nodes<'s>(&self, row: &SolutionRow, index: &'s TripleIndex) -> ScannedNodes<'s> {
        if row[self.variable] != UNBOUND || self.other_end.term(row).is_some() {
            // Unifying with this changes nothing.
            return Box::new(std::iter::once(UNBOUND));
        }
        match &self.source {
            ScanSource::ObjectsOf(predicates) => objects_of(predicates, index),
            ScanSource::ObjectsOfVariable(predicate) if row[*predicate] != UNBOUND => {
                objects_of(&[index.predicate(row[*predicate])], index)
            }
            ScanSource::ObjectsOfVariable(_) | ScanSource::AllTerms => Box::new(index.term_ids()),
        }
    }
}

impl Operator for NodeScan {
    fn execute<'s>(self: Rc<Self>, input: Batches<'s>, context: ExecutionContext<'s>) -> Batches<'s> {
        let index = context.terms.index;
        let variable = self.variable;
        flat_map_rows(
            input,
            &context,
            move |row| self.nodes(row, index),
            move |row, node| unify(&mut row[variable], node),
        )
    }

    fn describe(&self, notation: &Notation<'_, '_>) -> String {
        let nodes = match &self.source {
            ScanSource::ObjectsOf(predicates) => {
                let names = predicates.iter().map(|predicate| notation.term(predicate.term));
                format!("the objects of {}", joined(names, " and "))
            }
            ScanSource::ObjectsOfVariable(predicate) => format!("the objects of {}", notation.variable(*predicate)),
            ScanSource::AllTerms => "all terms".to_owned(),
        };
        format!("scan {nodes} as {}", notation.variable(self.variable))
    }
}

fn objects_of<'s>(predicates: &[IndexedPredicate], index: &'s TripleIndex) -> ScannedNodes<'s> {
    if let [predicate] = predicates {
        return Box::new(index.objects(*predicate));
    }
    let mut objects: Vec<IndexTermId> = predicates.iter().flat_map(|&predicate| index.objects(predicate)).collect();
    objects.sort();
    objects.dedup();
    Box::new(objects.into_iter())
}

/// The predicates that a pattern may have in a row.
pub(crate) fn scanned_predicates(
    pattern: &TriplePattern,
    row: &SolutionRow,
    index: &TripleIndex,
) -> Vec<IndexedPredicate> {
    match pattern.predicate.term(row) {
        Some(predicate) => vec![index.predicate(predicate)],
        None => index.predicates(),
    }
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::{evaluate, repeated};

    #[test]
    fn a_filter_on_the_object_runs_once_for_each_distinct_one() {
        let graph = repeated(90, |n| format!(":s{n} :p {} . ", n % 3));
        let found = evaluate(&graph, "SELECT ?s { ?s :p ?o FILTER (?o > 1) }");
        let scan = found.plan.lines().find(|line| line.contains("scan the objects of")).unwrap();
        assert_eq!(scan.split_whitespace().nth(1), Some("3"));
        assert_eq!(found.rows.len(), 30);
    }
}

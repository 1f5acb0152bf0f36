//! A correlated subquery: only the groups that the input asks for are computed.

use crate::sparql::execution::{Batches, ExecutionContext, RowIdColumn, map_batches};
use crate::sparql::notation::Notation;
use crate::sparql::plan::{Operator, Plan};
use crate::sparql::solutions::{IdTable, VariableId, unify};
use std::rc::Rc;

/// Runs a subquery on each batch, with the row id as one more grouping key. Only its `outputs` join the row.
pub(crate) struct LateralJoin {
    pub subplan: Plan,
    pub row_id: RowIdColumn,
    pub outputs: Vec<VariableId>,
}

impl LateralJoin {
    fn join(&self, batch: &IdTable, results: &IdTable) -> IdTable {
        let mut joined = IdTable::with_capacity(batch.width(), results.len());
        for result in results.iter() {
            let outer_row = batch.row(self.row_id.of(result));
            joined.push_changed(outer_row, |row| {
                self.outputs.iter().all(|&output| unify(&mut row[output], result[output]))
            });
        }
        joined
    }
}

impl Operator for LateralJoin {
    fn execute<'s>(self: Rc<Self>, input: Batches<'s>, context: ExecutionContext<'s>) -> Batches<'s> {
        // A group needs all its rows, even inside an `EXISTS`.
        let context = ExecutionContext::new(&context.terms, context.width);
        Box::new(input.flat_map(move |mut batch| {
            self.row_id.number_rows(&mut batch);
            let results = self.subplan.execute_on(batch.clone(), &context);
            let operator = Rc::clone(&self);
            map_batches(results, move |results| *results = operator.join(&batch, results))
        }))
    }

    fn describe(&self, _: &Notation<'_, '_>) -> String {
        "for each row".to_owned()
    }

    fn subplans(&self) -> &[Plan] {
        std::slice::from_ref(&self.subplan)
    }

    fn preserves_order(&self) -> bool {
        self.subplan.preserves_order()
    }
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::{repeated, rows_through};

    #[test]
    fn only_the_groups_that_are_asked_for_are_computed() {
        let graph = repeated(5000, |n| format!(":w{n} :by :p{} ; :year {} . ", n % 1000, n % 3)) + ":p7 a :Chosen .";
        let query = "SELECT ?p ?n { ?p a :Chosen { SELECT ?p (COUNT(*) AS ?n) { ?w :by ?p ; :year ?y } GROUP BY ?p } }";
        assert_eq!(rows_through("for each row", &graph, query), ["p7 5"]);
    }
}

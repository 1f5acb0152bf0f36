//! `OPTIONAL`.

use crate::sparql::execution::{Batches, ExecutionContext, MatchedRows, RowIdColumn};
use crate::sparql::notation::Notation;
use crate::sparql::plan::{Operator, Plan};
use crate::sparql::solutions::IdTable;
use std::rc::Rc;

/// Runs a subplan on each batch, and also gives the rows for which that has no solution.
pub(crate) struct LeftJoin {
    pub subplan: Plan,
    pub row_id: RowIdColumn,
}

impl Operator for LeftJoin {
    fn execute<'s>(self: Rc<Self>, input: Batches<'s>, context: ExecutionContext<'s>) -> Batches<'s> {
        let keeps_order = self.preserves_order();
        Box::new(input.flat_map(move |mut batch| {
            let matched = MatchedRows::new(&mut batch, self.row_id);
            let extended = self.subplan.execute_on(batch.clone(), &context);
            OptionalRows { batch, matched, extended, keeps_order, next_row: 0 }
        }))
    }

    fn describe(&self, _: &Notation<'_, '_>) -> String {
        "optional".to_owned()
    }

    fn subplans(&self) -> &[Plan] {
        std::slice::from_ref(&self.subplan)
    }

    fn preserves_order(&self) -> bool {
        self.subplan.preserves_order()
    }
}

/// What the subplan gives for a batch, and the batch's rows for which it gives nothing.
struct OptionalRows<'s> {
    batch: IdTable,
    matched: MatchedRows,
    extended: Batches<'s>,
    /// Whether the subplan keeps the order of the rows. Then so does this.
    keeps_order: bool,
    /// The rows before this one have been dealt with.
    next_row: usize,
}

impl<'s> OptionalRows<'s> {
    fn add_unmatched_before(&mut self, end: usize, output: &mut IdTable) {
        for number in (self.next_row..end).filter(|&number| !self.matched.contains(number)) {
            output.push(self.batch.row(number));
        }
        self.next_row = self.next_row.max(end);
    }
}

impl Iterator for OptionalRows<'_> {
    type Item = IdTable;

    fn next(&mut self) -> Option<IdTable> {
        let Some(extended) = self.extended.next() else {
            let mut rest = IdTable::new(self.batch.width());
            self.add_unmatched_before(self.batch.len(), &mut rest);
            return (!rest.is_empty()).then_some(rest);
        };
        let mut output = IdTable::with_capacity(extended.width(), extended.len().max(self.batch.len()));
        for row in extended.iter() {
            let position = self.matched.mark(row);
            if self.keeps_order {
                self.add_unmatched_before(position, &mut output);
            }
            output.push(row);
        }
        Some(output)
    }
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::rows_through;

    #[test]
    fn a_row_without_a_match_is_kept_once() {
        let rows = rows_through(
            "optional",
            ":a a :T ; :p 1, 2, 3 . :b a :T ; :p 1 . :c a :T .",
            "SELECT ?s ?o { ?s a :T OPTIONAL { ?s :p ?o FILTER (?o > 1) } }",
        );
        assert_eq!(rows, ["a 2", "a 3", "b -", "c -"]);
    }

    #[test]
    fn a_union_inside_does_not_make_a_matched_row_look_unmatched() {
        let rows = rows_through(
            "optional",
            ":a a :T ; :q 1 . :b a :T ; :p 2 .",
            "SELECT ?s ?o { ?s a :T OPTIONAL { { ?s :p ?o } UNION { ?s :q ?o } } }",
        );
        assert_eq!(rows, ["a 1", "b 2"]);
    }
}

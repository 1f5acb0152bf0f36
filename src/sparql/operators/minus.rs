//! `MINUS`, where the two sides need not share a bound variable in every solution.

use super::hash_join::BuildSide;
use crate::sparql::execution::{Batches, ExecutionContext, map_batches};
use crate::sparql::notation::Notation;
use crate::sparql::plan::{Operator, Plan};
use std::rc::Rc;

/// Removes the solutions that are compatible with one of the build side, and share a bound variable with it.
pub(crate) struct Minus(pub BuildSide);

impl Operator for Minus {
    fn execute<'s>(self: Rc<Self>, input: Batches<'s>, context: ExecutionContext<'s>) -> Batches<'s> {
        map_batches(input, move |batch| batch.retain(|row| !self.0.table(&context).removes(row)))
    }

    fn describe(&self, notation: &Notation<'_, '_>) -> String {
        format!("minus, {}, a table of", self.0.describe_keys(notation))
    }

    fn subplans(&self) -> &[Plan] {
        self.0.plan.as_slice()
    }
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::rows_through;

    #[test]
    fn a_row_that_shares_no_bound_variable_stays() {
        let rows = rows_through(
            "minus,",
            ":a a :T ; :p 1 . :b a :T . :c :q 1 .",
            "SELECT ?s { ?s a :T OPTIONAL { ?s :p ?o } MINUS { ?other :q ?o } }",
        );
        assert_eq!(rows, ["b"]);
    }
}

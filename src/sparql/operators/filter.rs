//! `FILTER`.

use crate::sparql::execution::{Batches, ExecutionContext, map_batches};
use crate::sparql::expression::CompiledExpression;
use crate::sparql::notation::Notation;
use crate::sparql::plan::Operator;
use std::rc::Rc;

/// Keeps the solutions for which a condition holds.
pub(crate) struct Filter(pub Rc<CompiledExpression>);

impl Operator for Filter {
    fn execute<'s>(self: Rc<Self>, input: Batches<'s>, context: ExecutionContext<'s>) -> Batches<'s> {
        map_batches(input, move |batch| self.0.filter(batch, &context.terms))
    }

    fn describe(&self, notation: &Notation<'_, '_>) -> String {
        format!("filter {}", notation.expr(&self.0.expr))
    }
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::rows_through;

    #[test]
    fn an_error_counts_as_false_also_under_negation() {
        let rows =
            rows_through("filter", ":a :p 1 . :b :p 5 . :c :p 'text' .", "SELECT ?s { ?s :p ?o FILTER (!(?o > 2)) }");
        assert_eq!(rows, ["a"]);
    }
}

//! `BIND`, and the expressions of `SELECT`, `GROUP BY` and `ORDER BY`.

use crate::sparql::execution::{Batches, ExecutionContext, map_batches};
use crate::sparql::expression::CompiledExpression;
use crate::sparql::notation::Notation;
use crate::sparql::plan::Operator;
use crate::sparql::solutions::VariableId;
use std::rc::Rc;

/// Binds a variable to the value of an expression. Where that fails, the variable stays unbound.
pub(crate) struct Extend {
    pub variable: VariableId,
    pub value: Rc<CompiledExpression>,
}

impl Operator for Extend {
    fn execute<'s>(self: Rc<Self>, input: Batches<'s>, context: ExecutionContext<'s>) -> Batches<'s> {
        map_batches(input, move |batch| self.value.extend(batch, self.variable, &context.terms))
    }

    fn describe(&self, notation: &Notation<'_, '_>) -> String {
        format!("bind {} to {}", notation.variable(self.variable), notation.expr(&self.value.expr))
    }
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::rows_through;

    #[test]
    fn an_error_leaves_the_variable_unbound_and_keeps_the_row() {
        let rows = rows_through("bind ?n", ":a :p 1 . :b :p 'text' .", "SELECT ?s ?n { ?s :p ?o BIND (?o + 1 AS ?n) }");
        assert_eq!(rows, ["a 2", "b -"]);
    }
}

//! Where Oxigraph leaves a value unbound that SPARQL's users expect, the query calls a function of ours.
//!
//! - `*` and `/`: Oxigraph gives up on a product of decimals that has more than 18 decimal places, on zero
//!   divided by a fraction, and on a large number divided by a long one.
//! - `GROUP_CONCAT`: Oxigraph takes only strings, and the graph's identifiers have datatypes.

use super::tree::{self, TreeVisitor};
use crate::sparql::extensions::{DIVIDE, MULTIPLY, TEXT};
use oxrdf::NamedNodeRef;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern};

pub(super) fn apply(pattern: &mut GraphPattern) {
    tree::walk(pattern, &mut Corrector);
}

/// Rewrites the operators and aggregates.
struct Corrector;

impl TreeVisitor for Corrector {
    fn pattern(&mut self, pattern: &mut GraphPattern) {
        let GraphPattern::Group { aggregates, .. } = pattern else { return };
        for (_, aggregate) in aggregates {
            if let AggregateExpression::FunctionCall { name: AggregateFunction::GroupConcat { .. }, expr, .. } =
                aggregate
            {
                *expr = call(TEXT, vec![take(expr)]);
            }
        }
    }

    fn expression(&mut self, expression: &mut Expression) {
        match expression {
            Expression::Multiply(a, b) => *expression = call(MULTIPLY, vec![take(a), take(b)]),
            Expression::Divide(a, b) => *expression = call(DIVIDE, vec![take(a), take(b)]),
            _ => {}
        }
    }
}

fn take(expression: &mut Expression) -> Expression {
    std::mem::replace(expression, Expression::Coalesce(Vec::new()))
}

fn call(function: NamedNodeRef<'_>, arguments: Vec<Expression>) -> Expression {
    Expression::FunctionCall(Function::Custom(function.into()), arguments)
}

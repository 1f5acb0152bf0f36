//! Walks the tree of a parsed query.

use spargebra::Query;
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression};

/// Sees each node after its children, and may change it.
pub(super) trait TreeVisitor {
    fn pattern(&mut self, _pattern: &mut GraphPattern) {}

    fn expression(&mut self, _expression: &mut Expression) {}
}

pub(super) fn pattern_of(query: &mut Query) -> &mut GraphPattern {
    match query {
        Query::Select { pattern, .. }
        | Query::Construct { pattern, .. }
        | Query::Describe { pattern, .. }
        | Query::Ask { pattern, .. } => pattern,
    }
}

pub(super) fn walk(pattern: &mut GraphPattern, visitor: &mut dyn TreeVisitor) {
    use GraphPattern::*;
    match pattern {
        Bgp { .. } | Path { .. } | Values { .. } => {}
        Join { left, right } | Lateral { left, right } | Union { left, right } | Minus { left, right } => {
            walk(left, visitor);
            walk(right, visitor);
        }
        LeftJoin { left, right, expression } => {
            walk(left, visitor);
            walk(right, visitor);
            if let Some(condition) = expression {
                walk_expression(condition, visitor);
            }
        }
        Filter { inner, expr: expression } | Extend { inner, expression, .. } => {
            walk(inner, visitor);
            walk_expression(expression, visitor);
        }
        OrderBy { inner, expression: keys } => {
            walk(inner, visitor);
            for OrderExpression::Asc(key) | OrderExpression::Desc(key) in keys {
                walk_expression(key, visitor);
            }
        }
        Group { inner, aggregates, .. } => {
            walk(inner, visitor);
            for (_, aggregate) in aggregates {
                if let AggregateExpression::FunctionCall { expr, .. } = aggregate {
                    walk_expression(expr, visitor);
                }
            }
        }
        Graph { inner, .. }
        | Service { inner, .. }
        | Project { inner, .. }
        | Distinct { inner }
        | Reduced { inner }
        | Slice { inner, .. } => walk(inner, visitor),
    }
    visitor.pattern(pattern);
}

fn walk_expression(expression: &mut Expression, visitor: &mut dyn TreeVisitor) {
    if let Expression::Exists(pattern) = expression {
        walk(pattern, visitor);
    }
    for operand in operands(expression) {
        walk_expression(operand, visitor);
    }
    visitor.expression(expression);
}

fn operands(expression: &mut Expression) -> Vec<&mut Expression> {
    use Expression::*;
    match expression {
        NamedNode(_) | Literal(_) | Variable(_) | Bound(_) | Exists(_) => Vec::new(),
        UnaryPlus(a) | UnaryMinus(a) | Not(a) => vec![a],
        Or(a, b)
        | And(a, b)
        | Equal(a, b)
        | SameTerm(a, b)
        | Greater(a, b)
        | GreaterOrEqual(a, b)
        | Less(a, b)
        | LessOrEqual(a, b)
        | Add(a, b)
        | Subtract(a, b)
        | Multiply(a, b)
        | Divide(a, b) => vec![a, b],
        If(condition, then, otherwise) => vec![condition, then, otherwise],
        In(value, list) => [&mut **value].into_iter().chain(list).collect(),
        Coalesce(list) | FunctionCall(_, list) => list.iter_mut().collect(),
    }
}

//! Rewrites a parsed query before it is evaluated.
//!
//! - The property function `?record erdf:matches "words"` is replaced by its search hits, as `VALUES`.
//! - `*` and `/` call functions of ours. Oxigraph gives up on a product of decimals that has more than 18 decimal
//!   places, on zero divided by a fraction, and on a large number divided by a long one.
//! - So does `GROUP_CONCAT`. Oxigraph takes only strings, and the graph's identifiers have datatypes.

use super::tree::{self, TreeVisitor};
use crate::error::{Error, QueryError, Result};
use crate::search::records_matching;
use crate::sparql::extensions::{DIVIDE, MULTIPLY, TEXT};
use crate::store::Store;
use oxrdf::{BlankNode, NamedNode, NamedNodeRef, Variable};
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, PropertyPathExpression,
};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

pub(super) fn correct_operators(pattern: &mut GraphPattern) {
    tree::walk(pattern, &mut OperatorRewriter);
}

/// Replaces `*` and `/` with our extension functions, and converts the argument of `GROUP_CONCAT` to a string.
struct OperatorRewriter;

impl TreeVisitor for OperatorRewriter {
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

pub(crate) const MATCHES: &str = "urn:escidoc-rdf:terms:matches";

pub(super) fn expand_matches(pattern: &mut GraphPattern, store: &Store) -> Result<()> {
    let mut replacer = MatchReplacer { store, blank_subjects: Vec::new(), outcome: Ok(()) };
    tree::walk(pattern, &mut replacer);
    if !replacer.blank_subjects.is_empty() {
        tree::walk(pattern, &mut BlankNodeNamer(replacer.blank_subjects));
    }
    replacer.outcome
}

/// The error for an `erdf:matches` that cannot be replaced. Left as it is, it would silently match nothing.
fn misuse() -> Error {
    let cause =
        "erdf:matches takes its words as text in the query, and stands in no path: ?record erdf:matches \"words\"";
    QueryError::Unsupported(cause.to_owned()).into()
}

/// No query can have a variable of this name.
fn variable_for(node: &BlankNode) -> Variable {
    Variable::new_unchecked(format!("match of {}", node.as_str()))
}

fn is_match(triple: &TriplePattern) -> bool {
    matches!(&triple.predicate, NamedNodePattern::NamedNode(predicate) if predicate == MATCHES)
}

fn has_match(path: &PropertyPathExpression) -> bool {
    use PropertyPathExpression::*;
    match path {
        NamedNode(predicate) => predicate == MATCHES,
        Reverse(inner) | ZeroOrMore(inner) | OneOrMore(inner) | ZeroOrOne(inner) => has_match(inner),
        Sequence(a, b) | Alternative(a, b) => has_match(a) || has_match(b),
        NegatedPropertySet(_) => false,
    }
}

/// Replaces each `erdf:matches` pattern with its hits.
struct MatchReplacer<'s> {
    store: &'s Store,
    blank_subjects: Vec<BlankNode>,
    outcome: Result<()>,
}

impl MatchReplacer<'_> {
    fn hits(&mut self, triple: TriplePattern) -> Result<GraphPattern> {
        let TermPattern::Literal(words) = &triple.object else { return Err(misuse()) };
        let keys = records_matching(words.value(), self.store)?;
        let mut records = keys.iter().map(|key| NamedNode::new_unchecked(key.iri(self.store.base())));
        let variable = match triple.subject {
            TermPattern::Variable(variable) => variable,
            TermPattern::BlankNode(node) => {
                self.blank_subjects.push(node.clone());
                variable_for(&node)
            }
            constant => {
                let is_hit = records.any(|record| TermPattern::from(record) == constant);
                return Ok(GraphPattern::Values { variables: Vec::new(), bindings: vec![Vec::new(); is_hit.into()] });
            }
        };
        let bindings = records.map(|record| vec![Some(record.into())]).collect();
        Ok(GraphPattern::Values { variables: vec![variable], bindings })
    }
}

impl TreeVisitor for MatchReplacer<'_> {
    fn pattern(&mut self, pattern: &mut GraphPattern) {
        if matches!(pattern, GraphPattern::Path { path, .. } if has_match(path)) {
            self.outcome = Err(misuse());
        }
        let GraphPattern::Bgp { patterns } = pattern else { return };
        let searches: Vec<TriplePattern> = patterns.extract_if(.., |triple| is_match(triple)).collect();
        for search in searches {
            match self.hits(search) {
                Ok(hits) => {
                    *pattern = GraphPattern::Join { left: Box::new(hits), right: Box::new(std::mem::take(pattern)) };
                }
                Err(error) => self.outcome = Err(error),
            }
        }
    }
}

/// Replaces the blank subjects of `erdf:matches` with variables, because `VALUES` cannot bind a blank node.
struct BlankNodeNamer(Vec<BlankNode>);

impl TreeVisitor for BlankNodeNamer {
    fn pattern(&mut self, pattern: &mut GraphPattern) {
        let terms: Vec<&mut TermPattern> = match pattern {
            GraphPattern::Bgp { patterns } => {
                patterns.iter_mut().flat_map(|triple| [&mut triple.subject, &mut triple.object]).collect()
            }
            GraphPattern::Path { subject, object, .. } => vec![subject, object],
            _ => return,
        };
        for term in terms {
            if let TermPattern::BlankNode(node) = term
                && self.0.contains(node)
            {
                *term = variable_for(node).into();
            }
        }
    }
}

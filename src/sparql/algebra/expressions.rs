//! Translates expressions. An `EXISTS` in one becomes a clause before it, which leaves its answer in a variable.

use super::group::{Clause, ClauseKind, ExistsMode, GroupPattern};
use super::scope::{Unsupported, VariableScope};
use crate::sparql::expression::{Builtin, Comparison, Expr, FunctionCall, extensions};
use crate::sparql::solutions::VariableId;
use crate::sparql::terms::QueryTerms;
use crate::store::triples::IndexedTerm;
use oxiri::Iri;
use oxrdf::vocab::xsd;
use oxrdf::{NamedNode, NamedNodeRef, Term};
use oxsdatatypes::DateTime;
use sparopt::algebra::{Expression, Function, GraphPattern};
use std::rc::Rc;

/// The datatypes to which Oxigraph casts.
const CASTS: [NamedNodeRef<'_>; 17] = [
    xsd::STRING,
    xsd::BOOLEAN,
    xsd::DOUBLE,
    xsd::FLOAT,
    xsd::INTEGER,
    xsd::DECIMAL,
    xsd::DATE,
    xsd::TIME,
    xsd::DATE_TIME,
    xsd::DURATION,
    xsd::YEAR_MONTH_DURATION,
    xsd::DAY_TIME_DURATION,
    xsd::G_YEAR,
    xsd::G_YEAR_MONTH,
    xsd::G_MONTH,
    xsd::G_MONTH_DAY,
    xsd::G_DAY,
];

/// What is the same for all expressions of a query: its term dictionary, its base IRI and the value of `NOW()`.
pub(crate) struct QueryConstants<'q, 's> {
    pub terms: &'q QueryTerms<'s>,
    pub base: Option<Rc<Iri<String>>>,
    pub now: DateTime,
}

/// The translator of patterns, as far as expressions need it.
pub(crate) trait PatternTranslation {
    fn constants(&self) -> &QueryConstants<'_, '_>;
    fn scope(&mut self) -> &mut VariableScope;
    fn group_in_exists(&mut self, pattern: &GraphPattern) -> Result<GroupPattern, Unsupported>;
}

/// Translates expressions, and collects the clauses that they need, such as one for each `EXISTS`.
pub(crate) struct ExpressionTranslator<'t> {
    patterns: &'t mut dyn PatternTranslation,
    clauses: Vec<Clause>,
}

impl<'t> ExpressionTranslator<'t> {
    pub fn filter(
        patterns: &'t mut dyn PatternTranslation,
        condition: &Expression,
    ) -> Result<Vec<Clause>, Unsupported> {
        let mut translator = Self { patterns, clauses: Vec::new() };
        translator.add_condition(condition, true)?;
        Ok(translator.clauses)
    }

    pub fn extend(
        patterns: &'t mut dyn PatternTranslation,
        variable: VariableId,
        value: &Expression,
    ) -> Result<Vec<Clause>, Unsupported> {
        let mut translator = Self { patterns, clauses: Vec::new() };
        let expr = translator.expr(value)?;
        translator.clauses.push(Clause::new(ClauseKind::Extend(variable, expr)));
        Ok(translator.clauses)
    }

    /// Keeps the rows for which the condition gives `wanted`.
    fn add_condition(&mut self, condition: &Expression, wanted: bool) -> Result<(), Unsupported> {
        match condition {
            Expression::And(parts) if wanted => parts.iter().try_for_each(|part| self.add_condition(part, true)),
            Expression::Not(part) => self.add_condition(part, !wanted),
            Expression::Exists(pattern) => self.add_exists(pattern, ExistsMode::KeepIf(wanted)),
            _ if condition.effective_boolean_value() == Some(wanted) => Ok(()),
            _ => {
                let expr = self.expr(condition)?;
                self.clauses.push(Clause::filter(if wanted { expr } else { Expr::Not(Box::new(expr)) }));
                Ok(())
            }
        }
    }

    fn add_exists(&mut self, pattern: &GraphPattern, mode: ExistsMode) -> Result<(), Unsupported> {
        let group = self.patterns.group_in_exists(pattern)?;
        let row_id = self.patterns.scope().anonymous_variable();
        self.clauses.push(Clause::new(ClauseKind::Exists { group, mode, row_id }));
        Ok(())
    }

    fn expr(&mut self, expression: &Expression) -> Result<Expr, Unsupported> {
        Ok(match expression {
            Expression::NamedNode(node) => self.constant(node.clone()),
            Expression::Literal(literal) => self.constant(literal.clone()),
            Expression::Variable(variable) => Expr::Variable(self.patterns.scope().id_of(variable)),
            Expression::Bound(variable) => Expr::Bound(self.patterns.scope().id_of(variable)),
            Expression::And(parts) => Expr::And(self.all(parts)?),
            Expression::Or(parts) => Expr::Or(self.all(parts)?),
            Expression::Coalesce(parts) => Expr::Coalesce(self.all(parts)?),
            Expression::Not(part) => Expr::Not(Box::new(self.expr(part)?)),
            Expression::If(a, b, c) => Expr::If(Box::new([self.expr(a)?, self.expr(b)?, self.expr(c)?])),
            Expression::Equal(a, b) => self.comparison(Comparison::Equal, a, b)?,
            Expression::SameTerm(a, b) => self.comparison(Comparison::SameTerm, a, b)?,
            Expression::Less(a, b) | Expression::Greater(b, a) => self.comparison(Comparison::Less, a, b)?,
            Expression::LessOrEqual(a, b) | Expression::GreaterOrEqual(b, a) => {
                self.comparison(Comparison::LessOrEqual, a, b)?
            }
            Expression::Add(a, b) => self.call(Builtin::Add, [&**a, b])?,
            Expression::Subtract(a, b) => self.call(Builtin::Subtract, [&**a, b])?,
            Expression::UnaryPlus(a) => self.call(Builtin::Plus, [&**a])?,
            Expression::UnaryMinus(a) => self.call(Builtin::Minus, [&**a])?,
            // `query::rewrite` has replaced these with function calls.
            Expression::Multiply(..) | Expression::Divide(..) => return Err(Unsupported("an uncorrected product")),
            Expression::FunctionCall(Function::Now, _) => {
                self.constant(oxrdf::Literal::from(self.patterns.constants().now))
            }
            Expression::FunctionCall(Function::Custom(name), arguments) if !is_known(name, arguments.len()) => {
                return Err(Unsupported("an unknown function"));
            }
            Expression::FunctionCall(function, arguments) => self.call(Builtin::Named(function.clone()), arguments)?,
            Expression::Exists(pattern) => {
                let answer = self.patterns.scope().anonymous_variable();
                self.add_exists(pattern, ExistsMode::BindTo(answer))?;
                Expr::Variable(answer)
            }
        })
    }

    fn all<'e>(&mut self, parts: impl IntoIterator<Item = &'e Expression>) -> Result<Vec<Expr>, Unsupported> {
        parts.into_iter().map(|part| self.expr(part)).collect()
    }

    fn constant(&self, term: impl Into<Term>) -> Expr {
        let terms = self.patterns.constants().terms;
        Expr::constant(terms.id_of(IndexedTerm::of(term)), terms)
    }

    fn comparison(&mut self, comparison: Comparison, a: &Expression, b: &Expression) -> Result<Expr, Unsupported> {
        Ok(Expr::Compare(comparison, Box::new([self.expr(a)?, self.expr(b)?])))
    }

    fn call<'e>(
        &mut self,
        builtin: Builtin,
        arguments: impl IntoIterator<Item = &'e Expression>,
    ) -> Result<Expr, Unsupported> {
        let arguments = self.all(arguments)?;
        let call = FunctionCall::new(builtin, arguments.len(), self.patterns.constants().base.clone());
        Ok(Expr::Call(Rc::new(call), arguments))
    }
}

fn is_known(function: &NamedNode, arity: usize) -> bool {
    extensions::find(function.as_ref()).is_some() || arity == 1 && CASTS.contains(&function.as_ref())
}

/// Whether Oxigraph counts an expression's values without working them out. Only then does it pass over a failure.
pub(crate) fn is_counted_as_a_term(expression: &Expression) -> bool {
    match expression {
        Expression::NamedNode(_) | Expression::Literal(_) | Expression::Variable(_) => true,
        Expression::Coalesce(parts) => parts.iter().all(is_counted_as_a_term),
        Expression::If(_, then, otherwise) => is_counted_as_a_term(then) && is_counted_as_a_term(otherwise),
        _ => false,
    }
}

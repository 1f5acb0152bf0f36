//! Translates expressions. An `EXISTS` in one becomes a modifier before it, which leaves its answer in a slot.

use super::block::{Block, Modifier, ModifierKind, Verdict};
use super::scope::{Scope, Unsupported};
use crate::query::engine::rows::Slot;
use crate::query::engine::values::{Builtin, Callee, Comparison, Expr, QueryTerms};
use crate::query::extensions;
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

/// What holds throughout a query's expressions.
pub(super) struct Constants<'q, 's> {
    pub terms: &'q QueryTerms<'s>,
    pub base: Option<Rc<Iri<String>>>,
    pub now: DateTime,
}

/// The translator of patterns, as far as expressions need it.
pub(super) trait Surroundings {
    fn constants(&self) -> &Constants<'_, '_>;
    fn scope(&mut self) -> &mut Scope;
    fn block_in_exists(&mut self, pattern: &GraphPattern) -> Result<Block, Unsupported>;
}

/// Gathers the modifiers that some expressions come to.
pub(super) struct ExpressionTranslator<'t> {
    around: &'t mut dyn Surroundings,
    modifiers: Vec<Modifier>,
}

impl<'t> ExpressionTranslator<'t> {
    pub fn filter(around: &'t mut dyn Surroundings, condition: &Expression) -> Result<Vec<Modifier>, Unsupported> {
        let mut translator = Self { around, modifiers: Vec::new() };
        translator.add_condition(condition, true)?;
        Ok(translator.modifiers)
    }

    pub fn extend(
        around: &'t mut dyn Surroundings,
        slot: Slot,
        value: &Expression,
    ) -> Result<Vec<Modifier>, Unsupported> {
        let mut translator = Self { around, modifiers: Vec::new() };
        let expr = translator.expr(value)?;
        translator.modifiers.push(Modifier::new(ModifierKind::Extend(slot, expr)));
        Ok(translator.modifiers)
    }

    /// Keeps the rows for which the condition gives `wanted`.
    fn add_condition(&mut self, condition: &Expression, wanted: bool) -> Result<(), Unsupported> {
        match condition {
            Expression::And(parts) if wanted => parts.iter().try_for_each(|part| self.add_condition(part, true)),
            Expression::Not(part) => self.add_condition(part, !wanted),
            Expression::Exists(pattern) => self.add_exists(pattern, Verdict::KeepIf(wanted)),
            _ if condition.effective_boolean_value() == Some(wanted) => Ok(()),
            _ => {
                let expr = self.expr(condition)?;
                self.modifiers.push(Modifier::filter(if wanted { expr } else { Expr::Not(Box::new(expr)) }));
                Ok(())
            }
        }
    }

    fn add_exists(&mut self, pattern: &GraphPattern, verdict: Verdict) -> Result<(), Unsupported> {
        let block = self.around.block_in_exists(pattern)?;
        let origin = self.around.scope().unnamed_slot();
        self.modifiers.push(Modifier::new(ModifierKind::Exists { block, verdict, origin }));
        Ok(())
    }

    fn expr(&mut self, expression: &Expression) -> Result<Expr, Unsupported> {
        Ok(match expression {
            Expression::NamedNode(node) => self.constant(node.clone()),
            Expression::Literal(literal) => self.constant(literal.clone()),
            Expression::Variable(variable) => Expr::Variable(self.around.scope().slot(variable)),
            Expression::Bound(variable) => Expr::Bound(self.around.scope().slot(variable)),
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
            // `corrections` has made calls of these.
            Expression::Multiply(..) | Expression::Divide(..) => return Err(Unsupported("an uncorrected product")),
            Expression::FunctionCall(Function::Now, _) => {
                self.constant(oxrdf::Literal::from(self.around.constants().now))
            }
            Expression::FunctionCall(Function::Custom(name), arguments) if !is_known(name, arguments.len()) => {
                return Err(Unsupported("an unknown function"));
            }
            Expression::FunctionCall(function, arguments) => self.call(Builtin::Named(function.clone()), arguments)?,
            Expression::Exists(pattern) => {
                let answer = self.around.scope().unnamed_slot();
                self.add_exists(pattern, Verdict::Into(answer))?;
                Expr::Variable(answer)
            }
        })
    }

    fn all<'e>(&mut self, parts: impl IntoIterator<Item = &'e Expression>) -> Result<Vec<Expr>, Unsupported> {
        parts.into_iter().map(|part| self.expr(part)).collect()
    }

    fn constant(&self, term: impl Into<Term>) -> Expr {
        let terms = self.around.constants().terms;
        Expr::constant(terms.number(IndexedTerm::of(term)), terms)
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
        let callee = Callee::new(builtin, arguments.len(), self.around.constants().base.clone());
        Ok(Expr::Call(Rc::new(callee), arguments))
    }
}

fn is_known(function: &NamedNode, arity: usize) -> bool {
    extensions::find(function.as_ref()).is_some() || arity == 1 && CASTS.contains(&function.as_ref())
}

/// Whether Oxigraph counts an expression's values without working them out. Only then does it pass over a failure.
pub(super) fn is_counted_as_a_term(expression: &Expression) -> bool {
    match expression {
        Expression::NamedNode(_) | Expression::Literal(_) | Expression::Variable(_) => true,
        Expression::Coalesce(parts) => parts.iter().all(is_counted_as_a_term),
        Expression::If(_, then, otherwise) => is_counted_as_a_term(then) && is_counted_as_a_term(otherwise),
        _ => false,
    }
}

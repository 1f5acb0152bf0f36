//! Writes variables, patterns and expressions in SPARQL's syntax, for the explanation of a plan.

use super::algebra::{Path, PatternTerm, TriplePattern, VariableScope};
use super::expression::{Builtin, Comparison, Expr};
use super::solutions::VariableId;
use super::terms::QueryTerms;
use crate::graph::prefixes;
use crate::store::triples::{IndexTermId, IndexedTerm, TermForm};

/// Knows the names of a query's variables and the text of its terms.
pub(crate) struct Notation<'q, 's> {
    pub scope: &'q VariableScope,
    pub terms: &'q QueryTerms<'s>,
}

pub(crate) fn joined(parts: impl IntoIterator<Item = String>, separator: &str) -> String {
    Vec::from_iter(parts).join(separator)
}

impl Notation<'_, '_> {
    /// The parser names the variables that it adds with a long random number.
    pub fn variable(&self, variable: VariableId) -> String {
        let is_made_up = |name: &str| name.len() > 20 && name.bytes().all(|byte| byte.is_ascii_hexdigit());
        match self.scope.name(variable) {
            Some(name) if !is_made_up(name.as_str()) => name.to_string(),
            _ => format!("?_{}", variable.0),
        }
    }

    pub fn variables(&self, variables: &[VariableId]) -> String {
        joined(variables.iter().map(|&variable| self.variable(variable)), " ")
    }

    pub fn term(&self, id: IndexTermId) -> String {
        self.terms.term(id).as_ref().map(term).unwrap_or_default()
    }

    pub fn pattern_term(&self, place: PatternTerm) -> String {
        match place {
            PatternTerm::Constant(id) => self.term(id),
            PatternTerm::Variable(variable) => self.variable(variable),
        }
    }

    pub fn triple(&self, pattern: &TriplePattern) -> String {
        joined([pattern.subject, pattern.predicate, pattern.object].map(|place| self.pattern_term(place)), " ")
    }

    pub fn path(&self, path: &Path) -> String {
        match path {
            Path::Predicate(predicate) => self.term(predicate.term),
            Path::NegatedSet(excluded) => {
                format!("!({})", joined(excluded.iter().map(|&id| self.term(id)), "|"))
            }
            Path::Reverse(path) => format!("^{}", self.path(path)),
            Path::Sequence(paths) => format!("({}/{})", self.path(&paths[0]), self.path(&paths[1])),
            Path::Alternative(paths) => format!("({}|{})", self.path(&paths[0]), self.path(&paths[1])),
            Path::ZeroOrOne(path) => self.path(path) + "?",
            Path::ZeroOrMore(path) => self.path(path) + "*",
            Path::OneOrMore(path) => self.path(path) + "+",
        }
    }

    pub fn expr(&self, expr: &Expr) -> String {
        let parts = |separator| format!("({})", joined(expr.parts().iter().map(|part| self.expr(part)), separator));
        match expr {
            Expr::Constant(_, constant) => term(constant),
            Expr::Variable(variable) => self.variable(*variable),
            Expr::Bound(variable) => format!("BOUND({})", self.variable(*variable)),
            Expr::And(_) => parts(" && "),
            Expr::Or(_) => parts(" || "),
            Expr::Not(part) => format!("!{}", self.expr(part)),
            Expr::Compare(Comparison::Equal, _) => parts(" = "),
            Expr::Compare(Comparison::Less, _) => parts(" < "),
            Expr::Compare(Comparison::LessOrEqual, _) => parts(" <= "),
            Expr::Compare(Comparison::SameTerm, _) => format!("sameTerm{}", parts(", ")),
            Expr::If(_) => format!("IF{}", parts(", ")),
            Expr::Coalesce(_) => format!("COALESCE{}", parts(", ")),
            Expr::Call(call, _) => match &call.builtin {
                Builtin::Named(function) => format!("{function}{}", parts(", ")),
                Builtin::Add => parts(" + "),
                Builtin::Subtract => parts(" - "),
                Builtin::Divide => parts(" / "),
                Builtin::Plus => format!("+{}", parts("")),
                Builtin::Minus => format!("-{}", parts("")),
            },
        }
    }
}

fn term(term: &IndexedTerm<'_>) -> String {
    match &term.form {
        TermForm::Iri => prefixes::display(&term.text),
        TermForm::Typed(datatype) if datatype == oxrdf::vocab::xsd::INTEGER.as_str() => term.text.to_string(),
        TermForm::Typed(datatype) => format!("{:?}^^{}", term.text, prefixes::display(datatype)),
        _ => term.borrowed().into_term().to_string(),
    }
}

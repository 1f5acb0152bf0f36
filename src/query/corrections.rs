//! Where Oxigraph leaves a value unbound that SPARQL's users expect, the query calls a function of ours.
//!
//! - `*` and `/`: Oxigraph gives up on a product of decimals that has more than 18 decimal places, on zero
//!   divided by a fraction, and on a large number divided by a long one.
//! - `GROUP_CONCAT`: Oxigraph takes only strings, and the graph's identifiers have datatypes.

use super::decimals;
use super::tree::{self, TreeVisitor};
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNodeRef, Term};
use oxsdatatypes::{Decimal, Double, Float, Integer};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern};

const MULTIPLY: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:escidoc-rdf:functions:multiply");
const DIVIDE: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:escidoc-rdf:functions:divide");
const TEXT: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:escidoc-rdf:functions:text");

pub(super) type ExtensionFunction = fn(&[Term]) -> Option<Term>;

/// The functions that a corrected query calls.
pub(super) const FUNCTIONS: [(NamedNodeRef<'_>, ExtensionFunction); 3] =
    [(MULTIPLY, multiply), (DIVIDE, divide), (TEXT, text)];

pub(super) fn apply(pattern: &mut GraphPattern) {
    tree::walk(pattern, &mut Corrector);
}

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

/// Like `STR`, but a string keeps its language.
fn text(arguments: &[Term]) -> Option<Term> {
    match arguments {
        [Term::Literal(literal)] if literal.language().is_some() => Some(literal.clone().into()),
        [Term::Literal(literal)] => Some(Literal::from(literal.value()).into()),
        [Term::NamedNode(node)] => Some(Literal::from(node.as_str()).into()),
        _ => None,
    }
}

fn multiply(arguments: &[Term]) -> Option<Term> {
    let product = match Operands::of(arguments)? {
        Operands::Integers(a, b) => Literal::from(a.checked_mul(b)?),
        Operands::Decimals(a, b) => Literal::from(decimals::multiply(a, b)?),
        Operands::Floats(a, b) => Literal::from(a * b),
        Operands::Doubles(a, b) => Literal::from(a * b),
    };
    Some(product.into())
}

fn divide(arguments: &[Term]) -> Option<Term> {
    let quotient = match Operands::of(arguments)? {
        Operands::Integers(a, b) => Literal::from(decimals::divide(a.into(), b.into())?),
        Operands::Decimals(a, b) => Literal::from(decimals::divide(a, b)?),
        Operands::Floats(a, b) => Literal::from(a / b),
        Operands::Doubles(a, b) => Literal::from(a / b),
    };
    Some(quotient.into())
}

/// Two numbers, both of the wider one's type.
enum Operands {
    Integers(Integer, Integer),
    Decimals(Decimal, Decimal),
    Floats(Float, Float),
    Doubles(Double, Double),
}

impl Operands {
    fn of(arguments: &[Term]) -> Option<Self> {
        let [a, b] = arguments else { return None };
        Some(match (Number::of(a)?, Number::of(b)?) {
            (Number::Integer(a), Number::Integer(b)) => Self::Integers(a, b),
            (a @ Number::Double(_), b) | (a, b @ Number::Double(_)) => Self::Doubles(a.to_double(), b.to_double()),
            (a @ Number::Float(_), b) | (a, b @ Number::Float(_)) => Self::Floats(a.to_float(), b.to_float()),
            (a, b) => Self::Decimals(a.to_decimal()?, b.to_decimal()?),
        })
    }
}

#[derive(Clone, Copy)]
enum Number {
    Integer(Integer),
    Decimal(Decimal),
    Float(Float),
    Double(Double),
}

impl Number {
    /// Oxigraph hands a function every kind of integer as an `xsd:integer`.
    fn of(term: &Term) -> Option<Self> {
        let Term::Literal(literal) = term else { return None };
        let text = literal.value();
        match literal.datatype() {
            xsd::INTEGER => text.parse().ok().map(Self::Integer),
            xsd::DECIMAL => text.parse().ok().map(Self::Decimal),
            xsd::FLOAT => text.parse().ok().map(Self::Float),
            xsd::DOUBLE => text.parse().ok().map(Self::Double),
            _ => None,
        }
    }

    fn to_decimal(self) -> Option<Decimal> {
        match self {
            Self::Integer(number) => Some(number.into()),
            Self::Decimal(number) => Some(number),
            Self::Float(_) | Self::Double(_) => None,
        }
    }

    fn to_float(self) -> Float {
        match self {
            Self::Integer(number) => number.into(),
            Self::Decimal(number) => number.into(),
            Self::Float(number) => number,
            Self::Double(number) => number.into(),
        }
    }

    fn to_double(self) -> Double {
        match self {
            Self::Integer(number) => number.into(),
            Self::Decimal(number) => number.into(),
            Self::Float(number) => number.into(),
            Self::Double(number) => number,
        }
    }
}

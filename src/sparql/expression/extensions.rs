//! The extension functions: GeoSPARQL's, and our replacements for the operators that Oxigraph gives up on too early.

use super::decimals;
use oxigraph::sparql::SparqlEvaluator;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNodeRef, Term};
use oxsdatatypes::{Decimal, Double, Float, Integer};

pub(crate) const MULTIPLY: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:escidoc-rdf:functions:multiply");
pub(crate) const DIVIDE: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:escidoc-rdf:functions:divide");
pub(crate) const TEXT: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:escidoc-rdf:functions:text");

/// A function from the terms of its arguments to a term, or `None` for an error.
pub(crate) type ExtensionFunction = fn(&[Term]) -> Option<Term>;

/// The functions that `query::rewrite` calls for `*` and `/`, and on the argument of `GROUP_CONCAT`.
const FUNCTIONS: [(NamedNodeRef<'_>, ExtensionFunction); 3] = [(MULTIPLY, multiply), (DIVIDE, divide), (TEXT, text)];

fn all() -> impl Iterator<Item = (NamedNodeRef<'static>, ExtensionFunction)> {
    spargeo::GEOSPARQL_EXTENSION_FUNCTIONS.into_iter().chain(FUNCTIONS)
}

pub(crate) fn find(name: NamedNodeRef<'_>) -> Option<ExtensionFunction> {
    all().find(|(known, _)| *known == name).map(|(_, function)| function)
}

/// Oxigraph's evaluator, with these functions.
pub(crate) fn evaluator() -> SparqlEvaluator {
    let mut evaluator = SparqlEvaluator::new();
    for (name, function) in all() {
        evaluator = evaluator.with_custom_function(name.into(), function);
    }
    evaluator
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
        Some(match (Numeric::of(a)?, Numeric::of(b)?) {
            (Numeric::Integer(a), Numeric::Integer(b)) => Self::Integers(a, b),
            (a @ Numeric::Double(_), b) | (a, b @ Numeric::Double(_)) => Self::Doubles(a.to_double(), b.to_double()),
            (a @ Numeric::Float(_), b) | (a, b @ Numeric::Float(_)) => Self::Floats(a.to_float(), b.to_float()),
            (a, b) => Self::Decimals(a.to_decimal()?, b.to_decimal()?),
        })
    }
}

/// A value of one of the numeric types, between which SPARQL promotes.
#[derive(Clone, Copy)]
enum Numeric {
    Integer(Integer),
    Decimal(Decimal),
    Float(Float),
    Double(Double),
}

impl Numeric {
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

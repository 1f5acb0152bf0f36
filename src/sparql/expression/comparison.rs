//! Effective boolean value, equality and order of terms, exactly as Oxigraph has them.

use crate::sparql::terms::as_integer;
use crate::store::triples::{IndexedTerm, TermForm};
use oxrdf::vocab::xsd;
use oxsdatatypes::{Boolean, Decimal, Double, Duration, Float};
use spareval::ExpressionTerm as Parsed;
use std::cmp::Ordering;

/// A relational operator. `>` and `>=` become these by swapping the operands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Comparison {
    Equal,
    SameTerm,
    Less,
    LessOrEqual,
}

impl Comparison {
    /// `None` if the two cannot be compared.
    pub fn holds(self, a: &IndexedTerm<'_>, b: &IndexedTerm<'_>) -> Option<bool> {
        match self {
            Self::Equal => equals(a, b),
            Self::SameTerm => Some(a == b),
            Self::Less => compare(a, b).map(Ordering::is_lt),
            Self::LessOrEqual => compare(a, b).map(Ordering::is_le),
        }
    }
}

fn parsed(term: &IndexedTerm<'_>) -> Parsed {
    match as_integer(term) {
        Some(number) => Parsed::IntegerLiteral(number.into()),
        None => term.borrowed().into_term().into(),
    }
}

/// SPARQL's effective boolean value.
pub(crate) fn effective_boolean_value(term: &IndexedTerm<'_>) -> Option<bool> {
    match (&term.form, &*term.text) {
        (TermForm::Text, text) => Some(!text.is_empty()),
        (TermForm::Typed(datatype), text @ ("true" | "false")) if datatype == xsd::BOOLEAN.as_str() => {
            Some(text == "true")
        }
        _ => match parsed(term) {
            Parsed::IntegerLiteral(number) => Some(Boolean::from(number).into()),
            Parsed::DecimalLiteral(number) => Some(Boolean::from(number).into()),
            Parsed::FloatLiteral(number) => Some(Boolean::from(number).into()),
            Parsed::DoubleLiteral(number) => Some(Boolean::from(number).into()),
            _ => None,
        },
    }
}

fn equals(a: &IndexedTerm<'_>, b: &IndexedTerm<'_>) -> Option<bool> {
    use TermForm::{Text, Typed};
    if !matches!((&a.form, &b.form), (Typed(_), Typed(_) | Text) | (Text, Typed(_))) {
        return Some(a == b);
    }
    let (a, b) = (parsed(a), parsed(b));
    // Two literals of an unknown datatype may be one value in two spellings.
    if matches!(a, Parsed::OtherTypedLiteral { .. }) || matches!(b, Parsed::OtherTypedLiteral { .. }) {
        return (a == b).then_some(true);
    }
    if let (Some(a), Some(b)) = (duration(&a), duration(&b)) {
        return Some(a == b);
    }
    let are_numbers = double(&a).is_some() && double(&b).is_some();
    Some(if are_numbers { compare_values(&a, &b) == Some(Ordering::Equal) } else { a == b })
}

fn compare(a: &IndexedTerm<'_>, b: &IndexedTerm<'_>) -> Option<Ordering> {
    match (&a.form, &b.form) {
        _ if a == b => Some(Ordering::Equal),
        (TermForm::Text | TermForm::Tagged(_), _) if a.form == b.form => Some(a.text.cmp(&b.text)),
        (TermForm::Typed(_), TermForm::Typed(_)) => compare_values(&parsed(a), &parsed(b)),
        _ => None,
    }
}

/// Numbers are compared in the wider of their types, and times only with their own kind.
fn compare_values(a: &Parsed, b: &Parsed) -> Option<Ordering> {
    match (a, b) {
        (Parsed::IntegerLiteral(a), Parsed::IntegerLiteral(b)) => a.partial_cmp(b),
        (Parsed::DoubleLiteral(_), _) | (_, Parsed::DoubleLiteral(_)) => double(a)?.partial_cmp(&double(b)?),
        (Parsed::FloatLiteral(_), _) | (_, Parsed::FloatLiteral(_)) => float(a)?.partial_cmp(&float(b)?),
        (Parsed::DecimalLiteral(_), _) | (_, Parsed::DecimalLiteral(_)) => decimal(a)?.partial_cmp(&decimal(b)?),
        (Parsed::DateTimeLiteral(a), Parsed::DateTimeLiteral(b)) => a.partial_cmp(b),
        (Parsed::DateLiteral(a), Parsed::DateLiteral(b)) => a.partial_cmp(b),
        (Parsed::TimeLiteral(a), Parsed::TimeLiteral(b)) => a.partial_cmp(b),
        (Parsed::GYearLiteral(a), Parsed::GYearLiteral(b)) => a.partial_cmp(b),
        (Parsed::GYearMonthLiteral(a), Parsed::GYearMonthLiteral(b)) => a.partial_cmp(b),
        (Parsed::GMonthLiteral(a), Parsed::GMonthLiteral(b)) => a.partial_cmp(b),
        (Parsed::GMonthDayLiteral(a), Parsed::GMonthDayLiteral(b)) => a.partial_cmp(b),
        (Parsed::GDayLiteral(a), Parsed::GDayLiteral(b)) => a.partial_cmp(b),
        _ => duration(a)?.partial_cmp(&duration(b)?),
    }
}

fn decimal(value: &Parsed) -> Option<Decimal> {
    match *value {
        Parsed::IntegerLiteral(number) => Some(number.into()),
        Parsed::DecimalLiteral(number) => Some(number),
        _ => None,
    }
}

fn float(value: &Parsed) -> Option<Float> {
    match *value {
        Parsed::IntegerLiteral(number) => Some(number.into()),
        Parsed::FloatLiteral(number) => Some(number),
        _ => decimal(value).map(Float::from),
    }
}

fn double(value: &Parsed) -> Option<Double> {
    match *value {
        Parsed::IntegerLiteral(number) => Some(number.into()),
        Parsed::FloatLiteral(number) => Some(number.into()),
        Parsed::DoubleLiteral(number) => Some(number),
        _ => decimal(value).map(Double::from),
    }
}

fn duration(value: &Parsed) -> Option<Duration> {
    match *value {
        Parsed::DurationLiteral(duration) => Some(duration),
        Parsed::YearMonthDurationLiteral(duration) => Some(duration.into()),
        Parsed::DayTimeDurationLiteral(duration) => Some(duration.into()),
        _ => None,
    }
}

/// A term, parsed once for the many comparisons of `ORDER BY`, `MIN` and `MAX`.
pub(crate) struct SortKey<'a> {
    /// `None` if it is unbound.
    term: Option<IndexedTerm<'a>>,
    value: Option<Box<Parsed>>,
}

impl<'a> SortKey<'a> {
    pub fn of(term: Option<IndexedTerm<'a>>) -> Self {
        let typed = term.as_ref().filter(|term| matches!(term.form, TermForm::Typed(_)));
        Self { value: typed.map(|term| Box::new(parsed(term))), term }
    }

    /// By value where the two have one of a kind, and else by text. That is not always a total order.
    pub fn order(&self, other: &Self) -> Ordering {
        let (Some(a), Some(b)) = (&self.term, &other.term) else {
            return self.term.is_some().cmp(&other.term.is_some());
        };
        let by_value = self.value.as_ref().zip(other.value.as_ref()).and_then(|(a, b)| compare_values(a, b));
        let by_form = || (a.form.datatype(), a.form.language()).cmp(&(b.form.datatype(), b.form.language()));
        by_value.unwrap_or_else(|| (a.form.rank(), &a.text).cmp(&(b.form.rank(), &b.text)).then_with(by_form))
    }
}

/// A merge sort. The standard library's may panic on an order that is not total, such as 9 < 10 < "5" < 9.
pub(crate) fn sort_by(items: &mut [u32], order: &impl Fn(u32, u32) -> Ordering) {
    let middle = items.len() / 2;
    if middle == 0 {
        return;
    }
    sort_by(&mut items[..middle], order);
    sort_by(&mut items[middle..], order);
    if order(items[middle - 1], items[middle]).is_le() {
        return;
    }
    let mut next = 0;
    let mut right = middle;
    // The merged items overwrite the left half, so that is copied.
    for left in Vec::from(&items[..middle]) {
        while right < items.len() && order(items[right], left).is_lt() {
            items[next] = items[right];
            next += 1;
            right += 1;
        }
        items[next] = left;
        next += 1;
    }
}

//! The values of XML Schema datatypes: which texts are valid, their canonical form, their order.

use super::plain_time::plain_date;
use super::prefixes::XSD;
use super::{TermId, TermKind, Terms, known};
use oxsdatatypes::{
    Boolean, Date, DateTime, DayTimeDuration, Decimal, Double, Duration, Float, GDay, GMonth, GMonthDay, GYear,
    GYearMonth, Integer, Time, YearMonthDuration,
};
use std::cmp::Ordering;
use std::fmt::Display;
use std::str::FromStr;

/// The least and greatest value of `xsd:integer` or a type derived from it.
pub(crate) fn integer_range(name: &str) -> Option<(i128, i128)> {
    Some(match name {
        "integer" => (i128::MIN, i128::MAX),
        "nonNegativeInteger" => (0, i128::MAX),
        "positiveInteger" => (1, i128::MAX),
        "nonPositiveInteger" => (i128::MIN, 0),
        "negativeInteger" => (i128::MIN, -1),
        "long" => (i64::MIN.into(), i64::MAX.into()),
        "int" => (i32::MIN.into(), i32::MAX.into()),
        "short" => (i16::MIN.into(), i16::MAX.into()),
        "byte" => (i8::MIN.into(), i8::MAX.into()),
        "unsignedLong" => (0, u64::MAX.into()),
        "unsignedInt" => (0, u32::MAX.into()),
        "unsignedShort" => (0, u16::MAX.into()),
        "unsignedByte" => (0, u8::MAX.into()),
        _ => return None,
    })
}

/// The datatype that Oxigraph puts in place of a literal's own: `xsd:integer` for `xsd:int`, and the like.
#[inline]
pub(super) fn stored_datatype(terms: &Terms, literal: TermId) -> Option<TermId> {
    let TermKind::Typed(datatype) = terms.kind(literal) else { return None };
    if known::contains(datatype) { None } else { stored_in_place_of(datatype, terms, literal) }
}

fn stored_in_place_of(datatype: TermId, terms: &Terms, literal: TermId) -> Option<TermId> {
    let text = terms.value(literal);
    match terms.value(datatype).strip_prefix(XSD)? {
        "dateTimeStamp" => text.parse::<DateTime>().is_ok().then_some(known::XSD_DATE_TIME),
        // A number that is too long for Oxigraph keeps its datatype.
        name => (integer_range(name).is_some() && text.parse::<Integer>().is_ok()).then_some(known::XSD_INTEGER),
    }
}

fn unsigned(text: &str) -> &str {
    text.strip_prefix(['+', '-']).unwrap_or(text)
}

pub(crate) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit())
}

/// `3` for `3.0`, as tools that know only floating-point numbers write it.
pub(crate) fn without_zero_fraction(text: &str) -> &str {
    match text.split_once('.') {
        Some((whole, fraction)) if fraction.bytes().all(|digit| digit == b'0') => whole,
        _ => text,
    }
}

fn is_decimal(text: &str) -> bool {
    let number = unsigned(text);
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let has_digit = !whole.is_empty() || !fraction.is_empty();
    has_digit && whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit())
}

fn is_integer_within(text: &str, (least, greatest): (i128, i128)) -> bool {
    // A number that is too long even for an `i128` lies beyond every bound on its side.
    let beyond = if text.starts_with('-') { i128::MIN } else { i128::MAX };
    is_digits(unsigned(text)) && (least..=greatest).contains(&text.parse().unwrap_or(beyond))
}

fn is_floating(text: &str) -> bool {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    text == "NaN" || unsigned(text) == "INF" || is_decimal(mantissa) && is_digits(unsigned(exponent))
}

/// The text as a type writes it after reading it.
fn via<T: FromStr + Display>(text: &str) -> Option<String> {
    Some(text.parse::<T>().ok()?.to_string())
}

/// The text as Oxigraph returns it, or `None` if it is no value of the datatype.
pub(crate) fn canonical(datatype: &str, text: &str) -> Option<String> {
    // A number too long for Oxigraph's own types is valid, and stays as it is.
    let or_as_it_is = |short: Option<String>| short.unwrap_or_else(|| text.to_owned());
    let only_if = |is_valid: bool| is_valid.then(|| text.to_owned());
    let name = datatype.strip_prefix(XSD).unwrap_or_default();
    if let Some(range) = integer_range(name) {
        return is_integer_within(text, range).then(|| or_as_it_is(via::<Integer>(text)));
    }
    match name {
        "boolean" => via::<Boolean>(text),
        "decimal" => is_decimal(text).then(|| or_as_it_is(via::<Decimal>(text))),
        "float" => via::<Float>(text).filter(|_| is_floating(text)),
        "double" => via::<Double>(text).filter(|_| is_floating(text)),
        "gYear" if text.len() == 4 && is_digits(text) => Some(text.to_owned()),
        "date" if plain_date(text).is_some() => Some(text.to_owned()),
        "dateTime" => via::<DateTime>(text),
        "dateTimeStamp" => text.parse::<DateTime>().ok().filter(|t| t.timezone().is_some()).map(|t| t.to_string()),
        "date" => via::<Date>(text),
        "time" => via::<Time>(text),
        "gYear" => via::<GYear>(text),
        "gYearMonth" => via::<GYearMonth>(text),
        "gMonthDay" => via::<GMonthDay>(text),
        "gMonth" => via::<GMonth>(text),
        "gDay" => via::<GDay>(text),
        "duration" => via::<Duration>(text),
        "yearMonthDuration" => via::<YearMonthDuration>(text),
        "dayTimeDuration" => via::<DayTimeDuration>(text),
        "hexBinary" => only_if(text.len().is_multiple_of(2) && text.bytes().all(|b| b.is_ascii_hexdigit())),
        "language" => only_if(oxilangtag::LanguageTag::parse(text).is_ok()),
        _ => Some(text.to_owned()),
    }
}

enum Value<'a> {
    /// The exact value, where there is one, and the nearest double.
    Number(Option<Decimal>, f64),
    Text(&'a str),
    Boolean(Boolean),
    DateTime(DateTime),
    Date(Date),
    Time(Time),
    Year(GYear),
    YearMonth(GYearMonth),
    Duration(Duration),
}

fn value(terms: &Terms, id: TermId) -> Option<Value<'_>> {
    let (datatype, text) = match terms.get(id) {
        (TermKind::Text, text) => return Some(Value::Text(text)),
        (TermKind::Typed(datatype), text) => (terms.value(datatype), text),
        _ => return None,
    };
    canonical(datatype, text)?;
    Some(match datatype.strip_prefix(XSD)? {
        "float" => Value::Number(None, text.parse::<f32>().ok()?.into()),
        "double" => Value::Number(None, text.parse().ok()?),
        "boolean" => Value::Boolean(text.parse().ok()?),
        "dateTime" | "dateTimeStamp" => Value::DateTime(text.parse().ok()?),
        "date" => Value::Date(text.parse().ok()?),
        "time" => Value::Time(text.parse().ok()?),
        "gYear" => Value::Year(text.parse().ok()?),
        "gYearMonth" => Value::YearMonth(text.parse().ok()?),
        "duration" | "dayTimeDuration" | "yearMonthDuration" => Value::Duration(text.parse().ok()?),
        name if name == "decimal" || integer_range(name).is_some() => {
            Value::Number(text.parse().ok(), text.parse().ok()?)
        }
        _ => return None,
    })
}

/// The order of SPARQL's `<`, or `None` for terms that cannot be compared.
pub(crate) fn compare(terms: &Terms, a: TermId, b: TermId) -> Option<Ordering> {
    match (value(terms, a)?, value(terms, b)?) {
        (Value::Number(Some(a), _), Value::Number(Some(b), _)) => a.partial_cmp(&b),
        (Value::Number(_, a), Value::Number(_, b)) => a.partial_cmp(&b),
        (Value::Text(a), Value::Text(b)) => a.partial_cmp(b),
        (Value::Boolean(a), Value::Boolean(b)) => a.partial_cmp(&b),
        (Value::DateTime(a), Value::DateTime(b)) => a.partial_cmp(&b),
        (Value::Date(a), Value::Date(b)) => a.partial_cmp(&b),
        (Value::Time(a), Value::Time(b)) => a.partial_cmp(&b),
        (Value::Year(a), Value::Year(b)) => a.partial_cmp(&b),
        (Value::YearMonth(a), Value::YearMonth(b)) => a.partial_cmp(&b),
        (Value::Duration(a), Value::Duration(b)) => a.partial_cmp(&b),
        _ => None,
    }
}

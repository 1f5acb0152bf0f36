//! The XML Schema datatypes: which lexical forms are valid, their canonical forms, and the order of their values.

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

/// The datatype under which Oxigraph stores a literal, if that differs from its own: for example, `xsd:integer` for
/// `xsd:int`.
#[inline]
pub(super) fn stored_datatype(terms: &Terms, literal: TermId) -> Option<TermId> {
    let TermKind::Typed(datatype) = terms.kind(literal) else { return None };
    if known::contains(datatype) { None } else { replacement_datatype(datatype, terms, literal) }
}

fn replacement_datatype(datatype: TermId, terms: &Terms, literal: TermId) -> Option<TermId> {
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

/// Removes a fraction of zeros, so that `3.0` becomes `3`. Tools that have only floating-point numbers write integers
/// that way.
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
    // A number that overflows an `i128` is clamped, which keeps it beyond every finite bound on its side.
    let clamped = if text.starts_with('-') { i128::MIN } else { i128::MAX };
    is_digits(unsigned(text)) && (least..=greatest).contains(&text.parse().unwrap_or(clamped))
}

fn is_floating(text: &str) -> bool {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    text == "NaN" || unsigned(text) == "INF" || is_decimal(mantissa) && is_digits(unsigned(exponent))
}

/// Parses the text as a `T` and formats it again, which gives the canonical form.
fn reformat<T: FromStr + Display>(text: &str) -> Option<String> {
    Some(text.parse::<T>().ok()?.to_string())
}

/// The canonical lexical form, as Oxigraph returns it, or `None` if the text is not valid for the datatype.
pub(crate) fn canonical(datatype: &str, text: &str) -> Option<String> {
    // A number too long for Oxigraph's own types is valid, and stays as it is.
    let or_unchanged = |short: Option<String>| short.unwrap_or_else(|| text.to_owned());
    let only_if = |is_valid: bool| is_valid.then(|| text.to_owned());
    let name = datatype.strip_prefix(XSD).unwrap_or_default();
    if let Some(range) = integer_range(name) {
        return is_integer_within(text, range).then(|| or_unchanged(reformat::<Integer>(text)));
    }
    match name {
        "boolean" => reformat::<Boolean>(text),
        "decimal" => is_decimal(text).then(|| or_unchanged(reformat::<Decimal>(text))),
        "float" => reformat::<Float>(text).filter(|_| is_floating(text)),
        "double" => reformat::<Double>(text).filter(|_| is_floating(text)),
        "gYear" if text.len() == 4 && is_digits(text) => Some(text.to_owned()),
        "date" if days_since_epoch(text).is_some() => Some(text.to_owned()),
        "dateTime" => reformat::<DateTime>(text),
        "dateTimeStamp" => text.parse::<DateTime>().ok().filter(|t| t.timezone().is_some()).map(|t| t.to_string()),
        "date" => reformat::<Date>(text),
        "time" => reformat::<Time>(text),
        "gYear" => reformat::<GYear>(text),
        "gYearMonth" => reformat::<GYearMonth>(text),
        "gMonthDay" => reformat::<GMonthDay>(text),
        "gMonth" => reformat::<GMonth>(text),
        "gDay" => reformat::<GDay>(text),
        "duration" => reformat::<Duration>(text),
        "yearMonthDuration" => reformat::<YearMonthDuration>(text),
        "dayTimeDuration" => reformat::<DayTimeDuration>(text),
        "hexBinary" => only_if(text.len().is_multiple_of(2) && text.bytes().all(|b| b.is_ascii_hexdigit())),
        "language" => only_if(oxilangtag::LanguageTag::parse(text).is_ok()),
        _ => Some(text.to_owned()),
    }
}

/// The value of a literal whose datatype has an order.
enum ComparableValue<'a> {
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

fn value(terms: &Terms, id: TermId) -> Option<ComparableValue<'_>> {
    let (datatype, text) = match terms.get(id) {
        (TermKind::Text, text) => return Some(ComparableValue::Text(text)),
        (TermKind::Typed(datatype), text) => (terms.value(datatype), text),
        _ => return None,
    };
    canonical(datatype, text)?;
    Some(match datatype.strip_prefix(XSD)? {
        "float" => ComparableValue::Number(None, text.parse::<f32>().ok()?.into()),
        "double" => ComparableValue::Number(None, text.parse().ok()?),
        "boolean" => ComparableValue::Boolean(text.parse().ok()?),
        "dateTime" | "dateTimeStamp" => ComparableValue::DateTime(text.parse().ok()?),
        "date" => ComparableValue::Date(text.parse().ok()?),
        "time" => ComparableValue::Time(text.parse().ok()?),
        "gYear" => ComparableValue::Year(text.parse().ok()?),
        "gYearMonth" => ComparableValue::YearMonth(text.parse().ok()?),
        "duration" | "dayTimeDuration" | "yearMonthDuration" => ComparableValue::Duration(text.parse().ok()?),
        name if name == "decimal" || integer_range(name).is_some() => {
            ComparableValue::Number(text.parse().ok(), text.parse().ok()?)
        }
        _ => return None,
    })
}

/// The order of SPARQL's `<`, or `None` for terms that cannot be compared.
pub(crate) fn compare(terms: &Terms, a: TermId, b: TermId) -> Option<Ordering> {
    match (value(terms, a)?, value(terms, b)?) {
        (ComparableValue::Number(Some(a), _), ComparableValue::Number(Some(b), _)) => a.partial_cmp(&b),
        (ComparableValue::Number(_, a), ComparableValue::Number(_, b)) => a.partial_cmp(&b),
        (ComparableValue::Text(a), ComparableValue::Text(b)) => a.partial_cmp(b),
        (ComparableValue::Boolean(a), ComparableValue::Boolean(b)) => a.partial_cmp(&b),
        (ComparableValue::DateTime(a), ComparableValue::DateTime(b)) => a.partial_cmp(&b),
        (ComparableValue::Date(a), ComparableValue::Date(b)) => a.partial_cmp(&b),
        (ComparableValue::Time(a), ComparableValue::Time(b)) => a.partial_cmp(&b),
        (ComparableValue::Year(a), ComparableValue::Year(b)) => a.partial_cmp(&b),
        (ComparableValue::YearMonth(a), ComparableValue::YearMonth(b)) => a.partial_cmp(&b),
        (ComparableValue::Duration(a), ComparableValue::Duration(b)) => a.partial_cmp(&b),
        _ => None,
    }
}

/// An `xsd:dateTime` in the form that repositories write, such as `2021-03-04T10:15:30.120Z`. Parsing only this form is
/// many times faster than Oxigraph's general parser, which handles all others.
pub(crate) struct UtcTimestamp<'t> {
    /// The text without the `Z`, and without trailing zeros in the fraction.
    clock: &'t str,
    /// Milliseconds since 1970.
    pub milliseconds: i64,
}

fn parse_digits(digits: &[u8]) -> Option<i64> {
    digits.iter().try_fold(0, |value, digit| digit.is_ascii_digit().then(|| value * 10 + i64::from(digit - b'0')))
}

/// The days since 1970, if the text is a valid date in the form `2021-03-04`. This is the fast path for `xsd:date`.
pub(crate) fn days_since_epoch(text: &str) -> Option<i64> {
    const DAYS_BEFORE_MONTH: [i64; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
    const DAYS_BEFORE_1970: i64 = 719_162;
    let [year @ .., b'-', m1, m2, b'-', d1, d2] = <&[u8; 10]>::try_from(text.as_bytes()).ok()? else { return None };
    let year = parse_digits(year).filter(|year| *year > 0)?;
    let month = parse_digits(&[*m1, *m2]).filter(|month| (1..=12).contains(month))? as usize;
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let days_before = |month: usize| DAYS_BEFORE_MONTH[month - 1] + i64::from(is_leap && month > 2);
    let day =
        parse_digits(&[*d1, *d2]).filter(|day| (1..=days_before(month + 1) - days_before(month)).contains(day))?;
    let years = year - 1;
    let days_before_year = years * 365 + years / 4 - years / 100 + years / 400;
    Some(days_before_year + days_before(month) + day - 1 - DAYS_BEFORE_1970)
}

impl<'t> UtcTimestamp<'t> {
    /// Parses a UTC time from 1970 on, in whole seconds or with three fractional digits.
    pub fn read(text: &'t str) -> Option<Self> {
        let clock = text.strip_suffix('Z')?;
        let (date, time) = clock.split_at_checked("2021-03-04".len())?;
        let days = days_since_epoch(date).filter(|days| *days >= 0)?;
        let [b'T', h1, h2, b':', m1, m2, b':', s1, s2, fraction @ ..] = time.as_bytes() else { return None };
        let below = |limit: i64, digits: [u8; 2]| parse_digits(&digits).filter(|value| *value < limit);
        let minutes = (days * 24 + below(24, [*h1, *h2])?) * 60 + below(60, [*m1, *m2])?;
        let milliseconds = (minutes * 60 + below(60, [*s1, *s2])?) * 1000;
        match fraction {
            [] => Some(Self { clock, milliseconds }),
            [b'.', digits @ ..] if digits.len() == 3 => {
                let clock = clock.trim_end_matches('0').trim_end_matches('.');
                Some(Self { clock, milliseconds: milliseconds + parse_digits(digits)? })
            }
            _ => None,
        }
    }

    pub fn canonical(&self) -> String {
        [self.clock, "Z"].concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use oxsdatatypes::{Date, DateTime, Decimal};

    #[test]
    fn the_fast_paths_agree_with_oxigraph() {
        let epoch: DateTime = "1970-01-01T00:00:00Z".parse().unwrap();
        let mut random = fastrand::Rng::with_seed(16);
        let mut read = 0;
        for _ in 0..20_000 {
            let date = format!("{:04}-{:02}-{:02}", random.u32(1890..2110), random.u8(..14), random.u8(..33));
            assert_eq!(days_since_epoch(&date).is_some(), date.parse::<Date>().is_ok(), "{date}");
            let fraction = ["", ".000", ".120", ".007", ".5", ".1x0"][random.usize(..6)];
            let text =
                format!("{date}T{:02}:{:02}:{:02}{fraction}Z", random.u8(..26), random.u8(..62), random.u8(..62));
            let Some(plain) = UtcTimestamp::read(&text) else { continue };
            let full: DateTime = text.parse().unwrap();
            assert_eq!(plain.canonical(), full.to_string());
            let milliseconds = full.checked_sub(epoch).unwrap().as_seconds().checked_mul(1000).unwrap();
            assert_eq!(Decimal::from(plain.milliseconds), milliseconds, "{text}");
            read += 1;
        }
        assert!(read > 4000);
    }
}

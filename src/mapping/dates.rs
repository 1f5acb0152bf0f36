//! Parses dates: W3CDTF at every precision, and other common formats where they are unambiguous.

use crate::graph::xsd::{UtcTimestamp, days_since_epoch, is_digits};
use crate::graph::{TermId, known};
use oxsdatatypes::{Date, DateTime, Integer};

/// A date in the canonical form of the XSD datatype that matches its precision.
#[derive(Debug)]
pub(crate) struct CanonicalDate {
    pub datatype: TermId,
    pub text: String,
    /// Whether the input was in a format other than W3CDTF.
    pub is_repaired: bool,
}

/// Why a text is not a date, as a clause that is appended to a finding's message.
type DateParseError = &'static str;

const UNKNOWN_FORMAT: DateParseError = "it is in no known form of a date";

/// The year, month and day of a date, as the digits in the input.
struct DateParts<'t> {
    year: &'t str,
    month: Option<&'t str>,
    day: Option<&'t str>,
}

/// Parses a date, with or without a time of day.
pub(crate) fn read(text: &str) -> Result<CanonicalDate, DateParseError> {
    if days_since_epoch(text).is_some() {
        return Ok(CanonicalDate { datatype: known::XSD_DATE, text: text.to_owned(), is_repaired: false });
    }
    if let Some(instant) = UtcTimestamp::read(text) {
        return Ok(CanonicalDate { datatype: known::XSD_DATE_TIME, text: instant.canonical(), is_repaired: false });
    }
    if let Some((day, time)) = text.split_once(['T', ' ']).filter(|(_, time)| time.contains(':')) {
        let date = read_with_time(day, time)?;
        return Ok(CanonicalDate { is_repaired: date.is_repaired || !text.contains('T'), ..date });
    }
    match without_month_name(text) {
        Some(numeric) => Ok(CanonicalDate { is_repaired: true, ..read_numeric(&numeric)? }),
        None => read_numeric(text),
    }
}

fn read_numeric(text: &str) -> Result<CanonicalDate, DateParseError> {
    let DateParts { year, month, day } = split(text)?;
    if year == "0000" {
        return Err("there is no year 0000");
    }
    if month.is_some_and(|month| !(1..=12).contains(&number(month))) {
        return Err("there is no such month");
    }
    let mut iso = year.to_owned();
    for part in month.into_iter().chain(day) {
        iso.push_str(if part.len() == 1 { "-0" } else { "-" });
        iso.push_str(part);
    }
    let datatype = match (month, day) {
        (None, _) => known::XSD_G_YEAR,
        (_, None) => known::XSD_G_YEAR_MONTH,
        _ if iso.parse::<Date>().is_ok() => known::XSD_DATE,
        _ => return Err("the month has no such day"),
    };
    Ok(CanonicalDate { datatype, is_repaired: iso != text, text: iso })
}

fn number(digits: &str) -> u8 {
    digits.parse().unwrap_or(0)
}

/// Splits a numeric date into its parts. The year is the part with four digits.
fn split(text: &str) -> Result<DateParts<'_>, DateParseError> {
    let separator = text.chars().find(|c| matches!(c, '-' | '.' | '/')).unwrap_or('-');
    let parts: Vec<&str> = text.split(separator).map(str::trim).take(4).collect();
    let long_parts = parts.iter().filter(|part| part.len() > 2).count();
    if long_parts != 1 || !parts.iter().all(|part| is_digits(part)) {
        return Err(UNKNOWN_FORMAT);
    }
    let is_year = |part: &str| part.len() == 4;
    match parts[..] {
        [year] if is_year(year) => Ok(DateParts { year, month: None, day: None }),
        // 2005/06 is as likely to be an academic year as June.
        [year, next] if is_year(year) && separator == '/' && number(next) == (number(&year[2..]) + 1) % 100 => {
            Err("it is ambiguous whether it is a month or a span of two years")
        }
        [year, month] | [month, year] if is_year(year) => Ok(DateParts { year, month: Some(month), day: None }),
        [year, month, day] if is_year(year) => Ok(DateParts { year, month: Some(month), day: Some(day) }),
        [first, second, year] if is_year(year) => {
            let (day, month) = day_and_month(first, second, separator)?;
            Ok(DateParts { year, month: Some(month), day: Some(day) })
        }
        _ => Err(UNKNOWN_FORMAT),
    }
}

/// Returns the day and then the month. With dots the day comes first. With other separators the order is known only if
/// one number is greater than twelve or both are equal.
fn day_and_month<'t>(first: &'t str, second: &'t str, separator: char) -> Result<(&'t str, &'t str), DateParseError> {
    if separator == '.' || number(first) > 12 || number(first) == number(second) {
        Ok((first, second))
    } else if number(second) > 12 {
        Ok((second, first))
    } else {
        Err("it is ambiguous which number is the day and which the month")
    }
}

/// Converts a date with a month name to a numeric one: `16 Sep 2020`, `September 16, 2020` and `16. September 2020` all
/// give `2020-9-16`.
fn without_month_name(text: &str) -> Option<String> {
    if !text.contains(char::is_alphabetic) {
        return None;
    }
    let text = text.to_lowercase();
    let parts = text.split([' ', '.', ',', '-']).filter(|part| !part.is_empty());
    let (numbers, words): (Vec<&str>, Vec<&str>) = parts.partition(|part| is_digits(part));
    let [word] = words[..] else { return None };
    let month = month_number(word)?;
    match numbers[..] {
        [year] if year.len() == 4 => Some(format!("{year}-{month}")),
        [year, day] | [day, year] if year.len() == 4 => Some(format!("{year}-{month}-{day}")),
        _ => None,
    }
}

/// The month whose English or German name begins with these three or more letters.
fn month_number(word: &str) -> Option<usize> {
    const NAMES: [[&str; 2]; 12] = [
        ["january", "januar"],
        ["february", "februar"],
        ["march", "märz"],
        ["april", "april"],
        ["may", "mai"],
        ["june", "juni"],
        ["july", "juli"],
        ["august", "august"],
        ["september", "september"],
        ["october", "oktober"],
        ["november", "november"],
        ["december", "dezember"],
    ];
    if word.len() < 3 {
        return None;
    }
    let index = NAMES.iter().position(|names| names.iter().any(|name| name.starts_with(word)))?;
    Some(index + 1)
}

fn read_with_time(day: &str, time: &str) -> Result<CanonicalDate, DateParseError> {
    let day = read(day)?;
    if day.datatype != known::XSD_DATE {
        return Err(UNKNOWN_FORMAT);
    }
    let (clock, zone) = time.split_at(time.find(['Z', '+', '-']).unwrap_or(time.len()));
    let seconds = if clock.len() == "10:15".len() { ":00" } else { "" };
    let zone = match zone.len() {
        3 if zone.is_ascii() => format!("{zone}:00"),
        5 if zone.is_ascii() => format!("{}:{}", &zone[..3], &zone[3..]),
        _ => zone.to_owned(),
    };
    let instant = format!("{}T{clock}{seconds}{zone}", day.text);
    let instant: DateTime = instant.parse().or(Err("there is no such time of day"))?;
    Ok(CanonicalDate { datatype: known::XSD_DATE_TIME, text: instant.to_string(), is_repaired: day.is_repaired })
}

/// Whether the canonical date `a` is entirely before `b`. They may differ in precision.
pub(super) fn is_before(a: &str, b: &str) -> bool {
    if let (Ok(a), Ok(b)) = (a.parse::<DateTime>(), b.parse::<DateTime>()) {
        return a < b;
    }
    let shared = a.len().min(b.len());
    a.as_bytes()[..shared] < b.as_bytes()[..shared]
}

/// Parses a date with a time of day into milliseconds since 1970, so that modification times can be compared.
pub(crate) fn instant(text: &str) -> Option<i64> {
    if let Some(instant) = UtcTimestamp::read(text) {
        return Some(instant.milliseconds);
    }
    let time: DateTime = read(text).ok()?.text.parse().ok()?;
    let epoch: DateTime = "1970-01-01T00:00:00Z".parse().ok()?;
    let milliseconds = time.checked_sub(epoch)?.as_seconds().checked_mul(1000)?;
    Some(Integer::try_from(milliseconds).ok()?.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_day_is_told_from_the_month_only_where_that_is_certain() {
        let cases = [("3.4.2005", "2005-04-03"), ("13/04/2005", "2005-04-13"), ("04/13/2005", "2005-04-13")];
        for (text, iso) in cases {
            assert_eq!(read(text).unwrap().text, iso);
        }
        assert!(read("03/04/2005").unwrap_err().contains("ambiguous"));
        assert!(read("1999/00").unwrap_err().contains("two years"));
        assert_eq!(read("2005/03").unwrap().text, "2005-03");
    }

    #[test]
    fn only_what_is_not_iso_counts_as_repaired() {
        let cases =
            [("2005-03", false), ("2005-03-04T10:15+01", false), ("2005-03-04 10:15", true), ("Okt 2005", true)];
        for (text, is_repaired) in cases {
            assert_eq!(read(text).unwrap().is_repaired, is_repaired, "{text}");
        }
    }

    #[test]
    fn a_year_is_not_before_a_day_in_it() {
        assert!(!is_before("2016", "2016-03-13"));
        assert!(is_before("2016-02", "2016-03-13"));
        assert!(is_before("2016-03-13T10:00:00+02:00", "2016-03-13T09:00:00Z"));
    }

    #[test]
    fn an_instant_needs_a_time_of_day() {
        assert_eq!(instant("1970-01-01T01:00:01.500+0100"), Some(1500));
        assert_eq!(instant("1970-01-02"), None);
    }
}

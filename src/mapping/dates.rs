//! Dates in every precision of W3CDTF, and the other spellings that leave no doubt.

use crate::graph::xsd::is_digits;
use crate::graph::{Id, known};
use oxsdatatypes::{Date, DateTime};
use std::borrow::Cow;

pub(crate) struct Typed<'t> {
    pub datatype: Id,
    pub text: Cow<'t, str>,
    /// It was not W3CDTF.
    pub mended: bool,
}

const NO_DATE: &str = "it is in no known form of a date";

/// The canonical date, or why there is none.
pub(crate) fn read(text: &str) -> Result<Typed<'_>, &'static str> {
    if let Some((day, time)) = text.split_once(['T', ' ']).filter(|(_, time)| time.contains(':')) {
        return with_time(day, time, !text.contains('T'));
    }
    if let Some(numeric) = with_month_name(text) {
        return read(&numeric).map(|date| Typed { text: Cow::Owned(date.text.into_owned()), mended: true, ..date });
    }
    let separator = text.chars().find(|c| matches!(c, '-' | '.' | '/')).unwrap_or('-');
    let parts: Vec<&str> = text.split(separator).map(str::trim).take(4).collect();
    if !parts.iter().all(|part| is_digits(part)) || parts.iter().filter(|part| part.len() > 2).count() != 1 {
        return Err(NO_DATE);
    }
    let number = |part: &str| part.parse::<u8>().unwrap_or(0);
    let (year, month, day) = match parts[..] {
        [year] if year.len() == 4 => (year, None, None),
        [year, month] | [month, year] if year.len() == 4 => (year, Some(month), None),
        [year, month, day] if year.len() == 4 => (year, Some(month), Some(day)),
        [day, month, year]
            if year.len() == 4 && (separator == '.' || number(day) > 12 || number(day) == number(month)) =>
        {
            (year, Some(month), Some(day))
        }
        [month, day, year] if year.len() == 4 && number(day) > 12 => (year, Some(month), Some(day)),
        [_, _, year] if year.len() == 4 => return Err("it is ambiguous which number is the day and which the month"),
        _ => return Err(NO_DATE),
    };
    // 2005/06 is as likely to be an academic year as June.
    let next_year = year[2..].parse::<u8>().map(|year| (year + 1) % 100).ok();
    if separator == '/' && day.is_none() && text.starts_with(year) && month.map(number) == next_year {
        return Err("it is ambiguous whether it is a month or a span of two years");
    } else if year == "0000" {
        return Err("there is no year 0000");
    } else if month.is_some_and(|month| !(1..=12).contains(&number(month))) {
        return Err("there is no such month");
    }
    let mut iso = year.to_owned();
    for part in month.into_iter().chain(day) {
        iso.extend([if part.len() == 1 { "-0" } else { "-" }, part]);
    }
    let datatype = match (month, day) {
        (None, _) => known::XSD_G_YEAR,
        (_, None) => known::XSD_G_YEAR_MONTH,
        _ if iso.parse::<Date>().is_ok() => known::XSD_DATE,
        _ => return Err("the month has no such day"),
    };
    Ok(Typed { datatype, mended: iso != text, text: Cow::Owned(iso) })
}

/// `2020-9-16` for `16 Sep 2020`, `September 16, 2020` or `16. September 2020`.
fn with_month_name(text: &str) -> Option<String> {
    const MONTHS: [&str; 12] = [
        "january januar",
        "february februar",
        "march märz",
        "april",
        "may mai",
        "june juni",
        "july juli",
        "august",
        "september",
        "october oktober",
        "november",
        "december dezember",
    ];
    if !text.contains(char::is_alphabetic) {
        return None;
    }
    let text = text.to_lowercase();
    let (mut numbers, words): (Vec<&str>, Vec<&str>) =
        text.split([' ', '.', ',', '-']).filter(|part| !part.is_empty()).partition(|part| is_digits(part));
    let [word] = words[..] else { return None };
    let month =
        1 + MONTHS.iter().position(|names| word.len() > 2 && names.split(' ').any(|name| name.starts_with(word)))?;
    numbers.sort_by_key(|number| std::cmp::Reverse(number.len()));
    match numbers[..] {
        [year] if year.len() == 4 => Some(format!("{year}-{month}")),
        [year, day] if year.len() == 4 => Some(format!("{year}-{month}-{day}")),
        _ => None,
    }
}

fn with_time(day: &str, time: &str, spaced: bool) -> Result<Typed<'static>, &'static str> {
    let day = read(day).and_then(|day| if day.datatype == known::XSD_DATE { Ok(day) } else { Err(NO_DATE) })?;
    let (clock, zone) = time.split_at(time.find(['Z', '+', '-']).unwrap_or(time.len()));
    let seconds = if clock.len() == 5 { ":00" } else { "" };
    let zone = match zone.len() {
        3 if zone.is_ascii() => format!("{zone}:00"),
        5 if zone.is_ascii() => format!("{}:{}", &zone[..3], &zone[3..]),
        _ => zone.to_owned(),
    };
    let instant: DateTime =
        format!("{}T{clock}{seconds}{zone}", day.text).parse().or(Err("there is no such time of day"))?;
    Ok(Typed { datatype: known::XSD_DATE_TIME, text: Cow::Owned(instant.to_string()), mended: day.mended || spaced })
}

/// Whether one canonical date lies wholly before another, whatever their precisions.
pub(super) fn is_before(a: &str, b: &str) -> bool {
    if let (Ok(a), Ok(b)) = (a.parse::<DateTime>(), b.parse::<DateTime>()) {
        return a < b;
    }
    let shared = a.len().min(b.len());
    a.as_bytes()[..shared] < b.as_bytes()[..shared]
}

/// Milliseconds since 1970, for telling the later of two changes.
pub(super) fn instant(text: &str) -> Option<i64> {
    let date = read(text).ok().filter(|date| date.datatype == known::XSD_DATE_TIME)?;
    let since = date.text.parse::<DateTime>().ok()?.checked_sub("1970-01-01T00:00:00Z".parse::<DateTime>().ok()?)?;
    Some(oxsdatatypes::Integer::try_from(since.as_seconds().checked_mul(1000)?).ok()?.into())
}

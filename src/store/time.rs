//! Times of change, which the ledger keeps as milliseconds since 1970.

use crate::error::{Error, Result};
use chrono::{DateTime, Utc};
use std::time::SystemTime;

/// The first instant of `2026`, `2026-03`, `2026-03-13` or `2026-03-13T10:15:00Z`. Without a zone it is UTC.
///
/// ```
/// use escidoc_rdf::store::parse_time;
///
/// assert_eq!(parse_time("2026-03")?, parse_time("2026-03-01T01:00:00+01:00")?);
/// # Ok::<(), escidoc_rdf::Error>(())
/// ```
pub fn parse_time(text: &str) -> Result<SystemTime> {
    const START_OF_YEAR: &str = "0000-01-01T00:00:00Z";
    // A year, month, day or minute is filled up from that. Anything longer can only lack its zone.
    let lacking = if matches!(text.len(), 4 | 7 | 10 | 16) { &START_OF_YEAR[text.len()..] } else { "Z" };
    let time = DateTime::parse_from_rfc3339(text).or_else(|_| DateTime::parse_from_rfc3339(&[text, lacking].concat()));
    let invalid_time =
        |_| Error::Setting(format!("{text:?} is no date; write it like 2026-03-13 or 2026-03-13T10:15:00Z"));
    time.map(SystemTime::from).map_err(invalid_time)
}

/// The time as [`parse_time`] reads it, such as `2026-03-13T10:15:00Z`. It is rounded down to the second.
pub fn format_time(time: SystemTime) -> String {
    stamp(millis(time))
}

pub(crate) fn from_millis(millis: i64) -> SystemTime {
    DateTime::from_timestamp_millis(millis).unwrap_or_default().into()
}

pub(crate) fn millis(time: SystemTime) -> i64 {
    DateTime::<Utc>::from(time).timestamp_millis()
}

pub(crate) fn now() -> i64 {
    millis(SystemTime::now())
}

/// `2026-03-13T10:15:00Z`.
pub(crate) fn stamp(millis: i64) -> String {
    DateTime::from_timestamp_millis(millis).unwrap_or_default().to_rfc3339_opts(chrono::SecondsFormat::Secs, true)
}

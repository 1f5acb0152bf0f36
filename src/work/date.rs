//! Chooses the one date that stands for a work.

use super::nodes::{RecordNode, text_of};
use crate::graph::lines::Line;
use crate::graph::vocab::{bibo, dcterms, eterms};
use chrono::{Months, NaiveDate, Utc};
use oxrdf::NamedNodeRef;
use std::fmt;

/// The best first. Only a record that is no publication, such as a unit, has a start date of its own.
const DATES: [NamedNodeRef<'_>; 7] = [
    dcterms::ISSUED,
    eterms::PUBLISHED_ONLINE,
    dcterms::DATE_ACCEPTED,
    dcterms::DATE_SUBMITTED,
    dcterms::MODIFIED,
    dcterms::CREATED,
    eterms::START_DATE,
];

/// A year, a month or a day. It displays as `2021`, `2021-03` or `2021-03-04`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct WorkDate {
    /// The year.
    pub year: u16,
    /// From 1 to 12.
    pub month: Option<u8>,
    /// From 1 to 31.
    pub day: Option<u8>,
}

impl WorkDate {
    /// Reads a date literal, without its time and time zone. A date that could not be parsed, such as `in press`, has
    /// no datatype.
    pub(super) fn of(line: &Line<'_>) -> Option<Self> {
        let (quoted, _) = line.typed()?;
        let text = quoted.strip_prefix('"')?;
        // In `2021-05:00`, the two digits after the year are a time zone.
        let number_at = |at: usize| {
            let digits = text.get(at..)?.strip_prefix('-').filter(|rest| rest.as_bytes().get(2) != Some(&b':'))?;
            digits.get(..2)?.parse().ok()
        };
        let month = number_at(4);
        Some(Self { year: text.get(..4)?.parse().ok()?, month, day: month.and(number_at(7)) })
    }

    pub(super) fn of_property(node: RecordNode<'_>, property: NamedNodeRef<'static>) -> Option<Self> {
        node.values(property).find_map(Self::of)
    }

    /// The last day of the year or month, or the day itself.
    pub(super) fn last_day(self) -> Option<NaiveDate> {
        let month = self.month.unwrap_or(12);
        let first = NaiveDate::from_ymd_opt(self.year.into(), month.into(), self.day.unwrap_or(1).into())?;
        if self.day.is_some() { Some(first) } else { first.checked_add_months(Months::new(1))?.pred_opt() }
    }

    /// The year with four digits, as the search's filter takes it.
    pub(crate) fn year_text(self) -> String {
        format!("{:04}", self.year)
    }
}

impl fmt::Display for WorkDate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04}", self.year)?;
        [self.month, self.day].into_iter().flatten().try_for_each(|number| write!(f, "-{number:02}"))
    }
}

/// The day in UTC, by which embargoes end.
pub(crate) fn today() -> NaiveDate {
    Utc::now().date_naive()
}

/// The best date that could be parsed, with its triple. A talk or a poster often has only the date of its event.
pub(super) fn best<'n>(record: RecordNode<'n>) -> Option<(WorkDate, &'n Line<'n>)> {
    let own = DATES.into_iter().flat_map(|property| record.values(property));
    let of_events = record.parts(bibo::PRESENTED_AT).flat_map(|event| event.values(eterms::START_DATE));
    own.chain(of_events).find_map(|line| Some((WorkDate::of(line)?, line)))
}

/// The best date as the graph has it, with any time of day. Without one, it is what stands in its place: `in press`.
pub(super) fn as_written(record: RecordNode<'_>) -> Option<String> {
    let unparsed = || DATES.into_iter().find_map(|property| record.values(property).next());
    best(record).map(|(_, line)| line).or_else(unparsed).map(|line| text_of(line).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn date(text: &str) -> WorkDate {
        WorkDate::of(&Line { subject: "", predicate: "", object: &format!("\"{text}\"^^<urn:type>") }).unwrap()
    }

    #[test]
    fn a_time_or_a_time_zone_is_no_part_of_the_date() {
        let texts = ["2021", "2021-05:00", "2021-03Z", "2021-03-05:00", "2021-03-04-05:00", "2021-03-04T10:00:00Z"];
        let expected = ["2021", "2021", "2021-03", "2021-03", "2021-03-04", "2021-03-04"];
        assert_eq!(texts.map(|text| date(text).to_string()), expected);
    }

    #[test]
    fn a_year_or_month_lasts_until_its_last_day() {
        let last_days = ["2024", "2024-02", "2024-02-03"].map(|text| date(text).last_day().unwrap().to_string());
        assert_eq!(last_days, ["2024-12-31", "2024-02-29", "2024-02-03"]);
    }
}

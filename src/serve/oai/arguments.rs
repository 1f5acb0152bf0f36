//! Reads the arguments of a request.
//!
//! A response repeats them unless they are bad, so each must have the form that the protocol's schema gives it.
//!
//! A resumption token is `PREFIX~SET~FROM~UNTIL~KEY`: the request itself, and the key of the next record.
//! So the server keeps no state, a load does not spoil a token, and every page is one seek away.

use crate::record::RecordKey;
use crate::serve::http::HttpRequest;
use crate::store::{StoredRecord, parse_time, time};
use std::collections::BTreeSet;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ErrorCode {
    BadArgument,
    BadResumptionToken,
    BadVerb,
    CannotDisseminateFormat,
    IdDoesNotExist,
    NoRecordsMatch,
    NoSetHierarchy,
}

impl ErrorCode {
    pub fn name(self) -> &'static str {
        match self {
            Self::BadArgument => "badArgument",
            Self::BadResumptionToken => "badResumptionToken",
            Self::BadVerb => "badVerb",
            Self::CannotDisseminateFormat => "cannotDisseminateFormat",
            Self::IdDoesNotExist => "idDoesNotExist",
            Self::NoRecordsMatch => "noRecordsMatch",
            Self::NoSetHierarchy => "noSetHierarchy",
        }
    }

    pub fn because(self, message: impl Into<String>) -> ProtocolError {
        ProtocolError { code: self, message: message.into() }
    }
}

pub(super) struct ProtocolError {
    pub code: ErrorCode,
    pub message: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum MetadataFormat {
    DublinCore,
    Rdf,
    OpenAire,
}

impl MetadataFormat {
    pub const ALL: [Self; 3] = [Self::DublinCore, Self::Rdf, Self::OpenAire];

    pub fn prefix(self) -> &'static str {
        match self {
            Self::DublinCore => "oai_dc",
            Self::Rdf => "rdf",
            Self::OpenAire => "oai_openaire",
        }
    }

    /// OpenAIRE's format is for works alone.
    pub fn fits(self, record: &StoredRecord<'_>) -> bool {
        self != Self::OpenAire || record.profiles.iter().any(|profile| profile == "publication")
    }

    fn of_prefix(prefix: &str) -> Result<Self, ProtocolError> {
        let known = Self::ALL.into_iter().find(|format| format.prefix() == prefix);
        known.ok_or(ErrorCode::CannotDisseminateFormat.because("The prefixes are oai_dc, rdf and oai_openaire"))
    }
}

pub(super) enum OaiRequest<'r> {
    Identify,
    ListSets,
    ListMetadataFormats {
        identifier: Option<&'r str>,
    },
    /// An unknown identifier is reported before an unknown format.
    GetRecord {
        identifier: &'r str,
        format: Result<MetadataFormat, ProtocolError>,
    },
    List(ListRequest<'r>),
}

impl<'r> OaiRequest<'r> {
    /// `sets` are those of the store.
    pub fn parse(request: &'r HttpRequest, sets: &BTreeSet<String>) -> Result<Self, ProtocolError> {
        let verbs: Vec<&str> = request.all("verb").collect();
        let token = request.argument("resumptionToken");
        let (required, optional): (&[&str], &[&str]) = match verbs[..] {
            ["ListRecords" | "ListIdentifiers" | "ListSets"] if token.is_some() => (&["resumptionToken"], &[]),
            ["ListRecords" | "ListIdentifiers"] => (&["metadataPrefix"], &["from", "until", "set"]),
            ["Identify" | "ListSets"] => (&[], &[]),
            ["ListMetadataFormats"] => (&[], &["identifier"]),
            ["GetRecord"] => (&["identifier", "metadataPrefix"], &[]),
            _ => return Err(ErrorCode::BadVerb.because("The request must have one of the six verbs of OAI-PMH, once")),
        };
        if request.has_invalid_arguments {
            return Err(ErrorCode::BadArgument.because("The arguments are not UTF-8"));
        }
        check_names(request, required, optional)?;
        check_values(request, sets)?;

        let given = |name| request.argument(name).unwrap_or_default();
        let with_metadata = verbs[0] == "ListRecords";
        Ok(match (verbs[0], token) {
            ("Identify", _) => Self::Identify,
            ("ListSets", None) => Self::ListSets,
            ("ListSets", Some(_)) => return Err(ErrorCode::BadResumptionToken.because("The sets fit in one response")),
            ("ListMetadataFormats", _) => Self::ListMetadataFormats { identifier: request.argument("identifier") },
            ("GetRecord", _) => {
                let format = MetadataFormat::of_prefix(given("metadataPrefix"));
                Self::GetRecord { identifier: given("identifier"), format }
            }
            (_, None) => Self::List(ListRequest::new(LIST_ARGUMENTS.map(given), with_metadata)?),
            (_, Some(token)) => {
                let list = ListRequest::resumed(token, with_metadata);
                Self::List(list.ok_or(ErrorCode::BadResumptionToken.because("The token is malformed"))?)
            }
        })
    }
}

fn check_names(request: &HttpRequest, required: &[&str], optional: &[&str]) -> Result<(), ProtocolError> {
    let allowed = [&["verb"], required, optional].concat();
    let given: Vec<&str> = request.arguments.iter().map(|(name, _)| name.as_str()).collect();
    if given.iter().any(|name| !allowed.contains(name)) {
        return Err(ErrorCode::BadArgument.because(format!("This request takes only: {}", allowed.join(" "))));
    }
    match required.iter().find(|name| !given.contains(name)) {
        Some(name) => Err(ErrorCode::BadArgument.because(format!("The argument {name} is missing"))),
        None => Ok(()),
    }
}

fn check_values(request: &HttpRequest, sets: &BTreeSet<String>) -> Result<(), ProtocolError> {
    let is_unfit_for_xml = |c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}');
    let mut seen = BTreeSet::new();
    for (name, value) in &request.arguments {
        let is_valid = match name.as_str() {
            "metadataPrefix" => is_unreserved(value),
            "set" => value.split(':').all(is_unreserved) || sets.contains(value),
            _ => !value.is_empty() && !value.contains(is_unfit_for_xml),
        };
        if !is_valid || !seen.insert(name) {
            return Err(
                ErrorCode::BadArgument.because(format!("The argument {name} must stand once, with a valid value"))
            );
        }
    }
    Ok(())
}

/// Whether text is one or more of the characters that RFC 2396 calls unreserved.
fn is_unreserved(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_.!~*'()".contains(c))
}

/// What a list is asked for with, in the order of a token.
const LIST_ARGUMENTS: [&str; 4] = ["metadataPrefix", "set", "from", "until"];

pub(super) struct ListRequest<'r> {
    /// The values of [`LIST_ARGUMENTS`]. One that is not given is empty.
    arguments: [&'r str; 4],
    pub with_metadata: bool,
    pub format: MetadataFormat,
    /// In milliseconds since 1970.
    pub times: Range<i64>,
    /// `None` on the first page.
    pub next: Option<RecordKey>,
}

impl<'r> ListRequest<'r> {
    fn new(arguments: [&'r str; 4], with_metadata: bool) -> Result<Self, ProtocolError> {
        let [prefix, _, from, until] = arguments;
        // The dates come first, since the error about a format repeats them.
        let times = span(from, until)?;
        Ok(Self { arguments, with_metadata, format: MetadataFormat::of_prefix(prefix)?, times, next: None })
    }

    fn resumed(token: &'r str, with_metadata: bool) -> Option<Self> {
        let parts: Vec<&str> = token.splitn(5, '~').collect();
        let [prefix, set, from, until, next] = parts[..] else { return None };
        let list = Self::new([prefix, set, from, until], with_metadata).ok()?;
        Some(Self { next: Some(RecordKey::parse(next)?), ..list })
    }

    pub fn set(&self) -> Option<&str> {
        let [_, set, ..] = self.arguments;
        (!set.is_empty()).then_some(set)
    }

    pub fn token_for(&self, next: &RecordKey) -> String {
        format!("{}~{next}", self.arguments.join("~"))
    }
}

/// The milliseconds from the start of `from` to the end of `until`. Either may be empty.
fn span(from: &str, until: &str) -> Result<Range<i64>, ProtocolError> {
    let start = if from.is_empty() { i64::MIN } else { period(from)?.start };
    let end = if until.is_empty() { i64::MAX } else { period(until)?.end };
    let granularities_differ = !from.is_empty() && !until.is_empty() && from.len() != until.len();
    if start >= end || granularities_differ {
        let message = "from and until must have one granularity, and from must not be the later";
        return Err(ErrorCode::BadArgument.because(message));
    }
    Ok(start..end)
}

/// The milliseconds of a day or a second.
fn period(date: &str) -> Result<Range<i64>, ProtocolError> {
    let length = if date.contains('T') { 1000 } else { 86_400_000 };
    // The parser takes many spellings, a leap second and the year 0. XML Schema takes none of those.
    let is_as_written = |start: &i64| {
        let stamp = time::stamp(*start);
        (date == stamp || stamp.split('T').next() == Some(date)) && !date.starts_with("0000")
    };
    match parse_time(date).ok().map(time::millis).filter(is_as_written) {
        Some(start) => Ok(start..start + length),
        None => Err(ErrorCode::BadArgument.because("A date must be written 2026-03-13 or 2026-03-13T10:15:00Z")),
    }
}

#[cfg(test)]
mod tests {
    use super::span;

    #[test]
    fn until_takes_in_its_whole_day_or_second() {
        assert_eq!(span("1970-01-01", "1970-01-01").ok(), Some(0..86_400_000));
        assert_eq!(span("", "1970-01-01T00:00:05Z").ok(), Some(i64::MIN..6000));
    }

    #[test]
    fn a_date_has_one_of_two_forms() {
        let dates =
            ["2026", "2026-02-30", "0000-01-01", "2026-03-13t10:15:00Z", "2016-12-31T23:59:60Z", "2026-03-13T10:15Z"];
        for date in dates {
            assert!(span(date, "").is_err(), "{date}");
        }
    }
}

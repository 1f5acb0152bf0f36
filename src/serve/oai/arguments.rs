//! Parses and validates the arguments of an OAI-PMH request.
//!
//! A response echoes the arguments unless it reports `badVerb` or `badArgument`, so each must have the form that the
//! protocol's XML schema requires.
//!
//! A resumption token is `PREFIX~SET~FROM~UNTIL~KEY`: the original arguments, and the key of the next record. The
//! server therefore keeps no state, a token stays valid across loads, and every page takes one seek.

use crate::record::RecordKey;
use crate::serve::http::HttpRequest;
use crate::store::{StoredRecord, parse_time, time};
use std::collections::BTreeSet;
use std::ops::Range;

/// The error codes of OAI-PMH that this repository reports.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OaiErrorCode {
    BadArgument,
    BadResumptionToken,
    BadVerb,
    CannotDisseminateFormat,
    IdDoesNotExist,
    NoRecordsMatch,
    NoSetHierarchy,
}

impl OaiErrorCode {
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

    pub fn with_message(self, message: impl Into<String>) -> OaiProtocolError {
        OaiProtocolError { code: self, message: message.into() }
    }
}

/// An error that is reported inside an OAI-PMH response, with HTTP status 200.
pub(super) struct OaiProtocolError {
    pub code: OaiErrorCode,
    pub message: String,
}

/// The metadata formats that records are disseminated in.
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

    /// Whether a record can be disseminated in this format. OpenAIRE's format is only for publications.
    pub fn supports(self, record: &StoredRecord<'_>) -> bool {
        self != Self::OpenAire || record.profiles.iter().any(|profile| profile == "publication")
    }

    fn of_prefix(prefix: &str) -> Result<Self, OaiProtocolError> {
        let known = Self::ALL.into_iter().find(|format| format.prefix() == prefix);
        known.ok_or(OaiErrorCode::CannotDisseminateFormat.with_message("The prefixes are oai_dc, rdf and oai_openaire"))
    }
}

/// A verb with its validated arguments.
pub(super) enum OaiRequest<'r> {
    Identify,
    ListSets,
    ListMetadataFormats {
        identifier: Option<&'r str>,
    },
    /// An unknown identifier is reported before an unknown format.
    GetRecord {
        identifier: &'r str,
        format: Result<MetadataFormat, OaiProtocolError>,
    },
    List(ListRequest<'r>),
}

impl<'r> OaiRequest<'r> {
    /// `sets` are the store's profiles, whose names need not have the syntax of a `setSpec`.
    pub fn parse(request: &'r HttpRequest, sets: &BTreeSet<String>) -> Result<Self, OaiProtocolError> {
        let verbs: Vec<&str> = request.parameter_values("verb").collect();
        let token = request.parameter("resumptionToken");
        let (required, optional): (&[&str], &[&str]) = match verbs[..] {
            ["ListRecords" | "ListIdentifiers" | "ListSets"] if token.is_some() => (&["resumptionToken"], &[]),
            ["ListRecords" | "ListIdentifiers"] => (&["metadataPrefix"], &["from", "until", "set"]),
            ["Identify" | "ListSets"] => (&[], &[]),
            ["ListMetadataFormats"] => (&[], &["identifier"]),
            ["GetRecord"] => (&["identifier", "metadataPrefix"], &[]),
            _ => {
                return Err(
                    OaiErrorCode::BadVerb.with_message("The request must have one of the six verbs of OAI-PMH, once")
                );
            }
        };
        if request.has_non_utf8_parameters {
            return Err(OaiErrorCode::BadArgument.with_message("The arguments are not UTF-8"));
        }
        check_names(request, required, optional)?;
        check_values(request, sets)?;

        let given = |name| request.parameter(name).unwrap_or_default();
        let with_metadata = verbs[0] == "ListRecords";
        Ok(match (verbs[0], token) {
            ("Identify", _) => Self::Identify,
            ("ListSets", None) => Self::ListSets,
            ("ListSets", Some(_)) => {
                return Err(OaiErrorCode::BadResumptionToken.with_message("The sets fit in one response"));
            }
            ("ListMetadataFormats", _) => Self::ListMetadataFormats { identifier: request.parameter("identifier") },
            ("GetRecord", _) => {
                let format = MetadataFormat::of_prefix(given("metadataPrefix"));
                Self::GetRecord { identifier: given("identifier"), format }
            }
            (_, None) => Self::List(ListRequest::new(LIST_ARGUMENTS.map(given), with_metadata)?),
            (_, Some(token)) => {
                let list = ListRequest::resumed(token, with_metadata);
                Self::List(list.ok_or(OaiErrorCode::BadResumptionToken.with_message("The token is malformed"))?)
            }
        })
    }
}

fn check_names(request: &HttpRequest, required: &[&str], optional: &[&str]) -> Result<(), OaiProtocolError> {
    let allowed = [&["verb"], required, optional].concat();
    let given: Vec<&str> = request.parameters.iter().map(|(name, _)| name.as_str()).collect();
    if given.iter().any(|name| !allowed.contains(name)) {
        return Err(OaiErrorCode::BadArgument.with_message(format!("This request takes only: {}", allowed.join(" "))));
    }
    match required.iter().find(|name| !given.contains(name)) {
        Some(name) => Err(OaiErrorCode::BadArgument.with_message(format!("The argument {name} is missing"))),
        None => Ok(()),
    }
}

fn check_values(request: &HttpRequest, sets: &BTreeSet<String>) -> Result<(), OaiProtocolError> {
    let is_unfit_for_xml = |c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}');
    let mut seen = BTreeSet::new();
    for (name, value) in &request.parameters {
        let is_valid = match name.as_str() {
            "metadataPrefix" => is_unreserved(value),
            "set" => value.split(':').all(is_unreserved) || sets.contains(value),
            _ => !value.is_empty() && !value.contains(is_unfit_for_xml),
        };
        if !is_valid || !seen.insert(name) {
            return Err(OaiErrorCode::BadArgument
                .with_message(format!("The argument {name} must stand once, with a valid value")));
        }
    }
    Ok(())
}

/// Whether text is one or more of the characters that RFC 2396 calls unreserved.
fn is_unreserved(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_.!~*'()".contains(c))
}

/// The arguments of a list request, in the order in which a resumption token has them.
const LIST_ARGUMENTS: [&str; 4] = ["metadataPrefix", "set", "from", "until"];

/// A `ListRecords` or `ListIdentifiers` request.
pub(super) struct ListRequest<'r> {
    /// The values of [`LIST_ARGUMENTS`]. One that is not given is empty.
    arguments: [&'r str; 4],
    pub with_metadata: bool,
    pub format: MetadataFormat,
    /// The datestamps to select, in milliseconds since 1970.
    pub times: Range<i64>,
    /// The key to resume at, or `None` on the first page.
    pub next: Option<RecordKey>,
}

impl<'r> ListRequest<'r> {
    fn new(arguments: [&'r str; 4], with_metadata: bool) -> Result<Self, OaiProtocolError> {
        let [prefix, _, from, until] = arguments;
        // The dates are checked first, because a `cannotDisseminateFormat` response echoes them, so they must be valid.
        let times = datestamp_range(from, until)?;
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
fn datestamp_range(from: &str, until: &str) -> Result<Range<i64>, OaiProtocolError> {
    let start = if from.is_empty() { i64::MIN } else { datestamp_period(from)?.start };
    let end = if until.is_empty() { i64::MAX } else { datestamp_period(until)?.end };
    let granularities_differ = !from.is_empty() && !until.is_empty() && from.len() != until.len();
    if start >= end || granularities_differ {
        let message = "from and until must have one granularity, and from must not be the later";
        return Err(OaiErrorCode::BadArgument.with_message(message));
    }
    Ok(start..end)
}

/// The range of milliseconds that a datestamp covers: a day or a second, according to its granularity.
fn datestamp_period(date: &str) -> Result<Range<i64>, OaiProtocolError> {
    let length = if date.contains('T') { 1000 } else { 86_400_000 };
    // `parse_time` accepts many other spellings, a leap second and the year 0. XML Schema allows none of them.
    let is_as_written = |start: &i64| {
        let stamp = time::stamp(*start);
        (date == stamp || stamp.split('T').next() == Some(date)) && !date.starts_with("0000")
    };
    match parse_time(date).ok().map(time::millis).filter(is_as_written) {
        Some(start) => Ok(start..start + length),
        None => {
            Err(OaiErrorCode::BadArgument.with_message("A date must be written 2026-03-13 or 2026-03-13T10:15:00Z"))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::datestamp_range;

    #[test]
    fn until_takes_in_its_whole_day_or_second() {
        assert_eq!(datestamp_range("1970-01-01", "1970-01-01").ok(), Some(0..86_400_000));
        assert_eq!(datestamp_range("", "1970-01-01T00:00:05Z").ok(), Some(i64::MIN..6000));
    }

    #[test]
    fn a_date_has_one_of_two_forms() {
        let dates =
            ["2026", "2026-02-30", "0000-01-01", "2026-03-13t10:15:00Z", "2016-12-31T23:59:60Z", "2026-03-13T10:15Z"];
        for date in dates {
            assert!(datestamp_range(date, "").is_err(), "{date}");
        }
    }
}

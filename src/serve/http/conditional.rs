//! Conditional requests and range requests, as in sections 13 and 14 of RFC 9110.

use super::request::HttpRequest;
use std::ops::Range;
use std::time::SystemTime;

/// The validators of a representation, which distinguish one version of a resource from another.
pub struct Validators {
    /// A strong entity tag, with its quotes.
    pub etag: String,
    /// The entity tag of the same version in the other content coding. A client that has that one is up to date.
    pub equivalent_etag: String,
    /// In whole seconds.
    pub last_modified: SystemTime,
    /// Whether no other version has had this date, which makes the date a strong validator.
    pub is_date_unique: bool,
}

/// The result of evaluating a request's preconditions.
#[derive(Debug, PartialEq, Eq)]
pub enum Precondition {
    Holds,
    NotModified,
    Failed,
}

fn entity_tags(header: &str) -> impl Iterator<Item = &str> {
    header.split(',').map(str::trim)
}

impl Validators {
    /// Evaluates the preconditions in the order that section 13.2.2 prescribes. A date that is invalid is ignored.
    pub fn evaluate(&self, request: &HttpRequest) -> Precondition {
        let date_in = |name| httpdate::parse_http_date(&request.header(name)).ok();
        let if_match = request.header("if-match");
        let is_unmodified = if if_match.is_empty() {
            date_in("if-unmodified-since").is_none_or(|date| date > self.last_modified || self.has_date(date))
        } else {
            entity_tags(&if_match).any(|tag| tag == "*" || tag == self.etag)
        };
        if !is_unmodified {
            return Precondition::Failed;
        }
        let if_none_match = request.header("if-none-match");
        let is_known = if if_none_match.is_empty() {
            date_in("if-modified-since").is_some_and(|date| date > self.last_modified || self.has_date(date))
        } else {
            let current_tags = ["*", &self.etag, &self.equivalent_etag];
            entity_tags(&if_none_match).any(|tag| current_tags.contains(&tag.trim_start_matches("W/")))
        };
        if is_known { Precondition::NotModified } else { Precondition::Holds }
    }

    /// Whether to honour a `Range` header. A client whose `If-Range` names another version gets the whole of this one.
    pub fn allows_range(&self, request: &HttpRequest) -> bool {
        let if_range = request.header("if-range");
        if_range.is_empty()
            || if_range == self.etag
            || httpdate::parse_http_date(&if_range).is_ok_and(|date| self.has_date(date))
    }

    fn has_date(&self, date: SystemTime) -> bool {
        self.is_date_unique && date == self.last_modified
    }
}

/// A single byte range. A request for several ranges gets the whole body, as HTTP allows.
#[derive(Clone, Copy, Debug)]
pub enum ByteRange {
    /// The first and the last byte, both included.
    Between(u64, u64),
    /// This many bytes at the end.
    Last(u64),
}

fn number(text: &str) -> Option<u64> {
    let is_number = !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    is_number.then(|| text.parse().unwrap_or(u64::MAX))
}

impl ByteRange {
    /// Parses a `Range` header. Returns `None` if the header is to be ignored.
    pub fn parse(header: &str) -> Option<Self> {
        let (unit, range) = header.split_once('=')?;
        if !unit.eq_ignore_ascii_case("bytes") {
            return None;
        }
        match range.trim().split_once('-')? {
            ("", count) => number(count).map(Self::Last),
            (first, "") => Some(Self::Between(number(first)?, u64::MAX)),
            (first, last) => {
                let first = number(first)?;
                let last = number(last)?;
                (first <= last).then_some(Self::Between(first, last))
            }
        }
    }

    /// The bytes that it selects from a body of this length, or `None` if the range is not satisfiable.
    pub fn within(self, length: u64) -> Option<Range<u64>> {
        let bytes = match self {
            Self::Between(first, last) => first..last.saturating_add(1).min(length),
            Self::Last(count) => length.saturating_sub(count)..length,
        };
        (!bytes.is_empty()).then_some(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_is_cut_to_the_body() {
        let of_ten = |header| ByteRange::parse(header).unwrap().within(10);
        assert_eq!(of_ten("bytes=2-4"), Some(2..5));
        assert_eq!(of_ten("bytes=2-99999999999999999999999"), Some(2..10));
        assert_eq!(of_ten("Bytes=9-"), Some(9..10));
        assert_eq!(of_ten("bytes=-30"), Some(0..10));
        assert_eq!(of_ten("bytes=10-"), None);
        assert_eq!(of_ten("bytes=-0"), None);
    }

    #[test]
    fn what_is_no_single_range_is_ignored() {
        for header in ["", "lines=1-2", "bytes=4-2", "bytes=-", "bytes=1-2,4-5", "bytes=+1-2"] {
            assert!(ByteRange::parse(header).is_none(), "{header}");
        }
    }
}

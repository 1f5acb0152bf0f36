//! Conditional requests, as in section 13 of RFC 9110.

use super::request::HttpRequest;
use std::time::SystemTime;

/// What tells one state of a resource from another.
pub(in crate::serve) struct Validators {
    /// A strong entity tag, with its quotes.
    pub etag: String,
    /// The tag of the same state in the other content coding. A client that has that needs nothing new.
    pub equivalent_etag: String,
    /// In whole seconds.
    pub last_modified: SystemTime,
    /// No other state has had this date, so it is a strong validator.
    pub is_date_unique: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub(in crate::serve) enum Precondition {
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

    /// Whether a `Range` is to be served. A client that has the start of another state gets the whole of this one.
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

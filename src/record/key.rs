//! The ids of eSciDoc objects, and the record keys that are derived from them.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use std::borrow::Cow;
use std::fmt;

/// A parsed object id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ObjectId<'t> {
    /// The id without prefix and version: `7` for `escidoc:7`, `escidoc:7:3`, `item_7` and `item_7_3`. An id in any
    /// other form is kept unchanged.
    pub bare: &'t str,
    pub version: Option<u64>,
}

impl<'t> ObjectId<'t> {
    pub fn parse(text: &'t str) -> Self {
        const PREFIXES: [&str; 5] = ["escidoc:", "item_", "ou_", "ctx_", "file_"];
        let text = text.trim();
        let without_prefix = PREFIXES.iter().find_map(|prefix| text.strip_prefix(prefix));
        let rest = match without_prefix {
            Some(rest) if !rest.is_empty() => rest,
            // Another installation's namespace, such as dlc:7:3.
            _ if text.matches(':').count() == 2 => text,
            _ => return Self { bare: text, version: None },
        };
        let separator = if text.starts_with("item_") { '_' } else { ':' };
        let is_number = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
        match rest.rsplit_once(separator) {
            Some((bare, version)) if !bare.is_empty() && is_number(version) => {
                Self { bare, version: version.parse().ok() }
            }
            _ => Self { bare: rest, version: None },
        }
    }

    /// The id as a path segment of an IRI.
    pub fn segment(self) -> Cow<'t, str> {
        path_segment(self.bare)
    }
}

/// Percent-encodes text for use as one segment of a path.
pub(crate) fn path_segment(text: &str) -> Cow<'_, str> {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
    // A client would remove `.` and `..` as dot segments.
    if text.bytes().all(|b| b == b'.') {
        return Cow::Owned("%2E".repeat(text.len()));
    }
    utf8_percent_encode(text, ESCAPED).into()
}

/// The kind of a record. It determines the first path segment of the record's IRI, which is called its folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum RecordKind {
    Item,
    Unit,
    /// A record without an id, which is identified by a hash of its graph.
    Unnamed,
}

impl RecordKind {
    pub const ALL: [Self; 3] = [Self::Item, Self::Unit, Self::Unnamed];

    pub fn folder(self) -> &'static str {
        match self {
            Self::Item => "item",
            Self::Unit => "ou",
            Self::Unnamed => "record",
        }
    }

    pub fn of_folder(folder: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.folder() == folder)
    }
}

/// A record's IRI relative to the base, such as `item/7`. Keys are ordered as strings.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RecordKey(String);

impl RecordKey {
    pub fn of_id(kind: RecordKind, id: &str) -> Self {
        Self::of_segment(kind, &ObjectId::parse(id).segment())
    }

    pub fn of_hash(hash: u128) -> Self {
        Self::of_segment(RecordKind::Unnamed, &format!("{hash:032x}"))
    }

    /// `segment` must be escaped as [`path_segment`] does it.
    pub fn of_segment(kind: RecordKind, segment: &str) -> Self {
        Self([kind.folder(), "/", segment].concat())
    }

    /// Returns `None` if the text does not begin with the folder of a [`RecordKind`].
    pub fn parse(text: &str) -> Option<Self> {
        let (folder, segment) = text.split_once('/')?;
        Some(Self::of_segment(RecordKind::of_folder(folder)?, segment))
    }

    /// The key of the record with this IRI.
    pub fn of_iri(iri: &str, base: &str) -> Option<Self> {
        Self::parse(iri.strip_prefix(base)?)
    }

    pub fn kind(&self) -> RecordKind {
        let folder = self.0.split('/').next().unwrap_or_default();
        RecordKind::of_folder(folder).unwrap_or(RecordKind::Unnamed)
    }

    /// The key that the same id gives a record of another kind.
    pub fn with_kind(&self, kind: RecordKind) -> Self {
        let (_, segment) = self.0.split_once('/').unwrap_or_default();
        Self::of_segment(kind, segment)
    }

    pub fn iri(&self, base: &str) -> String {
        [base, &self.0].concat()
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for RecordKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_loses_its_prefix_and_version() {
        let cases = [
            ("escidoc:7", "7", None),
            ("escidoc:7:3", "7", Some(3)),
            ("item_7_3", "7", Some(3)),
            ("ou_persistent22", "persistent22", None),
            ("dlc:7:3", "dlc:7", Some(3)),
            ("dlc:7", "dlc:7", None),
            ("item_", "item_", None),
        ];
        for (text, bare, version) in cases {
            assert_eq!(ObjectId::parse(text), ObjectId { bare, version });
        }
    }

    #[test]
    fn a_key_stays_in_its_folder() {
        assert_eq!(RecordKey::of_id(RecordKind::Item, "..").as_str(), "item/%2E%2E");
        assert_eq!(RecordKey::of_id(RecordKind::Unit, "a/b#c").as_str(), "ou/a%2Fb%23c");
        assert_eq!(RecordKey::of_iri("urn:x:ou/7", "urn:x:").unwrap().kind(), RecordKind::Unit);
        assert_eq!(RecordKey::of_iri("urn:x:context/7", "urn:x:"), None);
    }
}

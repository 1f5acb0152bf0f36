//! The identity of a record: its key, and its revision.
//!
//! A key never changes. A record without an id is identified by a hash of its graph as the first release mapped it:
//! with the default settings and that release's link rules, and before anything is withheld. Only a fix for a
//! misreading of the input may change that hash.

use crate::findings::ReadError;
use crate::graph::{Graph, known, lines, xsd};
use crate::mapping::{LinkRules, Links, Mapper, Mapping, dates};
use crate::record::{Envelope, ObjectId, Record, RecordKey, RecordKind};
use std::cmp::Ordering;
use xxhash_rust::xxh3::xxh3_128;

/// Distinguishes and orders the states of one record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Revision {
    pub version: Option<u64>,
    /// The repository's time of the last change, in milliseconds since 1970.
    pub modified: Option<i64>,
}

impl Revision {
    pub fn of(record: &Record<'_>) -> Self {
        let stated = record.version.number.map(|number| xsd::without_zero_fraction(number.text().trim()));
        let stated = stated.and_then(|number| number.parse().ok());
        let version = stated.or_else(|| ObjectId::parse(record.id?).version);
        Self { version, modified: record.modified.and_then(dates::instant) }
    }

    /// Compares by version, and then by time. A value that either revision lacks is not compared.
    pub fn is_older_than(self, other: Self) -> bool {
        let by_version = order_if_known(self.version, other.version);
        by_version.then(order_if_known(self.modified, other.modified)).is_lt()
    }
}

fn order_if_known<T: Ord>(a: Option<T>, b: Option<T>) -> Ordering {
    match (a, b) {
        (Some(a), Some(b)) => a.cmp(&b),
        _ => Ordering::Equal,
    }
}

/// Whether a record is an item or a unit. If its envelope does not say, its profile or its id decides.
pub(crate) fn kind_of(record: &Record<'_>, mapping: &Mapping) -> RecordKind {
    let has_unit_profile = || {
        let kind = record.metadata.and_then(|metadata| mapping.kind_of_record(metadata));
        kind.is_some_and(|kind| mapping.kind(kind).class == Some(known::PROFILE_ORGANIZATIONALUNIT))
    };
    let has_unit_id = record.id.is_some_and(|id| id.starts_with("ou_"));
    match record.envelope {
        Envelope::Unit => RecordKind::Unit,
        Envelope::Unknown if has_unit_id || has_unit_profile() => RecordKind::Unit,
        _ => RecordKind::Item,
    }
}

/// Computes the keys of records that have no id.
pub(crate) struct ContentHasher<'p> {
    mapper: Mapper<'p>,
    lines: String,
}

impl<'p> ContentHasher<'p> {
    /// Derives the link settings for hashing from those of the default settings.
    pub fn links(default_links: Links) -> Links {
        Links { rules: LinkRules::FirstRelease, ..default_links }
    }

    /// `links` must be those of [`ContentHasher::links`].
    pub fn new(mapping: &'p Mapping, links: &'p Links, graph: Graph) -> Self {
        Self { mapper: Mapper::new(mapping, links, graph), lines: String::new() }
    }

    pub fn key(&mut self, record: &Record<'_>, bases: &[&str]) -> Result<RecordKey, ReadError> {
        self.mapper.map(record, "", bases)?;
        self.lines.clear();
        lines::write(&self.mapper.record.graph, &mut self.lines);
        Ok(RecordKey::of_hash(xxh3_128(self.lines.as_bytes())))
    }
}

#[cfg(test)]
mod tests {
    use super::Revision;

    #[test]
    fn the_version_decides_before_the_time() {
        let revision = |version, modified| Revision { version, modified };
        assert!(revision(Some(1), Some(9)).is_older_than(revision(Some(2), Some(5))));
        assert!(revision(None, Some(4)).is_older_than(revision(Some(2), Some(5))));
        assert!(!revision(Some(2), None).is_older_than(revision(Some(2), Some(5))));
    }
}

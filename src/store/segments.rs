//! What both indexes share: a large `main` file, and a small `recent` one that overrides some of its records.
//!
//! A small load writes `recent` anew, and shares `main` with the generation before by a hard link.

use super::disk::layout::GenerationFolder;
use super::ledger::Ledger;
use crate::error::StoreResult;
use crate::record::RecordKey;
use std::collections::BTreeSet;

pub(crate) const MAIN: &str = "main";
pub(crate) const RECENT: &str = "recent";

/// The recent segment holds up to this many records, or `1 / MAX_RECENT_SHARE` of all if that is more.
const MIN_RECENT_CAPACITY: u64 = 1000;
const MAX_RECENT_SHARE: u64 = 40;

/// What an index of the next generation is made from.
#[derive(Clone, Copy)]
pub(crate) struct IndexSource<'a> {
    pub generation: &'a GenerationFolder,
    pub ledger: &'a Ledger,
    /// The records whose graph differs from the generation before.
    pub changed: &'a [RecordKey],
}

impl IndexSource<'_> {
    /// The records of the next recent segment. `None` if they are too many, and `main` must be built anew.
    pub fn recent_records(&self, overridden: impl Iterator<Item = RecordKey>) -> Option<BTreeSet<RecordKey>> {
        let room = MIN_RECENT_CAPACITY.max(self.ledger.state.records / MAX_RECENT_SHARE) as usize;
        if self.changed.len() > room {
            return None;
        }
        let records: BTreeSet<RecordKey> = overridden.chain(self.changed.iter().cloned()).collect();
        (records.len() <= room).then_some(records)
    }

    /// A record's lines, unless it has gone.
    pub fn lines_of(&self, key: &RecordKey) -> StoreResult<Option<String>> {
        let content = self.ledger.index.get(key)?.and_then(|entry| entry.content);
        content.map(|content| self.ledger.packs.lines(&content)).transpose()
    }
}

//! The ledger's entries, as JSON in two sorted tables.
//!
//! The file `index` has most of them. `recent` overrides it, so that a small load rewrites only a small
//! file and shares the large one with the generation before.

use super::entry::LedgerEntry;
use super::table::{FooterHandle, Row, Table};
use crate::error::{AtStorePath, StoreError, StoreResult};
use crate::record::RecordKey;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

const MAIN: &str = "index";
const RECENT: &str = "recent";
/// About the size of one line.
const LINE_BYTES: u64 = 250;
/// `recent` is merged into `index` when it reaches `1 / MAX_RECENT_SHARE` of that file's size.
const MAX_RECENT_SHARE: u64 = 8;

/// Where the footers of the two tables are.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct IndexFooters {
    main: FooterHandle,
    recent: FooterHandle,
}

/// Finds the entry for a key, and lists all entries in the order of their keys.
pub(crate) struct LedgerIndex {
    main: Table,
    recent: Table,
    /// `None` in format 1.
    footers: Option<IndexFooters>,
}

/// An entry that was read from an index that may be damaged.
pub(crate) struct SalvagedEntry {
    pub entry: LedgerEntry,
    /// No later entry for its key can have been lost.
    pub is_latest: bool,
}

/// Two sorted runs as one. Where both have a key, `newer` wins.
fn merged<'a>(
    older: impl Iterator<Item = StoreResult<Row>> + 'a,
    newer: impl Iterator<Item = StoreResult<Row>> + 'a,
) -> impl Iterator<Item = StoreResult<Row>> + 'a {
    let mut older = older.peekable();
    let mut newer = newer.peekable();
    let mut has_failed = false;
    std::iter::from_fn(move || {
        // What follows a damaged block of `newer` might be an entry that it overrides.
        if has_failed {
            return None;
        }
        let row = match (older.peek(), newer.peek()) {
            (Some(Ok(old)), Some(Ok(new))) if old.key == new.key => {
                older.next();
                newer.next()
            }
            (Some(Ok(old)), Some(Ok(new))) if old.key < new.key => older.next(),
            (Some(Err(_)), _) | (_, None) => older.next(),
            _ => newer.next(),
        }?;
        has_failed = row.is_err();
        Some(row)
    })
}

fn parse_entry(json: &str, path: &Path) -> StoreResult<LedgerEntry> {
    serde_json::from_str(json).map_err(|error| StoreError::damaged(path, error))
}

fn parse_row(row: StoreResult<Row>, path: &Path) -> StoreResult<(RecordKey, LedgerEntry)> {
    let Row { key, value } = row?;
    let key = RecordKey::parse(&key).ok_or_else(|| StoreError::damaged(path, "a line has no key"))?;
    Ok((key, parse_entry(&value, path)?))
}

fn open_tables(folder: &Path, footers: Option<IndexFooters>) -> (StoreResult<Table>, StoreResult<Table>) {
    let main = Table::open(folder.join(MAIN), footers.map(|footers| footers.main));
    let recent = Table::open(folder.join(RECENT), footers.map(|footers| footers.recent));
    (main, recent)
}

impl LedgerIndex {
    pub fn open(folder: &Path, footers: Option<IndexFooters>) -> StoreResult<Self> {
        let (main, recent) = open_tables(folder, footers);
        Ok(Self { main: main?, recent: recent?, footers })
    }

    /// The entries that can still be read, however much of the two files is damaged or missing.
    pub fn salvage(folder: &Path, footers: Option<IndexFooters>) -> BTreeMap<RecordKey, SalvagedEntry> {
        let (main, recent) = open_tables(folder, footers);
        let readable = |table: &StoreResult<Table>| -> Vec<(RecordKey, LedgerEntry)> {
            let rows = table.iter().flat_map(|table| table.rows_from(""));
            rows.filter_map(|row| parse_row(row, folder).ok()).collect()
        };
        let mut entries = BTreeMap::new();
        for (key, entry) in readable(&main) {
            let is_latest = recent.as_ref().is_ok_and(|recent| recent.get(key.as_str()).is_ok());
            entries.insert(key, SalvagedEntry { entry, is_latest });
        }
        for (key, entry) in readable(&recent) {
            entries.insert(key, SalvagedEntry { entry, is_latest: true });
        }
        entries
    }

    pub fn row_bytes(&self) -> u64 {
        self.main.row_bytes() + self.recent.row_bytes()
    }

    pub fn get(&self, key: &RecordKey) -> StoreResult<Option<LedgerEntry>> {
        for table in [&self.recent, &self.main] {
            if let Some(json) = table.get(key.as_str())? {
                return parse_entry(&json, &table.path).map(Some);
            }
        }
        Ok(None)
    }

    fn rows_from(&self, key: &str) -> impl Iterator<Item = StoreResult<Row>> + use<'_> {
        merged(self.main.rows_from(key), self.recent.rows_from(key))
    }

    /// All entries, in the order of their keys.
    pub fn entries(&self) -> impl Iterator<Item = StoreResult<(RecordKey, LedgerEntry)>> + use<'_> {
        self.entries_from(None)
    }

    pub fn entries_from(
        &self,
        first: Option<&RecordKey>,
    ) -> impl Iterator<Item = StoreResult<(RecordKey, LedgerEntry)>> + use<'_> {
        self.rows_from(first.map_or("", RecordKey::as_str)).map(|row| parse_row(row, &self.main.path))
    }

    /// Writes the index of the next generation into `folder`. With `may_share`, that may link to the old main table.
    pub fn write(
        old: Option<&Self>,
        may_share: bool,
        changes: &BTreeMap<RecordKey, LedgerEntry>,
        folder: &Path,
    ) -> StoreResult<IndexFooters> {
        let main_path = folder.join(MAIN);
        let recent_path = folder.join(RECENT);
        let changed = changes.iter().map(|(key, entry)| {
            let value = serde_json::to_string(entry).map_err(io::Error::from).at(folder)?;
            Ok(Row { key: key.to_string(), value })
        });
        let shared = old.filter(|old| may_share && old.has_room_in_recent(changes.len()));
        if let Some(old @ Self { footers: Some(footers), .. }) = shared {
            fs::hard_link(&old.main.path, &main_path).at(&main_path)?;
            let recent = Table::write(&recent_path, merged(old.recent.rows_from(""), changed))?;
            return Ok(IndexFooters { main: footers.main, recent });
        }
        let old_rows = old.into_iter().flat_map(|old| old.rows_from(""));
        let main = Table::write(&main_path, merged(old_rows, changed))?;
        Ok(IndexFooters { main, recent: Table::write(&recent_path, std::iter::empty())? })
    }

    fn has_room_in_recent(&self, changes: usize) -> bool {
        self.recent.row_bytes() + changes as u64 * LINE_BYTES < self.main.row_bytes() / MAX_RECENT_SHARE
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::record::RecordKind;

    fn key(number: u64) -> RecordKey {
        RecordKey::of_id(RecordKind::Item, &number.to_string())
    }

    /// Writes the index that follows `old`, in which these records have this version.
    fn next(old: Option<&LedgerIndex>, numbers: impl Iterator<Item = u64>, version: u64, folder: &Path) -> LedgerIndex {
        let entry = LedgerEntry { version: Some(version), ..LedgerEntry::default() };
        fs::create_dir(folder).unwrap();
        let changes = numbers.map(|number| (key(number), entry.clone())).collect();
        let footers = LedgerIndex::write(old, true, &changes, folder).unwrap();
        LedgerIndex::open(folder, Some(footers)).unwrap()
    }

    #[test]
    fn recent_entries_override_the_others_until_they_are_merged() {
        let scratch = tempfile::tempdir().unwrap();
        let first = next(None, (0..1000).step_by(2), 1, &scratch.path().join("1"));
        let second = next(Some(&first), [10, 11].into_iter(), 2, &scratch.path().join("2"));
        let third = next(Some(&second), 500..600, 3, &scratch.path().join("3"));
        assert!(second.recent.row_bytes() > 0 && third.recent.row_bytes() == 0);

        for index in [&second, &third] {
            let version = |number| index.get(&key(number)).unwrap().and_then(|entry| entry.version);
            assert_eq!([0, 10, 11, 13, 998].map(version), [Some(1), Some(2), Some(2), None, Some(1)]);
            let keys: Vec<RecordKey> = index.entries().map(|entry| entry.unwrap().0).collect();
            assert!(keys.is_sorted_by(|a, b| a < b));
            // Keys sort as text.
            assert_eq!(index.entries_from(Some(&key(13))).next().unwrap().unwrap().0, key(130));
        }
    }
}

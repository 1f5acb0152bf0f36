//! The ledger's entries, as lines of a key, a tab and JSON, sorted by key.
//!
//! The file `index` has most of them. `recent` overrides it, so that a small load rewrites only a small
//! file and shares the large one with the generation before.

use super::entry::LedgerEntry;
use crate::error::{AtPath, Error, Result};
use crate::record::RecordKey;
use memmap2::Mmap;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

const MAIN: &str = "index";
const RECENT: &str = "recent";
/// About the size of one line.
const LINE_BYTES: usize = 250;
/// `recent` is merged into `index` when it comes to this fraction of it.
const MAX_RECENT_SHARE: usize = 8;

pub(in crate::store) struct LedgerIndex {
    main: SortedLines,
    recent: SortedLines,
}

/// An entry that is not parsed yet.
struct RawEntry {
    key: String,
    json: String,
}

struct SortedLines {
    path: PathBuf,
    file: File,
    bytes: Mmap,
}

impl SortedLines {
    fn open(path: PathBuf) -> Result<Self> {
        let file = File::open(&path).at(&path)?;
        // SAFETY: no load changes a file of a published generation. A restore might: see `check_length`.
        let bytes = unsafe { Mmap::map(&file) }.at(&path)?;
        Ok(Self { path, file, bytes })
    }

    fn check_length(&self) -> Result<()> {
        let length = self.file.metadata().at(&self.path)?.len();
        if length == self.bytes.len() as u64 { Ok(()) } else { Err(Error::damaged(&self.path, "it was written over")) }
    }

    /// The key of the line that begins at `start`, and the rest of the line from its tab on.
    fn line(&self, start: usize) -> (&[u8], &[u8]) {
        let rest = &self.bytes[start..];
        let line = &rest[..memchr::memchr(b'\n', rest).unwrap_or(rest.len())];
        line.split_at(memchr::memchr(b'\t', line).unwrap_or(line.len()))
    }

    /// Where the first line begins whose key is not before `key`. Both bounds of the search are starts of lines.
    fn seek(&self, key: &str) -> usize {
        let mut low = 0;
        let mut high = self.bytes.len();
        while low < high {
            let lower_half = &self.bytes[low..low.midpoint(high)];
            let start = memchr::memrchr(b'\n', lower_half).map_or(low, |line_break| low + line_break + 1);
            let (found, rest) = self.line(start);
            if found < key.as_bytes() {
                low = high.min(start + found.len() + rest.len() + 1);
            } else {
                high = start;
            }
        }
        low
    }

    fn get(&self, key: &str) -> Option<&[u8]> {
        let (found, json) = self.line(self.seek(key));
        (found == key.as_bytes() && !json.is_empty()).then_some(json)
    }

    /// Reads the file and not the map, so that a long walk keeps no memory.
    fn entries_from(&self, key: &str) -> impl Iterator<Item = Result<RawEntry>> + use<'_> {
        let offset = if key.is_empty() { 0 } else { self.seek(key) as u64 };
        let lines = BufReader::with_capacity(64 << 10, FileCursor { file: &self.file, offset }).lines();
        lines.map(|line| {
            let mut key = line.at(&self.path)?;
            let tab = key.find('\t').ok_or_else(|| Error::damaged(&self.path, "a line has no entry"))?;
            let json = key.split_off(tab + 1);
            key.truncate(tab);
            Ok(RawEntry { key, json })
        })
    }
}

/// Reads an open file from a position of its own, so that many threads can walk one file.
struct FileCursor<'a> {
    file: &'a File,
    offset: u64,
}

impl Read for FileCursor<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read_at(out, self.offset)?;
        self.offset += length as u64;
        Ok(length)
    }
}

/// Two sorted runs as one. Where both have a key, `newer` wins.
fn merged<'a>(
    older: impl Iterator<Item = Result<RawEntry>> + 'a,
    newer: impl Iterator<Item = Result<RawEntry>> + 'a,
) -> impl Iterator<Item = Result<RawEntry>> + 'a {
    let mut older = older.peekable();
    let mut newer = newer.peekable();
    std::iter::from_fn(move || match (older.peek(), newer.peek()) {
        (Some(Ok(old)), Some(Ok(new))) if old.key == new.key => {
            older.next();
            newer.next()
        }
        (Some(Ok(old)), Some(Ok(new))) if old.key < new.key => older.next(),
        (Some(Err(_)), _) | (_, None) => older.next(),
        _ => newer.next(),
    })
}

impl LedgerIndex {
    pub fn open(folder: &Path) -> Result<Self> {
        Ok(Self { main: SortedLines::open(folder.join(MAIN))?, recent: SortedLines::open(folder.join(RECENT))? })
    }

    pub fn bytes(&self) -> u64 {
        (self.main.bytes.len() + self.recent.bytes.len()) as u64
    }

    /// Reading a map past the end of a file that has shrunk would end the process. A reader that stays
    /// open for long asks this first.
    pub fn check_lengths(&self) -> Result<()> {
        self.main.check_length()?;
        self.recent.check_length()
    }

    fn parse(&self, json: &[u8]) -> Result<LedgerEntry> {
        serde_json::from_slice(json).map_err(|error| Error::damaged(&self.main.path, error))
    }

    pub fn get(&self, key: &RecordKey) -> Result<Option<LedgerEntry>> {
        let json = self.recent.get(key.as_str()).or_else(|| self.main.get(key.as_str()));
        json.map(|json| self.parse(json)).transpose()
    }

    fn raw_entries_from(&self, key: &str) -> impl Iterator<Item = Result<RawEntry>> + use<'_> {
        merged(self.main.entries_from(key), self.recent.entries_from(key))
    }

    /// All entries, in the order of their keys.
    pub fn entries(&self) -> impl Iterator<Item = Result<(RecordKey, LedgerEntry)>> + use<'_> {
        self.entries_from(None)
    }

    pub fn entries_from(
        &self,
        first: Option<&RecordKey>,
    ) -> impl Iterator<Item = Result<(RecordKey, LedgerEntry)>> + use<'_> {
        self.raw_entries_from(first.map_or("", RecordKey::as_str)).map(|raw| {
            let RawEntry { key, json } = raw?;
            let key = RecordKey::parse(&key).ok_or_else(|| Error::damaged(&self.main.path, "a line has no key"))?;
            Ok((key, self.parse(json.as_bytes())?))
        })
    }

    /// Writes the index of the next generation into `folder`.
    pub fn write(old: Option<&Self>, changes: &BTreeMap<RecordKey, LedgerEntry>, folder: &Path) -> Result<()> {
        let main = folder.join(MAIN);
        let recent = folder.join(RECENT);
        let changed = changes.iter().map(|(key, entry)| {
            let json = serde_json::to_string(entry).map_err(io::Error::from).at(folder)?;
            Ok(RawEntry { key: key.to_string(), json })
        });
        match old {
            Some(old) if old.has_room_in_recent(changes.len()) => {
                fs::hard_link(&old.main.path, &main).at(&main)?;
                return write_lines(&recent, merged(old.recent.entries_from(""), changed));
            }
            Some(old) => write_lines(&main, merged(old.raw_entries_from(""), changed))?,
            None => write_lines(&main, changed)?,
        }
        write_lines(&recent, std::iter::empty())
    }

    fn has_room_in_recent(&self, changes: usize) -> bool {
        self.recent.bytes.len() + changes * LINE_BYTES < self.main.bytes.len() / MAX_RECENT_SHARE
    }
}

fn write_lines(path: &Path, entries: impl Iterator<Item = Result<RawEntry>>) -> Result<()> {
    let mut out = BufWriter::with_capacity(256 << 10, File::create(path).at(path)?);
    for entry in entries {
        let RawEntry { key, json } = entry?;
        writeln!(out, "{key}\t{json}").at(path)?;
    }
    out.flush().at(path)?;
    out.get_ref().sync_all().at(path)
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
        LedgerIndex::write(old, &numbers.map(|number| (key(number), entry.clone())).collect(), folder).unwrap();
        LedgerIndex::open(folder).unwrap()
    }

    #[test]
    fn recent_entries_override_the_others_until_they_are_merged() {
        let scratch = tempfile::tempdir().unwrap();
        let first = next(None, (0..1000).step_by(2), 1, &scratch.path().join("1"));
        let second = next(Some(&first), [10, 11].into_iter(), 2, &scratch.path().join("2"));
        let third = next(Some(&second), 500..600, 3, &scratch.path().join("3"));
        assert!(!second.recent.bytes.is_empty() && third.recent.bytes.is_empty());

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

//! The ledger's entries, as sorted lines of a key, a tab and JSON. The file `index` has most of
//! them. `recent` overrides it, so that a small load rewrites only a small file.

use super::{Entry, damaged};
use crate::error::{AtPath, Result};
use memmap2::Mmap;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub(crate) struct Index {
    main: Sorted,
    recent: Sorted,
}

/// An entry that is not parsed yet: its key, and its JSON.
type Raw = Result<(String, String)>;

struct Sorted {
    path: PathBuf,
    bytes: Mmap,
}

impl Sorted {
    fn open(path: PathBuf) -> Result<Self> {
        let file = File::open(&path).at(&path)?;
        // SAFETY: the files of a published generation are never changed, only removed.
        let bytes = unsafe { Mmap::map(&file) }.at(&path)?;
        Ok(Self { path, bytes })
    }

    /// The key and JSON of the line that begins at `start`.
    fn line(&self, start: usize) -> (&[u8], &[u8]) {
        let rest = &self.bytes[start..];
        let line = &rest[..memchr::memchr(b'\n', rest).unwrap_or(rest.len())];
        line.split_at(memchr::memchr(b'\t', line).unwrap_or(line.len()))
    }

    /// Where the first line begins whose key is not before `key`.
    fn seek(&self, key: &str) -> usize {
        let (mut low, mut high) = (0, self.bytes.len());
        while low < high {
            let start = memchr::memrchr(b'\n', &self.bytes[low..low.midpoint(high)]).map_or(low, |at| low + at + 1);
            match self.line(start) {
                (found, json) if found < key.as_bytes() => low = high.min(start + found.len() + json.len() + 1),
                _ => high = start,
            }
        }
        low
    }

    fn get(&self, key: &str) -> Option<&[u8]> {
        let (found, json) = self.line(self.seek(key));
        (found == key.as_bytes() && !json.is_empty()).then_some(json)
    }

    /// Reads the file and not the map, so that a long walk keeps no memory.
    fn from(&self, key: &str) -> Result<impl Iterator<Item = Raw> + use<'_>> {
        let mut file = File::open(&self.path).at(&self.path)?;
        file.seek(SeekFrom::Start(if key.is_empty() { 0 } else { self.seek(key) as u64 })).at(&self.path)?;
        Ok(BufReader::with_capacity(64 << 10, file).lines().map(|line| {
            let mut key = line.at(&self.path)?;
            let json = key.split_off(key.find('\t').ok_or_else(|| damaged(&self.path, "a line has no entry"))? + 1);
            key.pop();
            Ok((key, json))
        }))
    }
}

/// Two sorted runs as one. Where both have a key, `over` wins.
fn merged<'a>(
    under: impl Iterator<Item = Raw> + 'a,
    over: impl Iterator<Item = Raw> + 'a,
) -> impl Iterator<Item = Raw> + 'a {
    let (mut under, mut over) = (under.peekable(), over.peekable());
    std::iter::from_fn(move || match (under.peek(), over.peek()) {
        (Some(Ok((a, _))), Some(Ok((b, _)))) if a == b => under.next().and(over.next()),
        (Some(Ok((a, _))), Some(Ok((b, _)))) if a < b => under.next(),
        (Some(Err(_)), _) | (_, None) => under.next(),
        _ => over.next(),
    })
}

impl Index {
    pub(super) fn open(folder: &Path) -> Result<Self> {
        Ok(Self { main: Sorted::open(folder.join("index"))?, recent: Sorted::open(folder.join("recent"))? })
    }

    pub(super) fn bytes(&self) -> u64 {
        (self.main.bytes.len() + self.recent.bytes.len()) as u64
    }

    fn parse(&self, json: &[u8]) -> Result<Entry> {
        serde_json::from_slice(json).map_err(|error| damaged(&self.main.path, error))
    }

    pub fn get(&self, key: &str) -> Result<Option<Entry>> {
        self.recent.get(key).or_else(|| self.main.get(key)).map(|json| self.parse(json)).transpose()
    }

    /// The entries from `key` on, in the order of their keys.
    pub fn from(&self, key: &str) -> Result<impl Iterator<Item = Result<(String, Entry)>> + use<'_>> {
        let all = merged(self.main.from(key)?, self.recent.from(key)?);
        Ok(all.map(|raw| raw.and_then(|(key, json)| Ok((key, self.parse(json.as_bytes())?)))))
    }

    /// Writes the index of the next generation into `folder`.
    pub(super) fn write(old: Option<&Self>, changes: &BTreeMap<String, Entry>, folder: &Path) -> Result<()> {
        let (main, recent) = (folder.join("index"), folder.join("recent"));
        let changed = changes
            .iter()
            .map(|(key, entry)| Ok((key.clone(), serde_json::to_string(entry).map_err(|e| damaged(folder, e))?)));
        match old {
            Some(old) if old.recent.bytes.len() + changes.len() * 250 < old.main.bytes.len() / 8 => {
                fs::hard_link(&old.main.path, &main).at(&main)?;
                return write_lines(&recent, merged(old.recent.from("")?, changed));
            }
            Some(old) => write_lines(&main, merged(merged(old.main.from("")?, old.recent.from("")?), changed))?,
            None => write_lines(&main, changed)?,
        }
        write_lines(&recent, std::iter::empty())
    }
}

fn write_lines(path: &Path, lines: impl Iterator<Item = Raw>) -> Result<()> {
    let mut out = BufWriter::with_capacity(256 << 10, File::create(path).at(path)?);
    for line in lines {
        let (key, json) = line?;
        writeln!(out, "{key}\t{json}").at(path)?;
    }
    out.flush().and_then(|()| out.get_ref().sync_all()).at(path)
}

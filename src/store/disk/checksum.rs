//! Checksums of whole files, the manifest that lists those of a generation, and JSON documents that carry their own.
//!
//! All are XXH3-64.

use super::layout::{FileIdentity, GenerationFolder, LEDGER};
use crate::cancellation;
use crate::error::{AtStorePath, StoreError, StoreResult};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind};
use std::path::Path;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

pub(crate) const MISMATCH: &str = "it does not match its checksum";

/// The length and hash of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FileChecksum {
    pub length: u64,
    xxh3: u64,
}

impl FileChecksum {
    pub fn of_bytes(bytes: &[u8]) -> Self {
        Self { length: bytes.len() as u64, xxh3: xxh3_64(bytes) }
    }

    pub fn of_file(path: &Path) -> io::Result<Self> {
        let mut reader = BufReader::with_capacity(256 << 10, File::open(path)?);
        let mut hasher = Xxh3Default::new();
        let mut length = 0;
        loop {
            cancellation::check().map_err(|cancelled| io::Error::other(crate::Error::from(cancelled)))?;
            let chunk = reader.fill_buf()?;
            if chunk.is_empty() {
                return Ok(Self { length, xxh3: hasher.digest() });
            }
            hasher.update(chunk);
            let chunk_length = chunk.len();
            length += chunk_length as u64;
            reader.consume(chunk_length);
        }
    }
}

const ENVELOPE_START: &str = r#"{"checksum":""#;

fn envelope_head(content: &[u8]) -> String {
    format!(r#"{ENVELOPE_START}{:016x}","content":"#, xxh3_64(content))
}

/// Gives `{"checksum":"…","content":VALUE}`.
pub(crate) fn to_checksummed_json(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let content = serde_json::to_vec(value)?;
    Ok([envelope_head(&content).as_bytes(), &content, b"}"].concat())
}

/// Reads what [`to_checksummed_json`] wrote. A change to any byte of it is an error.
pub(crate) fn from_checksummed_json<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let (head, rest) = bytes.split_at_checked(envelope_head(b"").len()).ok_or(MISMATCH)?;
    let content =
        rest.strip_suffix(b"}").filter(|content| envelope_head(content).as_bytes() == head).ok_or(MISMATCH)?;
    serde_json::from_slice(content).map_err(|error| error.to_string())
}

/// As [`from_checksummed_json`], for a file that format 1 wrote as plain JSON.
///
/// A damaged envelope cannot pass for that, as long as `T` is a string or has a field that is required.
pub(crate) fn from_json_of_any_format<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    if bytes.starts_with(ENVELOPE_START.as_bytes()) {
        return from_checksummed_json(bytes);
    }
    serde_json::from_slice(bytes).map_err(|error| error.to_string())
}

/// The keys are paths relative to the generation's folder. A generation of format 1 lists nothing.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Manifest(BTreeMap<String, FileChecksum>);

fn is_of_ledger(name: &str) -> bool {
    Path::new(name).starts_with(LEDGER)
}

/// RocksDB's log for people and its lock hold no data.
fn is_incidental(name: &str) -> bool {
    name.starts_with("LOG") || name == "LOCK"
}

impl Manifest {
    /// Lists the files of a draft. One that is a hard link into the `parent` generation keeps the checksum that it has
    /// there. That spares reading it, and any damage that it has suffered stays detectable.
    pub fn of_draft(draft: &GenerationFolder, parent: Option<(&Self, &GenerationFolder)>) -> StoreResult<Self> {
        let mut files = BTreeMap::new();
        for entry in draft.files() {
            let entry = entry.map_err(io::Error::from).at(draft.path())?;
            let name = entry.path().strip_prefix(draft.path()).unwrap_or(entry.path()).to_string_lossy();
            if !entry.file_type().is_file() || is_incidental(&name) {
                continue;
            }
            let inherited = parent.and_then(|(manifest, folder)| {
                let is_shared = FileIdentity::are_same_file(&folder.path().join(&*name), entry.path());
                manifest.0.get(&*name).filter(|_| is_shared)
            });
            let checksum = match inherited {
                Some(checksum) => *checksum,
                None => FileChecksum::of_file(entry.path()).at(entry.path())?,
            };
            files.insert(name.into_owned(), checksum);
        }
        Ok(Self(files))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn ledger_names(&self) -> impl Iterator<Item = &str> {
        self.names().filter(|name| is_of_ledger(name))
    }

    pub fn ledger_bytes(&self) -> u64 {
        self.ledger_names().map(|name| self.0[name].length).sum()
    }

    /// Reads a listed file whole.
    pub fn check_file(&self, generation: &GenerationFolder, name: &str) -> StoreResult<()> {
        let path = generation.path().join(name);
        let is_intact = FileChecksum::of_file(&path).map(|found| self.0.get(name) == Some(&found));
        damage_unless(is_intact, name, &path)
    }

    /// Checks what RocksDB does not. It verifies each block of a table that it reads, but takes a truncated `MANIFEST`
    /// for an interrupted write, and would open an earlier state of the database.
    pub fn check_database_files(&self, generation: &GenerationFolder) -> StoreResult<()> {
        for (name, checksum) in self.0.iter().filter(|(name, _)| !name.contains('/')) {
            if name.ends_with(".sst") {
                let path = generation.path().join(name);
                damage_unless(path.metadata().map(|file| file.len() == checksum.length), name, &path)?;
            } else {
                self.check_file(generation, name)?;
            }
        }
        Ok(())
    }
}

fn damage_unless(is_intact: io::Result<bool>, name: &str, path: &Path) -> StoreResult<()> {
    let cause = match is_intact {
        Ok(true) => return Ok(()),
        Ok(false) => MISMATCH.to_owned(),
        Err(error) if error.kind() == ErrorKind::NotFound => "this file is missing".to_owned(),
        Err(error) if error.raw_os_error() == Some(rustix::io::Errno::IO.raw_os_error()) => error.to_string(),
        // Such as a lack of permission, which says nothing about the file's content.
        Err(error) => return Err(error).at(path),
    };
    Err(if is_of_ledger(name) { StoreError::damaged(path, cause) } else { StoreError::rebuildable(path, cause) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flipped_bit_and_every_truncation_is_detected() {
        let whole = to_checksummed_json(&"2026-03-13").unwrap();
        assert_eq!(from_json_of_any_format::<String>(&whole).unwrap(), "2026-03-13");
        for bit in 0..whole.len() * 8 {
            let mut bytes = whole.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert!(from_json_of_any_format::<String>(&bytes).is_err());
            assert!(from_json_of_any_format::<String>(&whole[..bit / 8]).is_err());
        }
    }
}

//! The list of a generation's files with their checksums, which its state holds.

use super::checksum::{FileChecksum, MISMATCH};
use super::layout::{FileIdentity, GenerationFolder, LEDGER};
use crate::error::{AtStorePath, StoreError, StoreResult};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::path::Path;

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

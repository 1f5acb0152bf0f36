//! The file that tells a store from any other folder: `{"format": 2, "base": "https://example.org/"}`.

use super::layout::{MARKER, NEXT_MARKER, StoreFolder, write_synced};
use crate::error::{AtPath, Error, Result};
use serde::{Deserialize, Serialize};
use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

/// The version of the layout, the ledger and the packs. A field that an earlier release can pass over needs no new one.
pub(super) const FORMAT: u64 = 2;

/// The ledger's state has the true format, and `compact` copies it from there.
const REPAIR: &str = r#"write {"format": 1} into this file, and run `escidoc-rdf compact`"#;

/// It keeps earlier releases away from a store that they cannot read. This release goes by the ledger's state.
#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Marker {
    pub format: u64,
    /// For people.
    #[serde(default)]
    pub base: String,
}

/// Refuses a folder that holds something else, or a store of a later format.
pub(super) fn check(store: &StoreFolder) -> Result<()> {
    let folder = store.path();
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        Err(error) if error.kind() == ErrorKind::NotADirectory => {
            return Err(Error::not_a_store(folder, "it is a file"));
        }
        entries => entries.at(folder)?,
    };
    let mut names = entries.flatten().map(|entry| entry.file_name());
    // A volume that is mounted for the store has a lost+found.
    let Some(some_file) = names.find(|name| name != NEXT_MARKER && name != "lost+found") else {
        return Ok(()); // An empty folder may become a store.
    };
    let path = folder.join(MARKER);
    let bytes = match fs::read(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound && has_ledger(store) => {
            return Err(Error::repairable(&path, "this file is missing", REPAIR));
        }
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Err(Error::not_a_store(folder, format!("the folder holds something else, such as {some_file:?}")));
        }
        bytes => bytes.at(&path)?,
    };
    let Marker { format, .. } =
        serde_json::from_slice(&bytes).map_err(|error| Error::repairable(&path, error, REPAIR))?;
    check_format(format, folder)
}

fn has_ledger(store: &StoreFolder) -> bool {
    store.generation_numbers().into_iter().any(|number| store.generation(number).state_file().is_file())
}

pub(super) fn check_format(format: u64, path: &Path) -> Result<()> {
    match format {
        0 => Err(Error::damaged(path, "there is no format 0")),
        1..=FORMAT => Ok(()),
        _ => {
            let message = format!(
                "the store has format {format}, and this release reads up to format {FORMAT}; upgrade escidoc-rdf"
            );
            Err(Error::store(path, message))
        }
    }
}

impl Marker {
    pub fn read(store: &StoreFolder) -> Option<Self> {
        serde_json::from_slice(&fs::read(store.path().join(MARKER)).ok()?).ok()
    }

    /// Writes it under a temporary name, so that [`Marker::commit`] needs no more space on the disk.
    pub fn stage(&self, store: &StoreFolder) -> Result<()> {
        let bytes = serde_json::to_vec_pretty(self).map_err(io::Error::from).at(store.path())?;
        write_synced(&store.path().join(NEXT_MARKER), &bytes)
    }

    pub fn commit(store: &StoreFolder) -> Result<()> {
        fs::rename(store.path().join(NEXT_MARKER), store.path().join(MARKER)).at(store.path())
    }

    pub fn write(&self, store: &StoreFolder) -> Result<()> {
        self.stage(store)?;
        Self::commit(store)
    }
}

/// Takes the marker back from a folder that holds nothing else.
pub(super) fn remove_if_alone(store: &StoreFolder) {
    let is_alone = fs::read_dir(store.path()).is_ok_and(|entries| entries.count() <= 1);
    if is_alone {
        for name in [MARKER, NEXT_MARKER] {
            let _ = fs::remove_file(store.path().join(name));
        }
    }
}

//! The file that tells a store from any other folder: `{"format": 2, "base": "https://example.org/"}`.

use super::layout::{MARKER, NEXT_MARKER, StoreFolder, write_synced};
use crate::error::{AtStorePath, Repair, StoreError, StoreResult};
use serde::{Deserialize, Serialize};
use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

/// The version of the layout, the ledger and the packs. A field that an earlier release can pass over needs no new one.
pub(crate) const FORMAT: u64 = 2;

/// It keeps earlier releases away from a store that they cannot read. This release goes by the ledger's state.
#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Marker {
    pub format: u64,
    /// For people.
    #[serde(default)]
    pub base: String,
}

/// Refuses a folder that holds something else, or a store of a later format.
pub(crate) fn check(store: &StoreFolder) -> StoreResult<()> {
    let folder = store.path();
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        Err(error) if error.kind() == ErrorKind::NotADirectory => {
            return Err(StoreError::not_a_store(folder, "it is a file"));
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
            return Err(StoreError::repairable(&path, "this file is missing", Repair::RewriteMarker));
        }
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Err(StoreError::not_a_store(
                folder,
                format!("the folder holds something else, such as {some_file:?}"),
            ));
        }
        bytes => bytes.at(&path)?,
    };
    let Marker { format, .. } =
        serde_json::from_slice(&bytes).map_err(|error| StoreError::repairable(&path, error, Repair::RewriteMarker))?;
    check_format(format, folder)
}

fn has_ledger(store: &StoreFolder) -> bool {
    store.generation_numbers().into_iter().any(|number| store.generation(number).state_file().is_file())
}

pub(crate) fn check_format(format: u64, path: &Path) -> StoreResult<()> {
    match format {
        0 => Err(StoreError::damaged(path, "there is no format 0")),
        1..=FORMAT => Ok(()),
        _ => {
            let message = format!(
                "the store has format {format}, and this release reads up to format {FORMAT}; upgrade escidoc-rdf"
            );
            Err(StoreError::unusable(path, message))
        }
    }
}

impl Marker {
    pub fn read(store: &StoreFolder) -> Option<Self> {
        serde_json::from_slice(&fs::read(store.path().join(MARKER)).ok()?).ok()
    }

    /// Writes it under a temporary name, so that [`Marker::commit`] needs no more space on the disk.
    pub fn stage(&self, store: &StoreFolder) -> StoreResult<()> {
        let bytes = serde_json::to_vec_pretty(self).map_err(io::Error::from).at(store.path())?;
        write_synced(&store.path().join(NEXT_MARKER), &bytes)
    }

    pub fn commit(store: &StoreFolder) -> StoreResult<()> {
        fs::rename(store.path().join(NEXT_MARKER), store.path().join(MARKER)).at(store.path())
    }

    pub fn write(&self, store: &StoreFolder) -> StoreResult<()> {
        self.stage(store)?;
        Self::commit(store)
    }
}

/// Takes the marker back from a folder that holds nothing else.
pub(crate) fn remove_if_alone(store: &StoreFolder) {
    let is_alone = fs::read_dir(store.path()).is_ok_and(|entries| entries.count() <= 1);
    if is_alone {
        for name in [MARKER, NEXT_MARKER] {
            let _ = fs::remove_file(store.path().join(name));
        }
    }
}

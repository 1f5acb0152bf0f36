//! The file that tells a store from any other folder: `{"format": 1, "base": "https://example.org/"}`.

use super::layout::{MARKER, NEXT_MARKER, StoreFolder, write_synced};
use crate::error::{AtPath, Error, Result};
use serde::{Deserialize, Serialize};
use std::fs;
use std::io::{self, ErrorKind};

/// The version of the layout, the ledger and the packs. A field that an earlier release can pass over needs no new one.
pub(super) const FORMAT: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Marker {
    format: u64,
    /// For people. The ledger's counts.
    #[serde(default)]
    base: String,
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
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Err(Error::not_a_store(folder, format!("the folder holds something else, such as {some_file:?}")));
        }
        bytes => bytes.at(&path)?,
    };
    let Marker { format, .. } = serde_json::from_slice(&bytes).map_err(|error| Error::damaged(&path, error))?;
    if format != FORMAT {
        let message =
            format!("the store has format {format}, and this release reads format {FORMAT}; upgrade escidoc-rdf");
        return Err(Error::store(folder, message));
    }
    Ok(())
}

pub(super) fn write(store: &StoreFolder, base: &str) -> Result<()> {
    let folder = store.path();
    let marker = Marker { format: FORMAT, base: base.to_owned() };
    let bytes = serde_json::to_vec_pretty(&marker).map_err(io::Error::from).at(folder)?;
    write_synced(&folder.join(NEXT_MARKER), &bytes)?;
    fs::rename(folder.join(NEXT_MARKER), folder.join(MARKER)).at(folder)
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

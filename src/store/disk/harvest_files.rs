//! The files that harvests keep in a store, as far as the store itself must handle them.
//!
//! A source is named by 16 hexadecimal digits. The file `ID.json` is its checkpoint, and the folder `ID` has the pages
//! of an unfinished run.

use super::checksum::from_json_of_any_format;
use super::layout::{StoreFolder, sync};
use crate::error::{AtStorePath, Repair, StoreError, StoreResult};
use std::fs;
use std::path::{Path, PathBuf};

/// The folder of a store in which harvests keep their files.
pub(crate) fn harvest_folder(store: &Path) -> PathBuf {
    StoreFolder(store.to_owned()).resolved().harvests()
}

fn files_of_sources(store: &StoreFolder) -> impl Iterator<Item = PathBuf> + use<> {
    let is_of_a_source = |path: &PathBuf| {
        let id = path.file_stem().unwrap_or_default().as_encoded_bytes();
        let has_own_extension = path.extension() == path.is_file().then_some("json".as_ref());
        id.len() == 16 && id.iter().all(u8::is_ascii_hexdigit) && has_own_extension
    };
    fs::read_dir(store.harvests()).into_iter().flatten().flatten().map(|entry| entry.path()).filter(is_of_a_source)
}

/// Removes the pages of every unfinished harvest.
pub(crate) fn discard_pages(store: &StoreFolder) -> StoreResult<()> {
    files_of_sources(store).filter(|path| path.is_dir()).try_for_each(|folder| fs::remove_dir_all(&folder).at(&folder))
}

/// Has the next harvest of every source take everything.
pub(crate) fn reset(store: &StoreFolder) -> StoreResult<()> {
    discard_pages(store)?;
    files_of_sources(store).try_for_each(|checkpoint| fs::remove_file(&checkpoint).at(&checkpoint))?;
    if store.harvests().is_dir() { sync(&store.harvests()) } else { Ok(()) }
}

/// An error for each checkpoint that is damaged.
pub(crate) fn verify_checkpoints(store: &StoreFolder) -> impl Iterator<Item = StoreError> + use<> {
    files_of_sources(store).filter(|path| path.is_file()).filter_map(|checkpoint| {
        let bytes = fs::read(&checkpoint).map_err(|error| error.to_string());
        let cause = bytes.and_then(|bytes| from_json_of_any_format::<Option<String>>(&bytes)).err()?;
        Some(StoreError::repairable(&checkpoint, cause, Repair::HarvestEverything))
    })
}

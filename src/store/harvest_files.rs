//! The files that harvests keep in a store, as far as the store itself must handle them.
//!
//! A source is named by 16 hexadecimal digits. The file `ID.json` is its mark, and the folder `ID` has the pages of an
//! unfinished run.

use super::checksum::from_json_of_any_format;
use super::layout::{StoreFolder, sync};
use crate::error::{AtPath, Error, Result};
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
pub(super) fn discard_pages(store: &StoreFolder) -> Result<()> {
    files_of_sources(store).filter(|path| path.is_dir()).try_for_each(|folder| fs::remove_dir_all(&folder).at(&folder))
}

/// Has the next harvest of every source take everything.
pub(super) fn reset(store: &StoreFolder) -> Result<()> {
    discard_pages(store)?;
    files_of_sources(store).try_for_each(|mark| fs::remove_file(&mark).at(&mark))?;
    if store.harvests().is_dir() { sync(&store.harvests()) } else { Ok(()) }
}

/// An error for each mark that is damaged.
pub(super) fn check_marks(store: &StoreFolder) -> impl Iterator<Item = Error> + use<> {
    files_of_sources(store).filter(|path| path.is_file()).filter_map(|mark| {
        let bytes = fs::read(&mark).map_err(|error| error.to_string());
        let cause = bytes.and_then(|bytes| from_json_of_any_format::<Option<String>>(&bytes)).err()?;
        Some(Error::repairable(&mark, cause, "the next harvest of its source takes everything, and replaces it"))
    })
}

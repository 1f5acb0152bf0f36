//! Finds the published generation, also in a copy that has lost or changed the link to it.
//!
//! | `current` is | as after | the generation is |
//! | --- | --- | --- |
//! | our link | a load, `cp -r`, `tar`, `rsync -a` | the one it leads to |
//! | another link | a repair by hand | the store's own of that number, or else the one it leads to |
//! | a folder | `cp -rL`, `zip` | the store's own that it is a copy of, or else itself |
//! | missing, or a file | `rsync -r`, an `unzip` without links | the newest |
//!
//! Nothing here writes.

use super::disk::layout::{GenerationFolder, GenerationNumber, StoreFolder};
use super::ledger::LedgerState;
use crate::error::{AtStorePath, StoreError, StoreResult};
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::Path;

/// How often a reader looks again when a load takes the generation away that it has just found.
const MAX_TRIES: usize = 100;

/// The published generation, and how it was found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct CurrentGeneration {
    pub folder: GenerationFolder,
    pub link: LinkState,
}

/// The condition of the link `current`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LinkState {
    Sound,
    /// The generation is the store's own with this number, and the link is to lead there again.
    NeedsRepair(GenerationNumber),
    /// `current` is the only copy of the generation. The next one replaces it.
    IsTheGeneration,
    /// It leads to something that the store does not own.
    LeadsOutside,
}

/// `None` if nothing has been published.
pub(crate) fn find(store: &StoreFolder) -> StoreResult<Option<CurrentGeneration>> {
    let link = store.current_link();
    match fs::read_link(&link) {
        Ok(target) => Ok(Some(by_link(store, &target))),
        Err(error) if !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::InvalidInput) => Err(error).at(&link),
        Err(_) if link.is_dir() => Ok(Some(by_copy(store))),
        Err(_) => Ok(newest(store)),
    }
}

fn own(store: &StoreFolder, number: GenerationNumber) -> CurrentGeneration {
    CurrentGeneration { folder: store.generation(number), link: LinkState::NeedsRepair(number) }
}

fn by_link(store: &StoreFolder, target: &Path) -> CurrentGeneration {
    let folder = GenerationFolder(store.path().join(target));
    match target.file_name().and_then(GenerationNumber::of_name) {
        Some(number) if *target.as_os_str() == *number.link_target().as_os_str() => {
            CurrentGeneration { folder, link: LinkState::Sound }
        }
        // An absolute link leads back to the original from a copy, and nowhere after a move.
        Some(number) if store.generation(number).state_file().exists() => own(store, number),
        _ => CurrentGeneration { folder, link: LinkState::LeadsOutside },
    }
}

fn by_copy(store: &StoreFolder) -> CurrentGeneration {
    let copy = GenerationFolder(store.current_link());
    let Ok(state) = LedgerState::read(&copy) else {
        return newest(store).unwrap_or(CurrentGeneration { folder: copy, link: LinkState::IsTheGeneration });
    };
    // A repeated `rsync -rL` leaves the files of earlier generations in the copy, so the original is the better one.
    let original = LedgerState::read(&store.generation(state.generation));
    if original.is_ok_and(|original| original.published == state.published) {
        own(store, state.generation)
    } else {
        CurrentGeneration { folder: copy, link: LinkState::IsTheGeneration }
    }
}

/// If the newest is not whole, opening it fails. An older one would bring back what was withdrawn since.
fn newest(store: &StoreFolder) -> Option<CurrentGeneration> {
    let number = store.generation_numbers().into_iter().rfind(|&number| !store.is_pending(number))?;
    Some(own(store, number))
}

/// The current generation, and a shared lock that keeps loads from deleting it.
pub(crate) fn find_and_pin(store: &StoreFolder) -> StoreResult<Option<(CurrentGeneration, File)>> {
    let mut last_tried = None;
    for _ in 0..MAX_TRIES {
        let Some(current) = find(store)? else { return Ok(None) };
        if let Some(pin) = pin(&current.folder)? {
            return Ok(Some((current, pin)));
        }
        if last_tried.as_ref() == Some(&current) {
            return Err(StoreError::damaged(current.folder.path(), "its ledger is missing"));
        }
        last_tried = Some(current);
    }
    Err(StoreError::Busy(store.path().to_owned()))
}

/// `None` if the generation is gone.
pub(crate) fn pin(generation: &GenerationFolder) -> StoreResult<Option<File>> {
    let path = generation.state_file();
    let state = match File::open(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        state => state.at(&path)?,
    };
    state.lock_shared().at(&path)?;
    // A load deletes the state first, under an exclusive lock, which this one may have waited for.
    Ok(path.exists().then_some(state))
}

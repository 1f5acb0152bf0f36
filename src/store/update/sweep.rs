//! The only code that deletes generations. It deletes what it can prove to be the store's own and either
//! superseded or never published. Anything else stays, whatever its name.
//!
//! The proof of descent is the list of the times at which generations were published: each generation's
//! list is its parent's and one more. So a copy of another store, or a branch of this one, is never taken
//! for an ancestor.

use crate::store::current;
use crate::store::disk::layout::{
    FileIdentity, GenerationFolder, GenerationNumber, LEDGER, StoreFolder, TEXT_INDEX, TRIPLE_INDEX, UNDO,
};
use crate::store::ledger::LedgerState;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::Path;

/// The old generations that are still on disk.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RetainedGenerations {
    /// A reader holds them.
    pub held: usize,
    /// They are not provably the store's own.
    pub in_doubt: usize,
}

/// Must be called under the writer's lock. What cannot be deleted now is tried again by the next load.
pub(crate) fn sweep(store: &StoreFolder) -> RetainedGenerations {
    remove_scratch(store);
    let mut retained = RetainedGenerations::default();
    let Ok(current) = current::find(store) else { return retained };
    let current = match current.map(|current| (LedgerState::read(&current.folder), current.folder)) {
        Some((Ok(state), folder)) => Some((folder, state)),
        // With no whole generation, nothing is superseded.
        Some((Err(_), _)) => return retained,
        None => None,
    };
    let current_state = current.as_ref().map(|(_, state)| state);
    for number in store.generation_numbers() {
        let generation = store.generation(number);
        if current.as_ref().is_some_and(|(current, _)| FileIdentity::are_same_file(current.path(), generation.path())) {
            continue;
        }
        if !is_disposable(store, number, current_state) {
            retained.in_doubt += 1;
        } else if !remove_unless_pinned(&generation) {
            retained.held += 1;
        }
    }
    sweep_links(store, current_state, &mut retained);
    retained
}

/// Whether a generation other than the current one may be deleted.
pub(crate) fn is_disposable(store: &StoreFolder, number: GenerationNumber, current: Option<&LedgerState>) -> bool {
    let generation = store.generation(number);
    if generation.path().is_symlink() {
        return false;
    }
    match (LedgerState::read(&generation), current) {
        _ if store.is_pending(number) => true,
        (_, None) => false,
        (Ok(state), Some(current)) => current.descends_from(&state),
        // A load was stopped while it made or deleted this one.
        (Err(_), Some(_)) => holds_only_our_files(generation.path()),
    }
}

fn holds_only_our_files(folder: &Path) -> bool {
    let Ok(mut entries) = fs::read_dir(folder) else { return false };
    entries.all(|entry| entry.is_ok_and(|entry| is_our_file(&entry.file_name())))
}

fn is_our_file(name: &OsStr) -> bool {
    const ROCKSDB_STARTS: [&str; 6] = ["CURRENT", "IDENTITY", "LOCK", "LOG", "MANIFEST-", "OPTIONS-"];
    const ROCKSDB_ENDS: [&str; 3] = [".sst", ".log", ".dbtmp"];
    let name = name.to_string_lossy();
    name == LEDGER
        || name == TRIPLE_INDEX
        || name == TEXT_INDEX
        || name == UNDO
        || ROCKSDB_STARTS.iter().any(|start| name.starts_with(start))
        || ROCKSDB_ENDS.iter().any(|end| name.ends_with(end))
}

/// `false` if a reader holds it.
fn remove_unless_pinned(generation: &GenerationFolder) -> bool {
    let state = File::open(generation.state_file());
    if state.as_ref().is_ok_and(|state| state.try_lock().is_err()) {
        return false;
    }
    // Through a link, this would be another store's file.
    if !generation.ledger().is_symlink() {
        let _ = fs::remove_file(generation.state_file());
    }
    let _ = fs::remove_dir_all(generation.path());
    true
}

/// Removes what a load works in. RocksDB makes its copy of a generation under a name that ends in `.tmp`.
fn remove_scratch(store: &StoreFolder) {
    let draft = store.draft();
    let _ = fs::remove_file(store.incoming_pack());
    let _ = fs::remove_dir_all(draft.path());
    for entry in fs::read_dir(store.generations()).into_iter().flatten().flatten() {
        let path = entry.path();
        let stem = path.file_stem().unwrap_or_default();
        let is_for_a_generation = Some(stem) == draft.path().file_name() || GenerationNumber::of_name(stem).is_some();
        if is_for_a_generation && path.extension() == Some("tmp".as_ref()) && holds_only_our_files(&path) {
            let _ = fs::remove_dir_all(&path);
        }
    }
}

/// Removes the links that never became `current`, and what had that name before a link took it.
fn sweep_links(store: &StoreFolder, current: Option<&LedgerState>, retained: &mut RetainedGenerations) {
    for entry in fs::read_dir(store.generations()).into_iter().flatten().flatten() {
        let Some(number) = GenerationNumber::of_pending_link(&entry.file_name()) else { continue };
        let path = entry.path();
        if path.is_symlink() {
            // The link is the proof against its generation, so it goes last.
            let is_published = current.is_some_and(|current| current.generation == number);
            if is_published || !store.generation(number).path().exists() {
                let _ = fs::remove_file(&path);
            }
            continue;
        }
        let former_current = GenerationFolder(path);
        let is_superseded = match (LedgerState::read(&former_current), current) {
            (Ok(state), Some(current)) => current.published == state.published || current.descends_from(&state),
            (Err(_), Some(_)) => holds_only_our_files(former_current.path()),
            (_, None) => false,
        };
        if !is_superseded {
            retained.in_doubt += 1;
        } else if !remove_unless_pinned(&former_current) {
            retained.held += 1;
        }
    }
}

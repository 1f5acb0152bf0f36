//! The one process that may change a store.

use super::sweep::{self, RetainedGenerations};
use crate::error::{AtStorePath, StoreError, StoreResult};
use crate::store::current::{self, LinkState};
use crate::store::disk::layout::{FileIdentity, GenerationNumber, StoreFolder, sync};
use crate::store::disk::marker::{self, FORMAT, Marker};
use crate::store::ledger::LedgerState;
use crate::store::reader::Store;
use rustix::fs::{Access, CWD, RenameFlags, renameat_with};
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::Path;

/// Holds the store's lock. When it ends, it removes what it has not published.
pub(crate) struct StoreWriter {
    pub(crate) folder: StoreFolder,
    /// The folder did not exist before.
    is_new: bool,
    lock: File,
}

impl StoreWriter {
    /// Locks the folder, making it a store for `base` if it is none yet. Gives the current generation too.
    /// A store that is in any doubt is refused before anything in it is touched.
    pub fn lock(path: &Path, base: &str) -> StoreResult<(Self, Option<Store>)> {
        let named = StoreFolder(path.to_owned());
        marker::check(&named)?;
        let is_new = !path.exists();
        let lock = lock_folder(path)?;
        let folder = named.resolved();
        let store = Store::open_current_if_any(folder.path())?;
        check_is_writable(&named)?;
        if let Some(store) = &store {
            store.check_base(base)?;
            check_is_the_latest(&named, store)?;
        }

        let writer = Self { folder, is_new, lock };
        // A migration may have been interrupted between publishing its generation and replacing the marker.
        let format = store.as_ref().map_or(FORMAT, |store| store.state().format);
        if store.is_none() || Marker::read(&writer.folder).is_some_and(|marker| marker.format < format) {
            Marker { format, base: base.to_owned() }.write(&writer.folder)?;
        }
        fs::create_dir_all(writer.folder.generations()).at(path)?;
        writer.sweep();
        if let Some(LinkState::NeedsRepair(number)) = store.as_ref().map(Store::link_state) {
            writer.create_pending_link(number)?;
            writer.switch_current_link(number)?;
            writer.sweep();
        }
        Ok((writer, store))
    }

    /// Locks a store that [`StoreWriter::lock`] has found damaged, for a restore.
    pub(crate) fn lock_damaged(path: &Path) -> StoreResult<Self> {
        let named = StoreFolder(path.to_owned());
        let lock = lock_folder(path)?;
        check_is_writable(&named)?;
        if current::find(&named)?.is_some_and(|current| current.link == LinkState::LeadsOutside) {
            return Err(leads_outside(&named));
        }
        let writer = Self { folder: named.resolved(), is_new: false, lock };
        fs::create_dir_all(writer.folder.generations()).at(path)?;
        writer.sweep();
        Ok(writer)
    }

    /// Whether the folder of this name is still the one that is locked.
    fn has_its_folder(&self) -> bool {
        let locked = self.lock.metadata().map(|data| FileIdentity::of(&data));
        let named = FileIdentity::at(self.folder.path());
        matches!((locked, named), (Ok(locked), Some(named)) if locked.is_same_file(named))
    }

    /// The first step of publishing. From here on readers know that a generation is coming: see
    /// [`Store::complete_until`]. So the generation's time must be taken after this.
    pub(crate) fn create_pending_link(&self, number: GenerationNumber) -> StoreResult<()> {
        if !self.has_its_folder() {
            return Err(StoreError::unusable(
                self.folder.path(),
                "the store was moved or replaced during the load; load again",
            ));
        }
        let link = self.folder.pending_link(number);
        // No sweep removes the link of an interrupted load from a store whose state cannot be read.
        if link.is_symlink() && !self.folder.generation(number).path().exists() {
            fs::remove_file(&link).at(&link)?;
        }
        std::os::unix::fs::symlink(number.link_target(), &link).at(&link)
    }

    /// Gives the whole draft its number, and makes it the current generation.
    pub(crate) fn publish_draft(&self, state: &LedgerState) -> StoreResult<()> {
        let marker = Marker { format: state.format, base: state.base.clone() };
        let replaces_marker = Marker::read(&self.folder).as_ref() != Some(&marker);
        if replaces_marker {
            marker.stage(&self.folder)?;
        }
        let draft = self.folder.draft();
        let generation = self.folder.generation(state.generation);
        sync(draft.path())?;
        fs::rename(draft.path(), generation.path()).at(generation.path())?;
        sync(&self.folder.generations())?;
        self.switch_current_link(state.generation)?;
        // The marker changes last, so that earlier releases can still read a store whose migration has failed.
        if replaces_marker {
            let _ = Marker::commit(&self.folder);
        }
        self.sweep();
        Ok(())
    }

    fn switch_current_link(&self, number: GenerationNumber) -> StoreResult<()> {
        let current = self.folder.current_link();
        // In a copy that followed links, `current` is a folder, which a plain rename cannot replace.
        let is_folder = current.is_dir() && !current.is_symlink();
        let flags = if is_folder { RenameFlags::EXCHANGE } else { RenameFlags::empty() };
        let pending = self.folder.pending_link(number);
        renameat_with(CWD, &pending, CWD, &current, flags).map_err(io::Error::from).at(&current)?;
        // The load has happened, so a failure here must not be reported as if it had not.
        let _ = sync(self.folder.path());
        Ok(())
    }

    pub(crate) fn sweep(&self) -> RetainedGenerations {
        if self.has_its_folder() { sweep::sweep(&self.folder) } else { RetainedGenerations::default() }
    }

    /// Leaves a folder into which nothing was loaded as it was found.
    fn undo_if_empty(&self) {
        if self.has_its_folder() && fs::remove_dir(self.folder.generations()).is_ok() {
            marker::remove_if_alone(&self.folder);
            if self.is_new {
                let _ = fs::remove_dir(self.folder.path());
            }
        }
    }
}

impl Drop for StoreWriter {
    fn drop(&mut self) {
        self.sweep();
        self.undo_if_empty();
        // Closing is not enough while another thread's child process still has a copy of the handle.
        let _ = self.lock.unlock();
    }
}

fn lock_folder(path: &Path) -> StoreResult<File> {
    fs::create_dir_all(path).at(path)?;
    let lock = File::open(path).at(path)?;
    match lock.try_lock() {
        Err(TryLockError::WouldBlock) => Err(StoreError::Busy(path.to_owned())),
        outcome => outcome.map(|()| lock).map_err(io::Error::from).at(path),
    }
}

fn leads_outside(folder: &StoreFolder) -> StoreError {
    let message = "`current` leads out of the store, and a load writes through no link; \
                   `backup` the store into a new folder, or link `current` to one of its own generations";
    StoreError::unusable(folder.path(), message)
}

fn check_is_writable(folder: &StoreFolder) -> StoreResult<()> {
    let path = folder.path();
    if let Err(cause) = rustix::fs::access(path, Access::WRITE_OK) {
        let message = format!("the store cannot be written ({cause}); make it writable, or `backup` it to where it is");
        return Err(StoreError::unusable(path, message));
    }
    // A copy of the store would have the same link, and the two would delete each other's files.
    if let Some(link) = [folder.generations(), folder.harvests()].into_iter().find(|part| part.is_symlink()) {
        let message = "this is a link, and a load writes through none; put the folder itself here, \
                       or `backup` the store into a new folder";
        return Err(StoreError::unusable(&link, message));
    }
    Ok(())
}

/// Refuses a store whose current generation is not its own, not whole, or perhaps not its latest.
fn check_is_the_latest(folder: &StoreFolder, store: &Store) -> StoreResult<()> {
    match store.link_state() {
        LinkState::Sound => {}
        // The link does not prove that the generation is complete, so the database must open.
        LinkState::NeedsRepair(_) | LinkState::IsTheGeneration => _ = store.database()?,
        LinkState::LeadsOutside => return Err(leads_outside(folder)),
    }
    let state = store.state();
    let mut later = folder.generation_numbers().into_iter().filter(|&number| number > state.generation);
    let Some(newer) = later.rfind(|&number| !sweep::is_disposable(folder, number, Some(state))) else { return Ok(()) };
    let message = format!(
        "`current` is generation {}, but generations/{newer} is there too, as after copying one store over another; \
         remove `current` to go on from the newest, or remove generations/{newer} to go on from `current`",
        state.generation
    );
    Err(StoreError::unusable(folder.path(), message))
}

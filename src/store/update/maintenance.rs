//! Copying a store, and building it anew.

use super::draft::{self, GenerationDraft, PublishReason};
use super::sweep::RetainedGenerations;
use super::writer::StoreWriter;
use crate::error::{AtStorePath, Result, StoreError, StoreResult};
use crate::findings::Observer;
use crate::store::disk::harvest_files;
use crate::store::disk::layout::{GenerationFolder, sync};
use crate::store::ledger::LedgerState;
use crate::store::reader::Store;
use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{fs, io};

/// A server lets go of an old generation well within this time.
const READER_GRACE_PERIOD: Duration = Duration::from_secs(2);

/// What a compaction did.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Compacted {
    /// The size of the store before.
    pub bytes_before: u64,
    /// Its size now.
    pub bytes_after: u64,
    /// Old generations that readers still hold. Their text stays on disk until the next load or compaction.
    pub generations_held: usize,
    /// Generations that are not provably this store's own, and so are never deleted.
    pub generations_in_doubt: usize,
    /// The ledger from before the last change was dropped, so that change can no longer be undone.
    pub dropped_undo: bool,
    /// As [`Loaded::upgraded`](super::load::Loaded::upgraded).
    pub upgraded: u64,
}

/// Builds a store anew from its live records, so that nothing is left of the text of any other.
pub fn compact(folder: impl AsRef<Path>, observer: &mut dyn Observer) -> Result<Compacted> {
    let folder = folder.as_ref();
    let before = Store::open_current(folder)?.stats();
    let (writer, old) = StoreWriter::lock(folder, &before.base)?;
    let dropped_undo = old.as_ref().is_some_and(|old| old.generation.undo().path().exists());
    let state = draft::initial_state(old.as_ref(), &before.base);
    let draft = GenerationDraft {
        writer: &writer,
        old: old.as_ref(),
        replaced_ledger: None,
        entries: BTreeMap::new(),
        pack: draft::new_pack(&writer, &state)?,
        state,
        reason: PublishReason::Compaction,
        jobs: std::thread::available_parallelism().map_or(1, usize::from),
    };
    let upgraded = draft.publish(observer)?;
    drop(old);
    harvest_files::discard_pages(&writer.folder)?;
    let retained = sweep_when_unpinned(&writer);
    Ok(Compacted {
        bytes_before: before.bytes_on_disk,
        bytes_after: Store::open_current(folder)?.stats().bytes_on_disk,
        generations_held: retained.held,
        generations_in_doubt: retained.in_doubt,
        dropped_undo,
        upgraded,
    })
}

fn sweep_when_unpinned(writer: &StoreWriter) -> RetainedGenerations {
    let began = Instant::now();
    loop {
        let retained = writer.sweep();
        if retained.held == 0 || began.elapsed() > READER_GRACE_PERIOD {
            return retained;
        }
        std::thread::sleep(Duration::from_millis(100));
    }
}

impl Store {
    /// Copies this generation into a new store, which shares no file with it. The folder must be missing or empty.
    ///
    /// The copy is verified, so a damaged store gives an error and no backup.
    pub fn backup(&self, target: impl AsRef<Path>) -> Result<()> {
        let target = target.as_ref();
        let taken = || StoreError::unusable(target, "there is a store already; back up into a new folder");
        // Locking a store would mend and sweep it.
        if Self::open_current_if_any(target)?.is_some() {
            return Err(taken().into());
        }
        let (writer, None) = StoreWriter::lock(target, self.base())? else { return Err(taken().into()) };
        self.copy_files(writer.folder.draft().path())?;
        self.check_is_in_place()?;
        self.check_copy(&writer.folder.draft())?;
        writer.create_pending_link(self.state().generation)?;
        Ok(writer.publish_draft(self.state())?)
    }

    fn check_copy(&self, copy: &GenerationFolder) -> StoreResult<()> {
        let files = &self.state().files;
        if !self.state().has_checksums() {
            self.scrub_ledger()?;
        }
        for name in files.names() {
            if files.check_file(copy, name).is_err() {
                // If the original is damaged, the error must name that.
                files.check_file(&self.generation, name)?;
                return Err(StoreError::unusable(&copy.path().join(name), "the copy differs from the original"));
            }
        }
        LedgerState::read(copy).map(drop)
    }

    fn copy_files(&self, target: &Path) -> StoreResult<()> {
        let source = self.generation.path();
        // Listed first, in case the target lies inside the source.
        let entries: Vec<_> = self.generation.files().collect::<Result<_, _>>().map_err(io::Error::from).at(source)?;
        let mut copies = Vec::new();
        for entry in entries {
            let copy = target.join(entry.path().strip_prefix(source).unwrap_or(entry.path()));
            if entry.path().is_dir() {
                fs::create_dir(&copy).at(&copy)?;
            } else {
                fs::copy(entry.path(), &copy).at(&copy)?;
            }
            copies.push(copy);
        }
        copies.iter().try_for_each(|copy| sync(copy))
    }
}

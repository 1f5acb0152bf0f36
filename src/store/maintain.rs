//! Copying a store, and building it anew.

use super::draft::{self, GenerationDraft, Occasion};
use super::layout::sync;
use super::reader::Store;
use super::sweep::Leftovers;
use super::writer::StoreWriter;
use crate::error::{AtPath, Error, Result};
use crate::finding::Observer;
use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

/// A server lets go of an old generation well within this time.
const READERS_PATIENCE: Duration = Duration::from_secs(2);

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
}

/// Builds a store anew from its live records, so that nothing is left of the text of any other.
pub fn compact(folder: impl AsRef<Path>, observer: &mut dyn Observer) -> Result<Compacted> {
    let folder = folder.as_ref();
    let before = Store::open(folder)?.stats();
    let (writer, old) = StoreWriter::lock(folder, &before.base)?;
    let draft = GenerationDraft {
        writer: &writer,
        old: old.as_ref(),
        base: &before.base,
        entries: BTreeMap::new(),
        pack: draft::new_pack(&writer, old.as_ref())?,
        occasion: Occasion::Compaction,
        jobs: std::thread::available_parallelism().map_or(1, usize::from),
    };
    draft.publish(observer)?;
    drop(old);
    writer.discard_harvest_pages()?;
    let leftovers = sweep_when_readers_let_go(&writer);
    Ok(Compacted {
        bytes_before: before.bytes_on_disk,
        bytes_after: Store::open(folder)?.stats().bytes_on_disk,
        generations_held: leftovers.held,
        generations_in_doubt: leftovers.in_doubt,
    })
}

fn sweep_when_readers_let_go(writer: &StoreWriter) -> Leftovers {
    let began = Instant::now();
    loop {
        let leftovers = writer.sweep();
        if leftovers.held == 0 || began.elapsed() > READERS_PATIENCE {
            return leftovers;
        }
        std::thread::sleep(Duration::from_millis(100));
    }
}

impl Store {
    /// Copies this generation into a new store, which shares no file with it. The folder must be missing or empty.
    pub fn backup(&self, target: impl AsRef<Path>) -> Result<()> {
        let target = target.as_ref();
        let taken = || Error::store(target, "there is a store already; back up into a new folder");
        // Locking a store would mend and sweep it.
        if Self::open_if_loaded(target)?.is_some() {
            return Err(taken());
        }
        let (writer, None) = StoreWriter::lock(target, self.base())? else { return Err(taken()) };
        self.copy_files(writer.folder.draft().path())?;
        self.check_is_in_place()?;
        writer.prepare_link(self.state().generation)?;
        writer.publish_draft(self.state().generation)
    }

    fn copy_files(&self, target: &Path) -> Result<()> {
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

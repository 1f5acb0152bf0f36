//! Copying a store, and building it anew.

use super::folder::sync;
use super::ledger::ledger_path;
use super::packs::PackWriter;
use super::publish::{Next, next_number};
use super::{Store, Writer, refusal};
use crate::error::{AtPath, Result};
use crate::finding::Observer;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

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
}

/// Builds a store anew from its live records, so that nothing is left of the text of any other.
pub fn compact(folder: impl AsRef<Path>, observer: &mut dyn Observer) -> Result<Compacted> {
    let folder = folder.as_ref();
    let before = Store::open(folder)?.stats();
    let (writer, old) = Writer::lock(folder, &before.base)?;
    let pack = PackWriter::create(writer.scratch(), next_number(old.as_ref()))?;
    let jobs = std::thread::available_parallelism().map_or(1, usize::from);
    Next { writer: &writer, old: old.as_ref(), base: &before.base, entries: BTreeMap::new(), pack, load: None, jobs }
        .publish(observer)?;
    drop(old);
    crate::harvest::discard_pages(folder)?;
    // A server lets go of the old generation within a second.
    let mut generations_held = writer.sweep();
    for _ in 0..20 {
        if generations_held > 0 {
            std::thread::sleep(std::time::Duration::from_millis(100));
            generations_held = writer.sweep();
        }
    }
    Ok(Compacted {
        bytes_before: before.bytes_on_disk,
        bytes_after: Store::open(folder)?.stats().bytes_on_disk,
        generations_held,
    })
}

impl Store {
    /// Copies this generation into a new store, which shares no file with it. The folder must be missing or empty.
    pub fn backup(&self, target: impl AsRef<Path>) -> Result<()> {
        let target = target.as_ref();
        let (writer, None) = Writer::lock(target, self.base())? else {
            return Err(refusal(target, "there is a store already; back up into a new folder"));
        };
        let number = self.ledger.state.generation;
        let copy = writer.generation(number);
        for (from, to) in [(self.generation.clone(), copy.clone()), (ledger_path(&self.generation), ledger_path(&copy))]
        {
            fs::create_dir(&to).at(&to)?;
            for entry in fs::read_dir(&from).at(&from)? {
                let name = entry.at(&from)?.file_name();
                if from.join(&name).is_file() {
                    fs::copy(from.join(&name), to.join(&name)).at(&to.join(&name))?;
                    sync(&to.join(&name))?;
                }
            }
            sync(&to)?;
        }
        writer.publish(number)
    }
}

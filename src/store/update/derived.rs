//! Writes the parts of a generation that are derived from its ledger: the database and the two indexes.

use super::database::{ChangedLines, DatabaseWriter};
use crate::error::{AtStorePath, StoreResult};
use crate::findings::Observer;
use crate::record::RecordKey;
use crate::store::disk::layout::GenerationFolder;
use crate::store::ledger::{Ledger, LedgerState, Packs, RecordContent};
use crate::store::reader::Store;
use crate::store::segments::IndexSource;
use crate::store::{text, triples};

/// How the graph differs from the old generation's.
#[derive(Default)]
pub(crate) struct GraphChanges {
    pub keys: Vec<RecordKey>,
    pub added: Vec<RecordContent>,
    /// The old content, and the new unless the record has gone.
    pub replaced: Vec<(RecordContent, Option<RecordContent>)>,
}

/// Writes the database and the indexes of a draft.
pub(crate) struct DerivedParts<'a> {
    /// The ledger of the draft.
    pub ledger: &'a Ledger,
    /// The generation whose parts are changed. Its database has been copied into the draft. With `None`, all is built anew.
    pub patched: Option<&'a Store>,
    /// RocksDB's files are merged, however few they are.
    pub always_merge: bool,
    pub jobs: usize,
}

impl DerivedParts<'_> {
    /// Gives the ledger's state, completed with what it says of these parts.
    pub fn write(self, mut changes: GraphChanges, observer: &mut dyn Observer) -> StoreResult<LedgerState> {
        let Self { ledger, patched, always_merge, jobs } = self;
        let folder = &ledger.generation;
        let mut database = DatabaseWriter::open(folder.path(), ledger.state.runs)?;
        let added = if patched.is_some() { std::mem::take(&mut changes.added) } else { all_content(ledger)? };
        let merges = always_merge || database.will_merge_after(&added, jobs);
        let mut fill = |database: &mut DatabaseWriter<'_>| {
            database.add(&added, &ledger.packs, jobs, observer)?;
            patched.map_or(Ok(()), |old| database.change(changes.replaced_lines(&old.ledger.packs, &ledger.packs)))
        };
        let source = IndexSource { generation: folder, ledger, changed: &changes.keys };
        let write_text =
            || text::write(source, patched.and_then(|old| Some((old.sound_text_index()?, &old.generation))));
        let write_triples =
            || triples::write(source, patched.and_then(|old| Some((old.triple_index()?, &old.generation))));
        // The text index takes what the bulk loader leaves of the cores. RocksDB merges its files on one core, so
        // where it does, the triple index waits for the other, and for the loader's memory.
        let (text_checksum, (triples_checksum, runs)) = in_parallel(folder, write_text, || {
            if merges {
                fill(&mut database)?;
                in_parallel(folder, write_triples, || database.finish(always_merge))
            } else {
                in_parallel(folder, write_triples, || fill(&mut database).and_then(|()| database.finish(always_merge)))
            }
        })?;
        let state = ledger.state.clone();
        Ok(LedgerState {
            runs,
            triple_index_checksum: Some(triples_checksum),
            text_index_checksum: Some(text_checksum),
            ..state
        })
    }
}

impl GraphChanges {
    fn replaced_lines(&self, old: &Packs, new: &Packs) -> impl Iterator<Item = StoreResult<ChangedLines>> {
        self.replaced.iter().map(|(before, after)| {
            let new_lines = after.as_ref().map(|content| new.lines(content)).transpose()?;
            Ok(ChangedLines { old: old.lines(before)?, new: new_lines.unwrap_or_default() })
        })
    }
}

/// Runs `other` on a thread of its own. `folder` is named if there is none to be had.
fn in_parallel<A: Send, B>(
    folder: &GenerationFolder,
    other: impl FnOnce() -> StoreResult<A> + Send,
    own: impl FnOnce() -> StoreResult<B>,
) -> StoreResult<(A, B)> {
    std::thread::scope(|scope| {
        let other = std::thread::Builder::new().spawn_scoped(scope, other).at(folder.path())?;
        let own = own();
        let other = other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        let own = own?;
        Ok((other?, own))
    })
}

fn all_content(ledger: &Ledger) -> StoreResult<Vec<RecordContent>> {
    let mut all = Vec::new();
    for entry in ledger.index.entries() {
        all.extend(entry?.1.content);
    }
    Ok(all)
}

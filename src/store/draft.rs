//! Makes the next generation from the current one and a set of changes, and publishes it.
//!
//! The ledger is written first, and each derived part from the ledger. The state comes last.

use super::database::{ChangedLines, DatabaseWriter};
use super::layout::{GenerationFolder, GenerationNumber};
use super::ledger::{LastLoad, Ledger, LedgerEntry, LedgerIndex, LedgerState, PackWriter, Packs, RecordContent};
use super::reader::Store;
use super::segments::IndexSource;
use super::writer::StoreWriter;
use super::{text, time, triples};
use crate::error::{AtPath, Error, Result};
use crate::finding::Observer;
use crate::record::RecordKey;
use std::collections::BTreeMap;
use std::fs;

/// Past this many packs, the small ones are merged.
const MAX_PACKS: usize = 16;
/// Removing a triple costs far more than adding one in bulk. So a database is built anew when more records
/// change than this, and more than a third of all.
const FEW_CHANGES: u64 = 1000;

pub(super) enum Occasion {
    Load {
        counts: LastLoad,
        cone_base: String,
    },
    /// No file of the old generation is kept, and so nothing of the records that have gone.
    Compaction,
}

pub(super) struct GenerationDraft<'a> {
    pub writer: &'a StoreWriter,
    pub old: Option<&'a Store>,
    pub base: &'a str,
    /// The entries that differ from the old generation's.
    pub entries: BTreeMap<RecordKey, LedgerEntry>,
    /// Holds their new content.
    pub pack: PackWriter,
    pub occasion: Occasion,
    pub jobs: usize,
}

/// How the graph differs from the old generation's.
#[derive(Default)]
struct GraphChanges {
    keys: Vec<RecordKey>,
    added: Vec<RecordContent>,
    /// The old content, and the new unless the record has gone.
    replaced: Vec<(RecordContent, Option<RecordContent>)>,
}

/// Begins the pack of the generation after `old`.
pub(super) fn new_pack(writer: &StoreWriter, old: Option<&Store>) -> Result<PackWriter> {
    PackWriter::create(writer.folder.incoming_pack(), next_number(old))
}

pub(super) fn next_number(old: Option<&Store>) -> GenerationNumber {
    old.map(|old| old.state().generation).unwrap_or_default().next()
}

impl<'a> GenerationDraft<'a> {
    pub fn publish(mut self, observer: &mut dyn Observer) -> Result<()> {
        let folder = self.writer.folder.draft();
        let mut state = self.inherited_state();
        let mut changes = self.count_changes(&mut state)?;
        self.repack(&mut state)?;
        let patched = self.generation_to_patch(&changes);
        match patched {
            // RocksDB copies a database by hard links, and only into a folder that is not there yet.
            Some(old) => old.database()?.backup(folder.path()).map_err(|error| Error::store(folder.path(), error))?,
            None => state.runs = 0,
        }

        let Self { writer, old, entries, pack, occasion, jobs, .. } = self;
        let mut ledger = write_ledger(&folder, state, old, entries, pack)?;
        let mut database = DatabaseWriter::open(folder.path(), ledger.state.runs)?;
        let added = if patched.is_some() { std::mem::take(&mut changes.added) } else { all_content(&ledger)? };
        let always_merge = matches!(occasion, Occasion::Compaction);
        let merges = always_merge || database.will_merge_after(&added, jobs);
        let mut fill = |database: &mut DatabaseWriter<'_>| {
            database.add(&added, &ledger.packs, jobs, observer)?;
            patched.map_or(Ok(()), |old| database.change(changes.replaced_lines(&old.ledger.packs, &ledger.packs)))
        };
        let source = IndexSource { generation: &folder, ledger: &ledger, changed: &changes.keys };
        let write_text =
            || text::write(source, patched.and_then(|old| Some((old.sound_text_index()?, &old.generation))));
        let write_triples =
            || triples::write(source, patched.and_then(|old| Some((old.triple_index()?, &old.generation))));
        // The text index takes what the bulk loader leaves of the cores. RocksDB merges its files on one core, so
        // where it does, the triple index waits for the other, and for the loader's memory.
        let (text_seal, (triple_seal, runs)) = side_by_side(&folder, write_text, || {
            if merges {
                fill(&mut database)?;
                side_by_side(&folder, write_triples, || database.finish(always_merge))
            } else {
                side_by_side(&folder, write_triples, || {
                    fill(&mut database).and_then(|()| database.finish(always_merge))
                })
            }
        })?;
        ledger.state.runs = runs;
        ledger.state.triple_index_seal = Some(triple_seal);
        ledger.state.text_index_seal = Some(text_seal);

        writer.prepare_link(ledger.state.generation)?;
        stamp(&mut ledger.state, occasion);
        ledger.state.write(&folder)?;
        writer.publish_draft(ledger.state.generation)
    }

    fn inherited_state(&self) -> LedgerState {
        let mut state = match self.old {
            Some(old) => old.state().clone(),
            None => LedgerState { base: self.base.to_owned(), ..LedgerState::default() },
        };
        state.generation = self.pack.number();
        state.earlier_profiles.extend(state.profiles.keys().cloned());
        state
    }

    /// Brings the totals up to date with the entries.
    fn count_changes(&self, state: &mut LedgerState) -> Result<GraphChanges> {
        let mut changes = GraphChanges::default();
        for (key, entry) in &self.entries {
            let before = match self.old {
                Some(old) => old.ledger.index.get(key)?,
                None => None,
            };
            if let Some(before) = &before {
                state.subtract(before);
            }
            state.add(entry);
            if before.as_ref().and_then(LedgerEntry::hash) != entry.hash() {
                changes.keys.push(key.clone());
            }
            match before.and_then(|before| before.content) {
                None => changes.added.extend(entry.content),
                Some(before) if Some(before.hash) != entry.hash() => changes.replaced.push((before, entry.content)),
                Some(_) => {}
            }
        }
        Ok(changes)
    }

    /// The generation whose derived parts are copied and changed. With `None` they are built anew.
    fn generation_to_patch(&self, changes: &GraphChanges) -> Option<&'a Store> {
        let old = self.old.filter(|_| matches!(self.occasion, Occasion::Load { .. }))?;
        (changes.replaced.len() as u64 <= FEW_CHANGES.max(old.state().records / 3)).then_some(old)
    }

    /// Moves the live records of some old packs into the new one.
    fn repack(&mut self, state: &mut LedgerState) -> Result<()> {
        let Some(old) = self.old.map(|old| &old.ledger) else { return Ok(()) };
        let given_up = self.packs_to_give_up(&old.packs, state);
        if given_up.is_empty() {
            return Ok(());
        }
        for entry in old.index.entries() {
            let (key, stored) = entry?;
            let mut entry = self.entries.get(&key).cloned().unwrap_or(stored);
            let Some(content) = entry.content.filter(|content| given_up.contains(&content.at.pack)) else { continue };
            state.subtract(&entry);
            let at = self.pack.append(&old.packs.packed(content.at)?)?;
            entry.content = Some(RecordContent { at, ..content });
            state.add(&entry);
            self.entries.insert(key, entry);
        }
        Ok(())
    }

    /// The packs that are mostly dead, and the small ones if there are too many.
    fn packs_to_give_up(&self, old: &Packs, state: &LedgerState) -> Vec<GenerationNumber> {
        let old_packs = state.packs.iter().filter(|&(&number, _)| number != self.pack.number());
        if matches!(self.occasion, Occasion::Compaction) {
            return old_packs.map(|(&number, _)| number).collect();
        }
        let live_bytes: u64 = state.packs.values().sum();
        let are_too_many = state.packs.len() > MAX_PACKS;
        let mut given_up = Vec::new();
        let mut dead_bytes = 0;
        for (&number, &used) in old_packs {
            if used < old.size(number) / 2 || are_too_many && used < live_bytes / 4 {
                given_up.push(number);
                dead_bytes += old.size(number).saturating_sub(used);
            }
        }
        // Finding their records takes a walk through the whole index, which a few dead bytes are not worth.
        if are_too_many || dead_bytes > live_bytes / 8 { given_up } else { Vec::new() }
    }
}

impl GraphChanges {
    fn replaced_lines(&self, old: &Packs, new: &Packs) -> impl Iterator<Item = Result<ChangedLines>> {
        self.replaced.iter().map(|(before, after)| {
            let new_lines = after.as_ref().map(|content| new.lines(content)).transpose()?;
            Ok(ChangedLines { old: old.lines(before)?, new: new_lines.unwrap_or_default() })
        })
    }
}

/// Runs `other` on a thread of its own. `folder` is named if there is none to be had.
fn side_by_side<A: Send, B>(
    folder: &GenerationFolder,
    other: impl FnOnce() -> Result<A> + Send,
    own: impl FnOnce() -> Result<B>,
) -> Result<(A, B)> {
    std::thread::scope(|scope| {
        let other = std::thread::Builder::new().spawn_scoped(scope, other).at(folder.path())?;
        let own = own();
        let other = other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        let own = own?;
        Ok((other?, own))
    })
}

/// Writes all of the ledger but its state, and opens it.
fn write_ledger(
    generation: &GenerationFolder,
    mut state: LedgerState,
    old: Option<&Store>,
    entries: BTreeMap<RecordKey, LedgerEntry>,
    pack: PackWriter,
) -> Result<Ledger> {
    let folder = generation.ledger();
    fs::create_dir_all(&folder).at(&folder)?;
    if let Some(old) = old {
        for &number in state.packs.keys().filter(|&&number| number != pack.number()) {
            old.ledger.packs.link_into(number, &folder)?;
        }
    }
    pack.finish(&folder)?;
    LedgerIndex::write(old.map(|old| &old.ledger.index), &entries, &folder)?;
    let index = LedgerIndex::open(&folder)?;
    let packs = Packs::open(&folder, &state.packs)?;
    state.index_bytes = index.bytes();
    Ok(Ledger { state, index, packs })
}

fn all_content(ledger: &Ledger) -> Result<Vec<RecordContent>> {
    let mut all = Vec::new();
    for entry in ledger.index.entries() {
        all.extend(entry?.1.content);
    }
    Ok(all)
}

/// Gives the generation its time, which never goes back even if the clock does.
fn stamp(state: &mut LedgerState, occasion: Occasion) {
    let now = time::now().max(state.last_published());
    state.published.push(now);
    if let Occasion::Load { counts, cone_base } = occasion {
        state.last_load = LastLoad { time: time::stamp(now), ..counts };
        state.cone_bases.insert(cone_base);
    }
}

//! Makes the next generation from the current one and a set of changes, and publishes it.
//!
//! The ledger is written first, and each derived part from the ledger. The state comes last.

use super::derived::{DerivedParts, GraphChanges};
use super::refresh::refresh;
use super::writer::StoreWriter;
use crate::error::{AtStorePath, StoreError, StoreResult};
use crate::findings::Observer;
use crate::record::RecordKey;
use crate::store::disk::checksum::Manifest;
use crate::store::disk::layout::{GenerationFolder, GenerationNumber};
use crate::store::disk::marker::FORMAT;
use crate::store::ledger::{LastLoad, Ledger, LedgerEntry, LedgerIndex, LedgerState, PackWriter, Packs};
use crate::store::reader::Store;
use crate::store::time;
use std::collections::BTreeMap;
use std::fs;

/// Past this many packs, the small ones are merged.
const MAX_PACKS: usize = 16;
/// Removing a triple costs far more than adding one in bulk. So a database is built anew when more records
/// change than this, and more than a third of all.
const MIN_CHANGES_FOR_REBUILD: u64 = 1000;

/// Why a generation is made.
pub(crate) enum PublishReason {
    /// A load, a harvest or a restore from a backup has changed entries. The old ledger is kept, to undo that.
    Change(LastLoad),
    /// The last change is undone. That cannot be undone in turn, so that repeating the command does no harm.
    Undo(LastLoad),
    /// The input changes nothing, but an index is missing, the format is an earlier one, or an embargo has ended.
    Migration,
    /// No file of the old generation is kept, and so nothing of the records that have gone.
    Compaction,
}

/// All that the next generation is made from.
pub(crate) struct GenerationDraft<'a> {
    pub writer: &'a StoreWriter,
    /// `None` if there is no generation to build on.
    pub old: Option<&'a Store>,
    /// The ledger that an undo of this change would go back to. A damaged generation may still have a sound one.
    pub replaced_ledger: Option<&'a Ledger>,
    /// The old generation's state. Without one it has the base, any history, and no totals.
    pub state: LedgerState,
    /// The entries that differ from the old generation's.
    pub entries: BTreeMap<RecordKey, LedgerEntry>,
    /// Holds their new content. It has the number of the new generation.
    pub pack: PackWriter,
    pub reason: PublishReason,
    pub jobs: usize,
}

/// Begins the pack of the generation that follows the one with this state.
pub(crate) fn new_pack(writer: &StoreWriter, state: &LedgerState) -> StoreResult<PackWriter> {
    PackWriter::create(writer.folder.incoming_pack(), state.generation.next())
}

/// The state that the next generation starts from.
pub(crate) fn initial_state(old: Option<&Store>, base: &str) -> LedgerState {
    match old {
        Some(old) => old.state().clone(),
        None => LedgerState { base: base.to_owned(), ..LedgerState::default() },
    }
}

impl<'a> GenerationDraft<'a> {
    /// Returns the number of records of an earlier release that have got their `work:` facts without any input.
    pub fn publish(mut self, observer: &mut dyn Observer) -> StoreResult<u64> {
        self.check_before_migration()?;
        let upgraded = self.old.map_or(Ok(0), |old| refresh(&old.ledger, &mut self.entries, &mut self.pack))?;
        let folder = self.writer.folder.draft();
        let mut state = self.take_state();
        state.awaits_reload |= upgraded > 0;
        let changes = self.count_changes(&mut state)?;
        self.repack(&mut state)?;
        let patched = self.generation_to_patch(&changes);
        copy_database(patched, &folder, &mut state)?;

        let Self { writer, old, replaced_ledger, entries, pack, reason, jobs, .. } = self;
        let is_compaction = matches!(reason, PublishReason::Compaction);
        let ledger = write_ledger(&folder, state, old, entries, pack, is_compaction)?;
        let parts = DerivedParts { ledger: &ledger, patched, always_merge: is_compaction, jobs };
        let mut state = parts.write(changes, observer)?;
        state.files = Manifest::of_draft(&folder, old.map(|old| (&old.state().files, &old.generation)))?;
        state.undo = keep_ledger_for_undo(replaced_ledger, &reason, &folder)?;
        commit(writer, state, reason)?;
        Ok(upgraded)
    }

    /// Damage in format 1 must not get checksums that vouch for it.
    fn check_before_migration(&self) -> StoreResult<()> {
        self.old.filter(|old| !old.state().has_checksums()).map_or(Ok(()), Store::scrub_ledger)
    }

    fn take_state(&mut self) -> LedgerState {
        let mut state = std::mem::take(&mut self.state);
        state.format = FORMAT;
        state.has_work_facts = true;
        state.generation = self.pack.number();
        state.earlier_profiles.extend(state.profiles.keys().cloned());
        state
    }

    /// Brings the totals up to date with the entries.
    fn count_changes(&self, state: &mut LedgerState) -> StoreResult<GraphChanges> {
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
        let old =
            self.old.filter(|old| old.state().has_checksums() && !matches!(self.reason, PublishReason::Compaction))?;
        (changes.replaced.len() as u64 <= MIN_CHANGES_FOR_REBUILD.max(old.state().records / 3)).then_some(old)
    }

    /// Moves the live records of some old packs into the new one.
    fn repack(&mut self, state: &mut LedgerState) -> StoreResult<()> {
        let Some(old) = self.old.map(|old| &old.ledger) else { return Ok(()) };
        let rewritten = self.packs_to_rewrite(&old.packs, state);
        if rewritten.is_empty() {
            return Ok(());
        }
        for entry in old.index.entries() {
            let (key, stored) = entry?;
            let mut entry = self.entries.get(&key).cloned().unwrap_or(stored);
            let Some(content) = entry.content.filter(|content| rewritten.contains(&content.at.pack)) else { continue };
            state.subtract(&entry);
            entry.content = Some(self.pack.copy(content, &old.packs)?);
            state.add(&entry);
            self.entries.insert(key, entry);
        }
        Ok(())
    }

    /// The packs that are mostly dead, and the small ones if there are too many.
    fn packs_to_rewrite(&self, old: &Packs, state: &LedgerState) -> Vec<GenerationNumber> {
        let old_packs = state.packs.iter().filter(|&(&number, _)| number != self.pack.number());
        if matches!(self.reason, PublishReason::Compaction) {
            return old_packs.map(|(&number, _)| number).collect();
        }
        let live_bytes: u64 = state.packs.values().sum();
        let are_too_many = state.packs.len() > MAX_PACKS;
        let mut rewritten = Vec::new();
        let mut dead_bytes = 0;
        for (&number, &used) in old_packs {
            if used < old.size(number) / 2 || are_too_many && used < live_bytes / 4 {
                rewritten.push(number);
                dead_bytes += old.size(number).saturating_sub(used);
            }
        }
        // Finding their records takes a walk through the whole index, which a few dead bytes are not worth.
        if are_too_many || dead_bytes > live_bytes / 8 { rewritten } else { Vec::new() }
    }
}

/// Begins the draft as a copy of the database that it patches, if there is one.
fn copy_database(patched: Option<&Store>, draft: &GenerationFolder, state: &mut LedgerState) -> StoreResult<()> {
    let Some(old) = patched else {
        state.runs = 0;
        return Ok(());
    };
    // RocksDB copies a database by hard links, and only into a folder that is not there yet.
    old.database()?.backup(draft.path()).map_err(|error| StoreError::unusable(draft.path(), error))
}

/// Writes the state, which completes the draft, and makes that the current generation.
fn commit(writer: &StoreWriter, mut state: LedgerState, reason: PublishReason) -> StoreResult<()> {
    writer.create_pending_link(state.generation)?;
    set_publication_time(&mut state, reason);
    state.write(&writer.folder.draft())?;
    writer.publish_draft(&state)
}

/// Writes all of the ledger but its state, and opens it.
fn write_ledger(
    generation: &GenerationFolder,
    mut state: LedgerState,
    old: Option<&Store>,
    entries: BTreeMap<RecordKey, LedgerEntry>,
    pack: PackWriter,
    is_compaction: bool,
) -> StoreResult<Ledger> {
    let folder = generation.ledger();
    fs::create_dir_all(&folder).at(&folder)?;
    if let Some(old) = old {
        for &number in state.packs.keys().filter(|&&number| number != pack.number()) {
            old.ledger.packs.link_into(number, &folder)?;
        }
    }
    pack.finish(&folder)?;
    let old_index = old.map(|old| &old.ledger.index);
    state.index_footers = Some(LedgerIndex::write(old_index, !is_compaction, &entries, &folder)?);
    Ledger::with_state(generation, state)
}

/// Links the ledger that an undo would go back to into the draft, and gives the number of its generation.
fn keep_ledger_for_undo(
    replaced: Option<&Ledger>,
    reason: &PublishReason,
    draft: &GenerationFolder,
) -> StoreResult<Option<GenerationNumber>> {
    let Some(replaced) = replaced else { return Ok(None) };
    // One that cannot be opened would undo nothing.
    let earlier = || Ledger::before(&replaced.generation, &replaced.state).unwrap_or(None);
    let keep = |ledger: &Ledger| ledger.link_into(&draft.undo()).map(|()| ledger.state.generation);
    match reason {
        // Only versions or findings have changed, so the change to undo is still the one before.
        PublishReason::Change(LastLoad { added: 0, changed: 0, removed: 0, .. }) => {
            keep(earlier().as_ref().unwrap_or(replaced)).map(Some)
        }
        PublishReason::Change(_) => keep(replaced).map(Some),
        PublishReason::Migration => earlier().as_ref().map(keep).transpose(),
        PublishReason::Undo(_) | PublishReason::Compaction => Ok(None),
    }
}

/// Gives the generation its time, which never goes back even if the clock does.
fn set_publication_time(state: &mut LedgerState, reason: PublishReason) {
    let now = time::now().max(state.last_published());
    // More than one time is missing only after a restore over a store whose state was lost.
    state.published.resize(state.generation.0 as usize, now);
    if let PublishReason::Change(counts) | PublishReason::Undo(counts) = reason {
        state.last_load = LastLoad { time: time::stamp(now), ..counts };
    }
}

//! Works out the ledger entries that give a store the records of another ledger, which a restore then publishes.

use super::salvage::{PublishedRecord, Salvage};
use crate::error::StoreResult;
use crate::record::RecordKey;
use crate::store::disk::layout::GenerationNumber;
use crate::store::ledger::{Ledger, LedgerEntry, PackWriter, RecordContent};
use crate::store::triples::Direction;
use crate::store::update::changes::{ChangedKeys, describe, sets_until_now};
use crate::store::update::safeguards::{Replacement, Republication};
use crate::work::facts;
use std::collections::BTreeMap;

/// What a restore changes.
#[derive(Default)]
pub(crate) struct Difference {
    /// The entries that differ. For a rebuild, all.
    pub entries: BTreeMap<RecordKey, LedgerEntry>,
    pub keys: ChangedKeys,
    pub republished: Vec<Republication>,
    /// Every record that followers may have heard of is accounted for.
    pub is_complete: bool,
}

/// How a restore treats what the store has.
#[derive(Clone, Copy)]
pub(crate) struct RestoreMode {
    /// The new generation shares no file with the published one.
    pub is_rebuild: bool,
    /// The operator has said that withdrawals may be taken back.
    pub republish: bool,
}

/// Compares the ledger to be restored with the published records, one key at a time, to build a [`Difference`].
struct LedgerComparison<'a> {
    published: &'a Salvage,
    source: &'a Ledger,
    generation: GenerationNumber,
    mode: RestoreMode,
    /// `None` in a dry run.
    pack: Option<&'a mut PackWriter>,
    difference: Difference,
}

impl Difference {
    /// The entries are for `generation`, and their content is copied into `pack`.
    pub fn between(
        published: &Salvage,
        source: &Ledger,
        generation: GenerationNumber,
        mode: RestoreMode,
        pack: Option<&mut PackWriter>,
    ) -> StoreResult<Self> {
        let mut comparison =
            LedgerComparison { published, source, generation, mode, pack, difference: Self::default() };
        let mut not_in_source = published.keys();
        let mut known_keys = not_in_source.len();
        // A store never forgets a key, so it has all those of its own earlier generations.
        let is_ancestor =
            published.state.as_ref().is_some_and(|state| state.published.starts_with(&source.state.published));
        for entry in source.index.entries() {
            let (key, wanted) = entry?;
            known_keys += usize::from(!not_in_source.remove(&key) && is_ancestor);
            comparison.compare(key, wanted)?;
        }
        for key in not_in_source {
            comparison.compare(key, LedgerEntry::default())?;
        }
        comparison.difference.keys.removed.sort();
        Ok(Self { is_complete: published.is_covered_by(known_keys), ..comparison.difference })
    }
}

impl LedgerComparison<'_> {
    /// The lines that a record of the source will have. Those of an earlier release get their `work:` facts.
    fn source_lines(&self, content: &RecordContent) -> StoreResult<(String, u64)> {
        let lines = self.source.packs.lines(content)?;
        Ok(if self.source.state.has_work_facts { (lines, content.triples) } else { facts::with_facts(&lines) })
    }

    fn compare(&mut self, key: RecordKey, mut wanted: LedgerEntry) -> StoreResult<()> {
        let in_source = wanted.content;
        if let Some(content) = in_source.filter(|_| !self.source.state.has_work_facts) {
            let (lines, triples) = self.source_lines(&content)?;
            wanted.content = Some(RecordContent::of(&lines, triples));
            describe(&mut wanted, &lines);
        }
        let published = self.published.record(&key);
        let mut entry = match &published {
            Some(PublishedRecord { entry, is_exact: true, .. }) if entry.hash() == wanted.hash() => {
                self.difference.keys.unchanged += u64::from(wanted.content.is_some());
                wanted.clone().with_graph_of(entry)
            }
            _ => self.with_new_datestamp(&key, wanted.clone(), in_source, published.as_ref())?,
        };
        let published = published.map(|published| published.entry);
        let withdrawal = published.as_ref().filter(|published| published.is_withdrawn());
        if let (Some(withdrawal), None) = (withdrawal, entry.content) {
            entry.withdrawn |= !entry.is_withdrawn();
            // The revision of a withdrawal is what keeps an older export from bringing the record back.
            if !self.mode.republish {
                entry.version = withdrawal.version.or(entry.version);
                entry.modified = withdrawal.modified.or(entry.modified);
            }
        }
        let needs_content = self.mode.is_rebuild || entry.changed == self.generation;
        if let Some(in_source) = in_source.filter(|_| needs_content && self.pack.is_some()) {
            let (lines, triples) = self.source_lines(&in_source)?;
            let at = self.pack.as_mut().map(|pack| pack.append_lines(&lines)).transpose()?.unwrap_or_default();
            entry.content = Some(RecordContent { at, ..RecordContent::of(&lines, triples) });
        }
        if self.mode.is_rebuild || published.as_ref() != Some(&entry) {
            self.difference.entries.insert(key, entry);
        }
        Ok(())
    }

    /// The entry of a record whose graph differs from what followers have, or may.
    fn with_new_datestamp(
        &mut self,
        key: &RecordKey,
        mut entry: LedgerEntry,
        in_source: Option<RecordContent>,
        published: Option<&PublishedRecord>,
    ) -> StoreResult<LedgerEntry> {
        entry.changed = self.generation;
        let was_live = published.is_some_and(|published| published.is_live);
        self.difference.keys.insert(key.clone(), was_live, entry.content.is_some());
        let Some(PublishedRecord { entry: published, is_exact, .. }) = published else { return Ok(entry) };

        let iri = &key.iri(&self.source.state.base);
        let published_lines = self.published.lines(published);
        let published_lines = published_lines.as_deref();
        match &in_source {
            Some(content) => {
                let new_lines = &self.source.packs.lines(content)?;
                let replacement = Replacement { iri, published, published_lines, new_lines };
                let mut republished = replacement.republications();
                if !is_exact {
                    // The lost entry may have closed any link that is not published.
                    let is_gone = |link: &str| self.published.mentions(link, Direction::Backward) == Some(false);
                    republished.extend(replacement.links_where(is_gone));
                }
                if !self.source.state.has_checksums() {
                    republished.extend(replacement.leaks());
                }
                republished.sort_by(|a, b| a.link.cmp(&b.link));
                republished.dedup();
                self.difference.republished.extend(republished);
                entry.closed_links.extend(replacement.closed_links());
            }
            None => {
                entry.closed_links.extend(&published.closed_links);
                if !published.profiles.is_empty() {
                    entry.profiles.clone_from(&published.profiles);
                }
            }
        }
        entry.closed_links.sort_unstable();
        entry.closed_links.dedup();
        entry.note_former_profiles(published);
        entry.earlier_sets.extend(sets_until_now(published, published_lines));
        Ok(entry)
    }
}

//! What holds for a generation as a whole. `state.json` holds it, with these names and a checksum.

use super::entry::LedgerEntry;
use super::index::IndexFooters;
use crate::error::{AtStorePath, StoreError, StoreResult};
use crate::findings::Severity;
use crate::store::disk::checksum::{Manifest, from_json_of_any_format, to_checksummed_json};
use crate::store::disk::layout::{GenerationFolder, GenerationNumber, sync, write_synced};
use crate::store::disk::marker;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// When a load was published, and what it did.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LastLoad {
    /// In UTC, such as `2026-03-13T10:15:00Z`.
    pub time: String,
    /// The new records.
    pub added: u64,
    /// The records whose graph changed.
    pub changed: u64,
    /// The records that went.
    pub removed: u64,
}

/// The metadata of a generation: its totals, its publication history and the checksums of its files.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct LedgerState {
    #[serde(default = "first_format")]
    pub format: u64,
    pub base: String,
    pub generation: GenerationNumber,
    /// When each generation was published, from the first on, in milliseconds since 1970.
    pub published: Vec<i64>,
    pub last_load: LastLoad,
    pub records: u64,
    pub tombstones: u64,
    pub triples: u64,
    /// The records that have each profile.
    pub profiles: BTreeMap<String, u64>,
    /// The profiles that earlier generations had. Their followers may still ask what has gone.
    #[serde(default)]
    pub earlier_profiles: BTreeSet<String>,
    /// The base IRIs that loads have used for links to CoNE, PubMan's authority file. The first release noted none.
    #[serde(default)]
    pub cone_bases: BTreeSet<String>,
    /// The records in each set.
    #[serde(default)]
    pub sets: BTreeMap<String, u64>,
    /// The records whose embargo ends on each day.
    #[serde(default)]
    pub embargo_ends: BTreeMap<String, u64>,
    /// The records have their `work:` facts, and the entries their sets and embargoes. In format 1 they have not.
    #[serde(default)]
    pub has_work_facts: bool,
    /// Records have got those facts without their input, and no load has read all records since.
    #[serde(default)]
    pub awaits_reload: bool,
    pub findings: BTreeMap<Severity, BTreeMap<String, u64>>,
    /// The bytes of each pack that records still use.
    pub packs: BTreeMap<GenerationNumber, u64>,
    /// Only in format 1: the size of the index's files together, which shows when one has been cut off.
    #[serde(default, skip_serializing)]
    pub index_bytes: u64,
    /// `None` in format 1.
    pub index_footers: Option<IndexFooters>,
    /// All other files of the generation.
    #[serde(default)]
    pub files: Manifest,
    /// The generation whose ledger the folder `undo` holds.
    pub undo: Option<GenerationNumber>,
    /// The sorted runs that RocksDB has got since it was last compacted.
    pub runs: u64,
    /// The checksum of this generation's triple index. An index with any other checksum is not used.
    #[serde(default, rename = "triple_index_seal")]
    pub triple_index_checksum: Option<u64>,
    /// The same for the text index.
    #[serde(default, rename = "text_index_seal")]
    pub text_index_checksum: Option<u64>,
}

fn first_format() -> u64 {
    1
}

impl LedgerState {
    pub fn read(generation: &GenerationFolder) -> StoreResult<Self> {
        let path = generation.state_file();
        let bytes = std::fs::read(&path).at(&path)?;
        let state: Self = from_json_of_any_format(&bytes).map_err(|cause| StoreError::damaged(&path, cause))?;
        marker::check_format(state.format, &path)?;
        Ok(state)
    }

    pub fn has_checksums(&self) -> bool {
        self.format > first_format()
    }

    /// The state with its history, but as if it had no entry and no file.
    pub fn emptied(self) -> Self {
        let Self { base, generation, published, last_load, mut earlier_profiles, profiles, cone_bases, .. } = self;
        earlier_profiles.extend(profiles.into_keys());
        Self { base, generation, published, last_load, earlier_profiles, cone_bases, ..Self::default() }
    }

    pub fn write(&self, generation: &GenerationFolder) -> StoreResult<()> {
        let path = generation.state_file();
        let bytes = to_checksummed_json(self).at(&path)?;
        write_synced(&path, &bytes)?;
        sync(&generation.ledger())
    }

    pub fn add(&mut self, entry: &LedgerEntry) {
        self.count(entry, 1);
    }

    pub fn subtract(&mut self, entry: &LedgerEntry) {
        self.count(entry, -1);
    }

    fn count(&mut self, entry: &LedgerEntry, sign: i64) {
        let Some(content) = entry.content else {
            self.tombstones = self.tombstones.saturating_add_signed(sign);
            return;
        };
        self.records = self.records.saturating_add_signed(sign);
        self.triples = self.triples.saturating_add_signed(sign * content.triples as i64);
        shift(&mut self.packs, &content.at.pack, sign * content.at.length as i64);
        for profile in &entry.profiles {
            shift(&mut self.profiles, profile, sign);
        }
        for set in &entry.sets {
            shift(&mut self.sets, set, sign);
        }
        if let Some(end) = &entry.embargo_end {
            shift(&mut self.embargo_ends, end, sign);
        }
        for (severity, code, count) in &entry.findings {
            shift(self.findings.entry(*severity).or_default(), code, sign * *count as i64);
        }
    }

    pub fn has_totals_of(&self, other: &Self) -> bool {
        let counts = |state: &Self| (state.records, state.tombstones, state.triples);
        let are_listed_alike =
            self.profiles == other.profiles && self.sets == other.sets && self.embargo_ends == other.embargo_ends;
        counts(self) == counts(other) && are_listed_alike && self.packs == other.packs
    }

    pub fn published_at(&self, generation: GenerationNumber) -> i64 {
        let index = (generation.0 as usize).checked_sub(1);
        index.and_then(|index| self.published.get(index)).copied().unwrap_or_default()
    }

    pub fn last_published(&self) -> i64 {
        self.published.last().copied().unwrap_or_default()
    }

    /// Whether loads have made this generation from that one.
    pub fn descends_from(&self, other: &Self) -> bool {
        let is_later = self.published.len() > other.published.len();
        is_later && self.base == other.base && self.published.starts_with(&other.published)
    }
}

/// Changes a total, and forgets one that falls to zero.
fn shift<K: Ord + Clone>(totals: &mut BTreeMap<K, u64>, key: &K, by: i64) {
    match totals.get(key).unwrap_or(&0).saturating_add_signed(by) {
        0 => totals.remove(key),
        total => totals.insert(key.clone(), total),
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_longer_history_that_begins_alike_is_a_descendant() {
        let state = |published: &[i64]| LedgerState { published: published.to_vec(), ..LedgerState::default() };
        assert!(state(&[1, 5, 9]).descends_from(&state(&[1, 5])));
        assert!(!state(&[1, 5]).descends_from(&state(&[1, 5])));
        assert!(!state(&[1, 6, 9]).descends_from(&state(&[1, 5])));
    }
}

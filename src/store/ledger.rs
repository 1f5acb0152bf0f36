//! The bookkeeping of a generation. It lies in files beside Oxigraph's, so no query ever sees it.

use super::index::Index;
use super::packs::{Location, Packs};
use super::{LastLoad, damaged};
use crate::error::{AtPath, Result};
use crate::finding::Severity;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub(super) fn ledger_path(generation: &Path) -> PathBuf {
    generation.join("ledger")
}

pub(super) fn state_path(generation: &Path) -> PathBuf {
    ledger_path(generation).join("state.json")
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// What is known of one record. Without `content` it is a tombstone.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Entry {
    /// The generation in which its graph last changed or went.
    pub changed: u64,
    #[serde(skip_serializing_if = "is_default")]
    pub version: Option<u64>,
    /// The repository's time of its last change.
    #[serde(skip_serializing_if = "is_default")]
    pub modified: Option<i64>,
    #[serde(skip_serializing_if = "is_default")]
    pub content: Option<Content>,
    /// The profiles of its nodes. A tombstone keeps them, so that subsets hear of the deletion.
    pub profiles: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub findings: Vec<(Severity, String, u64)>,
    #[serde(skip_serializing_if = "is_default")]
    pub unreleased: bool,
    /// The harvested sources that have it.
    #[serde(skip_serializing_if = "is_default")]
    pub sources: Vec<String>,
    /// The identifier by which an OAI-PMH provider would delete it.
    #[serde(skip_serializing_if = "is_default")]
    pub oai: Option<String>,
    /// The file and line from which its graph last changed.
    pub origin: (String, u64),
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    pub hash: u64,
    pub triples: u64,
    pub at: Location,
}

/// What holds for a generation as a whole.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct State {
    pub base: String,
    pub generation: u64,
    /// When each generation was published, from the first on.
    pub published: Vec<i64>,
    pub last_load: LastLoad,
    pub records: u64,
    pub tombstones: u64,
    pub triples: u64,
    pub profiles: BTreeMap<String, u64>,
    pub findings: BTreeMap<Severity, BTreeMap<String, u64>>,
    /// The bytes of each pack that records still use.
    pub packs: BTreeMap<u64, u64>,
    /// The size of the index's files together, which shows when one has been cut off.
    pub index_bytes: u64,
    /// The sorted runs that RocksDB has got since it was last compacted.
    pub runs: u64,
}

impl State {
    /// Adds an entry to the totals, or with a `sign` of -1 takes it out.
    pub(super) fn count(&mut self, entry: &Entry, sign: i64) {
        fn shift<K: Ord + Clone>(totals: &mut BTreeMap<K, u64>, key: &K, by: i64) {
            match totals.get(key).unwrap_or(&0).saturating_add_signed(by) {
                0 => totals.remove(key),
                total => totals.insert(key.clone(), total),
            };
        }
        let Some(content) = entry.content else {
            self.tombstones = self.tombstones.saturating_add_signed(sign);
            return;
        };
        self.records = self.records.saturating_add_signed(sign);
        self.triples = self.triples.saturating_add_signed(sign * content.triples as i64);
        shift(&mut self.packs, &content.at.pack, sign * content.at.length as i64);
        entry.profiles.iter().for_each(|profile| shift(&mut self.profiles, profile, sign));
        for (severity, code, count) in &entry.findings {
            shift(self.findings.entry(*severity).or_default(), code, sign * *count as i64);
        }
    }

    /// When a record last changed here.
    pub fn time_of(&self, entry: &Entry) -> i64 {
        self.published.get((entry.changed as usize).wrapping_sub(1)).copied().unwrap_or_default()
    }
}

pub(crate) struct Ledger {
    pub state: State,
    pub index: Index,
    pub packs: Packs,
}

impl Ledger {
    pub(super) fn open(generation: &Path) -> Result<Self> {
        let (folder, path) = (ledger_path(generation), state_path(generation));
        let state: State =
            serde_json::from_slice(&std::fs::read(&path).at(&path)?).map_err(|error| damaged(&path, error))?;
        let index = Index::open(&folder)?;
        if index.bytes() != state.index_bytes {
            return Err(damaged(&folder, "its index has changed in size"));
        }
        Ok(Self { index, packs: Packs::open(&folder, state.packs.keys().copied())?, state })
    }
}

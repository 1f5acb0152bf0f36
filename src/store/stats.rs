//! What a store holds.

use super::{Store, folder};
use crate::pipeline::{RuleCount, Tally};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashSet};
use std::fmt;
use std::os::unix::fs::MetadataExt;

/// The figures of a store.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The version of the store's format.
    pub format: u64,
    /// The start of every record's IRI.
    pub base: String,
    /// The number of the current generation.
    pub generation: u64,
    /// The records.
    pub records: u64,
    /// Their triples.
    pub triples: u64,
    /// The tombstones of withdrawn and removed records.
    pub deleted: u64,
    /// For each profile, the records that are or hold a node of it.
    pub profiles: BTreeMap<String, u64>,
    /// The findings of the records, as they were at their last load.
    pub findings: Vec<RuleCount>,
    /// The last load that changed anything.
    pub last_load: LastLoad,
    /// The size of the store's folder. A file that generations share counts once.
    pub bytes_on_disk: u64,
}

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

impl Store {
    /// The figures of this generation.
    pub fn stats(&self) -> Stats {
        let (state, mut tally) = (&self.ledger.state, Tally::default());
        for (&severity, codes) in &state.findings {
            codes.iter().for_each(|(code, &count)| _ = tally.add(severity, code, count));
        }
        let mut counted = HashSet::new();
        let files = walkdir::WalkDir::new(&self.folder)
            .into_iter()
            .flatten()
            .filter_map(|entry| entry.path().symlink_metadata().ok());
        Stats {
            format: folder::FORMAT,
            base: state.base.clone(),
            generation: state.generation,
            records: state.records,
            triples: state.triples,
            deleted: state.tombstones,
            profiles: state.profiles.clone(),
            findings: tally.rules(),
            last_load: state.last_load.clone(),
            bytes_on_disk: files
                .filter(|data| data.is_file() && counted.insert(data.ino()))
                .map(|data| data.len())
                .sum(),
        }
    }
}

impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let LastLoad { time, added, changed, removed } = &self.last_load;
        writeln!(f, "Base          {}", self.base)?;
        writeln!(f, "Records       {}\nTriples       {}\nDeleted       {}", self.records, self.triples, self.deleted)?;
        writeln!(f, "Last load     {time}: {added} added, {changed} changed, {removed} removed")?;
        writeln!(f, "Size on disk  {:.1} MB", self.bytes_on_disk as f64 / 1e6)?;
        writeln!(f, "Format        {}, generation {}\n\nRecords by profile:", self.format, self.generation)?;
        self.profiles.iter().try_for_each(|(profile, count)| writeln!(f, "{count:>8}  {profile}"))?;
        writeln!(f, "\n{}", if self.findings.is_empty() { "No findings" } else { "Findings by rule:" })?;
        self.findings.iter().try_for_each(|rule| writeln!(f, "{rule}"))
    }
}

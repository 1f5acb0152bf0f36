//! What a store holds.

use super::ledger::LastLoad;
use super::reader::Store;
use crate::findings::{FindingCounts, RuleCount, describe_findings};
use serde::Serialize;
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

impl Store {
    /// The figures of this generation.
    pub fn stats(&self) -> Stats {
        let state = self.state();
        Stats {
            format: state.format,
            base: state.base.clone(),
            generation: state.generation.0,
            records: state.records,
            triples: state.triples,
            deleted: state.tombstones,
            profiles: state.profiles.clone(),
            findings: self.findings(),
            last_load: state.last_load.clone(),
            bytes_on_disk: self.bytes_on_disk(),
        }
    }

    pub(super) fn findings(&self) -> Vec<RuleCount> {
        let mut counts = FindingCounts::default();
        for (&severity, codes) in &self.state().findings {
            for (code, &count) in codes {
                counts.add(severity, code, count);
            }
        }
        counts.rules()
    }

    fn bytes_on_disk(&self) -> u64 {
        let entries = walkdir::WalkDir::new(self.folder.path()).into_iter().flatten();
        let files = entries.filter_map(|entry| entry.path().symlink_metadata().ok()).filter(|data| data.is_file());
        let mut inodes = HashSet::new();
        files.filter(|file| inodes.insert(file.ino())).map(|file| file.len()).sum()
    }
}

impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let LastLoad { time, added, changed, removed } = &self.last_load;
        writeln!(f, "Base          {}", self.base)?;
        writeln!(f, "Records       {}", self.records)?;
        writeln!(f, "Triples       {}", self.triples)?;
        writeln!(f, "Deleted       {}", self.deleted)?;
        writeln!(f, "Last load     {time}: {added} added, {changed} changed, {removed} removed")?;
        writeln!(f, "Size on disk  {:.1} MB", self.bytes_on_disk as f64 / 1e6)?;
        writeln!(f, "Format        {}, generation {}", self.format, self.generation)?;
        writeln!(f, "\nRecords by profile:")?;
        for (profile, count) in &self.profiles {
            writeln!(f, "{count:>8}  {profile}")?;
        }
        write!(f, "\n{}", describe_findings(&self.findings))
    }
}

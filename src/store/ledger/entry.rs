//! What the ledger knows of one record. The index holds it as JSON, with these names.

use crate::findings::Severity;
use crate::identity::Revision;
use crate::store::disk::layout::GenerationNumber;
use serde::{Deserialize, Deserializer, Serialize};
use std::collections::BTreeSet;
use xxhash_rust::xxh3::xxh3_64;

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// The ledger's entry for one record. Without `content` it is a tombstone: the record has been deleted.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct LedgerEntry {
    /// The generation in which its graph last changed or went.
    pub changed: GenerationNumber,
    #[serde(skip_serializing_if = "is_default")]
    pub version: Option<u64>,
    /// The repository's time of its last change.
    #[serde(skip_serializing_if = "is_default")]
    pub modified: Option<i64>,
    #[serde(skip_serializing_if = "is_default")]
    pub content: Option<RecordContent>,
    /// The profiles of its nodes. A tombstone keeps them, so that those who follow a profile hear of the deletion.
    pub profiles: Vec<String>,
    /// The profiles that it once had and has no more. To their followers it is deleted.
    #[serde(skip_serializing_if = "is_default")]
    pub former_profiles: Vec<String>,
    /// The sets that its earlier graphs were in. To the followers of one that it is not in now, it is deleted.
    #[serde(skip_serializing_if = "is_default", alias = "was_for_openaire", deserialize_with = "sets_of_any_format")]
    pub earlier_sets: BTreeSet<String>,
    /// The sets that its graph is in. Their names mean nothing to the ledger.
    #[serde(skip_serializing_if = "is_default")]
    pub sets: Vec<String>,
    /// The last day of its embargo. After that, what harvesters are told changes although its graph does not.
    #[serde(skip_serializing_if = "is_default")]
    pub embargo_end: Option<String>,
    /// The severity, code and number of its findings.
    #[serde(skip_serializing_if = "is_default")]
    pub findings: Vec<(Severity, String, u64)>,
    /// It is there only because a load asked for unreleased records too.
    #[serde(skip_serializing_if = "is_default")]
    pub unreleased: bool,
    /// A tombstone for a record that the repository does not show, as opposed to one that was only absent from an
    /// input.
    #[serde(skip_serializing_if = "is_default")]
    pub withdrawn: bool,
    /// The hashes of the links that it had to files that have since been closed. A tombstone keeps them.
    #[serde(skip_serializing_if = "is_default")]
    pub closed_links: Vec<u64>,
    /// The harvested sources that have it.
    #[serde(skip_serializing_if = "is_default")]
    pub sources: Vec<String>,
    /// The identifier by which an OAI-PMH provider would delete it.
    #[serde(skip_serializing_if = "is_default")]
    pub oai: Option<String>,
    /// The file and line from which its graph last changed.
    pub origin: (String, u64),
}

/// Format 1 knew only one set, and has a flag in place of the names.
fn sets_of_any_format<'de, D: Deserializer<'de>>(deserializer: D) -> Result<BTreeSet<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum StoredSets {
        Names(BTreeSet<String>),
        Flag(bool),
    }
    Ok(match StoredSets::deserialize(deserializer)? {
        StoredSets::Names(names) => names,
        StoredSets::Flag(was_member) => BTreeSet::from_iter(was_member.then(|| "openaire".to_owned())),
    })
}

/// Identifies a live record's triples, and says where they are stored.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RecordContent {
    /// XXH3-64 of its canonical N-Triples.
    pub hash: u64,
    pub triples: u64,
    pub at: PackLocation,
}

impl RecordContent {
    /// The content with these lines, before it has a place in a pack.
    pub fn of(lines: &str, triples: u64) -> Self {
        Self { hash: xxh3_64(lines.as_bytes()), triples, at: PackLocation::default() }
    }
}

/// The place of one compressed record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct PackLocation {
    /// The generation that wrote the pack.
    pub pack: GenerationNumber,
    pub offset: u64,
    pub length: u64,
}

impl LedgerEntry {
    pub fn hash(&self) -> Option<u64> {
        self.content.map(|content| content.hash)
    }

    pub fn revision(&self) -> Revision {
        Revision { version: self.version, modified: self.modified }
    }

    /// Format 1 has no flag for this, but only the tombstone of a withdrawal keeps a revision.
    pub fn is_withdrawn(&self) -> bool {
        self.content.is_none() && (self.withdrawn || self.revision() != Revision::default())
    }

    /// A tombstone that lets a load bring the record back in any version.
    pub fn removed(self) -> Self {
        let withdrawn = self.is_withdrawn();
        let Self { profiles, former_profiles, closed_links, origin, .. } = self;
        Self { profiles, former_profiles, withdrawn, closed_links, origin, ..Self::default() }
    }

    /// As [`LedgerEntry::removed`], for a record that should never have been public.
    pub fn retracted(self) -> Self {
        Self { withdrawn: true, ..self.removed() }
    }

    /// This entry, with all that goes with the graph taken from the published one.
    pub fn with_graph_of(self, published: &Self) -> Self {
        let Self { version, modified, findings, unreleased, withdrawn, sources, oai, .. } = self;
        Self { version, modified, findings, unreleased, withdrawn, sources, oai, ..published.clone() }
    }

    /// Notes the profiles that the published entry has or had, and this one lacks.
    pub fn note_former_profiles(&mut self, published: &Self) {
        let ever = published.profiles.iter().chain(&published.former_profiles);
        self.former_profiles = ever.filter(|profile| !self.profiles.contains(profile)).cloned().collect();
        self.former_profiles.sort();
        self.former_profiles.dedup();
    }
}

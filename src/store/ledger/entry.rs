//! What the ledger knows of one record. The index holds it as JSON, with these names.

use crate::findings::Severity;
use crate::identity::Revision;
use crate::store::disk::layout::GenerationNumber;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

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
    #[serde(skip_serializing_if = "is_default", alias = "was_for_openaire")]
    pub earlier_sets: EarlierSets,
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

/// The OAI-PMH sets that a record's earlier graphs were in. The ledger stores their names without interpreting them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum EarlierSets {
    Named(BTreeSet<String>),
    /// If it is true, the record may have been in any set: its graph was unreadable, or format 1 noted no names.
    /// To hear of a deletion once too often harms no harvester.
    Any(bool),
}

impl Default for EarlierSets {
    fn default() -> Self {
        Self::Named(BTreeSet::new())
    }
}

impl EarlierSets {
    pub fn contains(&self, set: &str) -> bool {
        match self {
            Self::Named(names) => names.contains(set),
            Self::Any(is_any) => *is_any,
        }
    }

    pub fn union(self, other: Self) -> Self {
        match (self, other) {
            (Self::Named(own), Self::Named(other)) => Self::Named(own.into_iter().chain(other).collect()),
            (Self::Any(false), sets) | (sets, Self::Any(false)) => sets,
            _ => Self::Any(true),
        }
    }
}

/// Identifies a live record's triples, and says where they are stored.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RecordContent {
    /// XXH3-64 of its canonical N-Triples.
    pub hash: u64,
    pub triples: u64,
    pub at: PackLocation,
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
        let Self { changed, content, origin, profiles, former_profiles, earlier_sets, closed_links, .. } =
            published.clone();
        Self { changed, content, origin, profiles, former_profiles, earlier_sets, closed_links, ..self }
    }

    /// Notes the profiles that the published entry has or had, and this one lacks.
    pub fn note_former_profiles(&mut self, published: &Self) {
        let ever = published.profiles.iter().chain(&published.former_profiles);
        self.former_profiles = ever.filter(|profile| !self.profiles.contains(profile)).cloned().collect();
        self.former_profiles.sort();
        self.former_profiles.dedup();
    }
}

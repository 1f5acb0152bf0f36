//! The OAI-PMH sets: one for each profile, and those that `indexing` derives from a record's content.

use crate::error::Result;
use crate::indexing::{self, OPEN_ACCESS, OPENAIRE};
use crate::store::{Store, StoredRecord};
use std::collections::BTreeSet;

/// The `setSpec` of every set that has a record, and of the two that harvesters expect in any case. An empty store has
/// none.
pub(super) fn set_specs(store: &Store) -> Result<BTreeSet<String>> {
    let mut specs = store.profile_names();
    if specs.is_empty() {
        return Ok(specs);
    }
    specs.extend([OPENAIRE, OPEN_ACCESS].map(str::to_owned));
    for set in store.set_names()? {
        specs.extend(set.split_once(':').map(|(parent, _)| parent.to_owned()));
        specs.insert(set);
    }
    Ok(specs)
}

pub(super) fn set_name(spec: &str) -> String {
    indexing::set_name(spec).unwrap_or_else(|| format!("Records with the profile {spec}"))
}

/// A record in a response, with its set membership.
pub(super) struct ListedRecord<'s> {
    pub stored: StoredRecord<'s>,
    /// Its N-Triples, or `None` if it is reported as deleted.
    pub lines: Option<String>,
    /// Its sets beside those of its profiles.
    sets: Vec<String>,
}

impl<'s> ListedRecord<'s> {
    pub fn read(stored: StoredRecord<'s>) -> Result<Self> {
        let sets = if stored.is_deleted() { stored.earlier_sets.iter().cloned().collect() } else { stored.sets()? };
        Ok(Self { lines: stored.lines()?, sets, stored })
    }

    /// The record as a harvester of one set sees it. One that has left the set is reported as deleted, and one that was
    /// never in it is `None`. The set `ddc` includes `ddc:530`.
    pub fn read_in_set(stored: StoredRecord<'s>, wanted: &str) -> Result<Option<Self>> {
        let is_wanted =
            |set: &String| set.strip_prefix(wanted).is_some_and(|rest| rest.is_empty() || rest.starts_with(':'));
        if stored.sets()?.iter().any(is_wanted) {
            return Self::read(stored).map(Some);
        }
        let sets: Vec<String> = stored.earlier_sets.iter().filter(|set| is_wanted(set)).cloned().collect();
        Ok((!sets.is_empty()).then_some(Self { stored, lines: None, sets }))
    }

    /// Drops the triples, which a header does not need, and keeps the deletion status.
    pub fn header_only(self) -> Self {
        Self { lines: self.lines.map(|_| String::new()), ..self }
    }

    pub fn sets(&self) -> impl Iterator<Item = &str> {
        self.stored.profiles.iter().chain(&self.sets).map(String::as_str)
    }
}

//! The OAI-PMH sets: one for each profile, and the set `openaire`, which OpenAIRE harvests.

use crate::error::Result;
use crate::indexing::{OPENAIRE, sets_of};
use crate::store::{Store, StoredRecord};
use std::collections::BTreeSet;

/// The `setSpec` of every set. An empty store has none.
pub(super) fn names(store: &Store) -> BTreeSet<String> {
    let mut names = store.profile_names();
    if !names.is_empty() {
        names.insert(OPENAIRE.to_owned());
    }
    names
}

/// The `setName` of a set.
pub(super) fn description(name: &str) -> String {
    // The guidelines prescribe this name.
    if name == OPENAIRE { "OpenAIRE".to_owned() } else { format!("Records with the profile {name}") }
}

/// A record in a response, with its set membership.
pub(super) struct ListedRecord<'s> {
    pub stored: StoredRecord<'s>,
    /// Its N-Triples, or `None` if it is reported as deleted.
    pub lines: Option<String>,
    is_for_openaire: bool,
}

impl<'s> ListedRecord<'s> {
    pub fn read(stored: StoredRecord<'s>) -> Result<Self> {
        let lines = stored.lines()?;
        let is_for_openaire = match &lines {
            Some(lines) => sets_of(lines, &stored.iri()).contains(&OPENAIRE),
            None => stored.earlier_sets.contains(OPENAIRE),
        };
        Ok(Self { stored, lines, is_for_openaire })
    }

    /// The record as a harvester of the set `openaire` sees it. One that has left the set is reported as deleted, and
    /// one that was never in it is `None`.
    pub fn for_openaire(self) -> Option<Self> {
        if self.is_for_openaire {
            return Some(self);
        }
        self.stored.earlier_sets.contains(OPENAIRE).then_some(Self { lines: None, is_for_openaire: true, ..self })
    }

    /// Drops the triples, which a header does not need, and keeps the deletion status.
    pub fn header_only(self) -> Self {
        Self { lines: self.lines.map(|_| String::new()), ..self }
    }

    pub fn sets(&self) -> impl Iterator<Item = &str> {
        self.stored.profiles.iter().map(String::as_str).chain(self.is_for_openaire.then_some(OPENAIRE))
    }
}

//! The sets: one for each profile, and the one that OpenAIRE harvests.

use crate::error::Result;
use crate::indexing::{OPENAIRE, sets_of};
use crate::store::{Store, StoredRecord};
use std::collections::BTreeSet;

pub(super) fn names(store: &Store) -> BTreeSet<String> {
    let mut names = store.profile_names();
    if !names.is_empty() {
        names.insert(OPENAIRE.to_owned());
    }
    names
}

pub(super) fn description(name: &str) -> String {
    // The guidelines prescribe this name.
    if name == OPENAIRE { "OpenAIRE".to_owned() } else { format!("Records with the profile {name}") }
}

/// A record as a response gives it.
pub(super) struct ListedRecord<'s> {
    pub stored: StoredRecord<'s>,
    /// `None` if it is given as deleted.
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

    /// As those see it who follow the set `openaire`: a record that has left it is deleted.
    pub fn for_openaire(self) -> Option<Self> {
        if self.is_for_openaire {
            return Some(self);
        }
        self.stored.earlier_sets.contains(OPENAIRE).then_some(Self { lines: None, is_for_openaire: true, ..self })
    }

    /// Without its lines, which a header does not need.
    pub fn header_only(self) -> Self {
        Self { lines: self.lines.map(|_| String::new()), ..self }
    }

    pub fn sets(&self) -> impl Iterator<Item = &str> {
        self.stored.profiles.iter().map(String::as_str).chain(self.is_for_openaire.then_some(OPENAIRE))
    }
}

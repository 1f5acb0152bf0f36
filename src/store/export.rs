//! Writes a store's records out, in the order of their IRIs.

use super::{Entry, Store, time};
use crate::error::{Error, Result};
use crate::finding::{Observer, Progress, Stage};
use crate::output::{Format, RecordWriter};
use crate::profiles::Profiles;
use std::io::Write;
use std::time::SystemTime;

/// Which records to export. The default is all.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Selection {
    since: Option<i64>,
    profiles: Vec<String>,
}

/// What an export wrote.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Exported {
    /// The records.
    pub records: u64,
    /// Their triples.
    pub triples: u64,
}

impl Selection {
    /// All records.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only the records that a load changed at this time or later.
    pub fn with_since(self, since: SystemTime) -> Self {
        Self { since: Some(time::millis(since)), ..self }
    }

    /// Only the records that are or hold a node of this profile, such as `event`. Several profiles add up.
    pub fn with_profile(mut self, profile: impl Into<String>) -> Self {
        self.profiles.push(profile.into());
        self
    }
}

impl Store {
    /// The profile with this name. Case and hyphens do not count, and the published names work too.
    fn profile(&self, name: &str) -> Result<String> {
        let built_in = Profiles::load(&[], false)?.mapping.nodes.into_iter().filter_map(|kind| kind.profile);
        let known: std::collections::BTreeSet<String> =
            built_in.chain(self.ledger.state.profiles.keys().cloned()).collect();
        let plain = |name: &str| name.to_lowercase().replace(['-', '_'], "");
        let wanted = match plain(name).as_str() {
            "projectinfo" => "project".to_owned(),
            "unit" | "ou" => "organizationalunit".to_owned(),
            other => other.to_owned(),
        };
        known.iter().find(|known| plain(known) == wanted).cloned().ok_or_else(|| {
            Error::Setting(format!(
                "there is no profile {name:?}; the profiles are {}",
                Vec::from_iter(known.clone()).join(", ")
            ))
        })
    }

    fn selected(&self, selection: &Selection) -> Result<impl Iterator<Item = Result<(String, Entry)>>> {
        let profiles: Vec<String> = selection.profiles.iter().map(|name| self.profile(name)).collect::<Result<_>>()?;
        let is_selected = move |entry: &Entry| {
            selection.since.is_none_or(|since| self.ledger.state.time_of(entry) >= since)
                && (profiles.is_empty() || profiles.iter().any(|profile| entry.profiles.contains(profile)))
        };
        Ok(self
            .ledger
            .index
            .from("")?
            .filter(move |entry| entry.as_ref().map_or(true, |(_, entry)| is_selected(entry))))
    }

    /// Writes the records. The same content gives the same bytes, however it was loaded.
    pub fn export(
        &self,
        selection: &Selection,
        format: Format,
        out: impl Write,
        observer: &mut dyn Observer,
    ) -> Result<Exported> {
        let entries = self.selected(selection)?;
        let (mut writer, mut exported) = (RecordWriter::new(format, out)?, Exported::default());
        let total = (selection.since.is_none() && selection.profiles.is_empty()).then_some(self.ledger.state.records);
        for entry in entries {
            let Some(content) = entry?.1.content else { continue };
            writer.write(&format.prepare(&self.ledger.packs.lines(&content)?))?;
            exported = Exported { records: exported.records + 1, triples: exported.triples + content.triples };
            if exported.records % 256 == 0 {
                observer.progress(&Progress { stage: Stage::Exporting, done: exported.records, total });
            }
        }
        writer.finish().map(|()| exported)
    }

    /// Writes the IRI of each record that was withdrawn or removed, one a line. Returns their number.
    pub fn export_deleted(&self, selection: &Selection, mut out: impl Write) -> Result<u64> {
        let mut count = 0;
        for entry in self.selected(selection)? {
            if let (key, Entry { content: None, .. }) = entry? {
                writeln!(out, "{}{key}", self.base()).map_err(Error::Output)?;
                count += 1;
            }
        }
        out.flush().map(|()| count).map_err(Error::Output)
    }
}

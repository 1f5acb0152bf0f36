//! Writes a store's records out, in the order of their IRIs.

use super::reader::Store;
use super::records::ChangeFilter;
use super::time;
use crate::error::{Error, Result};
use crate::findings::{Observer, Progress, Stage};
use crate::output::{Format, Rendering};
use crate::profiles::Profiles;
use crate::view::View;
use std::collections::BTreeSet;
use std::io::Write;
use std::sync::OnceLock;
use std::time::SystemTime;

/// Which records to export, and in which terms. The default is all, as they are stored.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Selection {
    since: Option<i64>,
    profiles: Vec<String>,
    view: Option<View>,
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

    /// In the terms of this view.
    pub fn with_view(self, view: View) -> Self {
        Self { view: Some(view), ..self }
    }
}

impl Store {
    pub(crate) fn filter_for(&self, selection: &Selection) -> Result<ChangeFilter> {
        let times = selection.since.unwrap_or(i64::MIN)..i64::MAX;
        if selection.profiles.is_empty() {
            return Ok(ChangeFilter { times, profiles: Vec::new() });
        }
        let mut known = self.profile_names();
        known.extend(built_in_profiles()?.iter().cloned());
        let profiles = selection.profiles.iter().map(|name| profile_named(name, &known)).collect::<Result<_>>()?;
        Ok(ChangeFilter { times, profiles })
    }

    /// Writes the records. The same content gives the same bytes, however it was loaded.
    pub fn export(
        &self,
        selection: &Selection,
        format: Format,
        out: impl Write,
        observer: &mut dyn Observer,
    ) -> Result<Exported> {
        let records = self.changes(self.filter_for(selection)?, None);
        let is_everything = selection.since.is_none() && selection.profiles.is_empty();
        let total = is_everything.then_some(self.record_count());
        let rendering = Rendering { format, view: selection.view.as_ref() };
        let mut writer = rendering.writer(out)?;
        let mut exported = Exported::default();
        for record in records {
            let Some(lines) = record?.lines()? else { continue };
            let prepared = rendering.prepare(lines);
            writer.write(&prepared.text)?;
            exported.records += 1;
            exported.triples += prepared.triples;
            if exported.records % 256 == 0 {
                observer.progress(&Progress { stage: Stage::Exporting, done: exported.records, total });
            }
        }
        writer.finish()?;
        Ok(exported)
    }

    /// Writes the IRI of each record that was withdrawn or removed, or that has left the selected profiles,
    /// one a line. Returns their number.
    pub fn export_deleted(&self, selection: &Selection, mut out: impl Write) -> Result<u64> {
        let mut count = 0;
        for record in self.changes(self.filter_for(selection)?, None) {
            let record = record?;
            if record.is_deleted() {
                writeln!(out, "{}", record.iri()).map_err(Error::Output)?;
                count += 1;
            }
        }
        out.flush().map_err(Error::Output)?;
        Ok(count)
    }
}

/// Reading the built-in shapes takes too long to repeat for each request to a server.
fn built_in_profiles() -> Result<&'static [String]> {
    static NAMES: OnceLock<Vec<String>> = OnceLock::new();
    if let Some(names) = NAMES.get() {
        return Ok(names);
    }
    let mapping = Profiles::load(&[], false)?.mapping;
    Ok(NAMES.get_or_init(|| mapping.kinds().iter().filter_map(|kind| kind.profile.clone()).collect()))
}

/// Case and hyphens do not count, and the names of the published profiles work too.
fn profile_named(name: &str, known: &BTreeSet<String>) -> Result<String> {
    let folded = |name: &str| name.to_lowercase().replace(['-', '_'], "");
    let wanted = folded(name);
    let wanted = match &*wanted {
        "projectinfo" => "project",
        "unit" | "ou" => "organizationalunit",
        other => other,
    };
    known.iter().find(|profile| folded(profile) == wanted).cloned().ok_or_else(|| {
        let names = Vec::from_iter(known.iter().map(String::as_str)).join(", ");
        Error::Setting(format!("there is no profile {name:?}; the profiles are {names}"))
    })
}

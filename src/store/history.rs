//! The history of a store's runs. It lies outside the generations, so that a run that changes nothing can add to it.

use super::disk::checksum::{from_checksummed_json, to_checksummed_json};
use super::disk::layout::{DAMAGED_HISTORY, FileIdentity, HISTORY, MARKER, NEXT_HISTORY, StoreFolder, write_synced};
use super::disk::marker;
use super::reader::Store;
use super::time;
use crate::error::{AtStorePath, Error, Repair, Result, StoreError, StoreResult};
use crate::findings::{RuleCount, Severity};
use crate::text::{printable, shortened};
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::path::Path;
use std::{fmt, io};

const MAX_RUNS: usize = 1000;
const MAX_REASON_CHARACTERS: usize = 500;

/// What was run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum RunKind {
    /// A [`Load`](super::Load).
    Load,
    /// A [`Harvest`](crate::harvest::Harvest).
    Harvest,
    /// A [`Restore`](super::Restore).
    Restore,
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum RunOutcome {
    /// It took all its input, and records were added, changed or removed.
    Changed,
    /// It took all its input, which the store already had.
    Unchanged,
    /// It took what it could, but some input was unreadable or left out.
    Incomplete,
    /// A limit or another check kept it from changing the store.
    Refused,
    /// It ended with an error, or could read nothing.
    Failed,
}

impl RunOutcome {
    pub(crate) const ALL: [Self; 5] = [Self::Changed, Self::Unchanged, Self::Incomplete, Self::Refused, Self::Failed];

    /// Whether the store took the input, as far as that could be read.
    pub fn is_success(self) -> bool {
        !matches!(self, Self::Refused | Self::Failed)
    }
}

impl fmt::Display for RunKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl fmt::Display for RunOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// One entry of a [`History`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Run {
    /// When it ended, in UTC, such as `2026-03-13T10:15:00Z`.
    pub time: String,
    /// What was run.
    pub command: RunKind,
    /// How it ended.
    pub outcome: RunOutcome,
    /// Why it was refused or failed.
    pub reason: Option<String>,
    /// The records in its input.
    pub read: u64,
    /// The new records.
    pub added: u64,
    /// The records whose graph changed.
    pub changed: u64,
    /// The records that went.
    pub removed: u64,
    /// The findings in its input.
    pub findings: Vec<RuleCount>,
    /// The records in the store afterwards, if that could be read.
    pub records: Option<u64>,
    /// The findings of all those records. These show a trend also where each run reads only what has changed.
    pub store_findings: Vec<RuleCount>,
}

impl Run {
    /// A run that ends now, and has read and changed nothing.
    pub(super) fn new(command: RunKind, outcome: RunOutcome) -> Self {
        Self {
            time: time::stamp(time::now()),
            command,
            outcome,
            reason: None,
            read: 0,
            added: 0,
            changed: 0,
            removed: 0,
            findings: Vec::new(),
            records: None,
            store_findings: Vec::new(),
        }
    }

    pub(super) fn because(self, reason: impl fmt::Display) -> Self {
        Self { reason: Some(shortened(&reason.to_string(), MAX_REASON_CHARACTERS)), ..self }
    }

    fn is_update(&self) -> bool {
        self.command != RunKind::Restore
    }

    fn is_successful_update(&self) -> bool {
        self.is_update() && self.outcome.is_success()
    }
}

/// The latest thousand loads, harvests and restores of a store.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct History {
    runs: Vec<Run>,
}

impl History {
    /// Reads it, also from a store that is damaged elsewhere. A store of an earlier release has an empty one.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::read_file(folder.as_ref())?)
    }

    pub(super) fn read_file(folder: &Path) -> StoreResult<Self> {
        let path = folder.join(HISTORY);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Self::default()),
            bytes => bytes.at(&path)?,
        };
        from_checksummed_json(&bytes).map_err(|cause| StoreError::repairable(&path, cause, Repair::BeginNewHistory))
    }

    /// A value that differs whenever the history has changed.
    pub(crate) fn version(folder: &Path) -> Option<FileIdentity> {
        FileIdentity::at(&folder.join(HISTORY))
    }

    /// The oldest first.
    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// The latest load or harvest.
    pub fn last_run(&self) -> Option<&Run> {
        self.runs.iter().rfind(|run| run.is_update())
    }

    /// The latest load or harvest that succeeded.
    pub fn last_success(&self) -> Option<&Run> {
        self.runs.iter().rfind(|run| run.is_successful_update())
    }

    /// Adds a run that failed before it could start, as over its settings. A run that has started adds itself.
    pub fn record_failure(folder: impl AsRef<Path>, command: RunKind, error: &Error) -> Result<()> {
        Ok(Self::record(folder.as_ref(), Run::new(command, RunOutcome::Failed).because(error))?)
    }

    /// Adds a run, unless the folder is no store that this release may write to.
    pub(super) fn record(folder: &Path, mut run: Run) -> StoreResult<()> {
        let store = StoreFolder(folder.to_owned());
        let is_ours = marker::check(&store).err().is_none_or(|error| error.is_damage());
        let (true, Ok(lock)) = (is_ours, File::open(folder.join(MARKER))) else { return Ok(()) };
        // The writer's lock will not do, since a run that finds the store busy is recorded too.
        lock.lock().at(folder)?;
        if let Ok(store) = Store::open(folder) {
            run.records = Some(store.record_count());
            run.store_findings = store.findings();
        }
        let mut history = match Self::read_file(folder) {
            Err(error) if error.is_damage() => {
                fs::rename(folder.join(HISTORY), folder.join(DAMAGED_HISTORY)).at(folder)?;
                Self::default()
            }
            history => history?,
        };
        history.push(run);
        history.write(folder)
    }

    fn push(&mut self, run: Run) {
        self.runs.push(run);
        if self.runs.len() > MAX_RUNS {
            // The last success stays, however many failures follow it.
            let is_oldest_the_last_success = self.runs.iter().rposition(Run::is_successful_update) == Some(0);
            self.runs.remove(usize::from(is_oldest_the_last_success));
        }
    }

    fn write(&self, folder: &Path) -> StoreResult<()> {
        let staged = folder.join(NEXT_HISTORY);
        let written = write_synced(&staged, &to_checksummed_json(self).at(&staged)?);
        if written.is_err() {
            let _ = fs::remove_file(&staged);
        }
        written?;
        fs::rename(&staged, folder.join(HISTORY)).at(folder)
    }
}

fn total(findings: &[RuleCount], severity: Severity) -> u64 {
    findings.iter().filter(|rule| rule.severity == severity).map(|rule| rule.count).sum()
}

/// A table with a line for each run, and its reason and findings below it.
impl fmt::Display for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.runs.is_empty() {
            return writeln!(f, "No run has been recorded");
        }
        writeln!(f, "{:42}{:-^35}  {:-^29}", "", " this run ", " the store afterwards ")?;
        writeln!(
            f,
            "{:20}  {:7}  {:10} {:>8} {:>8} {:>8} {:>8}  {:>8} {:>11} {:>8}",
            "time", "command", "outcome", "read", "added", "changed", "removed", "records", "violations", "warnings"
        )?;
        let mut last_findings: &[RuleCount] = &[];
        for run in &self.runs {
            let Run { time, command, outcome, read, added, changed, removed, .. } = run;
            write!(f, "{time:20}  {command:7}  {outcome:10} {read:>8} {added:>8} {changed:>8} {removed:>8}")?;
            if let Some(records) = run.records {
                let violations = total(&run.store_findings, Severity::Violation);
                let warnings = total(&run.store_findings, Severity::Warning);
                write!(f, "  {records:>8} {violations:>11} {warnings:>8}")?;
            }
            writeln!(f)?;
            if let Some(reason) = &run.reason {
                writeln!(f, "    {}", printable(reason))?;
            }
            if run.findings.is_empty() {
                continue;
            }
            if std::mem::replace(&mut last_findings, &run.findings) == run.findings {
                writeln!(f, "    findings: the same as above")?;
                continue;
            }
            writeln!(f, "    findings:")?;
            for rule in &run.findings {
                writeln!(f, "    {rule}")?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_bounded_and_keeps_the_last_success() {
        let mut history = History::default();
        history.push(Run::new(RunKind::Load, RunOutcome::Changed));
        history.push(Run::new(RunKind::Harvest, RunOutcome::Unchanged));
        for _ in 0..2 * MAX_RUNS {
            history.push(Run::new(RunKind::Load, RunOutcome::Failed));
        }
        history.push(Run::new(RunKind::Restore, RunOutcome::Changed));
        assert_eq!(history.runs().len(), MAX_RUNS);
        assert_eq!(history.last_success().unwrap().outcome, RunOutcome::Unchanged);
        assert_eq!(history.last_run().unwrap().outcome, RunOutcome::Failed);
    }
}

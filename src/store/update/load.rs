//! A load, from the input to the published generation.

use super::changes::{ChangeSet, HarvestSource, iris};
use super::draft::{self, GenerationDraft, PublishReason};
use super::refresh;
use super::safeguards::{RemovalLimit, Republication, Safeguard};
use super::writer::StoreWriter;
use crate::error::{Error, Result};
use crate::findings::{Observer, Summary};
use crate::input::Input;
use crate::pipeline::{Job, Pipeline};
use crate::store::disk::harvest_files;
use crate::store::history::{History, Run, RunKind, RunOutcome};
use crate::store::ledger;
use crate::store::reader::Store;
use std::path::{Path, PathBuf};

/// A load into a store, which is made if the folder is missing or empty. It is all or nothing.
#[derive(Clone, Debug)]
#[must_use]
pub struct Load {
    folder: PathBuf,
    options: LoadOptions,
}

/// The options that a load and a harvest share.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LoadOptions {
    pub prune: bool,
    pub dry_run: bool,
    pub force: bool,
    pub republish: bool,
    pub max_removed: Option<RemovalLimit>,
}

/// What a load did, or in a dry run would do.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Loaded {
    /// What became of the input.
    pub summary: Summary,
    /// The IRIs of the new records.
    pub added: Vec<String>,
    /// The IRIs of the records whose graph changed.
    pub changed: Vec<String>,
    /// The IRIs of the records that went.
    pub removed: Vec<String>,
    /// The number of input records that the store already had with the same graph.
    pub unchanged: u64,
    /// Records were to be pruned, but some input was unreadable. The store is as it was.
    pub prune_refused: bool,
    /// How many of the removed records went for being absent from the input, and not for being withdrawn.
    pub absent: u64,
    /// Those are over 5% of the store and over ten, which often means that the input is the wrong one.
    pub is_large_removal: bool,
    /// What a forced load brings back.
    pub republished: Vec<Republication>,
    /// If there is one, the store is as it was, and the other fields say what the load would have done.
    pub stopped_by: Option<Safeguard>,
    /// Why the load could not be added to the store's [`History`].
    pub history_error: Option<String>,
    /// The records of an earlier release that were not in the input, and have got their `work:` facts from their stored
    /// graphs. They lack what only the input knows, until they are loaded again.
    pub upgraded: u64,
    /// A generation was published.
    pub(crate) has_published: bool,
}

impl Loaded {
    fn history_entry(&self, command: RunKind) -> Run {
        let summary = &self.summary;
        let refused = Run::new(command, RunOutcome::Refused);
        let changes = [&self.added, &self.changed, &self.removed].map(|iris| iris.len() as u64);
        let run = if let Some(safeguard) = self.stopped_by {
            refused.because(safeguard)
        } else if summary.refused {
            refused.because("the input has violations, and they are set to fail the run")
        } else if summary.read == summary.unreadable && !summary.is_readable() {
            Run::new(command, RunOutcome::Failed).because("no record could be read")
        } else if self.prune_refused && command == RunKind::Load {
            refused.because("some input was unreadable, so nothing could be pruned")
        } else {
            let outcome = match changes {
                _ if !summary.is_complete() => RunOutcome::Incomplete,
                [0, 0, 0] => RunOutcome::Unchanged,
                _ => RunOutcome::Changed,
            };
            let [added, changed, removed] = changes;
            Run { added, changed, removed, ..Run::new(command, outcome) }
        };
        Run { read: summary.read, findings: summary.findings.clone(), ..run }
    }
}

impl Load {
    /// A load that adds, replaces and withdraws records.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), options: LoadOptions::default() }
    }

    /// Takes the input as complete, and removes the other records of its kinds: items, units, records without an id.
    pub fn with_prune(mut self, prune: bool) -> Self {
        self.options.prune = prune;
        self
    }

    /// Works out the changes, and writes nothing.
    pub fn with_dry_run(mut self, dry_run: bool) -> Self {
        self.options.dry_run = dry_run;
        self
    }

    /// Takes the input's records even where the store has a higher version.
    pub fn with_force(mut self, force: bool) -> Self {
        self.options.force = force;
        self
    }

    /// Lets a forced load bring back withdrawn records, and links to files that have since been closed.
    /// Otherwise it is [stopped](Loaded::stopped_by) by those.
    pub fn with_republish(mut self, republish: bool) -> Self {
        self.options.republish = republish;
        self
    }

    /// [Stops](Loaded::stopped_by) a load that would prune more than this. By default there is no limit.
    pub fn with_max_removed(mut self, limit: RemovalLimit) -> Self {
        self.options.max_removed = Some(limit);
        self
    }

    /// Reads the input, and publishes a generation if anything has changed.
    pub fn run(&self, pipeline: &Pipeline, inputs: &[Input], observer: &mut dyn Observer) -> Result<Loaded> {
        // A store inside an input folder is no input.
        let inputs: Vec<Input> = inputs.iter().map(|input| input.clone().excluding(&self.folder)).collect();
        LoadSession::run(&self.folder, pipeline.base(), self.options, RunKind::Load, |session| {
            session.load(None, pipeline, &inputs, observer)
        })
    }
}

/// A store that is open for a load or a harvest.
pub(crate) struct LoadSession {
    /// It is dropped before the writer, whose last act is to delete the old generation if nobody holds that.
    old: Option<Store>,
    /// `None` in a dry run.
    writer: Option<StoreWriter>,
    options: LoadOptions,
}

impl LoadSession {
    /// Locks the store for `work`, and adds the outcome to its history. A dry run does neither.
    pub fn run(
        folder: &Path,
        base: &str,
        options: LoadOptions,
        command: RunKind,
        work: impl FnOnce(&Self) -> Result<Loaded>,
    ) -> Result<Loaded> {
        if options.dry_run {
            let old = Store::open_if_loaded(folder)?;
            old.iter().try_for_each(|old| old.check_base(base))?;
            return work(&Self { old, writer: None, options });
        }
        let locked = StoreWriter::lock(folder, base).map_err(Error::from);
        match locked.and_then(|(writer, old)| work(&Self { old, writer: Some(writer), options })) {
            Ok(loaded) => {
                let recorded = History::record(folder, loaded.history_entry(command));
                Ok(Loaded { history_error: recorded.err().map(|error| Error::from(error).to_string()), ..loaded })
            }
            Err(error) => {
                // What stopped the run may stop this too, and is the error to report.
                let _ = History::record_failure(folder, command, &error);
                Err(error)
            }
        }
    }

    /// Whether anything has been loaded into the store before.
    pub fn has_generation(&self) -> bool {
        self.old.is_some()
    }

    /// `source` is given if the inputs are the pages of a harvest.
    pub fn load(
        &self,
        source: Option<&HarvestSource>,
        pipeline: &Pipeline,
        inputs: &[Input],
        observer: &mut dyn Observer,
    ) -> Result<Loaded> {
        let old = self.old.as_ref();
        let mut state = draft::initial_state(old, pipeline.base());
        let pack = self.writer.as_ref().map(|writer| draft::new_pack(writer, &state)).transpose()?;
        let changes = ChangeSet::new(pipeline.mapping(), old.map(|old| &old.ledger), source, pack);
        let mut changes = changes.with_force(self.options.force);
        let job = Job { inputs, validate_only: false, prepare: &ledger::pack, sink: &mut changes, observer };
        let summary = pipeline.run(job)?;
        if summary.refused || self.options.prune && !summary.is_readable() {
            return Ok(Loaded { prune_refused: !summary.refused, summary, ..Loaded::default() });
        }
        // A harvest still takes what it could read, or one bad record on the server would stop all updates.
        let is_complete = self.options.prune || source.is_some_and(|source| source.is_complete);
        let absent = if is_complete && summary.is_readable() { changes.prune()? } else { 0 };
        let keys = changes.compare_entries(state.generation.next())?;

        let republished = changes.republications();
        let loaded = Loaded {
            summary,
            added: iris(&keys.added, pipeline.base()),
            changed: iris(&keys.changed, pipeline.base()),
            removed: iris(&keys.removed, pipeline.base()),
            unchanged: keys.unchanged,
            absent,
            is_large_removal: absent > RemovalLimit::LARGE.allowed_of(state.records),
            stopped_by: self.safeguard(absent, state.records, &republished),
            republished,
            ..Loaded::default()
        };
        let forced_older_revision = changes.forced_older_revision;
        let (entries, pack) = changes.into_parts();
        let (Some(writer), Some(pack), None) = (&self.writer, pack, loaded.stopped_by) else { return Ok(loaded) };
        let stored_and_read = keys.unchanged + (keys.changed.len() + keys.removed.len()) as u64;
        let is_awaited_reload = state.awaits_reload && stored_and_read >= state.records;
        state.awaits_reload &= !is_awaited_reload;
        let is_success = loaded.history_entry(RunKind::Load).outcome.is_success();
        let reason = match old {
            _ if !entries.is_empty() => PublishReason::Change(keys.counts()),
            // An empty list makes an empty store. A mistyped path makes none.
            None if loaded.summary.read > 0 || loaded.summary.is_readable() => PublishReason::Change(keys.counts()),
            Some(old) if is_success && (is_awaited_reload || needs_migration(old)) => PublishReason::Migration,
            _ => return Ok(loaded),
        };
        state.cone_bases.insert(pipeline.cone_base().to_owned());
        if forced_older_revision {
            // The repository's later revisions are older than any harvest's checkpoint.
            harvest_files::reset(&writer.folder)?;
        }
        let replaced_ledger = old.map(|old| &old.ledger);
        let jobs = pipeline.jobs();
        let draft = GenerationDraft { writer, old, replaced_ledger, state, entries, pack, reason, jobs };
        Ok(Loaded { upgraded: draft.publish(observer)?, has_published: true, ..loaded })
    }

    fn safeguard(&self, absent: u64, records: u64, republished: &[Republication]) -> Option<Safeguard> {
        let allowed = self.options.max_removed.map_or(u64::MAX, |limit| limit.allowed_of(records));
        if absent > allowed {
            return Some(Safeguard::RemovalLimit { absent, allowed });
        }
        (!republished.is_empty() && !self.options.republish).then_some(Safeguard::Republication)
    }
}

/// Whether a generation is of an earlier format, lacks an index, or has an embargo that has ended.
fn needs_migration(store: &Store) -> bool {
    refresh::is_due(store.state()) || !store.has_triple_index() || store.sound_text_index().is_none()
}

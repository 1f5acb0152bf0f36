//! A load, from the input to the published generation.

use super::changes::{ChangeSet, ChangedKeys, HarvestSource};
use super::draft::{self, GenerationDraft, Occasion};
use super::ledger::{self, LastLoad};
use super::reader::Store;
use super::writer::StoreWriter;
use crate::error::Result;
use crate::finding::Observer;
use crate::input::Input;
use crate::pipeline::{Job, Pipeline};
use crate::record::RecordKey;
use crate::summary::Summary;
use std::path::PathBuf;

/// A load into a store, which is made if the folder is missing or empty. It is all or nothing.
#[derive(Clone, Debug)]
#[must_use]
pub struct Load {
    folder: PathBuf,
    prune: bool,
    dry_run: bool,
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
    /// The records that the store had just so.
    pub unchanged: u64,
    /// Records were to be pruned, but some input was unreadable. The store is as it was.
    pub prune_refused: bool,
}

impl Load {
    /// A load that adds, replaces and withdraws records.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), prune: false, dry_run: false }
    }

    /// Takes the input as complete, and removes the other records of its kinds: items, units, records without an id.
    pub fn with_prune(self, prune: bool) -> Self {
        Self { prune, ..self }
    }

    /// Works out the changes, and writes nothing.
    pub fn with_dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }

    /// Reads the input, and publishes a generation if anything has changed.
    pub fn run(&self, pipeline: &Pipeline, inputs: &[Input], observer: &mut dyn Observer) -> Result<Loaded> {
        // A store inside an input folder is no input.
        let inputs: Vec<Input> = inputs.iter().map(|input| input.clone().excluding(&self.folder)).collect();
        let (writer, old) = if self.dry_run {
            (None, Store::open_if_loaded(&self.folder)?)
        } else {
            let (writer, old) = StoreWriter::lock(&self.folder, pipeline.base())?;
            (Some(writer), old)
        };
        let run = LoadRun { writer: writer.as_ref(), old: old.as_ref(), source: None, prune: self.prune };
        let loaded = run.load(pipeline, &inputs, observer);
        // The writer's last act is to delete the old generation, which it can only if nobody holds it.
        drop(old);
        loaded
    }
}

impl StoreWriter {
    /// Loads a harvest's pages into the store that this writer has locked, whose current generation is `old`.
    pub(crate) fn load_harvest(
        &self,
        old: Option<&Store>,
        source: &HarvestSource,
        pipeline: &Pipeline,
        pages: &[Input],
        observer: &mut dyn Observer,
    ) -> Result<Loaded> {
        LoadRun { writer: Some(self), old, source: Some(source), prune: false }.load(pipeline, pages, observer)
    }
}

struct LoadRun<'a> {
    /// `None` in a dry run.
    writer: Option<&'a StoreWriter>,
    old: Option<&'a Store>,
    source: Option<&'a HarvestSource>,
    prune: bool,
}

impl LoadRun<'_> {
    fn load(&self, pipeline: &Pipeline, inputs: &[Input], observer: &mut dyn Observer) -> Result<Loaded> {
        if let Some(old) = self.old {
            old.check_base(pipeline.base())?;
        }
        let pack = self.writer.map(|writer| draft::new_pack(writer, self.old)).transpose()?;
        let mut changes = ChangeSet::new(pipeline.mapping(), self.old.map(|old| &old.ledger), self.source, pack);
        let job = Job { inputs, only_checks: false, prepare: &ledger::pack, sink: &mut changes, observer };
        let summary = pipeline.run(job)?;
        if summary.refused || self.prune && !summary.is_readable() {
            return Ok(Loaded { prune_refused: !summary.refused, summary, ..Loaded::default() });
        }
        // A harvest still takes what it could read, or one bad record on the server would stop all updates.
        let is_complete = self.prune || self.source.is_some_and(|source| source.is_complete);
        if is_complete && summary.is_readable() {
            changes.prune()?;
        }
        let keys = changes.settle(draft::next_number(self.old))?;

        // An empty list makes an empty store. A mistyped path makes none.
        let makes_store = self.old.is_none() && (summary.read > 0 || summary.is_readable());
        let has_indexes = |old: &Store| old.has_triple_index() && old.sound_text_index().is_some();
        let lacks_index = self.writer.is_some() && self.old.is_some_and(|old| !has_indexes(old));
        if makes_store || lacks_index || !changes.entries.is_empty() {
            self.publish(changes, &keys, pipeline, observer)?;
        }
        let iris = |keys: Vec<RecordKey>| keys.iter().map(|key| key.iri(pipeline.base())).collect();
        Ok(Loaded {
            summary,
            added: iris(keys.added),
            changed: iris(keys.changed),
            removed: iris(keys.removed),
            unchanged: keys.unchanged,
            prune_refused: false,
        })
    }

    fn publish(
        &self,
        changes: ChangeSet<'_>,
        keys: &ChangedKeys,
        pipeline: &Pipeline,
        observer: &mut dyn Observer,
    ) -> Result<()> {
        let (entries, pack) = changes.into_parts();
        let (Some(writer), Some(pack)) = (self.writer, pack) else { return Ok(()) };
        let counts = LastLoad {
            time: String::new(),
            added: keys.added.len() as u64,
            changed: keys.changed.len() as u64,
            removed: keys.removed.len() as u64,
        };
        let occasion = Occasion::Load { counts, cone_base: pipeline.cone_base().to_owned() };
        let draft = GenerationDraft {
            writer,
            old: self.old,
            base: pipeline.base(),
            entries,
            pack,
            occasion,
            jobs: pipeline.jobs(),
        };
        draft.publish(observer)
    }
}

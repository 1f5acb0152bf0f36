//! Gives a store the records of a backup, or those from before its last change.
//!
//! A restore goes forward: it publishes the differences as a new generation, so that followers receive them.

use super::difference::{Difference, RestoreMode};
use super::salvage::Salvage;
use crate::error::{Repair, Result, StoreError, StoreResult};
use crate::findings::Observer;
use crate::store::current;
use crate::store::disk::harvest_files;
use crate::store::disk::layout::StoreFolder;
use crate::store::disk::marker::Marker;
use crate::store::history::{History, Run, RunKind, RunOutcome};
use crate::store::ledger::{Ledger, LedgerState};
use crate::store::reader::Store;
use crate::store::update::changes::iris;
use crate::store::update::draft::{self, GenerationDraft, PublishReason};
use crate::store::update::safeguards::{Republication, Safeguard};
use crate::store::update::writer::StoreWriter;
use std::path::{Path, PathBuf};

/// A restore in place, also over a damaged store. It is all or nothing.
///
/// ```
/// use escidoc_rdf::store::{Load, Restore};
/// use escidoc_rdf::{Input, Pipeline, Settings};
///
/// # let scratch = tempfile::tempdir()?;
/// # let folder = scratch.path().join("store");
/// let pipeline = Pipeline::new(Settings::new())?;
/// Load::new(&folder).run(&pipeline, &[Input::path("examples/records/units.xml")], &mut ())?;
/// let mistake = Load::new(&folder).run(&pipeline, &[Input::path("examples/records")], &mut ())?;
///
/// assert_eq!(Restore::undo(&folder).run(&mut ())?.removed, mistake.added);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Restore {
    folder: PathBuf,
    backup: Option<PathBuf>,
    dry_run: bool,
    republish: bool,
}

/// What a restore did, or in a dry run would do.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Restored {
    /// The IRIs of the records that came back.
    pub added: Vec<String>,
    /// The IRIs of the records whose graph changed, or may have, because their entry was damaged.
    pub changed: Vec<String>,
    /// The IRIs of the records that went.
    pub removed: Vec<String>,
    /// The number of records that the store already had with the same graph.
    pub unchanged: u64,
    /// What comes back although the repository has withdrawn or closed it.
    pub republished: Vec<Republication>,
    /// If there is one, the store is as it was, and the other fields say what the restore would have done.
    pub stopped_by: Option<Safeguard>,
    /// The store was damaged, and is built anew.
    pub was_damaged: bool,
    /// It is not known which records the store had, so its followers must fetch everything again.
    pub followers_must_restart: bool,
    /// It is not known all that had been withdrawn or closed, so more may be back than `republished` names.
    pub may_have_republished: bool,
    /// As [`Loaded::upgraded`](crate::store::Loaded::upgraded), for a backup or an undo of an earlier release.
    pub upgraded: u64,
}

impl Restore {
    /// Undoes the last load, harvest or restore from a backup that changed the store.
    pub fn undo(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), backup: None, dry_run: false, republish: false }
    }

    /// Gives the store the records of a backup, or of any other store with the same base.
    pub fn from_backup(folder: impl Into<PathBuf>, backup: impl Into<PathBuf>) -> Self {
        Self { backup: Some(backup.into()), ..Self::undo(folder) }
    }

    /// Works out the changes, and writes nothing.
    pub fn with_dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }

    /// Lets it bring back withdrawn records, and links to files that have since been closed.
    /// Otherwise it is [stopped](Restored::stopped_by) by those.
    pub fn with_republish(self, republish: bool) -> Self {
        Self { republish, ..self }
    }

    /// Publishes a generation with the restored records. The next harvest of each source takes everything.
    pub fn run(&self, observer: &mut dyn Observer) -> Result<Restored> {
        let backup = self.backup.as_deref().map(open_backup).transpose()?;
        let base = backup.as_ref().map(Store::base);
        let (writer, old) = self.open(base)?;
        let restored = match &backup {
            Some(backup) => self.restore(&backup.ledger, writer.as_ref(), old, observer)?,
            None => self.restore(&self.previous_ledger()?, writer.as_ref(), old, observer)?,
        };
        drop(writer);
        if !self.dry_run {
            // The restore has happened, so a failure here must not be reported as if it had not.
            let _ = History::record(&self.folder, restored.history_entry());
        }
        Ok(restored)
    }

    fn store_folder(&self) -> StoreFolder {
        StoreFolder(self.folder.clone()).resolved()
    }

    /// Locks the store unless it is a dry run. Gives the current generation too, or why that is unfit to build on.
    fn open(&self, backup_base: Option<&str>) -> StoreResult<(Option<StoreWriter>, StoreResult<Option<Store>>)> {
        let opened = if backup_base.is_some() {
            Store::open_current_if_any(&self.folder)
        } else {
            Store::open_current(&self.folder).map(Some)
        };
        let locked = opened.and_then(|old| {
            let base = backup_base.or(old.as_ref().map(Store::base)).unwrap_or_default();
            if self.dry_run {
                Ok((None, old))
            } else {
                StoreWriter::lock(&self.folder, base).map(|(writer, old)| (Some(writer), old))
            }
        });
        match locked {
            Ok((writer, old)) => Ok((writer, old.map(|old| check_files(&old).map(|()| old)).transpose())),
            Err(damage) if damage.is_damage() && self.dry_run => Ok((None, Err(damage))),
            Err(damage) if damage.is_damage() => Ok((Some(StoreWriter::lock_damaged(&self.folder)?), Err(damage))),
            Err(error) => Err(error),
        }
    }

    fn previous_ledger(&self) -> StoreResult<Ledger> {
        let message = "there is nothing to undo, as after a first load, an undo, a repair or `compact`; \
                       name a backup to restore";
        let nothing_to_undo = || StoreError::unusable(&self.folder, message);
        let current = current::find(&self.store_folder())?.ok_or_else(nothing_to_undo)?.folder;
        let previous = match LedgerState::read(&current) {
            Ok(state) => Ledger::before(&current, &state),
            Err(_) if current.undo().path().exists() => Ledger::open(&current.undo()).map(Some),
            Err(damage) => return Err(damage),
        };
        let sound = previous.and_then(|previous| previous.iter().try_for_each(Ledger::scrub).map(|()| previous));
        sound.map_err(|error| error.with_repair(Repair::NameABackup))?.ok_or_else(nothing_to_undo)
    }

    fn ledger_if_sound(&self) -> Option<Ledger> {
        let current = current::find(&self.store_folder()).ok()??;
        Ledger::open(&current.folder).ok().filter(|ledger| ledger.scrub().is_ok())
    }

    fn restore(
        &self,
        source: &Ledger,
        writer: Option<&StoreWriter>,
        old: StoreResult<Option<Store>>,
        observer: &mut dyn Observer,
    ) -> StoreResult<Restored> {
        let was_damaged = old.is_err();
        let old = old.unwrap_or(None);
        let published = Salvage::read(&self.store_folder());
        let state = self.initial_state(old.as_ref(), &published, source)?;
        let mut pack = writer.map(|writer| draft::new_pack(writer, &state)).transpose()?;
        let mode = RestoreMode { is_rebuild: old.is_none(), republish: self.republish };
        let difference = Difference::between(&published, source, state.generation.next(), mode, pack.as_mut())?;
        let Difference { entries, keys, republished, is_complete } = difference;
        let may_have_republished = !published.knows_what_is_closed();
        drop(published);

        let base = &source.state.base;
        let restored = Restored {
            added: iris(&keys.added, base),
            changed: iris(&keys.changed, base),
            removed: iris(&keys.removed, base),
            unchanged: keys.unchanged,
            stopped_by: (!republished.is_empty() && !self.republish).then_some(Safeguard::Republication),
            republished,
            was_damaged,
            followers_must_restart: !is_complete,
            may_have_republished,
            upgraded: if source.state.has_work_facts { 0 } else { source.state.records },
        };
        let is_needed = old.is_none() || !entries.is_empty();
        if let (Some(writer), Some(pack), None, true) = (writer, pack, restored.stopped_by, is_needed) {
            // This comes first, since a lost checkpoint costs only a longer harvest.
            harvest_files::reset(&writer.folder)?;
            let reason = if self.backup.is_some() { PublishReason::Change } else { PublishReason::Undo }(keys.counts());
            let jobs = std::thread::available_parallelism().map_or(1, usize::from);
            let old = old.as_ref();
            let salvaged_ledger = if old.is_none() { self.ledger_if_sound() } else { None };
            let replaced_ledger = old.map(|old| &old.ledger).or(salvaged_ledger.as_ref());
            GenerationDraft { writer, old, replaced_ledger, state, entries, pack, reason, jobs }.publish(observer)?;
        }
        Ok(restored)
    }

    fn initial_state(&self, old: Option<&Store>, published: &Salvage, source: &Ledger) -> StoreResult<LedgerState> {
        let base = &source.state.base;
        let mut state = match (old, &published.state) {
            (None, Some(salvaged)) => salvaged.clone().emptied(),
            _ => draft::initial_state(old, base),
        };
        if state.base != *base {
            let message = format!("the store has the base {}, and the backup has {base}", state.base);
            return Err(StoreError::unusable(&self.folder, message));
        }
        if old.is_none() {
            state.generation = self.store_folder().generation_numbers().into_iter().fold(state.generation, Ord::max);
        }
        state.awaits_reload = source.state.awaits_reload || !source.state.has_work_facts;
        state.cone_bases.extend(source.state.cone_bases.iter().cloned());
        state.earlier_profiles.extend(source.state.earlier_profiles.iter().cloned());
        Ok(state)
    }
}

fn open_backup(folder: &Path) -> StoreResult<Store> {
    let backup = Store::open_current(folder).and_then(|backup| backup.scrub_ledger().map(|()| backup));
    backup.map_err(|error| error.with_repair(Repair::UseAnotherBackup))
}

/// Reads every file of a generation, so that a restore builds on none that is damaged.
fn check_files(store: &Store) -> StoreResult<()> {
    let state = store.state();
    if Marker::read(&store.folder).is_none_or(|marker| marker.base != state.base) {
        return Err(StoreError::damaged(store.folder.path(), "its marker has changed"));
    }
    if !state.has_checksums() {
        store.scrub_ledger()?;
    }
    state.files.names().try_for_each(|name| state.files.check_file(&store.generation, name))
}

impl Restored {
    fn history_entry(&self) -> Run {
        if let Some(safeguard) = self.stopped_by {
            return Run::new(RunKind::Restore, RunOutcome::Refused).because(safeguard);
        }
        let [added, changed, removed] = [&self.added, &self.changed, &self.removed].map(|iris| iris.len() as u64);
        let outcome = if added + changed + removed > 0 { RunOutcome::Changed } else { RunOutcome::Unchanged };
        Run { read: added + changed + self.unchanged, added, changed, removed, ..Run::new(RunKind::Restore, outcome) }
    }
}

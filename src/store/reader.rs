//! One generation, open for reading.

use super::current::{self, CurrentGeneration, LinkState};
use super::disk::checked_file::Paging;
use super::disk::layout::{FileIdentity, GenerationFolder, StoreFolder};
use super::disk::marker;
use super::ledger::{Ledger, LedgerState};
use super::text::{self, TextIndex};
use super::time;
use super::triples::{self, TripleIndex};
use crate::cancellation::{self, CancellationToken};
use crate::error::{AtStorePath, Error, Result, StoreError, StoreResult};
use crate::work::facts;
use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::fmt;
use std::fs::File;
use std::ops::Deref;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::SystemTime;

/// One generation of a store, open for reading. Loads go on beside it, and it keeps its content.
pub struct Store {
    /// As the caller named it, so that a link to the store may be turned to another.
    pub(super) folder: StoreFolder,
    /// By a path without links.
    pub(super) generation: GenerationFolder,
    link: LinkState,
    /// Of the state file, which no other generation of any store shares.
    identity: FileIdentity,
    pub(super) ledger: Ledger,
    /// Opened on first use. Most jobs need only the ledger.
    database: OnceLock<oxigraph::store::Store>,
    /// Opened on first use. `None` inside if the generation has none that is whole.
    triple_index: OnceLock<Option<TripleIndex>>,
    /// Built when a query needs the `work:` facts and the generation has none.
    triple_index_with_facts: OnceLock<TripleIndex>,
    /// As `triple_index`.
    text_index: OnceLock<Option<TextIndex>>,
    /// Built when a search finds no text index on disk, or why it could not be.
    text_index_in_memory: OnceLock<Result<TextIndex, String>>,
    /// Stops that build and a scrub, which serve all requests and so outlast the one that began them.
    shared_work: CancellationToken,
    /// See [`Store::cached`].
    cache: Mutex<HashMap<TypeId, Arc<dyn Any + Send + Sync>>>,
    /// Keeps loads from deleting the generation.
    pin: Arc<File>,
}

/// A generation's Oxigraph store, which cannot be written to. It derefs to [`oxigraph::store::Store`].
///
/// Loads leave the generation alone while this lives, also after its [`Store`] is dropped. Keep it for as long
/// as any clone of Oxigraph's store, or any iterator from it.
#[derive(Clone)]
pub struct OxigraphStore {
    database: oxigraph::store::Store,
    _pin: Arc<File>,
}

impl Deref for OxigraphStore {
    type Target = oxigraph::store::Store;

    fn deref(&self) -> &Self::Target {
        &self.database
    }
}

impl fmt::Debug for OxigraphStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OxigraphStore").finish_non_exhaustive()
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut store = f.debug_struct("Store");
        store
            .field("folder", &self.folder.path())
            .field("generation", &self.state().generation.0)
            .finish_non_exhaustive()
    }
}

/// What a generation's files were at one time. It shows when something has written over them.
#[derive(PartialEq, Eq)]
pub(crate) struct FileSnapshot(Vec<FileIdentity>);

impl Store {
    /// Opens the current generation.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::open_current(folder.as_ref())?)
    }

    pub(super) fn open_current(folder: &Path) -> StoreResult<Self> {
        Self::open_current_if_any(folder)?.ok_or_else(|| {
            let cause =
                if folder.exists() { "nothing has been loaded into this folder" } else { "there is no such folder" };
            StoreError::not_a_store(folder, format!("{cause}; `escidoc-rdf load` makes one"))
        })
    }

    /// `None` for a folder that is missing or empty, and so can become a store.
    pub fn open_if_loaded(folder: impl AsRef<Path>) -> Result<Option<Self>> {
        Ok(Self::open_current_if_any(folder.as_ref())?)
    }

    pub(super) fn open_current_if_any(folder: &Path) -> StoreResult<Option<Self>> {
        let folder = StoreFolder(folder.to_owned());
        marker::check(&folder)?;
        let Some((current, pin)) = current::find_and_pin(&folder.resolved())? else { return Ok(None) };
        Self::of_generation(folder, current, pin).map(Some)
    }

    /// Opens the generation that another process has open, and has named by its [`Store::location`].
    pub(crate) fn open_at(folder: &Path, location: &Path) -> Result<Self> {
        let generation = GenerationFolder(location.to_owned());
        let pin = current::pin(&generation)?.ok_or_else(|| StoreError::damaged(location, "its ledger is missing"))?;
        let current = CurrentGeneration { folder: generation, link: LinkState::LeadsOutside };
        Ok(Self::of_generation(StoreFolder(folder.to_owned()), current, pin)?)
    }

    fn of_generation(folder: StoreFolder, current: CurrentGeneration, pin: File) -> StoreResult<Self> {
        let identity = FileIdentity::of(&pin.metadata().at(folder.path())?);
        let ledger = Ledger::open(&current.folder)?;
        let store = Self {
            folder,
            generation: current.folder,
            link: current.link,
            identity,
            ledger,
            database: OnceLock::new(),
            triple_index: OnceLock::new(),
            triple_index_with_facts: OnceLock::new(),
            text_index: OnceLock::new(),
            text_index_in_memory: OnceLock::new(),
            shared_work: CancellationToken::default(),
            cache: Mutex::default(),
            pin: Arc::new(pin),
        };
        store.check_is_in_place()?;
        Ok(store)
    }

    pub(crate) fn location(&self) -> &Path {
        self.generation.path()
    }

    pub(super) fn state(&self) -> &LedgerState {
        &self.ledger.state
    }

    /// The one value of its type that a reader of the store derives from this generation.
    pub(crate) fn cached<T: Any + Send + Sync>(&self, compute: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let cache = || self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        let known = cache().get(&TypeId::of::<T>()).cloned();
        if let Some(value) = known.and_then(|value| value.downcast().ok()) {
            return Ok(value);
        }
        // The lock is not held meanwhile, so two threads may both compute it.
        let value = Arc::new(compute()?);
        cache().insert(TypeId::of::<T>(), value.clone());
        Ok(value)
    }

    pub(super) fn link_state(&self) -> LinkState {
        self.link
    }

    /// The start of every record's IRI.
    pub fn base(&self) -> &str {
        &self.state().base
    }

    pub(super) fn check_base(&self, base: &str) -> StoreResult<()> {
        if self.base() == base {
            return Ok(());
        }
        let message =
            format!("the store has the base {}, not {base}; keep that base, or load into a new folder", self.base());
        Err(StoreError::unusable(self.folder.path(), message))
    }

    /// Whether no later generation has been published, and no other store has taken this one's place.
    pub fn is_current(&self) -> bool {
        matches!(current::find(&self.folder), Ok(Some(current)) if self.is_in(&current.folder))
    }

    fn is_in(&self, generation: &GenerationFolder) -> bool {
        FileIdentity::at(&generation.state_file()) == Some(self.identity)
    }

    /// Files are opened by their names, which lead into another store once that has taken this one's place.
    pub(super) fn check_is_in_place(&self) -> StoreResult<()> {
        if self.is_in(&self.generation) {
            return Ok(());
        }
        Err(StoreError::unusable(self.folder.path(), "the store was moved or replaced while it was open; try again"))
    }

    pub(crate) fn file_snapshot(&self) -> FileSnapshot {
        let files = self.generation.files().flatten().filter(|entry| entry.file_type().is_file());
        FileSnapshot(files.filter_map(|file| FileIdentity::at(file.path())).collect())
    }

    /// A time before which no change is missing from this generation. It is now, unless a later generation
    /// is being published or has been. A follower that asks for the changes since then misses none.
    pub fn complete_until(&self) -> SystemTime {
        // The order matters. A load makes its link, takes its time, and then renames the link. So if there is
        // no link after `now` and this generation is still current after that, the next one's time is later.
        let now = SystemTime::now();
        let next = self.state().generation.next();
        let link_made = self.folder.pending_link(next).symlink_metadata().and_then(|link| link.modified());
        let next_state = LedgerState::read(&self.folder.generation(next));
        if !self.is_current() {
            return time::from_millis(self.state().last_published());
        }
        let next_published = next_state.ok().map(|state| time::from_millis(state.last_published()));
        [link_made.ok(), next_published].into_iter().flatten().fold(now, SystemTime::min)
    }

    /// The generation's Oxigraph store, for all that Oxigraph's own API offers. All triples are in the default graph.
    ///
    /// ```
    /// use escidoc_rdf::store::{Load, Store};
    /// use escidoc_rdf::{Input, Pipeline, Settings};
    ///
    /// # let scratch = tempfile::tempdir()?;
    /// # let folder = scratch.path().join("store");
    /// let loaded = Load::new(&folder).run(&Pipeline::new(Settings::new())?, &[Input::path("examples/records")], &mut ())?;
    /// let oxigraph = Store::open(&folder)?.oxigraph()?;
    /// assert_eq!(oxigraph.len()? as u64, loaded.summary.triples);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn oxigraph(&self) -> Result<OxigraphStore> {
        Ok(OxigraphStore { database: self.database()?.clone(), _pin: Arc::clone(&self.pin) })
    }

    /// Whether queries can use a triple index. A store of the first release has none, and one that is cut short,
    /// stale or found damaged is not used. A load or a compaction builds it.
    pub fn has_triple_index(&self) -> bool {
        self.triple_index().is_some()
    }

    pub(crate) fn triple_index(&self) -> Option<&TripleIndex> {
        let index = self.triple_index.get_or_init(|| self.open_triple_index(Paging::Mapped));
        index.as_ref().filter(|index| !index.is_damaged())
    }

    /// Whether the records have their `work:` facts. Those of an earlier release get them with the next load, harvest or
    /// compaction.
    pub(crate) fn has_work_facts(&self) -> bool {
        self.state().has_work_facts
    }

    /// A temporary index of the graph that the store will have once its records have their facts.
    pub(crate) fn triple_index_with_facts(&self) -> Result<&TripleIndex> {
        if let Some(index) = self.triple_index_with_facts.get() {
            return Ok(index);
        }
        let index = triples::build_temporary(&self.ledger, |lines| facts::with_facts(&lines).0)?;
        Ok(self.triple_index_with_facts.get_or_init(|| index))
    }

    /// Whether a property that only the input knows is absent, and may be so because the records are of an earlier
    /// release.
    pub(crate) fn awaits_reload_for(&self, property: &str) -> bool {
        let is_in = |index: &TripleIndex| {
            index.with_text(property, false).any(|term| index.counts(&index.predicate(term)).triples > 0)
        };
        let is_present = || self.triple_index().is_some_and(is_in);
        !self.has_work_facts() || self.state().awaits_reload && !is_present()
    }

    /// The triple index without a memory map, for a server's own process, which must survive any change to the files.
    pub(crate) fn copy_of_triple_index(&self) -> Option<TripleIndex> {
        self.open_triple_index(Paging::Copied)
    }

    pub(super) fn open_triple_index(&self, paging: Paging) -> Option<TripleIndex> {
        TripleIndex::open(&self.generation.triple_index(), self.state().triple_index_checksum?, paging)
    }

    /// Fails if the triple index has been written to since it was opened, so that what it gave may be wrong.
    pub(crate) fn check_triple_index_is_unchanged(&self) -> Result<()> {
        match self.triple_index.get() {
            Some(Some(index)) if index.was_overwritten() => Err(self.overwritten().into()),
            _ => Ok(()),
        }
    }

    fn overwritten(&self) -> StoreError {
        StoreError::unusable(self.folder.path(), "the store was written over while it was open; try again")
    }

    /// Whether a search can use a text index, as [`Store::has_triple_index`] tells for queries.
    pub fn has_text_index(&self) -> bool {
        self.text_index().is_some()
    }

    pub(super) fn text_index(&self) -> Option<&TextIndex> {
        let open = || self.open_text_index().filter(TextIndex::has_current_layout);
        self.text_index.get_or_init(open).as_ref().filter(|index| !index.is_damaged())
    }

    pub(super) fn open_text_index(&self) -> Option<TextIndex> {
        TextIndex::open(&self.generation.text_index(), self.state().text_index_checksum?)
    }

    /// The text index, if none of it is damaged. It is small enough for each load to check it whole.
    pub(super) fn sound_text_index(&self) -> Option<&TextIndex> {
        self.text_index().filter(|index| index.verify_checksums())
    }

    /// Reads from the text index. If there is none, or it proves damaged, one is built in memory and kept.
    pub(crate) fn with_text_index<T>(&self, read: impl Fn(&TextIndex) -> T) -> Result<T> {
        let read_unless_cancelled = |index: &TextIndex| {
            let answer = read(index);
            // Once the work is cancelled, the index finds nothing more.
            cancellation::check().map(|()| answer)
        };
        if let Some(index) = self.text_index() {
            let answer = read_unless_cancelled(index)?;
            if !index.is_damaged() {
                return Ok(answer);
            }
        }
        // Opening the store again is quicker than building an index for files that are being replaced.
        if matches!(self.text_index.get(), Some(Some(index)) if index.was_overwritten()) {
            return Err(self.overwritten().into());
        }
        let build = || self.shared_work.run(|| text::build_in_memory(&self.ledger, self.folder.path()));
        let index =
            self.text_index_in_memory.get_or_init(|| build().map_err(|error| Error::from(error).to_string())).as_ref();
        let index = index.map_err(|cause| StoreError::damaged(self.folder.path(), cause))?;
        Ok(read_unless_cancelled(index)?)
    }

    /// Stops any scrub, and building a text index in memory, because another generation has taken this one's place.
    pub(crate) fn cancel_shared_work(&self) {
        self.shared_work.cancel();
    }

    /// Reads the whole ledger, and fails if any of it is damaged.
    pub(crate) fn scrub(&self) -> Result<()> {
        Ok(self.scrub_ledger()?)
    }

    pub(super) fn scrub_ledger(&self) -> StoreResult<()> {
        let outcome = self.shared_work.run(|| self.ledger.scrub());
        // The files of a store that has been moved are not missing.
        self.check_is_in_place()?;
        outcome
    }

    /// About how much a [`Store::scrub`] reads.
    pub(crate) fn ledger_bytes(&self) -> u64 {
        self.state().files.ledger_bytes().max(self.state().packs.values().sum())
    }

    pub(crate) fn database(&self) -> StoreResult<&oxigraph::store::Store> {
        if let Some(database) = self.database.get() {
            return Ok(database);
        }
        let opened = self.state().files.check_database_files(&self.generation).and_then(|()| {
            let opened = oxigraph::store::Store::open_read_only(self.generation.path());
            opened.map_err(|error| StoreError::rebuildable(self.generation.path(), error))
        });
        self.check_is_in_place()?;
        let database = opened?;
        Ok(self.database.get_or_init(|| database))
    }
}

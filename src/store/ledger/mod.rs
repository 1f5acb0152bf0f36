//! The bookkeeping of a generation. It lies in files beside Oxigraph's, so no query ever sees it.
//!
//! The `index` has an `entry` for each record that ever was, in two `table`s. A live record's entry points into the
//! `packs`, which hold its triples. The `state` has the totals, and the checksums of everything else.

mod entry;
mod index;
mod packs;
mod state;
mod table;

pub(super) use entry::{LedgerEntry, PackLocation, RecordContent};
pub(super) use index::{LedgerIndex, SalvagedEntry};
pub(super) use packs::{PackWriter, Packs, pack, unpack};
pub use state::LastLoad;
pub(super) use state::LedgerState;

use crate::error::{AtStorePath, StoreError, StoreResult};
use crate::record::RecordKey;
use crate::store::disk::layout::{GenerationFolder, sync};
use std::fs;

/// One generation's ledger, open for reading.
pub(crate) struct Ledger {
    pub generation: GenerationFolder,
    pub state: LedgerState,
    pub index: LedgerIndex,
    pub packs: Packs,
}

impl Ledger {
    pub fn open(generation: &GenerationFolder) -> StoreResult<Self> {
        let ledger = LedgerState::read(generation).and_then(|state| Self::with_state(generation, state));
        ledger.map_err(|error| match error {
            StoreError::Io { path, source } if source.kind() == std::io::ErrorKind::NotFound => {
                StoreError::damaged(&path, "this file is missing")
            }
            error => error,
        })
    }

    /// Opens a ledger whose state need not be on disk yet.
    pub fn with_state(generation: &GenerationFolder, state: LedgerState) -> StoreResult<Self> {
        let folder = generation.ledger();
        let index = LedgerIndex::open(&folder, state.index_footers)?;
        if !state.has_checksums() && index.row_bytes() != state.index_bytes {
            return Err(StoreError::damaged(&folder, "its index has changed in size"));
        }
        let packs = Packs::open(&folder, &state.packs)?;
        Ok(Self { generation: generation.clone(), state, index, packs })
    }

    /// Reads every file whole. Format 1 has no checksums for that, and gets the slower [`Ledger::audit`].
    pub fn scrub(&self) -> StoreResult<()> {
        if !self.state.has_checksums() {
            return self.audit(|_, _| Ok(()));
        }
        LedgerState::read(&self.generation)?;
        let files = &self.state.files;
        files.ledger_names().try_for_each(|name| files.check_file(&self.generation, name))
    }

    /// Checks the entries, the records and the totals against one another. `visit` sees each live record's lines.
    pub fn audit(&self, mut visit: impl FnMut(&RecordKey, &str) -> StoreResult<()>) -> StoreResult<()> {
        let damaged = |cause: String| Err(StoreError::damaged(&self.generation.ledger(), cause));
        let mut recounted = LedgerState::default();
        let mut previous_key = None;
        for entry in self.index.entries() {
            let (key, entry) = entry?;
            if previous_key.is_some_and(|previous| previous >= key) || entry.changed > self.state.generation {
                return damaged(format!("the entry of {key} is out of order"));
            }
            if let Some(content) = &entry.content {
                let lines = self.packs.lines(content)?;
                if !lines.starts_with(&format!("<{}>", key.iri(&self.state.base))) {
                    return damaged(format!("the entry of {key} leads to another record"));
                }
                visit(&key, &lines)?;
            }
            recounted.add(&entry);
            previous_key = Some(key);
        }
        if !recounted.has_totals_of(&self.state) || self.state.published.len() as u64 != self.state.generation.0 {
            return damaged("its entries do not add up to its totals".to_owned());
        }
        Ok(())
    }

    /// The ledger from before the last change, if the generation with this state has kept it. A backup has not.
    pub fn before(generation: &GenerationFolder, state: &LedgerState) -> StoreResult<Option<Self>> {
        let folder = generation.undo();
        if state.undo.is_none() || !folder.path().exists() {
            return Ok(None);
        }
        let previous = Self::open(&folder)?;
        if state.undo != Some(previous.state.generation) || !state.descends_from(&previous.state) {
            return Err(StoreError::damaged(folder.path(), "it is the ledger of another generation"));
        }
        Ok(Some(previous))
    }

    /// Makes this ledger that of another folder too, by hard links.
    pub fn link_into(&self, generation: &GenerationFolder) -> StoreResult<()> {
        let folder = generation.ledger();
        fs::create_dir_all(&folder).at(&folder)?;
        let own_folder = self.generation.ledger();
        for entry in fs::read_dir(&own_folder).at(&own_folder)? {
            let file = entry.at(&own_folder)?;
            if file.path() != self.generation.state_file() && file.path().is_file() {
                fs::hard_link(file.path(), folder.join(file.file_name())).at(&folder)?;
            }
        }
        // A lock on this file holds its generation, so a link would hold two.
        let state_file = generation.state_file();
        fs::copy(self.generation.state_file(), &state_file).at(&state_file)?;
        [state_file.as_path(), &folder, generation.path()].into_iter().try_for_each(sync)
    }
}

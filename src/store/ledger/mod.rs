//! The bookkeeping of a generation. It lies in files beside Oxigraph's, so no query ever sees it.
//!
//! The `index` has an `entry` for each record that ever was. A live record's entry points into the `packs`,
//! which hold its triples. The `state` has the totals, and is the proof that the rest is whole.

mod entry;
mod index;
mod packs;
mod state;

pub(super) use entry::{LedgerEntry, PackLocation, RecordContent};
pub(super) use index::LedgerIndex;
pub(super) use packs::{PackWriter, Packs, pack};
pub use state::LastLoad;
pub(super) use state::LedgerState;

use super::layout::GenerationFolder;
use crate::error::{Error, Result};

pub(super) struct Ledger {
    pub state: LedgerState,
    pub index: LedgerIndex,
    pub packs: Packs,
}

impl Ledger {
    pub fn open(generation: &GenerationFolder) -> Result<Self> {
        Self::open_files(generation).map_err(|error| match error {
            Error::File { path, source } if source.kind() == std::io::ErrorKind::NotFound => {
                Error::damaged(&path, "this file is missing")
            }
            error => error,
        })
    }

    fn open_files(generation: &GenerationFolder) -> Result<Self> {
        let folder = generation.ledger();
        let state = LedgerState::read(generation)?;
        let index = LedgerIndex::open(&folder)?;
        if index.bytes() != state.index_bytes {
            return Err(Error::damaged(&folder, "its index has changed in size"));
        }
        let packs = Packs::open(&folder, &state.packs)?;
        Ok(Self { state, index, packs })
    }
}

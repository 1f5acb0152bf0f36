//! The store: an Oxigraph database and a ledger of its records, published together as generations.
//!
//! A [`Load`] prepares the next generation beside the current one and publishes it with one rename.
//! A [`Store`] is one generation, which never changes while it is open.
//!
//! ```
//! use escidoc_rdf::store::{Load, Selection, Store};
//! use escidoc_rdf::{Format, Input, Pipeline, Settings};
//!
//! # let scratch = tempfile::tempdir()?;
//! # let folder = scratch.path().join("store");
//! let pipeline = Pipeline::new(Settings::new())?;
//! let loaded = Load::new(&folder).run(&pipeline, &[Input::path("examples/records")], &mut ())?;
//!
//! let (store, mut dump) = (Store::open(&folder)?, Vec::new());
//! let exported = store.export(&Selection::new(), Format::NTriples, &mut dump, &mut ())?;
//! assert_eq!(exported.records, loaded.added.len() as u64);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod check;
mod export;
mod folder;
mod graph;
mod index;
mod ledger;
mod load;
mod maintain;
mod packs;
mod publish;
mod stats;
pub(crate) mod time;
mod void;

pub use export::{Exported, Selection};
pub(crate) use folder::Writer;
pub(crate) use ledger::Entry;
pub(crate) use load::Source;
pub use load::{Load, Loaded};
pub use maintain::{Compacted, compact};
pub use stats::{LastLoad, Stats};
pub use time::parse_time;
pub use void::Description;

use crate::error::{Error, Result};
use ledger::Ledger;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// One generation of a store, open for reading. Loads go on beside it, and it keeps its content.
pub struct Store {
    folder: PathBuf,
    generation: PathBuf,
    pub(crate) ledger: Ledger,
    /// Opened on first use. Most jobs need only the ledger.
    graph: OnceLock<oxigraph::store::Store>,
    /// Keeps loads from removing the generation.
    _hold: File,
}

impl Store {
    /// Opens the current generation.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        Self::open_if_loaded(folder)?.ok_or_else(|| {
            let cause =
                if folder.exists() { "nothing has been loaded into this folder" } else { "there is no such folder" };
            refusal(folder, format!("not a store: {cause}; `escidoc-rdf load` makes one"))
        })
    }

    /// `None` for a folder that is missing or empty, and so can become a store.
    pub fn open_if_loaded(folder: impl AsRef<Path>) -> Result<Option<Self>> {
        let folder = folder.as_ref();
        let Some((generation, hold)) = folder::hold_current(folder)? else { return Ok(None) };
        let ledger = Ledger::open(&generation)?;
        Ok(Some(Self { folder: folder.to_owned(), generation, ledger, graph: OnceLock::new(), _hold: hold }))
    }

    /// The start of every record's IRI.
    pub fn base(&self) -> &str {
        &self.ledger.state.base
    }

    /// Whether no later generation has been published.
    pub fn is_current(&self) -> bool {
        folder::current(&self.folder).is_ok_and(|current| current.as_ref() == Some(&self.generation))
    }

    pub(crate) fn graph(&self) -> Result<&oxigraph::store::Store> {
        if let Some(graph) = self.graph.get() {
            return Ok(graph);
        }
        let graph =
            oxigraph::store::Store::open_read_only(&self.generation).map_err(|error| refusal(&self.folder, error))?;
        Ok(self.graph.get_or_init(|| graph))
    }
}

fn refusal(path: &Path, message: impl ToString) -> Error {
    Error::Store { path: path.to_owned(), message: message.to_string() }
}

fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    refusal(path, format!("the store is damaged ({cause}); restore a backup, or load into a new folder"))
}

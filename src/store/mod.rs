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

// Only this module knows the store's files. From the bottom up:
//
// - `layout` names them, and `marker` tells a store from any other folder.
// - A generation's parts are the `ledger`, the `database`, and the indexes of `triples` and `text`. The ledger is the
//   truth, and every other part is `derived` from it. Its `manifest` has the `checksum` of each file. An index has two
//   `segments`, each a `checked_file`.
// - `current` finds the published generation, and `reader` opens it. `writer` locks the store, and `sweep` deletes from it.
// - `changes` works out what an input changes, and `difference` what a restore does, from a `salvage` of the store.
//   Either may be stopped by `safeguards`, such as that against a `republication`. `draft` makes the next generation.
// - The `history` and the `harvest_files` lie outside the generations.
// - `load`, `restore`, `verify`, `export`, `records`, `stats` and `maintain` are what callers ask for.

mod changes;
mod checked_file;
pub(crate) mod checksum;
mod current;
mod database;
mod derived;
mod difference;
mod draft;
mod export;
mod harvest_files;
mod history;
mod layout;
mod ledger;
mod load;
mod maintain;
mod manifest;
mod marker;
mod reader;
mod records;
mod republication;
mod restore;
mod safeguards;
mod salvage;
mod segments;
mod stats;
mod sweep;
mod text;
pub(crate) mod time;
pub(crate) mod triples;
mod verify;
mod writer;

pub(crate) use changes::HarvestSource;
pub use export::{Exported, Selection};
pub(crate) use harvest_files::harvest_folder;
pub use history::{History, Run, RunKind, RunOutcome};
pub(crate) use layout::FileIdentity;
pub use layout::is_store_file;
pub use ledger::LastLoad;
pub use load::{Load, Loaded};
pub(crate) use load::{LoadOptions, LoadSession};
pub use maintain::{Compacted, compact};
pub(crate) use reader::FileSnapshot;
pub use reader::{OxigraphStore, Store};
pub(crate) use records::{ChangeFilter, StoredRecord};
pub use republication::Republication;
pub use restore::{Restore, Restored};
pub use safeguards::{RemovalLimit, Safeguard};
pub use stats::Stats;
pub(crate) use text::{DocumentId, PerDocument, TextIndex};
pub use time::{format_time, parse_time};
pub use verify::{Verification, verify};

// The public API has this here. The store itself does not use it.
pub use crate::void::Description;

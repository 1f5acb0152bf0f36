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
// - `disk` names and checksums them.
// - The `ledger` is a generation's source of truth. The indexes of `triples` and `text`, each in two `segments`, are
//   derived from it, and so is the Oxigraph database.
// - `current` finds the published generation, and `reader` opens it for `records`, `export` and `stats`.
// - `update` makes the next generation, and `recovery` goes back to an earlier one. Both add to the `history`.

mod current;
mod disk;
mod export;
mod history;
mod ledger;
mod reader;
mod records;
mod recovery;
mod segments;
mod stats;
mod text;
pub(crate) mod time;
pub(crate) mod triples;
mod update;

pub(crate) use disk::checksum;
pub(crate) use disk::harvest_files::harvest_folder;
pub(crate) use disk::layout::FileIdentity;
pub use disk::layout::is_store_file;
pub use export::{Exported, Selection};
pub use history::{History, Run, RunKind, RunOutcome};
pub use ledger::LastLoad;
pub(crate) use reader::FileSnapshot;
pub use reader::{OxigraphStore, Store};
pub(crate) use records::{ChangeFilter, StoredRecord};
pub use recovery::restore::{Restore, Restored};
pub use recovery::verify::{Verification, verify};
pub use stats::Stats;
pub(crate) use text::{DocumentId, PerDocument, TextIndex};
pub use time::{format_time, parse_time};
pub(crate) use update::changes::HarvestSource;
pub use update::load::{Load, Loaded};
pub(crate) use update::load::{LoadOptions, LoadSession};
pub use update::maintenance::{Compacted, compact};
pub use update::safeguards::Republication;
pub use update::safeguards::{RemovalLimit, Safeguard};

// The public API has this here. The store itself does not use it.
pub use crate::void::Description;

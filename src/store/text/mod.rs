//! The text index: each record's search document, in Tantivy.
//!
//! It is derived from the ledger, and has a main and a recent `segment` as the triple index does. Each is one
//! checked file, with whole Tantivy indexes inside that are read through a `Directory` of our own. So damage is found
//! before Tantivy sees it, and Tantivy needs no lock files. `build` writes the segments with the `schema`,
//! and `index` reads both as one.

mod build;
mod index;
mod schema;
mod segment;

pub(super) use build::{build_in_memory, write};
pub(crate) use index::{DocumentId, PerDocument, TextIndex};

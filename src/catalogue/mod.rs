//! A stored record, read as a librarian would: for the search, for pages and for harvesters.
//!
//! `nodes` looks things up in a record's triples. A `work` answers the usual questions about a publication, and about its
//! `files`, `access`, `funding` and `identifiers`. An `entry` is what the search knows of a record.
//! Text may hold `markup`, and is compared by its `words`.

mod access;
mod entry;
mod files;
mod funding;
mod identifiers;
pub(crate) mod markup;
mod nodes;
pub(crate) mod words;
mod work;

pub(crate) use access::Access;
pub(crate) use entry::{CatalogueEntry, Tag, TextField, thing_linked_by};
pub(crate) use files::WorkFile;
pub(crate) use funding::Funding;
pub(crate) use nodes::{FieldValue, RecordNodes, is_property};
pub(crate) use work::Work;

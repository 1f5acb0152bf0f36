//! What is derived from a record so that it can be found: its search `document`, and its `sets`.
//!
//! The store calls these during a load and keeps the results, without knowing what they mean.

mod document;
mod sets;

pub(crate) use document::{Facet, SearchDocument, TextField};
pub(crate) use sets::{OPEN_ACCESS, OPENAIRE, set_name, sets_in_earlier_releases, sets_of};

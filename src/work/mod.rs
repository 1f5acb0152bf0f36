//! A stored record, read as a bibliographic work: for the search, for pages and for harvesters.

mod files;
mod nodes;
mod publication;

pub(crate) use files::{Access, WorkFile};
pub(crate) use nodes::{FieldValue, RecordNodes, entity_linked_by};
pub(crate) use publication::{Funding, Work};

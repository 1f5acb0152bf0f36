//! Maps a record's element tree to an RDF graph.
//!
//! `compile` turns the files in `shapes/` and `vocab/` into the `tables` of a [`Mapping`], once. A [`Mapper`] then
//! builds a [`MappedGraph`] for each record, from the outside in:
//!
//! - `envelope` maps the record's administrative properties and its files.
//! - `nodes` walks the elements that a profile defines, and `unknown` preserves all others.
//! - `values` converts the text of one field to terms, using `text`, `dates`, `coordinates` and `links`.
//!
//! The graph contains everything in the record. The `withholding` stage later removes what must not be published.

mod compile;
mod coordinates;
pub(crate) mod dates;
mod envelope;
mod first_release;
mod links;
mod mapper;
mod nodes;
mod tables;
mod text;
mod unknown;
mod values;

pub use coordinates::CoordinateOrder;
pub(crate) use links::{LinkRules, Links};
pub(crate) use mapper::{MappedFile, MappedGraph, Mapper};
pub(crate) use tables::{FieldId, Mapping, NodeKindId};
pub(crate) use text::{language_tag, status_token};

//! From a record's tree to its graph.
//!
//! `compile` turns `shapes/` and `vocab/` into the `tables` of a [`Mapping`], once. A [`Mapper`] then
//! fills a [`MappedGraph`] for one record after another, from the outside in:
//!
//! - `envelope` maps the record's own properties, and `files` its components.
//! - `nodes` walks the profile's elements, and `unknown` keeps those that no profile has.
//! - `values` turns the text of one field into terms, with `text`, `dates`, `coordinates` and `links`.
//!
//! The graph holds all that the record says. What must not go out is taken away later, by `withholding`.

mod compile;
mod coordinates;
pub(crate) mod dates;
mod envelope;
mod files;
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

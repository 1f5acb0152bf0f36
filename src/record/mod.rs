//! The one form in which XML and JSON meet: a tree of elements, and the [`Record`]s in it.

mod envelope;
mod names;
mod tree;

pub(crate) use envelope::{Component, Envelope, Record, find};
pub(crate) use names::{Family, Names, Namespace, Role};
pub(crate) use tree::{Element, Part, Tree};

//! The representation of a record that XML and JSON input have in common.
//!
//! A parser builds a [`Tree`] of elements, and classifies their namespaces with [`NamespaceRegistry`]. [`find`] walks
//! the tree and returns the [`Record`]s in it. A record's *envelope* is the administrative XML around its metadata,
//! with its id, status and files: `envelope` reads those of eSciDoc and Fedora. A record's [`RecordKey`] is derived
//! from its id.

mod envelope;
mod find;
mod key;
mod namespaces;
mod parts;
mod tree;

pub(crate) use find::find;
pub(crate) use key::{ObjectId, RecordKey, RecordKind, path_segment};
pub(crate) use namespaces::{ElementRole, Namespace, NamespaceFamily, NamespaceRegistry};
pub(crate) use parts::{Component, ContentLink, Envelope, Record};
pub(crate) use tree::{Attribute, ContentPart, Element, NamespaceHandle, Tree};

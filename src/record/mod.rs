//! The one form in which XML and JSON meet.
//!
//! A parser builds a [`Tree`] of elements, with the help of [`Names`], which knows the namespaces.
//! [`find`] walks a tree and gives the [`Record`]s in it. `envelope` reads eSciDoc's own envelopes
//! for that, and `fedora` those of Fedora. A record's [`RecordKey`] comes from its id.

mod envelope;
mod fedora;
mod find;
mod key;
mod namespaces;
mod parts;
mod tree;

pub(crate) use find::find;
pub(crate) use key::{ObjectId, RecordKey, RecordKind, path_segment};
pub(crate) use namespaces::{ElementRole, Family, Names, Namespace};
pub(crate) use parts::{Component, ContentLink, Envelope, Record};
pub(crate) use tree::{Attribute, ContentPart, Element, NamespaceHandle, Tree};

//! Reads PubMan's JSON.
//!
//! `split` splits a stream into raw records. `parse` builds the tree that the same record would have in XML.
//! `object` gives access to an object's members without parsing their values.

mod object;
mod parse;
mod split;

pub(super) use parse::parse;
pub(super) use split::split;

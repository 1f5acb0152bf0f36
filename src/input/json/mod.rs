//! PubMan's JSON. `cut` cuts the records out of a stream, with `extent` to find where a value ends.
//! `parse` gives one the tree that its XML would have, by the table in `keys`.

mod cut;
mod extent;
mod keys;
mod object;
mod parse;

pub(super) use cut::cut;
pub(super) use parse::parse;

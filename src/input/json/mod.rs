//! PubMan's JSON. `cut` cuts the records out of a stream, with `extent` to find where a value ends.
//! `parse` gives one the tree that its XML would have, by the table in `keys`.

mod keys;
mod object;
mod parse;
mod split;

pub(super) use parse::parse;
pub(super) use split::split;

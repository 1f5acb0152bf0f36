//! XML. `cut` walks the elements that wrap records, and `prolog` reads what stands before a document.
//! `records` cuts out each record, whose end `extent` finds without parsing it. `parse` parses one.

mod boundary;
mod extent;
mod parse;
mod prolog;
mod split;

pub(super) use parse::parse;
#[cfg(any(test, fuzzing))]
pub(crate) use parse::parse_without_fast_path;
pub(super) use split::split;

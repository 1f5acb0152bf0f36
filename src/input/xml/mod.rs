//! Reads XML.
//!
//! `split` walks the elements that wrap the records, and `prolog` handles what precedes the root element. `boundary`
//! decides where each record ends, using the scanners in `extent`, which do not parse its content. `parse` parses one
//! record.

mod boundary;
mod extent;
mod parse;
mod prolog;
mod split;

pub(super) use parse::parse;
#[cfg(any(test, fuzzing))]
pub(crate) use parse::parse_without_fast_path;
pub(super) use split::{ALREADY_RDF, split};

//! From bytes to trees.
//!
//! One thread does as little as it can. `listing` finds the files of each `source`, `unpack` opens archives,
//! and `document` tells XML from JSON. Their cutters look at the stream through a `window`, and cut it into
//! `piece`s of one record each. Any thread can then `parse` a piece, and its damage stays in it.
//!
//! An XML piece takes along the `scope` that it inherits, with its `encoding` and `entities`.

mod decompress;
mod encoding;
mod entities;
mod format;
mod json;
mod limits;
mod listing;
mod raw_record;
mod scope;
mod source;
mod unpack;
mod window;
mod xml;
mod zip_extent;

pub(crate) use listing::InputFiles;
pub(crate) use raw_record::{InputEvent, RawRecord, Stopped};
pub(crate) use scope::XmlScope;
pub use source::Input;
pub(crate) use source::{InputFile, unreadable};
#[cfg(any(test, fuzzing))]
pub(crate) use xml::parse_without_fast_path;

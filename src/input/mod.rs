//! Reads input files, splits them into raw records, and parses each raw record into a tree.
//!
//! A [`RawRecord`] is the unparsed bytes of one record. Splitting runs on a single thread, so it does as little as
//! possible. Parsing can run on any thread, and a syntax error affects only the record that contains it.
//!
//! - `source` defines the inputs, and `listing` expands them into a list of files.
//! - `unpack` opens archives, with the help of `decompress` and `zip_extent`.
//! - `format` detects the `encoding`, and passes each document to the `xml` or `json` splitter.
//! - The splitters read the stream through a sliding `window`, and emit a `raw_record` for each record.
//! - An XML record carries the `scope` that it inherits from its document, which includes the `entities`.
//! - `limits` bounds the size of a record.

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

//! How whole records are written: in a syntax, and perhaps in a view's terms.

use super::format::Format;
use super::turtle;
use super::writers::RecordWriter;
use crate::error::Result;
use crate::graph::prefixes::{OF_RECORDS, Prefix};
use crate::view::View;
use std::io::Write;

#[derive(Clone, Copy)]
pub(crate) struct Rendering<'v> {
    pub format: Format,
    pub view: Option<&'v View>,
}

/// What a [`RecordWriter`] takes.
pub(crate) struct PreparedRecord {
    pub text: String,
    pub triples: u64,
}

impl Rendering<'_> {
    fn prefixes(&self) -> &[Prefix] {
        self.view.map_or(OF_RECORDS, View::prefixes)
    }

    pub fn writer<W: Write>(&self, out: W) -> Result<RecordWriter<W>> {
        RecordWriter::new(self.format, self.prefixes(), out)
    }

    /// The part of writing a record that any thread can do.
    pub fn prepare(&self, lines: String) -> PreparedRecord {
        let lines = match self.view {
            Some(view) => view.apply(&lines),
            None => lines,
        };
        let triples = memchr::memchr_iter(b'\n', lines.as_bytes()).count() as u64;
        let text = match self.format {
            Format::Turtle | Format::TriG => turtle::from_lines(&lines, self.prefixes()),
            _ => lines,
        };
        PreparedRecord { text, triples }
    }
}

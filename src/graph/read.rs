//! Reads an RDF document into a graph, with the line of each triple.

use super::{Id, Kind, Terms, Triples};
use oxrdf::TermRef;
use oxrdfio::{RdfFormat, RdfParseError, RdfParser};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use std::cell::Cell;
use std::collections::HashMap;
use std::io::{self, BufRead, Read};
use std::path::Path;

/// A document that is not well formed or could not be read.
pub(crate) struct RdfFault {
    pub line: u64,
    pub message: String,
}

/// The RDF format that a file's extension names. `.xml`, `.json` and `.txt` name none.
pub(crate) fn format_of(name: &str) -> Option<RdfFormat> {
    let name = name.to_ascii_lowercase();
    match name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?.1 {
        "xml" | "json" | "txt" => None,
        "owl" => Some(RdfFormat::RdfXml),
        "shacl" => Some(RdfFormat::Turtle),
        extension => RdfFormat::from_extension(extension),
    }
}

/// The IRI against which a file's relative IRIs are resolved.
pub(crate) fn file_iri(path: &Path) -> String {
    const PATH: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');
    let path = path.canonicalize().unwrap_or_else(|_| Path::new("/").join(path));
    format!("file://{}", percent_encode(path.as_os_str().as_encoded_bytes(), PATH))
}

/// Adds a document's triples, from all its graphs. Positions count on from `lines_before`.
/// Returns the number of lines read.
pub(crate) fn read(
    mut source: impl BufRead,
    format: RdfFormat,
    iri: &str,
    lines_before: u32,
    terms: &mut Terms,
    triples: &mut Triples,
) -> Result<u32, RdfFault> {
    if source.fill_buf().is_ok_and(|start| start.starts_with(b"\xEF\xBB\xBF")) {
        source.consume(3);
    }
    let line = Cell::new(0);
    let fault = |message: String| RdfFault { line: u64::from(line.get()).max(1), message };
    let parser = RdfParser::from_format(format).with_base_iri(iri).map_err(|e| fault(e.to_string()))?;
    // Labels depend on the document alone: reports repeat, and a file that is both
    // the shapes and the data means the same nodes in both roles.
    let document = xxhash_rust::xxh3::xxh3_64(iri.as_bytes()) as u32;
    let mut blanks = HashMap::new();
    let mut intern = |term: TermRef<'_>| -> Id {
        match term {
            TermRef::NamedNode(node) => terms.iri(node.as_str()),
            TermRef::BlankNode(node) => {
                let next = blanks.len();
                let number = *blanks.entry(node.into_owned()).or_insert(next);
                terms.intern(Kind::Blank, &format!("d{document:x}n{number}"))
            }
            TermRef::Literal(literal) => {
                let kind = match literal.language() {
                    Some(tag) => Kind::Tagged(terms.text(tag)),
                    None => Kind::of_datatype(terms.iri(literal.datatype().as_str())),
                };
                terms.intern(kind, literal.value())
            }
        }
    };
    for quad in parser.for_reader(LineByLine { source, line: &line, at_line_start: true }) {
        let quad = quad.map_err(|error| match error {
            RdfParseError::Io(error) => fault(error.to_string()),
            RdfParseError::Syntax(error) => match error.location() {
                Some(place) => RdfFault { line: place.start.line + 1, message: error.to_string() },
                None => fault(error.to_string()),
            },
        })?;
        let subject = intern(quad.subject.as_ref().into());
        let predicate = intern(quad.predicate.as_ref().into());
        let object = intern(quad.object.as_ref());
        triples.add(subject, predicate, object, lines_before.saturating_add(line.get()));
    }
    Ok(line.get())
}

/// The parsers tell no position for a triple, but they give it as soon as they have read it.
/// So they are handed one line at a time.
struct LineByLine<'a, R> {
    source: R,
    line: &'a Cell<u32>,
    at_line_start: bool,
}

impl<R: BufRead> Read for LineByLine<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let ready = self.source.fill_buf()?;
        let ready = &ready[..ready.len().min(out.len())];
        let length = memchr::memchr(b'\n', ready).map_or(ready.len(), |at| at + 1);
        if length > 0 {
            out[..length].copy_from_slice(&ready[..length]);
            self.line.set(self.line.get().saturating_add(self.at_line_start.into()));
            self.at_line_start = ready[length - 1] == b'\n';
            self.source.consume(length);
        }
        Ok(length)
    }
}

//! Reads an RDF document into a graph, with the line of each triple.

use super::{Graph, TermId, TermKind, Terms};
use oxrdf::{BlankNode, TermRef};
use oxrdfio::{RdfFormat, RdfParseError, RdfParser};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use std::cell::Cell;
use std::collections::HashMap;
use std::io::{self, BufRead, Read};
use std::path::Path;

/// The error for a document that is malformed or could not be read.
pub(crate) struct RdfSyntaxError {
    pub line: u64,
    pub message: String,
}

/// The IRI against which a file's relative IRIs are resolved.
pub(crate) fn file_iri(path: &Path) -> String {
    const PATH: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');
    let path = path.canonicalize().unwrap_or_else(|_| Path::new("/").join(path));
    format!("file://{}", percent_encode(path.as_os_str().as_encoded_bytes(), PATH))
}

/// The text of an RDF document, with what is needed to parse it.
pub(crate) struct RdfDocument<'a> {
    pub text: &'a [u8],
    pub syntax: RdfFormat,
    /// The base IRI.
    pub iri: &'a str,
    /// Added to each triple's line number to give its position, so that several documents can share a graph.
    pub lines_before: u32,
}

impl RdfDocument<'_> {
    /// Adds the triples of all the document's graphs. Returns the number of lines read.
    pub fn read_into(&self, graph: &mut Graph) -> Result<u32, RdfSyntaxError> {
        let line = Cell::new(0);
        let error_here = |message: String| RdfSyntaxError { line: u64::from(line.get()).max(1), message };
        let parser = RdfParser::from_format(self.syntax).with_base_iri(self.iri);
        let parser = parser.map_err(|error| error_here(error.to_string()))?;
        let source = self.text.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(self.text);
        let mut interner = DocumentInterner::new(self.iri, &mut graph.terms);
        for quad in parser.for_reader(LineCountingReader { source, line: &line, at_line_start: true }) {
            let quad = quad.map_err(|error| match line_of_error(&error) {
                Some(line) => RdfSyntaxError { line, message: error.to_string() },
                None => error_here(error.to_string()),
            })?;
            let subject = interner.intern(quad.subject.as_ref().into());
            let predicate = interner.intern(quad.predicate.as_ref().into());
            let object = interner.intern(quad.object.as_ref());
            graph.triples.add(subject, predicate, object, self.lines_before.saturating_add(line.get()));
        }
        Ok(line.get())
    }
}

fn line_of_error(error: &RdfParseError) -> Option<u64> {
    match error {
        RdfParseError::Syntax(error) => Some(error.location()?.start.line + 1),
        RdfParseError::Io(_) => None,
    }
}

/// Interns the terms of one document.
///
/// Blank node labels depend only on the document. This makes reports reproducible, and a file that is both the shapes
/// graph and the data graph has the same nodes in both roles.
struct DocumentInterner<'a> {
    terms: &'a mut Terms,
    document: u32,
    blank_nodes: HashMap<BlankNode, usize>,
}

impl<'a> DocumentInterner<'a> {
    fn new(iri: &str, terms: &'a mut Terms) -> Self {
        Self { terms, document: xxhash_rust::xxh3::xxh3_64(iri.as_bytes()) as u32, blank_nodes: HashMap::new() }
    }

    fn intern(&mut self, term: TermRef<'_>) -> TermId {
        match term {
            TermRef::NamedNode(node) => self.terms.iri(node.as_str()),
            TermRef::BlankNode(node) => {
                let next_number = self.blank_nodes.len();
                let number = *self.blank_nodes.entry(node.into_owned()).or_insert(next_number);
                self.terms.intern(TermKind::Blank, &format!("d{:x}n{number}", self.document))
            }
            TermRef::Literal(literal) => {
                let kind = match literal.language() {
                    Some(tag) => TermKind::Tagged(self.terms.text(tag)),
                    None => TermKind::of_datatype(self.terms.iri(literal.datatype().as_str())),
                };
                self.terms.intern(kind, literal.value())
            }
        }
    }
}

/// A reader that returns at most one line from each call, and counts the lines. The parsers do not report a triple's
/// position, but they emit it as soon as it is complete, so the count gives its line.
struct LineCountingReader<'a, R> {
    source: R,
    line: &'a Cell<u32>,
    at_line_start: bool,
}

impl<R: BufRead> Read for LineCountingReader<'_, R> {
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

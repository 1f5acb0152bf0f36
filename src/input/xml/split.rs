//! Splits an XML stream into raw records. The stream may contain several concatenated documents.
//!
//! The splitter walks only the wrappers: the elements around the records, such as a list or an OAI-PMH response. When
//! it meets the start tag of a record, it looks for the record's end and emits the bytes without parsing them.

use super::extent::{self, TagExtent, UnparsedSection};
use crate::findings::{Code, Finding, ReadError};
use crate::input::entities::EntityBudget;
use crate::input::limits::MAX_DEPTH;
use crate::input::raw_record::{Emit, InputEvent, RawRecord, Stopped};
use crate::input::scope::{StartTag, XmlScope, split_name};
use crate::input::window::Window;
use crate::record::{ElementRole, NamespaceFamily, NamespaceRegistry};
use crate::text::shortened;
use encoding_rs::{Encoding, UTF_8};
use memchr::memmem::Finder;
use std::sync::Arc;

/// The message for an RDF document that is given as input.
pub const ALREADY_RDF: &str =
    "The file is RDF already, and holds no record; only `validate` takes RDF, by its extension";

/// A record may be escaped as text in a response that is itself escaped in another. This limits such nesting.
const MAX_ESCAPE_DEPTH: usize = 3;
const ESCAPED_BRACKETS: [&[u8]; 4] = [b"&lt;", b"&#60;", b"&#x3C;", b"&#x3c;"];

/// Splits an entire stream, and emits its records. Returns a finding if an error ended it early, or if its last
/// document is truncated or has no records.
///
/// `is_indented` says that white space was skipped at the start of the stream.
pub fn split(
    window: &mut Window<'_>,
    file: &Arc<str>,
    names: &NamespaceRegistry,
    detected: Option<&'static Encoding>,
    is_indented: bool,
    emit: Emit<'_>,
) -> Result<Option<Finding>, Stopped> {
    let mut splitter = XmlSplitter { detected, ..XmlSplitter::new(file, names, emit, XmlScope::new(UTF_8)) };
    if is_indented && extent::is_declaration(window.peek(0, 6)) {
        let message = "White space stands before <?xml, and was dropped";
        splitter.report(Code::SpaceBeforeDeclaration, message, window.line)?;
    }
    splitter.run(window)
}

/// An open element that encloses records.
pub(super) struct Wrapper {
    pub name: String,
    /// The scope inside the element.
    pub scope: Arc<XmlScope>,
}

/// What the splitter has seen of the current document.
#[derive(Default)]
pub(super) struct DocumentState {
    /// The root's name and line.
    pub root: Option<(String, u64)>,
    pub has_records: bool,
    /// The document is a list or a response, so it is allowed to be empty.
    pub is_list: bool,
    /// The list has entries, whether or not they are records.
    pub has_entries: bool,
}

/// The state of splitting one XML stream.
pub(super) struct XmlSplitter<'a> {
    pub file: &'a Arc<str>,
    pub names: &'a NamespaceRegistry,
    pub emit: Emit<'a>,
    /// The scope outside all elements.
    pub outermost: Arc<XmlScope>,
    /// The open wrappers, outermost first.
    pub open: Vec<Wrapper>,
    pub document: DocumentState,
    /// The encoding that the first bytes of the stream revealed, if any.
    pub detected: Option<&'static Encoding>,
    /// How many levels of escaping have been removed from the text that is being split.
    pub escape_depth: usize,
    /// An HTML page has been reported, so a missing root element needs no further finding.
    pub had_html_page: bool,
    /// A searcher for the element name of the latest record. It is kept because the next record nearly always has the
    /// same name.
    pub record_name: Finder<'static>,
}

/// Why splitting a stream ended early.
pub(super) enum SplitError {
    Stopped,
    /// The rest of the stream cannot be split, for the reason in this finding.
    Fatal(Box<Finding>),
}

impl From<Stopped> for SplitError {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

impl<'a> XmlSplitter<'a> {
    pub fn new(file: &'a Arc<str>, names: &'a NamespaceRegistry, emit: Emit<'a>, outermost: XmlScope) -> Self {
        Self {
            file,
            names,
            emit,
            outermost: Arc::new(outermost),
            open: Vec::new(),
            document: DocumentState::default(),
            detected: None,
            escape_depth: 0,
            had_html_page: false,
            record_name: Finder::new(b""),
        }
    }

    pub fn scope(&self) -> &Arc<XmlScope> {
        self.open.last().map_or(&self.outermost, |wrapper| &wrapper.scope)
    }

    pub fn decoded(&self, bytes: &[u8]) -> String {
        self.outermost.encoding.decode_without_bom_handling(bytes).0.into_owned()
    }

    /// The role and the namespace family of the element with this start tag.
    pub fn role(&self, tag: StartTag<'_>) -> (Option<ElementRole>, NamespaceFamily) {
        let (_, local) = split_name(tag.name);
        // A stray `<` opens no record, whatever namespace follows it: the end of a record is found by its name.
        if local.is_empty() {
            return (None, NamespaceFamily::Other);
        }
        if let Some(namespace) = self.scope().namespace_of(tag, self.names) {
            return (self.names.role(namespace, local), namespace.family);
        }
        // The prefix is not declared, so go by the local name. The parser reports the prefix later.
        let role = match local {
            "item" | "container" | "organizational-unit" => Some(ElementRole::Envelope),
            "properties" => Some(ElementRole::HeadlessEnvelope),
            "publication" => Some(ElementRole::Standalone),
            _ => None,
        };
        (role, NamespaceFamily::Other)
    }

    pub fn emit_record(&mut self, bytes: Vec<u8>, line: u64, error: Option<ReadError>) -> Result<(), SplitError> {
        self.document.has_records = true;
        let raw_record =
            RawRecord { bytes, file: Arc::clone(self.file), line, scope: Some(Arc::clone(self.scope())), error };
        Ok((self.emit)(InputEvent::RawRecord(raw_record))?)
    }

    pub fn report(&mut self, code: Code, message: impl Into<String>, line: u64) -> Result<(), Stopped> {
        (self.emit)(Finding::new(code, message).at(self.file, line).into())
    }

    pub fn fatal_error(&self, code: Code, message: impl Into<String>, line: u64) -> SplitError {
        SplitError::Fatal(Box::new(Finding::new(code, message).at(self.file, line)))
    }

    /// The error for a window that ends inside `what`, either at the size limit or at the end of the file.
    pub fn unexpected_end(&self, window: &Window<'_>, what: &str) -> SplitError {
        if window.is_full() {
            self.fatal_error(
                Code::LimitExceeded,
                format!("The file has {what} that is past the limit of 64 MB"),
                window.line,
            )
        } else {
            self.fatal_error(
                Code::CutOff,
                format!("The file is cut off inside {what}; export or copy it again"),
                window.line,
            )
        }
    }

    /// Ends the current document. Fails if it is truncated, or if it has no records and is not an empty list.
    pub fn end_document(&mut self, window: &Window<'_>) -> Result<(), SplitError> {
        let document = std::mem::take(&mut self.document);
        if let Some(outermost) = std::mem::take(&mut self.open).first() {
            return Err(self.unexpected_end(window, &format!("<{}>", shortened(&outermost.name, 80))));
        }
        let is_empty_list = document.is_list && !document.has_entries;
        let (root, line) = match document.root {
            _ if document.has_records || is_empty_list => return Ok(()),
            None if self.had_html_page => return Ok(()),
            None => ("missing".to_owned(), 1),
            Some((name, line)) => (format!("<{name}>"), line),
        };
        let message = format!("The document holds no record in an eSciDoc namespace; its root element is {root}");
        Err(self.fatal_error(Code::NoRecord, message, line))
    }

    /// Ends the current document because another follows in the same stream. An error in it is only reported, so that
    /// the next document is still read.
    pub fn begin_next_document(&mut self, window: &Window<'_>) -> Result<(), SplitError> {
        if self.document.root.is_none() {
            return Ok(());
        }
        match self.end_document(window) {
            Err(SplitError::Fatal(finding)) => Ok((self.emit)(InputEvent::Finding(finding))?),
            outcome => outcome,
        }
    }
}

impl XmlSplitter<'_> {
    fn run(&mut self, window: &mut Window<'_>) -> Result<Option<Finding>, Stopped> {
        match self.walk(window).and_then(|()| self.end_document(window)) {
            Ok(()) => Ok(None),
            Err(SplitError::Stopped) => Err(Stopped),
            Err(SplitError::Fatal(finding)) => Ok(Some(*finding)),
        }
    }

    fn walk(&mut self, window: &mut Window<'_>) -> Result<(), SplitError> {
        while let Some(first) = window.skip_whitespace() {
            let start = window.peek(0, 9);
            if first != b'<' {
                self.read_text(window)?;
            } else if let Some(section) = UnparsedSection::starting_at(start) {
                self.read_section(window, section)?;
            } else if start.eq_ignore_ascii_case(b"<!DOCTYPE") {
                self.read_doctype(window)?;
            } else {
                self.read_tag(window)?;
            }
        }
        Ok(())
    }

    fn read_section(&mut self, window: &mut Window<'_>, section: UnparsedSection) -> Result<(), SplitError> {
        let start = section.opening().len();
        let end =
            window.find(start, section.closing()).ok_or_else(|| self.unexpected_end(window, "a comment or section"))?;
        if extent::is_declaration(window.bytes()) {
            self.read_declaration(window)?;
        } else if section == UnparsedSection::CData {
            self.read_escaped_records(&self.decoded(&window.bytes()[start..end]), window.line)?;
        }
        window.advance(end + section.closing().len());
        Ok(())
    }

    /// Skips text inside a wrapper, unless it is an escaped record. Text outside the root element is reported.
    fn read_text(&mut self, window: &mut Window<'_>) -> Result<(), SplitError> {
        let line = window.line;
        if self.open.is_empty() {
            let start = shortened(&String::from_utf8_lossy(window.peek(0, 160)), 40);
            let message = format!("Text stands outside the XML document, and was not read: {start:?}");
            self.report(Code::MalformedXml, message, line)?;
        } else if ESCAPED_BRACKETS.iter().any(|bracket| window.bytes().starts_with(bracket)) {
            let end = window.find(0, b"<").ok_or_else(|| self.unexpected_end(window, "an escaped record"))?;
            let escaped = self.decoded(&window.take(end));
            return match self.outermost.entities.unescape(&escaped, &mut EntityBudget::default()) {
                Ok(text) => self.read_escaped_records(&text, line),
                Err(error) => self.emit_record(escaped.into_bytes(), line, Some(error)),
            };
        }
        window.skip_to(b"<");
        Ok(())
    }

    /// Splits the records that a response embeds as escaped text or CDATA.
    fn read_escaped_records(&mut self, text: &str, line: u64) -> Result<(), SplitError> {
        // SRW's `recordData` must contain a record. In any other element, the text may be unrelated markup.
        let expects_record = self.open.last().is_some_and(|wrapper| split_name(&wrapper.name).1 == "recordData");
        let may_hold_records = text.trim_start().starts_with('<') && (expects_record || text.contains("xmlns"));
        if !may_hold_records || self.escape_depth >= MAX_ESCAPE_DEPTH {
            return Ok(());
        }
        let scope = XmlScope { encoding: UTF_8, ..XmlScope::clone(self.scope()) };
        let escape_depth = self.escape_depth + 1;
        let mut inner = XmlSplitter { escape_depth, ..XmlSplitter::new(self.file, self.names, self.emit, scope) };
        match inner.run(&mut Window::new(&mut text.as_bytes(), line))? {
            Some(finding) if finding.code == Code::NoRecord.name() && !expects_record => return Ok(()),
            Some(finding) => (self.emit)(finding.into())?,
            None => {}
        }
        self.document.has_records = true;
        Ok(())
    }

    fn read_tag(&mut self, window: &mut Window<'_>) -> Result<(), SplitError> {
        let tag = TagExtent::at(window, 0).ok_or_else(|| self.unexpected_end(window, "a tag"))?;
        if window.bytes().starts_with(b"</") {
            self.read_end_tag(window, tag)
        } else {
            self.read_start_tag(window, tag)
        }
    }

    fn read_end_tag(&mut self, window: &mut Window<'_>, tag: TagExtent) -> Result<(), SplitError> {
        let name = self.decoded(extent::name(&window.bytes()[2..tag.length]));
        let depth = self.open.iter().rposition(|wrapper| wrapper.name == name);
        if depth.is_none_or(|depth| depth + 1 < self.open.len()) {
            let message = format!("The end tag </{}> does not match the last start tag", shortened(&name, 80));
            self.report(Code::MalformedXml, message, window.line)?;
        }
        if let Some(depth) = depth {
            self.open.truncate(depth);
        }
        window.advance(tag.length);
        Ok(())
    }

    fn read_start_tag(&mut self, window: &mut Window<'_>, extent: TagExtent) -> Result<(), SplitError> {
        let content = extent.content(window.bytes());
        let text = self.decoded(content);
        let name = self.decoded(extent::name(content));
        let tag = StartTag { text: &text, name: &name };
        let (role, family) = self.role(tag);
        let (_, local) = split_name(&name);
        if self.open.is_empty() {
            self.begin_next_document(window)?;
            if local.eq_ignore_ascii_case("html") {
                return self.skip_html_page(window);
            }
            // The nodes of our own RDF/XML have the names of the profiles, and would pass for records.
            if family == NamespaceFamily::Rdf && self.escape_depth == 0 {
                return Err(self.fatal_error(Code::NoRecord, ALREADY_RDF, window.line));
            }
            self.document.root = Some((shortened(&name, 80), window.line));
        }
        self.track_list_structure(family, local);
        match role {
            Some(role) => self.split_record(window, role, extent),
            None => self.open_wrapper(window, tag, extent),
        }
    }

    /// Notes whether the document is a list and has entries, to distinguish an empty list from one whose entries are
    /// not records.
    fn track_list_structure(&mut self, family: NamespaceFamily, local: &str) {
        let is_in_list = self.open.last().is_some_and(|wrapper| wrapper.name.ends_with("list"));
        if is_in_list || local == "recordData" || family == NamespaceFamily::Oai && local == "header" {
            self.document.has_entries = true;
        }
        if family == NamespaceFamily::List || family == NamespaceFamily::Oai && local == "ListRecords" {
            self.document.is_list = true;
        }
    }

    fn open_wrapper(
        &mut self,
        window: &mut Window<'_>,
        tag: StartTag<'_>,
        extent: TagExtent,
    ) -> Result<(), SplitError> {
        if !extent.is_closed {
            let message = format!("The tag <{} is not closed, or a quote in it is not", shortened(tag.name, 80));
            self.report(Code::MalformedXml, message, window.line)?;
        }
        if self.open.len() >= MAX_DEPTH {
            let message = format!("The file is past the limit of {MAX_DEPTH} levels of nesting");
            return Err(self.fatal_error(Code::LimitExceeded, message, window.line));
        }
        if !extent.is_empty_element && !tag.name.is_empty() {
            let scope = self.scope().inside(tag, self.names);
            self.open.push(Wrapper { name: tag.name.to_owned(), scope });
        }
        window.advance(extent.length);
        Ok(())
    }
}

//! The state of cutting up one XML stream, which may hold several documents.

use crate::findings::{Code, Finding, ReadError};
use crate::input::piece::{Emit, InputEvent, RawRecord, Stopped};
use crate::input::scope::{StartTag, XmlScope, split_name};
use crate::input::window::Window;
use crate::record::{Family, Names, Role};
use crate::text::shortened;
use encoding_rs::Encoding;
use memchr::memmem::Finder;
use std::sync::Arc;

/// An element that is open around the records.
pub(super) struct Wrapper {
    pub name: String,
    /// The scope inside it.
    pub scope: Arc<XmlScope>,
}

/// What has been seen of the present document.
#[derive(Default)]
pub(super) struct DocumentState {
    /// The root's name and line.
    pub root: Option<(String, u64)>,
    pub has_records: bool,
    /// It is a list or a response, which may be empty.
    pub is_list: bool,
    /// There is something in a record's place.
    pub has_entries: bool,
}

pub(super) struct XmlCutter<'a> {
    pub file: &'a Arc<str>,
    pub names: &'a Names,
    pub emit: Emit<'a>,
    /// The scope outside all elements.
    pub outermost: Arc<XmlScope>,
    pub open: Vec<Wrapper>,
    pub document: DocumentState,
    /// The encoding that the stream's first bytes showed.
    pub marked: Option<&'static Encoding>,
    /// How many times the text has been unescaped.
    pub escapings: usize,
    /// An HTML page has been reported, and stands for the root.
    pub had_html_page: bool,
    /// Looks for the name of the last record's element. The next record's is nearly always the same.
    pub record_name: Finder<'static>,
}

/// Why a stream is given up.
pub(super) enum Halt {
    Stopped,
    ReadError(Box<Finding>),
}

impl From<Stopped> for Halt {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

impl<'a> XmlCutter<'a> {
    pub fn new(file: &'a Arc<str>, names: &'a Names, emit: Emit<'a>, outermost: XmlScope) -> Self {
        Self {
            file,
            names,
            emit,
            outermost: Arc::new(outermost),
            open: Vec::new(),
            document: DocumentState::default(),
            marked: None,
            escapings: 0,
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

    /// The role of the element with this start tag, and its family.
    pub fn role(&self, tag: StartTag<'_>) -> (Option<Role>, Family) {
        let (_, local) = split_name(tag.name);
        if let Some(namespace) = self.scope().namespace_of(tag, self.names) {
            return (self.names.role(namespace, local), namespace.family);
        }
        // The prefix is not declared. Parsing the record will say so.
        let role = match local {
            "item" | "container" | "organizational-unit" => Some(Role::Envelope),
            "properties" => Some(Role::Orphan),
            "publication" => Some(Role::Bare),
            _ => None,
        };
        (role, Family::Other)
    }

    pub fn emit_piece(&mut self, bytes: Vec<u8>, line: u64, fault: Option<ReadError>) -> Result<(), Halt> {
        self.document.has_records = true;
        let piece =
            RawRecord { bytes, file: Arc::clone(self.file), line, scope: Some(Arc::clone(self.scope())), fault };
        Ok((self.emit)(InputEvent::RawRecord(piece))?)
    }

    pub fn report(&mut self, code: Code, message: impl Into<String>, line: u64) -> Result<(), Stopped> {
        (self.emit)(Finding::new(code, message).at(self.file, line).into())
    }

    pub fn halt(&self, code: Code, message: impl Into<String>, line: u64) -> Halt {
        Halt::ReadError(Box::new(Finding::new(code, message).at(self.file, line)))
    }

    /// The window ends inside something.
    pub fn unfinished(&self, window: &Window<'_>, what: &str) -> Halt {
        if window.is_full() {
            self.halt(Code::LimitExceeded, format!("The file has {what} that is past the limit of 64 MB"), window.line)
        } else {
            self.halt(Code::CutOff, format!("The file is cut off inside {what}; export or copy it again"), window.line)
        }
    }

    /// Ends the present document, which must be whole, and hold records unless it is an empty list.
    pub fn end_document(&mut self, window: &Window<'_>) -> Result<(), Halt> {
        let document = std::mem::take(&mut self.document);
        if let Some(outermost) = std::mem::take(&mut self.open).first() {
            return Err(self.unfinished(window, &format!("<{}>", shortened(&outermost.name, 80))));
        }
        let is_empty_list = document.is_list && !document.has_entries;
        let (root, line) = match document.root {
            _ if document.has_records || is_empty_list => return Ok(()),
            None if self.had_html_page => return Ok(()),
            None => ("missing".to_owned(), 1),
            Some((name, line)) => (format!("<{name}>"), line),
        };
        let message = format!("The document holds no record in an eSciDoc namespace; its root element is {root}");
        Err(self.halt(Code::NoRecord, message, line))
    }

    /// Ends one of several documents that are joined in a file. Its fault does not cost the next.
    pub fn begin_next_document(&mut self, window: &Window<'_>) -> Result<(), Halt> {
        if self.document.root.is_none() {
            return Ok(());
        }
        match self.end_document(window) {
            Err(Halt::ReadError(finding)) => Ok((self.emit)(InputEvent::Finding(finding))?),
            outcome => outcome,
        }
    }
}

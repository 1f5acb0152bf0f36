//! Walks the elements that wrap records, and cuts out each record.

use super::extent::{self, Extent};
use super::scope::{MAX_EXPANDED, Scope, split_name};
use crate::finding::{Finding, Severity, shortened};
use crate::input::window::Window;
use crate::input::{Emit, Event, Fault, MAX_DEPTH, Piece, Stopped, encoding};
use crate::record::{Family, Names, Role};
use encoding_rs::{Encoding, UTF_8};
use memchr::memmem::{self, Finder};
use std::sync::Arc;

/// Cuts up a whole stream. Returns what was wrong with its end, or with all of it.
pub(in crate::input) fn cut(
    window: &mut Window<'_>,
    file: &Arc<str>,
    names: &Names,
    marked: Option<&'static Encoding>,
    indented: bool,
    emit: Emit<'_>,
) -> Result<Option<Finding>, Stopped> {
    let mut cutter = Cutter::new(file, names, emit, Arc::new(Scope::new(UTF_8)));
    cutter.marked = marked;
    if indented && extent::is_declaration(window.peek(0, 6)) {
        cutter.warn("space-before-declaration", "White space stands before <?xml, and was dropped", window.line)?;
    }
    cutter.run(window)
}

struct Wrapper {
    name: String,
    scope: Arc<Scope>,
}

struct Cutter<'a> {
    file: &'a Arc<str>,
    names: &'a Names,
    emit: Emit<'a>,
    /// The scope outside all elements.
    document: Arc<Scope>,
    open: Vec<Wrapper>,
    marked: Option<&'static Encoding>,
    /// How many times the text has been unescaped.
    escapes: usize,
    /// The root's name and line.
    root: Option<(String, u64)>,
    pieces: u64,
    /// It is a list or a response, which may be empty.
    is_list: bool,
    /// There is something in a record's place.
    has_entries: bool,
    /// An HTML page has been reported, and stands for the root.
    had_page: bool,
    finder: Finder<'static>,
}

/// Why a stream is given up.
enum Halt {
    Stopped,
    Fault(Box<Finding>),
}

impl From<Stopped> for Halt {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

impl<'a> Cutter<'a> {
    fn new(file: &'a Arc<str>, names: &'a Names, emit: Emit<'a>, document: Arc<Scope>) -> Self {
        Self {
            file,
            names,
            emit,
            document,
            open: Vec::new(),
            marked: None,
            escapes: 0,
            root: None,
            pieces: 0,
            is_list: false,
            has_entries: false,
            had_page: false,
            finder: Finder::new(b""),
        }
    }

    fn scope(&self) -> &Arc<Scope> {
        self.open.last().map_or(&self.document, |wrapper| &wrapper.scope)
    }

    fn decoded(&self, bytes: &[u8]) -> String {
        self.document.encoding.decode_without_bom_handling(bytes).0.into_owned()
    }

    fn report(&mut self, finding: Finding, line: u64) -> Result<(), Stopped> {
        (self.emit)(Event::Finding(Box::new(finding.at(self.file, line))))
    }

    fn warn(&mut self, code: &str, message: &str, line: u64) -> Result<(), Stopped> {
        self.report(Finding::new(Severity::Warning, code, message), line)
    }

    fn halt(&self, code: &str, message: impl Into<String>, line: u64) -> Halt {
        Halt::Fault(Box::new(Finding::loss(code, message).at(self.file, line)))
    }

    /// The window ends inside something.
    fn unfinished(&self, window: &Window<'_>, what: &str) -> Halt {
        if window.is_full() {
            return self.halt(
                "limit-exceeded",
                format!("The file has {what} that is past the limit of 64 MB"),
                window.line,
            );
        }
        self.halt("cut-off", format!("The file is cut off inside {what}; export or copy it again"), window.line)
    }

    fn run(&mut self, window: &mut Window<'_>) -> Result<Option<Finding>, Stopped> {
        match self.walk(window).and_then(|()| self.end_document(window)) {
            Ok(()) => Ok(None),
            Err(Halt::Stopped) => Err(Stopped),
            Err(Halt::Fault(finding)) => Ok(Some(*finding)),
        }
    }

    fn walk(&mut self, window: &mut Window<'_>) -> Result<(), Halt> {
        while let Some(first) = window.skip_blank() {
            let start = window.peek(0, 9).to_vec();
            if first != b'<' {
                self.text(window, &start)?;
            } else if let Some((open, close)) = extent::section(&start) {
                let end =
                    window.find(open.len(), close).ok_or_else(|| self.unfinished(window, "a comment or section"))?;
                if extent::is_declaration(&start) {
                    self.declaration(window)?;
                } else if close == b"]]>" {
                    self.escaped(&self.decoded(&window.bytes()[open.len()..end]), window.line)?;
                }
                window.advance(end + close.len());
            } else if start.eq_ignore_ascii_case(b"<!DOCTYPE") {
                self.doctype(window)?;
            } else {
                let (length, closed) = extent::tag_at(window, 0).ok_or_else(|| self.unfinished(window, "a tag"))?;
                if start.starts_with(b"</") {
                    self.end_tag(window, length)?;
                } else {
                    self.start_tag(window, length, closed)?;
                }
            }
        }
        Ok(())
    }

    fn end_document(&mut self, window: &Window<'_>) -> Result<(), Halt> {
        let may_be_empty = std::mem::take(&mut self.is_list) & !std::mem::take(&mut self.has_entries);
        let (pieces, root) = (std::mem::take(&mut self.pieces), self.root.take());
        if let Some(Wrapper { name, .. }) = std::mem::take(&mut self.open).first() {
            return Err(self.unfinished(window, &format!("<{}>", shortened(name, 80))));
        }
        if pieces > 0 || may_be_empty || root.is_none() && self.had_page {
            return Ok(());
        }
        let (name, line) = root.map_or(("missing".to_owned(), 1), |(name, line)| (format!("<{name}>"), line));
        let message = format!("The document holds no record in an eSciDoc namespace; its root element is {name}");
        Err(self.halt("no-record", message, line))
    }

    /// Ends one of several documents that are joined in a file.
    fn next_document(&mut self, window: &Window<'_>) -> Result<(), Halt> {
        match self.root.is_some().then(|| self.end_document(window)) {
            Some(Err(Halt::Fault(finding))) => Ok((self.emit)(Event::Finding(finding))?),
            other => other.unwrap_or(Ok(())),
        }
    }

    fn declaration(&mut self, window: &Window<'_>) -> Result<(), Halt> {
        // A script may have put a wrapper around whole files, declarations and all.
        if self.open.is_empty() || self.is_list {
            self.next_document(window)?;
        }
        let label = encoding::declared(window.bytes()).unwrap_or(b"UTF-8");
        let shown = shortened(&String::from_utf8_lossy(label), 40);
        let declared = encoding::for_label(label);
        let is_wide = |encoding: &'static Encoding| encoding.name().starts_with("UTF-16");
        let (actual, read_as) = match (self.marked, declared) {
            _ if self.escapes > 0 => (None, UTF_8),
            (Some(marked), Some(declared)) if marked == declared || is_wide(marked) && is_wide(declared) => {
                (None, UTF_8)
            }
            (Some(marked), _) => (encoding::declared(window.bytes()).map(|_| marked), UTF_8),
            (None, Some(declared)) if !declared.is_ascii_compatible() => (Some(UTF_8), UTF_8),
            (None, Some(declared)) => (None, declared),
            (None, None) => {
                let message = format!("The file declares the encoding {shown}, which is not known; save it as UTF-8");
                return Err(self.halt("wrong-encoding", message, window.line));
            }
        };
        // A UTF-8 mark speaks only for the first of several joined documents.
        self.marked = self.marked.filter(|&marked| marked != UTF_8);
        if let Some(actual) = actual.map(Encoding::name) {
            let message =
                format!("The file declares the encoding {shown}, but its bytes are {actual}, and were read so");
            self.warn("misdeclared-encoding", &message, window.line)?;
        }
        self.document = Arc::new(Scope::new(read_as));
        if let Some(wrapper) = self.open.last_mut() {
            Arc::make_mut(&mut wrapper.scope).encoding = read_as;
        }
        Ok(())
    }

    fn doctype(&mut self, window: &mut Window<'_>) -> Result<(), Halt> {
        if window.peek(9, 40).trim_ascii_start().get(..4).is_some_and(|name| name.eq_ignore_ascii_case(b"html")) {
            return self.html_page(window);
        }
        let subset_end =
            |bytes: &[u8]| memchr::memchr_iter(b'>', bytes).find(|&at| bytes[..at].trim_ascii_end().ends_with(b"]"));
        let end = match window.search(0, |bytes| memchr::memchr2(b'[', b'>', bytes)) {
            Some(at) if window.bytes()[at] == b'[' => window.search(at, subset_end),
            end => end,
        };
        let end = end.ok_or_else(|| self.unfinished(window, "a DOCTYPE"))?;
        self.document = Arc::new(self.document.with_doctype(&self.decoded(&window.take(end + 1))));
        Ok(())
    }

    /// Reports the page and moves past it, since more documents may follow.
    fn html_page(&mut self, window: &mut Window<'_>) -> Result<(), Halt> {
        self.next_document(window)?;
        let page = String::from_utf8_lossy(window.peek(0, 8192)).into_owned();
        let title = page.to_ascii_lowercase().find("<title>").and_then(|at| page[at + 7..].split('<').next());
        let title = title.map(|title| format!(" ({:?})", shortened(title.trim(), 100))).unwrap_or_default();
        let message = format!("The file is an HTML page{title} and holds no record; a server may have sent an error");
        self.report(Finding::loss("html-page", message), window.line)?;
        let end = |bytes: &[u8]| {
            memchr::memchr_iter(b'<', bytes).find_map(|at| match bytes.get(at..at + 7)? {
                tag if tag.eq_ignore_ascii_case(b"</html>") => Some(at + 7),
                tag => extent::is_declaration(tag).then_some(at),
            })
        };
        match window.search(0, end) {
            Some(end) => window.advance(end),
            None => drop(window.skip_to(b"<?xml ")),
        }
        self.had_page = true;
        Ok(())
    }

    fn text(&mut self, window: &mut Window<'_>, start: &[u8]) -> Result<(), Halt> {
        let line = window.line;
        let may_be_record = [&b"&lt;"[..], b"&#60;", b"&#x3C;", b"&#x3c;"].iter().any(|mark| start.starts_with(mark));
        if may_be_record && !self.open.is_empty() {
            let end = window.find(0, b"<").ok_or_else(|| self.unfinished(window, "an escaped record"))?;
            let text = self.decoded(&window.take(end));
            return match self.document.unescape(&text, &mut { MAX_EXPANDED }) {
                Ok(text) => self.escaped(&text, line),
                Err(fault) => self.piece(text.into_bytes(), line, Some(fault)),
            };
        }
        if self.open.is_empty() {
            let start = shortened(&String::from_utf8_lossy(window.peek(0, 160)), 40);
            let message = format!("Text stands outside the XML document, and was not read: {start:?}");
            self.report(Finding::loss("malformed-xml", message), line)?;
        }
        window.skip_to(b"<");
        Ok(())
    }

    /// Reads a record that a response holds as a string.
    fn escaped(&mut self, text: &str, line: u64) -> Result<(), Halt> {
        let holds_data = self.open.last().is_some_and(|wrapper| split_name(&wrapper.name).1 == "recordData");
        if self.escapes >= 3 || !text.trim_start().starts_with('<') || !(holds_data || text.contains("xmlns")) {
            return Ok(());
        }
        let mut scope = Scope::clone(self.scope());
        scope.encoding = UTF_8;
        let mut inner = Cutter::new(self.file, self.names, self.emit, Arc::new(scope));
        inner.escapes = self.escapes + 1;
        match inner.run(&mut Window::new(&mut text.as_bytes(), line))? {
            Some(finding) if finding.code == "no-record" && !holds_data => return Ok(()),
            Some(finding) => (self.emit)(Event::Finding(Box::new(finding)))?,
            None => {}
        }
        self.pieces += 1;
        Ok(())
    }

    fn end_tag(&mut self, window: &mut Window<'_>, length: usize) -> Result<(), Halt> {
        let name = self.decoded(extent::name(&window.bytes()[2..length]));
        let index = self.open.iter().rposition(|wrapper| wrapper.name == name);
        if index.is_none_or(|index| index + 1 < self.open.len()) {
            let message = format!("The end tag </{}> does not match the last start tag", shortened(&name, 80));
            self.report(Finding::loss("malformed-xml", message), window.line)?;
        }
        self.open.truncate(index.unwrap_or(self.open.len()));
        window.advance(length);
        Ok(())
    }

    /// The role of the element with this start tag, and its family.
    fn role(&self, tag: &str, name: &str) -> (Option<Role>, Family) {
        match (self.scope().namespace_of(tag, name, self.names), split_name(name).1) {
            (Some(namespace), local) => (self.names.role(namespace, local), namespace.family),
            // Parsing it will say that the prefix is not declared.
            (None, "item" | "container" | "organizational-unit") => (Some(Role::Envelope), Family::Other),
            (None, "properties") => (Some(Role::Orphan), Family::Other),
            (None, "publication") => (Some(Role::Bare), Family::Other),
            (None, _) => (None, Family::Other),
        }
    }

    fn start_tag(&mut self, window: &mut Window<'_>, length: usize, closed: bool) -> Result<(), Halt> {
        let raw = &window.bytes()[1..length - usize::from(closed)];
        let is_empty = closed && raw.ends_with(b"/");
        let (tag, name) = (self.decoded(&raw[..raw.len() - usize::from(is_empty)]), self.decoded(extent::name(raw)));
        let (role, family) = self.role(&tag, &name);
        let local = split_name(&name).1;
        if self.open.is_empty() {
            self.next_document(window)?;
            if local.eq_ignore_ascii_case("html") {
                return self.html_page(window);
            }
            self.root = Some((shortened(&name, 80), window.line));
        }
        let in_list = self.open.last().is_some_and(|wrapper| wrapper.name.ends_with("list"));
        self.has_entries |= in_list || local == "recordData" || family == Family::Oai && local == "header";
        self.is_list |= family == Family::List || family == Family::Oai && local == "ListRecords";
        if let Some(role) = role {
            return self.record(window, role, length, is_empty);
        }
        if !closed {
            let message = format!("The tag <{} is not closed, or a quote in it is not", shortened(&name, 80));
            self.report(Finding::loss("malformed-xml", message), window.line)?;
        }
        if self.open.len() >= MAX_DEPTH {
            let message = format!("The file is past the limit of {MAX_DEPTH} levels of nesting");
            return Err(self.halt("limit-exceeded", message, window.line));
        }
        if !is_empty && !name.is_empty() {
            self.open.push(Wrapper { scope: self.scope().inside(&tag, &name, self.names), name });
        }
        window.advance(length);
        Ok(())
    }

    fn record(&mut self, window: &mut Window<'_>, role: Role, tag: usize, is_empty: bool) -> Result<(), Halt> {
        let (line, name) = (window.line, extent::name(&window.bytes()[1..tag]));
        if self.finder.needle() != name {
            self.finder = Finder::new(name).into_owned();
        }
        let extent = match role {
            Role::Orphan => Extent::Unclosed(self.orphan_end(window)),
            _ if is_empty => Extent::Whole(tag),
            _ => extent::element(window, &self.finder, tag, role != Role::Envelope),
        };
        let (length, fault) = match extent {
            Extent::Whole(length) => (length, None),
            // Without its envelope, nothing says whether the metadata is public.
            Extent::Unclosed(limit) if role == Role::Orphan => {
                let fault = Fault::new(0, "malformed-xml", "The record's start tag is missing or damaged");
                (self.next_outside(&window.bytes()[..limit], tag, role).unwrap_or(limit), Some(fault))
            }
            Extent::Unclosed(limit) => (self.next_outside(&window.bytes()[..limit], tag, role).unwrap_or(limit), None),
            Extent::Endless => match self.next_outside(window.bytes(), tag, role) {
                Some(length) => (length, None),
                None if window.is_full() => {
                    if window.skip_to(&[b"</", self.finder.needle()].concat()) {
                        window.skip_to(b">");
                        window.advance(window.bytes().len().min(1));
                    }
                    return self.piece(Vec::new(), line, Some(Fault::too_large()));
                }
                None => {
                    let length = window.bytes().len();
                    self.piece(window.take(length), line, Some(Fault::cut_off(length)))?;
                    self.open.clear();
                    return Ok(());
                }
            },
        };
        self.piece(window.take(length), line, fault)
    }

    /// The end of the envelope whose `properties` begin the window.
    fn orphan_end(&self, window: &mut Window<'_>) -> usize {
        let prefix = self.finder.needle().strip_suffix(b"properties").unwrap_or_default();
        let ends =
            ["item>", "container>", "organizational-unit>"].map(|local| [b"</", prefix, local.as_bytes()].concat());
        let first = |bytes: &[u8]| {
            let end_at = |at: usize| ends.iter().find(|end| bytes[at..].starts_with(end)).map(|end| at + end.len());
            memmem::find_iter(bytes, b"</").find_map(end_at)
        };
        window.search(0, first).unwrap_or(window.bytes().len())
    }

    /// In a record that has lost a tag: the first tag that belongs to another record or to the wrapper.
    fn next_outside(&self, bytes: &[u8], from: usize, role: Role) -> Option<usize> {
        memchr::memchr_iter(b'<', &bytes[from..]).map(|at| from + at).find(|&at| {
            let Some((length, _)) = extent::tag(&bytes[at..]) else { return false };
            let raw = &bytes[at + 1..at + length];
            if let Some(name) = raw.strip_prefix(b"/").map(extent::name) {
                return self.open.last().is_some_and(|wrapper| wrapper.name.as_bytes() == name);
            }
            match self.role(&self.decoded(raw), &self.decoded(extent::name(raw))).0 {
                Some(Role::Carrier) => true,
                Some(Role::Envelope) => role != Role::Carrier,
                _ => false,
            }
        })
    }

    fn piece(&mut self, bytes: Vec<u8>, line: u64, fault: Option<Fault>) -> Result<(), Halt> {
        self.pieces += 1;
        let scope = Some(Arc::clone(self.scope()));
        Ok((self.emit)(Event::Piece(Piece { bytes, file: Arc::clone(self.file), line, scope, fault }))?)
    }
}

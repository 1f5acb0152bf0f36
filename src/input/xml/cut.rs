//! Walks the elements that wrap records.

use super::cutter::{Halt, Wrapper, XmlCutter};
use super::extent::{self, Section, TagExtent};
use crate::findings::{Code, Finding};
use crate::input::entities::EntityBudget;
use crate::input::limits::MAX_DEPTH;
use crate::input::piece::{Emit, Stopped};
use crate::input::scope::{StartTag, XmlScope, split_name};
use crate::input::window::Window;
use crate::record::{Family, Names};
use crate::text::shortened;
use encoding_rs::{Encoding, UTF_8};
use std::sync::Arc;

/// A record may be escaped in a response that is escaped in another, but not without end.
const MAX_ESCAPINGS: usize = 3;
const ESCAPED_BRACKETS: [&[u8]; 4] = [b"&lt;", b"&#60;", b"&#x3C;", b"&#x3c;"];

/// Cuts up a whole stream. Returns what was wrong with its end, or with all of it.
pub(in crate::input) fn cut(
    window: &mut Window<'_>,
    file: &Arc<str>,
    names: &Names,
    marked: Option<&'static Encoding>,
    is_indented: bool,
    emit: Emit<'_>,
) -> Result<Option<Finding>, Stopped> {
    let mut cutter = XmlCutter { marked, ..XmlCutter::new(file, names, emit, XmlScope::new(UTF_8)) };
    if is_indented && extent::is_declaration(window.peek(0, 6)) {
        cutter.report(Code::SpaceBeforeDeclaration, "White space stands before <?xml, and was dropped", window.line)?;
    }
    cutter.run(window)
}

impl XmlCutter<'_> {
    fn run(&mut self, window: &mut Window<'_>) -> Result<Option<Finding>, Stopped> {
        match self.walk(window).and_then(|()| self.end_document(window)) {
            Ok(()) => Ok(None),
            Err(Halt::Stopped) => Err(Stopped),
            Err(Halt::ReadError(finding)) => Ok(Some(*finding)),
        }
    }

    fn walk(&mut self, window: &mut Window<'_>) -> Result<(), Halt> {
        while let Some(first) = window.skip_blank() {
            let start = window.peek(0, 9);
            if first != b'<' {
                self.read_text(window)?;
            } else if let Some(section) = Section::beginning(start) {
                self.read_section(window, section)?;
            } else if start.eq_ignore_ascii_case(b"<!DOCTYPE") {
                self.read_doctype(window)?;
            } else {
                self.read_tag(window)?;
            }
        }
        Ok(())
    }

    fn read_section(&mut self, window: &mut Window<'_>, section: Section) -> Result<(), Halt> {
        let start = section.opening().len();
        let end =
            window.find(start, section.closing()).ok_or_else(|| self.unfinished(window, "a comment or section"))?;
        if extent::is_declaration(window.bytes()) {
            self.read_declaration(window)?;
        } else if section == Section::CharacterData {
            self.read_escaped_records(&self.decoded(&window.bytes()[start..end]), window.line)?;
        }
        window.advance(end + section.closing().len());
        Ok(())
    }

    /// Text in a wrapper is the wrapper's own, unless it is an escaped record.
    fn read_text(&mut self, window: &mut Window<'_>) -> Result<(), Halt> {
        let line = window.line;
        if self.open.is_empty() {
            let start = shortened(&String::from_utf8_lossy(window.peek(0, 160)), 40);
            let message = format!("Text stands outside the XML document, and was not read: {start:?}");
            self.report(Code::MalformedXml, message, line)?;
        } else if ESCAPED_BRACKETS.iter().any(|bracket| window.bytes().starts_with(bracket)) {
            let end = window.find(0, b"<").ok_or_else(|| self.unfinished(window, "an escaped record"))?;
            let escaped = self.decoded(&window.take(end));
            return match self.outermost.entities.unescape(&escaped, &mut EntityBudget::default()) {
                Ok(text) => self.read_escaped_records(&text, line),
                Err(fault) => self.emit_piece(escaped.into_bytes(), line, Some(fault)),
            };
        }
        window.skip_to(b"<");
        Ok(())
    }

    /// Reads the records that a response holds as a string.
    fn read_escaped_records(&mut self, text: &str, line: u64) -> Result<(), Halt> {
        // There SRW promises a record. Elsewhere the text may be any markup.
        let is_promised = self.open.last().is_some_and(|wrapper| split_name(&wrapper.name).1 == "recordData");
        let may_hold_records = text.trim_start().starts_with('<') && (is_promised || text.contains("xmlns"));
        if !may_hold_records || self.escapings >= MAX_ESCAPINGS {
            return Ok(());
        }
        let scope = XmlScope { encoding: UTF_8, ..XmlScope::clone(self.scope()) };
        let escapings = self.escapings + 1;
        let mut inner = XmlCutter { escapings, ..XmlCutter::new(self.file, self.names, self.emit, scope) };
        match inner.run(&mut Window::new(&mut text.as_bytes(), line))? {
            Some(finding) if finding.code == Code::NoRecord.name() && !is_promised => return Ok(()),
            Some(finding) => (self.emit)(finding.into())?,
            None => {}
        }
        self.document.has_records = true;
        Ok(())
    }

    fn read_tag(&mut self, window: &mut Window<'_>) -> Result<(), Halt> {
        let tag = TagExtent::at(window, 0).ok_or_else(|| self.unfinished(window, "a tag"))?;
        if window.bytes().starts_with(b"</") {
            self.read_end_tag(window, tag)
        } else {
            self.read_start_tag(window, tag)
        }
    }

    fn read_end_tag(&mut self, window: &mut Window<'_>, tag: TagExtent) -> Result<(), Halt> {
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

    fn read_start_tag(&mut self, window: &mut Window<'_>, extent: TagExtent) -> Result<(), Halt> {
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
            self.document.root = Some((shortened(&name, 80), window.line));
        }
        self.note_list_parts(family, local);
        match role {
            Some(role) => self.cut_record(window, role, extent),
            None => self.open_wrapper(window, tag, extent),
        }
    }

    /// Tells a list that is empty from one whose entries are no records.
    fn note_list_parts(&mut self, family: Family, local: &str) {
        let is_in_list = self.open.last().is_some_and(|wrapper| wrapper.name.ends_with("list"));
        if is_in_list || local == "recordData" || family == Family::Oai && local == "header" {
            self.document.has_entries = true;
        }
        if family == Family::List || family == Family::Oai && local == "ListRecords" {
            self.document.is_list = true;
        }
    }

    fn open_wrapper(&mut self, window: &mut Window<'_>, tag: StartTag<'_>, extent: TagExtent) -> Result<(), Halt> {
        if !extent.is_closed {
            let message = format!("The tag <{} is not closed, or a quote in it is not", shortened(tag.name, 80));
            self.report(Code::MalformedXml, message, window.line)?;
        }
        if self.open.len() >= MAX_DEPTH {
            let message = format!("The file is past the limit of {MAX_DEPTH} levels of nesting");
            return Err(self.halt(Code::LimitExceeded, message, window.line));
        }
        if !extent.is_empty_element && !tag.name.is_empty() {
            let scope = self.scope().inside(tag, self.names);
            self.open.push(Wrapper { name: tag.name.to_owned(), scope });
        }
        window.advance(extent.length);
        Ok(())
    }
}

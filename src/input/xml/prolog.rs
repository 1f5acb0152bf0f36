//! Handles what precedes an XML document or takes its place: the XML declaration, the DOCTYPE, or an HTML error page.

use super::extent::is_declaration;
use super::split::{SplitError, XmlSplitter};
use crate::findings::Code;
use crate::input::scope::XmlScope;
use crate::input::window::Window;
use crate::input::{encoding, entities};
use crate::text::shortened;
use encoding_rs::{Encoding, UTF_8};
use std::sync::Arc;

impl XmlSplitter<'_> {
    /// Takes the encoding from the declaration at the start of the window.
    pub fn read_declaration(&mut self, window: &Window<'_>) -> Result<(), SplitError> {
        // A script may have put a wrapper around whole files, including their declarations.
        if self.open.is_empty() || self.document.is_list {
            self.begin_next_document(window)?;
        }
        let read_as = self.choose_encoding(encoding::declared(window.bytes()), window.line)?;
        // A UTF-8 byte-order mark applies only to the first of several concatenated documents.
        self.detected = self.detected.filter(|&detected| detected != UTF_8);
        self.outermost = Arc::new(XmlScope::new(read_as));
        if let Some(wrapper) = self.open.last_mut() {
            Arc::make_mut(&mut wrapper.scope).encoding = read_as;
        }
        Ok(())
    }

    /// Decides the encoding of the bytes in the window. A detected encoding takes precedence over the declared
    /// `label`.
    fn choose_encoding(&mut self, label: Option<&[u8]>, line: u64) -> Result<&'static Encoding, SplitError> {
        // Unescaping has decoded the text already.
        let Some(label) = label.filter(|_| self.escape_depth == 0) else { return Ok(UTF_8) };
        let shown = shortened(&String::from_utf8_lossy(label), 40);
        let is_utf16 = |encoding: &'static Encoding| encoding.name().starts_with("UTF-16");
        let actual = match (self.detected, encoding::for_label(label)) {
            (Some(detected), Some(declared)) if detected == declared || is_utf16(detected) && is_utf16(declared) => {
                return Ok(UTF_8);
            }
            (Some(detected), _) => detected,
            (None, Some(declared)) if declared.is_ascii_compatible() => return Ok(declared),
            // The label must be wrong: the declaration was readable as ASCII, which this encoding is not compatible
            // with.
            (None, Some(_)) => UTF_8,
            (None, None) => {
                let message = format!("The file declares the encoding {shown}, which is not known; save it as UTF-8");
                return Err(self.fatal_error(Code::WrongEncoding, message, line));
            }
        };
        let actual = actual.name();
        let message = format!("The file declares the encoding {shown}, but its bytes are {actual}, and were read so");
        self.report(Code::MisdeclaredEncoding, message, line)?;
        Ok(UTF_8)
    }

    pub fn read_doctype(&mut self, window: &mut Window<'_>) -> Result<(), SplitError> {
        let name = window.peek("<!DOCTYPE".len(), 40).trim_ascii_start();
        if name.get(..4).is_some_and(|name| name.eq_ignore_ascii_case(b"html")) {
            return self.skip_html_page(window);
        }
        let length =
            window.search(0, entities::doctype_length).ok_or_else(|| self.unexpected_end(window, "a DOCTYPE"))?;
        let doctype = self.decoded(&window.take(length));
        self.outermost = Arc::new(self.outermost.with_doctype(&doctype));
        Ok(())
    }

    /// Reports an HTML page and skips it, because more documents may follow.
    pub fn skip_html_page(&mut self, window: &mut Window<'_>) -> Result<(), SplitError> {
        self.begin_next_document(window)?;
        let title = html_title(window.peek(0, 8192)).map(|title| format!(" ({title:?})")).unwrap_or_default();
        let message = format!("The file is an HTML page{title} and holds no record; a server may have sent an error");
        self.report(Code::HtmlPage, message, window.line)?;
        match window.search(0, html_end) {
            Some(end) => window.advance(end),
            None => _ = window.skip_to(b"<?xml "),
        }
        self.had_html_page = true;
        Ok(())
    }
}

fn html_title(page: &[u8]) -> Option<String> {
    let page = String::from_utf8_lossy(page);
    let start = page.to_ascii_lowercase().find("<title>")? + "<title>".len();
    let title = page[start..].split('<').next()?;
    Some(shortened(title.trim(), 100))
}

/// The offset after the page's end tag, or of the next document's XML declaration if that comes first.
fn html_end(bytes: &[u8]) -> Option<usize> {
    const END_TAG: &[u8] = b"</html>";
    memchr::memchr_iter(b'<', bytes).find_map(|at| match bytes.get(at..at + END_TAG.len())? {
        tag if tag.eq_ignore_ascii_case(END_TAG) => Some(at + END_TAG.len()),
        tag => is_declaration(tag).then_some(at),
    })
}

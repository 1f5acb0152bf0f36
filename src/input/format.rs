//! Detects a document's encoding and format, and dispatches to the XML or JSON code for splitting and for parsing.

use super::encoding::{self, DecodedText, Transcoder, UTF8_BOM};
use super::raw_record::{Emit, RawRecord, Stopped};
use super::source::unreadable;
use super::window::Window;
use super::{json, xml};
use crate::findings::{Code, Finding, ReadError};
use crate::record::{Element, NamespaceRegistry, Tree};
use crate::text::shortened;
use encoding_rs::{Encoding, UTF_8};
use std::io::{BufReader, Read};
use std::sync::Arc;

const SEVEN_ZIP_MAGIC: &[u8] = b"7z\xBC\xAF";

/// Splits a document into raw records and emits them. `start` is a copy of the first bytes of `source`.
pub(super) fn split_document(
    start: &[u8],
    source: &mut dyn Read,
    name: &str,
    names: &NamespaceRegistry,
    emit: Emit<'_>,
) -> Result<(), Stopped> {
    match encoding::of_stream(start) {
        Ok(None) => split_text(source, name, start.starts_with(UTF8_BOM).then_some(UTF_8), names, emit),
        Ok(Some(found)) => {
            split_text(&mut Transcoder::new(BufReader::new(source), found), name, Some(found), names, emit)
        }
        Err(found) => {
            let message = format!("The file's encoding is {found}, which is not supported; save it as UTF-8");
            emit(Finding::new(Code::WrongEncoding, message).at(name, 1).into())
        }
    }
}

/// `detected` is the encoding that the first bytes revealed, if any. In that case `source` yields UTF-8.
fn split_text(
    source: &mut dyn Read,
    name: &str,
    detected: Option<&'static Encoding>,
    names: &NamespaceRegistry,
    emit: Emit<'_>,
) -> Result<(), Stopped> {
    let file: Arc<str> = name.into();
    let mut window = Window::new(source, 1);
    let start = window.peek(0, 4);
    let is_indented = start.strip_prefix(UTF8_BOM).unwrap_or(start).first().is_some_and(u8::is_ascii_whitespace);
    let error = match window.skip_whitespace() {
        Some(_) if is_turtle_family(window.peek(0, 200)) => {
            Some(Finding::new(Code::UnknownFormat, xml::ALREADY_RDF).at(name, window.line))
        }
        Some(b'<') => xml::split(&mut window, &file, names, detected, is_indented, emit)?,
        Some(b'{' | b'[') => json::split(&mut window, &file, emit)?,
        Some(_) => Some(unknown_format(window.peek(0, 200)).at(name, window.line)),
        None => Some(Finding::new(Code::EmptyFile, "The file is empty, and holds no record").at(name, 1)),
    };
    // After an I/O error the splitter sees only a truncated document. The I/O error names the cause, so it wins.
    let failure = window.failure.as_ref().map(|error| unreadable(error).at(name, window.line));
    match failure.or(error) {
        Some(finding) => emit(finding.into()),
        None => Ok(()),
    }
}

/// Whether a document begins as Turtle, N-Triples and their relatives do: with a directive, or with an IRI.
fn is_turtle_family(start: &[u8]) -> bool {
    let openings: [&[u8]; 6] = [b"@prefix ", b"@base ", b"PREFIX ", b"<http://", b"<https://", b"<file://"];
    openings.iter().any(|opening| start.starts_with(opening))
}

fn unknown_format(start: &[u8]) -> Finding {
    let advice = if start.starts_with(SEVEN_ZIP_MAGIC) {
        "it is compressed, so pipe it in with `7z x -so`".to_owned()
    } else {
        format!("it begins with {:?}", shortened(&String::from_utf8_lossy(start), 40))
    };
    Finding::new(Code::UnknownFormat, format!("The file is neither XML nor JSON, and holds no record; {advice}"))
}

impl RawRecord {
    /// Decodes the record's bytes. Fails if they are invalid in their encoding, or if splitting already found an
    /// error.
    pub fn decode(&self) -> Result<DecodedText<'_>, ReadError> {
        if let Some(error) = &self.error {
            return Err(error.clone());
        }
        let encoding = self.scope.as_ref().map_or(encoding_rs::UTF_8, |scope| scope.encoding);
        encoding::decode(&self.bytes, encoding)
    }

    /// Parses the text from [`RawRecord::decode`] into `tree`, and returns the root element.
    pub fn parse<'t>(
        &self,
        text: &str,
        names: &NamespaceRegistry,
        tree: &'t mut Tree,
    ) -> Result<Element<'t>, ReadError> {
        tree.clear();
        match &self.scope {
            Some(scope) => xml::parse(text, scope, names, tree)?,
            None => json::parse(text, names, tree)?,
        }
        tree.root().ok_or_else(|| ReadError::new(0, Code::MalformedXml, "The record has no element"))
    }
}

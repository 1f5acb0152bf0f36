//! Tells a document's encoding and format from its first bytes, and has it cut up.

use super::encoding::{self, Transcoder, UTF8_MARK};
use super::piece::{Emit, Stopped};
use super::source::unreadable;
use super::window::Window;
use super::{json, xml};
use crate::findings::{Code, Finding};
use crate::record::Names;
use crate::text::shortened;
use encoding_rs::{Encoding, UTF_8};
use std::io::{BufReader, Read};
use std::sync::Arc;

const SEVEN_ZIP_MAGIC: &[u8] = b"7z\xBC\xAF";

/// `start` repeats the first bytes of `source`.
pub(super) fn read(
    start: &[u8],
    source: &mut dyn Read,
    name: &str,
    names: &Names,
    emit: Emit<'_>,
) -> Result<(), Stopped> {
    match encoding::of_stream(start) {
        Ok(None) => read_text(source, name, start.starts_with(UTF8_MARK).then_some(UTF_8), names, emit),
        Ok(Some(found)) => {
            read_text(&mut Transcoder::new(BufReader::new(source), found), name, Some(found), names, emit)
        }
        Err(found) => {
            let message = format!("The file's encoding is {found}, which is not supported; save it as UTF-8");
            emit(Finding::new(Code::WrongEncoding, message).at(name, 1).into())
        }
    }
}

/// `marked` is the encoding that the first bytes showed. The source is then UTF-8.
fn read_text(
    source: &mut dyn Read,
    name: &str,
    marked: Option<&'static Encoding>,
    names: &Names,
    emit: Emit<'_>,
) -> Result<(), Stopped> {
    let file: Arc<str> = name.into();
    let mut window = Window::new(source, 1);
    let start = window.peek(0, 4);
    let is_indented = start.strip_prefix(UTF8_MARK).unwrap_or(start).first().is_some_and(u8::is_ascii_whitespace);
    let fault = match window.skip_blank() {
        Some(b'<') => xml::cut(&mut window, &file, names, marked, is_indented, emit)?,
        Some(b'{' | b'[') => json::cut(&mut window, &file, emit)?,
        Some(_) => Some(unknown_format(window.peek(0, 200)).at(name, window.line)),
        None => Some(Finding::new(Code::EmptyFile, "The file is empty, and holds no record").at(name, 1)),
    };
    // A stream that broke off looks like a document that is cut off, and knows the cause.
    let failure = window.failure.as_ref().map(|error| unreadable(error).at(name, window.line));
    match failure.or(fault) {
        Some(finding) => emit(finding.into()),
        None => Ok(()),
    }
}

fn unknown_format(start: &[u8]) -> Finding {
    let advice = if start.starts_with(SEVEN_ZIP_MAGIC) {
        "it is compressed, so pipe it in with `7z x -so`".to_owned()
    } else {
        format!("it begins with {:?}", shortened(&String::from_utf8_lossy(start), 40))
    };
    Finding::new(Code::UnknownFormat, format!("The file is neither XML nor JSON, and holds no record; {advice}"))
}

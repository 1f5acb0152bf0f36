//! Detects and decodes character encodings.
//!
//! If an encoding is compatible with ASCII, the splitters work on the undecoded bytes, and each record is decoded
//! separately. Streams in other encodings, such as UTF-16, are transcoded to UTF-8 before they are split.

use crate::findings::{Code, Finding, ReadError, UnlocatedFinding};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::borrow::Cow;
use std::io::{self, BufRead, Read};

/// Replaces bytes that cannot be transcoded. It is never valid in UTF-8, so the record that contains it is rejected.
const UNDECODABLE: u8 = 0xFF;

pub(super) const UTF8_BOM: &[u8] = b"\xEF\xBB\xBF";

/// Detects whether a stream must be transcoded, and from which encoding. The error names an unsupported encoding.
///
/// Without a byte-order mark, UTF-16 and UTF-32 are recognised by the zero bytes around the first ASCII characters.
pub(super) fn of_stream(start: &[u8]) -> Result<Option<&'static Encoding>, &'static str> {
    Ok(match start {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] | [1..=127, 0, 0, 0, ..] | [0, 0, 0, b'<' | b'{', ..] => {
            return Err("UTF-32");
        }
        [0xFF, 0xFE, ..] | [1..=127, 0, _, 0, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=127, 0, _, ..] => Some(UTF_16BE),
        // ISO-2022-JP encodes Japanese characters with ASCII bytes, including those of `<` and `>`.
        _ => declared(start).and_then(for_label).filter(|encoding| *encoding == encoding_rs::ISO_2022_JP),
    })
}

/// Returns the encoding label of the XML declaration at the start of `bytes`.
pub(super) fn declared(bytes: &[u8]) -> Option<&[u8]> {
    let rest = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = &rest[..memchr::memchr(b'>', rest)?];
    let attribute = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    attribute.split(|byte| matches!(byte, b'"' | b'\'')).nth(1)
}

/// Looks up an encoding label. It accepts those that browsers accept, and also `latin-1` and `cp932`, which Python
/// and Java write.
pub(super) fn for_label(label: &[u8]) -> Option<&'static Encoding> {
    if label.eq_ignore_ascii_case(b"cp932") {
        return Some(encoding_rs::SHIFT_JIS);
    }
    let without_hyphens: Vec<u8> = label.iter().copied().filter(|&byte| byte != b'-').collect();
    Encoding::for_label_no_replacement(label).or_else(|| Encoding::for_label_no_replacement(&without_hyphens))
}

/// The text of a raw record.
pub(crate) struct DecodedText<'p> {
    pub text: Cow<'p, str>,
    /// The declared encoding, if the bytes turned out to be UTF-8 instead.
    misdeclared: Option<&'static Encoding>,
}

impl DecodedText<'_> {
    /// Returns a finding if the record is not in the encoding that its file declares.
    pub fn encoding_finding(&self) -> Option<UnlocatedFinding> {
        let declared = self.misdeclared?.name();
        let message = format!("The file declares {declared}, but the record's bytes are UTF-8, and were read so");
        Some(UnlocatedFinding { finding: Finding::new(Code::MisdeclaredEncoding, message), offset: 0 })
    }
}

pub(super) fn decode<'p>(bytes: &'p [u8], encoding: &'static Encoding) -> Result<DecodedText<'p>, ReadError> {
    match simdutf8::compat::from_utf8(bytes) {
        // Non-ASCII text in another encoding is almost never valid UTF-8 by chance, so valid UTF-8 is read as such.
        Ok(text) => {
            let misdeclared = (encoding != UTF_8 && !text.is_ascii()).then_some(encoding);
            Ok(DecodedText { text: Cow::Borrowed(text), misdeclared })
        }
        Err(error) if encoding == UTF_8 => Err(invalid_byte(bytes, error.valid_up_to(), encoding)),
        Err(_) => {
            let mut text = String::with_capacity(max_utf8_length(bytes));
            let mut decoder = encoding.new_decoder_without_bom_handling();
            match decoder.decode_to_string_without_replacement(bytes, &mut text, true) {
                (DecoderResult::InputEmpty, _) => Ok(DecodedText { text: Cow::Owned(text), misdeclared: None }),
                (_, read) => Err(invalid_byte(bytes, read.saturating_sub(1), encoding)),
            }
        }
    }
}

/// An upper bound on the length of `bytes` in UTF-8. No byte becomes more than three, and the decoder may still hold
/// the start of a character from its previous input.
fn max_utf8_length(bytes: &[u8]) -> usize {
    bytes.len() * 3 + 16
}

fn invalid_byte(bytes: &[u8], offset: usize, encoding: &'static Encoding) -> ReadError {
    let message = format!(
        "The byte 0x{:02X} is not valid in the file's encoding, {}; save the file as UTF-8, or in XML declare the \
         encoding that it has, such as windows-1252",
        bytes[offset],
        encoding.name()
    );
    ReadError::new(offset, Code::WrongEncoding, message)
}

/// Converts a stream in another encoding to UTF-8 while it is read.
pub(super) struct Transcoder<R> {
    source: R,
    decoder: Decoder,
    decoded: io::Cursor<Vec<u8>>,
    ended: bool,
}

impl<R: BufRead> Transcoder<R> {
    pub fn new(source: R, encoding: &'static Encoding) -> Self {
        Self { source, decoder: encoding.new_decoder_with_bom_removal(), decoded: io::Cursor::default(), ended: false }
    }
}

impl<R: BufRead> Read for Transcoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() && !self.ended {
            let raw = self.source.fill_buf()?;
            self.ended = raw.is_empty();
            let raw = &raw[..raw.len().min(4096)];
            let mut text = vec![0; max_utf8_length(raw)];
            let (result, read, written) = self.decoder.decode_to_utf8_without_replacement(raw, &mut text, self.ended);
            text.truncate(written);
            if let DecoderResult::Malformed(..) = result {
                text.push(UNDECODABLE);
            }
            self.source.consume(read);
            self.decoded = io::Cursor::new(text);
        }
        self.decoded.read(out)
    }
}

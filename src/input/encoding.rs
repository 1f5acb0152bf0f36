//! Character encodings. Where markup is ASCII, records are cut from the raw bytes and decoded one
//! by one. The other encodings are turned into UTF-8 as they stream by.

use crate::findings::{Code, Finding, ReadError, UnlocatedFinding};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::borrow::Cow;
use std::io::{self, BufRead, Read};

/// Stands for bytes that could not be transcoded. No UTF-8 has it, so its record is refused.
const UNDECODABLE: u8 = 0xFF;

pub(super) const UTF8_BOM: &[u8] = b"\xEF\xBB\xBF";

/// The encoding of a stream that must be transcoded, or the name of one that cannot be.
/// Without a byte-order mark, the zeros beside the first ASCII characters tell.
pub(super) fn of_stream(start: &[u8]) -> Result<Option<&'static Encoding>, &'static str> {
    Ok(match start {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] | [1..=127, 0, 0, 0, ..] | [0, 0, 0, b'<' | b'{', ..] => {
            return Err("UTF-32");
        }
        [0xFF, 0xFE, ..] | [1..=127, 0, _, 0, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=127, 0, _, ..] => Some(UTF_16BE),
        // Its Japanese characters are made of the bytes of `<` and `>`, among others.
        _ => declared(start).and_then(for_label).filter(|encoding| *encoding == encoding_rs::ISO_2022_JP),
    })
}

/// The label in an XML declaration at the start of `bytes`.
pub(super) fn declared(bytes: &[u8]) -> Option<&[u8]> {
    let rest = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = &rest[..memchr::memchr(b'>', rest)?];
    let attribute = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    attribute.split(|byte| matches!(byte, b'"' | b'\'')).nth(1)
}

/// Knows the labels that browsers know, and `latin-1` and `cp932`, which Python and Java write.
pub(super) fn for_label(label: &[u8]) -> Option<&'static Encoding> {
    if label.eq_ignore_ascii_case(b"cp932") {
        return Some(encoding_rs::SHIFT_JIS);
    }
    let without_hyphens: Vec<u8> = label.iter().copied().filter(|&byte| byte != b'-').collect();
    Encoding::for_label_no_replacement(label).or_else(|| Encoding::for_label_no_replacement(&without_hyphens))
}

/// A piece as text.
pub(crate) struct DecodedText<'p> {
    pub text: Cow<'p, str>,
    /// The encoding that was declared, where the bytes turned out to be UTF-8.
    misdeclared: Option<&'static Encoding>,
}

impl DecodedText<'_> {
    pub fn encoding_finding(&self) -> Option<UnlocatedFinding> {
        let declared = self.misdeclared?.name();
        let message = format!("The file declares {declared}, but the record's bytes are UTF-8, and were read so");
        Some(UnlocatedFinding { finding: Finding::new(Code::MisdeclaredEncoding, message), offset: 0 })
    }
}

pub(super) fn decode<'p>(bytes: &'p [u8], encoding: &'static Encoding) -> Result<DecodedText<'p>, ReadError> {
    match simdutf8::compat::from_utf8(bytes) {
        // Text in another encoding is all but never valid UTF-8 by chance.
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

/// No byte becomes more than three, and a decoder may still hold the start of a character.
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

/// Reads a stream in another encoding as UTF-8.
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

//! Normalizes the lexical forms in a record: free text, inline markup, status tokens and language tags.

use crate::record::{ContentPart, Element};
use std::borrow::Cow;
use std::fmt;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

/// Library catalogues put these two characters around words that sorting ignores, such as a leading article.
const NON_SORTING_START: char = '\u{98}';
const NON_SORTING_END: char = '\u{9C}';

/// Whether normalization keeps line breaks or replaces them with spaces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LineBreaks {
    Keep,
    Join,
}

/// The result of [`clean`]: the normalized text, and the first control character that was removed from it.
pub(super) struct CleanText<'t> {
    pub text: Cow<'t, str>,
    pub first_control: Option<ControlCharacter>,
}

/// A control character found in text, and its replacement if it has one. It displays as the message of a finding.
#[derive(Clone, Copy)]
pub(super) struct ControlCharacter {
    found: char,
    read_as: Option<char>,
}

impl fmt::Display for ControlCharacter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "The text holds the control character U+{:04X}, which was ", u32::from(self.found))?;
        match self.read_as {
            Some(meant) => write!(f, "read as the {meant} of Windows-1252"),
            None => write!(f, "dropped"),
        }
    }
}

/// Trims the text, removes control characters, collapses runs of white space and normalizes it to NFC.
pub(super) fn clean(raw: &str, breaks: LineBreaks) -> CleanText<'_> {
    let mut text = Cow::Borrowed(raw.trim());
    let mut first_control = None;
    if text.len() == raw.len() && !any_pair(&text, may_need_cleaning) {
        return CleanText { text, first_control };
    }
    if any_pair(raw, may_be_control) {
        text = Cow::Owned(without_controls(raw, &mut first_control).trim().to_owned());
    }
    if any_pair(&text, begins_irregular_space) {
        text = Cow::Owned(collapsed(&text, breaks));
    }
    if any_pair(&text, |byte, _| may_combine(byte)) && is_nfc_quick(text.chars()) != IsNormalized::Yes {
        text = Cow::Owned(text.nfc().collect());
    }
    CleanText { text, first_control }
}

/// Whether any two adjacent bytes satisfy the predicate. Nearly all text is clean, so this function and the predicates
/// below avoid early exits and `||`, which lets the compiler vectorize the loop.
#[inline]
fn any_pair(text: &str, predicate: impl Fn(u8, u8) -> bool) -> bool {
    let bytes = text.as_bytes();
    let following = bytes.get(1..).unwrap_or_default();
    let inner = bytes.iter().zip(following).fold(false, |found, (&byte, &next)| found | predicate(byte, next));
    inner || bytes.last().is_some_and(|&last| predicate(last, 0))
}

#[inline]
fn may_need_cleaning(byte: u8, next: u8) -> bool {
    begins_irregular_space(byte, next) | (byte == 0x7F) | (byte == 0xC2) | may_combine(byte)
}

/// In UTF-8, `C2 80` to `C2 9F` are the C1 controls, and `EF` begins U+FFFE and U+FFFF.
#[inline]
fn may_be_control(byte: u8, next: u8) -> bool {
    ((byte < 0x20) & (byte != b'\n')) | (byte == 0x7F) | ((byte == 0xC2) & (next < 0xA0)) | (byte == 0xEF)
}

#[inline]
fn begins_irregular_space(byte: u8, next: u8) -> bool {
    (byte < 0x20) | ((byte == b' ') & (next == b' '))
}

/// In UTF-8, the lowest combining marks begin with the byte `CC`.
#[inline]
fn may_combine(byte: u8) -> bool {
    byte >= 0xCC
}

fn without_controls(raw: &str, first: &mut Option<ControlCharacter>) -> String {
    let mut out = String::with_capacity(raw.len());
    let last_end_mark = raw.rfind(NON_SORTING_END);
    let mut is_in_non_sorting = false;
    for (at, found) in raw.char_indices() {
        let read_as = match found {
            '\u{0B}' | '\u{0C}' | '\u{85}' => {
                out.push(' ');
                continue;
            }
            NON_SORTING_START if last_end_mark.is_some_and(|end| end > at) => {
                is_in_non_sorting = true;
                None
            }
            NON_SORTING_END if is_in_non_sorting => {
                is_in_non_sorting = false;
                None
            }
            '\u{80}'..='\u{9F}' => in_windows_1252(found),
            _ if is_forbidden(found) => None,
            _ => {
                out.push(found);
                continue;
            }
        };
        first.get_or_insert(ControlCharacter { found, read_as });
        out.extend(read_as);
    }
    out
}

/// Whether a character must be dropped because some RDF syntaxes cannot represent it.
fn is_forbidden(c: char) -> bool {
    c.is_control() && !matches!(c, '\t' | '\n' | '\r') || matches!(c, '\u{FFFE}' | '\u{FFFF}')
}

/// The character that a C1 control stood for before Windows-1252 text was misread as Latin-1. Five of these bytes are
/// unassigned in Windows-1252.
fn in_windows_1252(control: char) -> Option<char> {
    let byte = [control as u8];
    let (text, _) = encoding_rs::WINDOWS_1252.decode_without_bom_handling(&byte);
    text.chars().next().filter(|meant| !meant.is_control())
}

/// Collapses each run of white space. `text` must be trimmed, and contain no control characters other than white space.
fn collapsed(text: &str, breaks: LineBreaks) -> String {
    let begins_run = |pair: &[u8]| pair[0] < b' ' || pair[0] == b' ' && pair[1] <= b' ';
    let mut out = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(start) = rest.as_bytes().windows(2).position(begins_run) {
        let after = rest[start..].trim_ascii_start();
        let run = &rest[start..rest.len() - after.len()];
        let kept_breaks = match breaks {
            LineBreaks::Keep => run.matches(['\n', '\r']).count() - run.matches("\r\n").count(),
            LineBreaks::Join => 0,
        };
        out.push_str(&rest[..start]);
        match kept_breaks {
            0 => out.push(' '),
            count => out.extend(std::iter::repeat_n('\n', count)),
        }
        rest = after;
    }
    out + rest
}

/// An element's content with its child elements serialized as tags, which gives the same text as if the markup had been
/// escaped in the input.
pub(super) fn with_markup(element: Element<'_>) -> String {
    let mut text = String::new();
    append_content(element, &mut text);
    text
}

fn append_content(element: Element<'_>, out: &mut String) {
    for part in element.parts() {
        match part {
            ContentPart::Text(text) => out.push_str(text),
            ContentPart::Child(child) => append_element(child, out),
        }
    }
}

fn append_element(element: Element<'_>, out: &mut String) {
    out.extend(["<", element.local()]);
    for attribute in element.attributes() {
        out.extend([" ", attribute.local, "=\"", attribute.value, "\""]);
    }
    if element.text().is_empty() && !element.has_children() {
        out.push_str("/>");
        return;
    }
    out.push('>');
    append_content(element, out);
    out.extend(["</", element.local(), ">"]);
}

/// Converts a token to the form of a `skos:notation`: `BOOK_ITEM` becomes `book-item`.
pub(super) fn notation(token: &str) -> String {
    token.to_lowercase().replace('_', "-")
}

/// A status or visibility in the spelling of the XML format, such as `in-revision`. Returns `None` if it is empty.
pub(crate) fn status_token(element: Option<Element<'_>>) -> Option<String> {
    let text = clean(element?.text(), LineBreaks::Join).text;
    (!text.is_empty()).then(|| notation(&text))
}

/// The twenty languages for which libraries have a code of their own (ISO 639-2/B).
const BIBLIOGRAPHIC: [(&str, &str); 20] = [
    ("alb", "sq"),
    ("arm", "hy"),
    ("baq", "eu"),
    ("bur", "my"),
    ("chi", "zh"),
    ("cze", "cs"),
    ("dut", "nl"),
    ("fre", "fr"),
    ("geo", "ka"),
    ("ger", "de"),
    ("gre", "el"),
    ("ice", "is"),
    ("mac", "mk"),
    ("mao", "mi"),
    ("may", "ms"),
    ("per", "fa"),
    ("rum", "ro"),
    ("slo", "sk"),
    ("tib", "bo"),
    ("wel", "cy"),
];

/// Normalizes a language tag to lower case, with the shortest code for its language. Returns `None` if it is not well
/// formed.
pub(crate) fn language_tag(written: &str) -> Option<String> {
    let written = written.to_ascii_lowercase().replace('_', "-");
    let (code, rest) = written.split_at(written.find('-').unwrap_or(written.len()));
    let tag = [two_letter_code(code).unwrap_or(code), rest].concat();
    oxilangtag::LanguageTag::parse(tag.as_str()).is_ok().then_some(tag)
}

fn two_letter_code(code: &str) -> Option<&'static str> {
    match BIBLIOGRAPHIC.iter().find(|(long, _)| *long == code) {
        Some((_, short)) => Some(short),
        None => isolang::Language::from_639_3(code)?.to_639_1(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn c1_controls_are_windows_1252_unless_they_mark_what_is_not_sorted() {
        let cases = [
            ("c\u{9c}ur \u{80}5", "cœur €5"),
            ("\u{98}Le\u{9c} c\u{9c}ur", "Le cœur"),
            ("about \u{98}5", "about ˜5"),
            ("a\u{81}b\u{3}", "ab"),
        ];
        for (raw, expected) in cases {
            let cleaned = clean(raw, LineBreaks::Join);
            assert_eq!(cleaned.text, expected);
            assert!(cleaned.first_control.is_some());
        }
    }

    #[test]
    fn white_space_collapses_around_the_breaks_that_are_kept() {
        let raw = " a \u{b} b\r\n\r\n c\u{85}";
        assert_eq!(clean(raw, LineBreaks::Join).text, "a b c");
        assert_eq!(clean(raw, LineBreaks::Keep).text, "a b\n\nc");
    }
}

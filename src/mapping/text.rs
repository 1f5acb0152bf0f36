//! Canonical text and language tags.

use crate::record::{Element, Part};
use std::borrow::Cow;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

/// Characters that carry no text, and that some RDF formats cannot hold.
fn is_dropped(c: char) -> bool {
    c.is_control() && !matches!(c, '\t' | '\n' | '\r') || matches!(c, '\u{FFFE}' | '\u{FFFF}')
}

/// The text trimmed, in NFC, with runs of white space collapsed; and the first character that was dropped.
pub(super) fn clean(raw: &str, keep_lines: bool) -> (Cow<'_, str>, Option<char>) {
    let bytes = raw.trim_ascii_start().as_bytes().trim_ascii_end();
    // No early exit, so that the compiler checks many bytes at once.
    let unusual = bytes.iter().fold(false, |found, b| found | !(0x20..0x7F).contains(b));
    let doubled =
        bytes.iter().zip(bytes.iter().skip(1)).fold(false, |found, (a, b)| found | ((*a == b' ') & (*b == b' ')));
    if !unusual && !doubled {
        return (Cow::Borrowed(raw.trim_ascii()), None);
    }
    let mut out = String::with_capacity(raw.len());
    let (mut dropped, mut spaced, mut breaks, mut previous) = (None, false, 0, ' ');
    for c in raw.chars() {
        match c {
            '\n' | '\r' if keep_lines => breaks += usize::from((previous, c) != ('\r', '\n')),
            ' ' | '\t' | '\n' | '\r' => spaced = true,
            _ if is_dropped(c) => dropped = dropped.or(Some(c)),
            _ => {
                if breaks > 0 {
                    out.extend(std::iter::repeat_n('\n', breaks));
                } else if spaced {
                    out.push(' ');
                }
                (spaced, breaks) = (false, 0);
                out.push(c);
            }
        }
        previous = c;
    }
    let text = out.trim();
    let is_nfc = text.is_ascii() || is_nfc_quick(text.chars()) == IsNormalized::Yes;
    (Cow::Owned(if is_nfc { text.to_owned() } else { text.nfc().collect() }), dropped)
}

/// An element's content, with its markup written out as the escaped form would have it.
pub(super) fn with_markup(element: Element<'_>, out: &mut String) {
    for part in element.parts() {
        match part {
            Part::Text(text) => out.push_str(text),
            Part::Child(child) => {
                out.extend(["<", child.local()]);
                for attribute in child.attributes() {
                    out.extend([" ", attribute.local, "=\"", attribute.value, "\""]);
                }
                if child.text().is_empty() && !child.has_children() {
                    out.push_str("/>");
                } else {
                    out.push('>');
                    with_markup(child, out);
                    out.extend(["</", child.local(), ">"]);
                }
            }
        }
    }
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

/// The tag in lower case with the shortest code for its language, or `None` if it is not well formed.
pub(super) fn language(tag: &str) -> Option<String> {
    let tag = tag.to_ascii_lowercase().replace('_', "-");
    let (code, rest) = tag.split_at(tag.find('-').unwrap_or(tag.len()));
    let short = BIBLIOGRAPHIC.iter().find(|(long, _)| *long == code).map(|(_, short)| *short);
    let short = short.or_else(|| isolang::Language::from_639_3(code)?.to_639_1());
    let tag = format!("{}{rest}", short.unwrap_or(code));
    oxilangtag::LanguageTag::parse(tag.as_str()).is_ok().then_some(tag)
}

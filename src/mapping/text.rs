//! Canonical text and language tags.

use crate::record::{Element, Part};
use std::borrow::Cow;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

/// Characters that carry no text, and that some RDF formats cannot hold.
fn is_dropped(c: char) -> bool {
    c.is_control() && !matches!(c, '\t' | '\n' | '\r') || matches!(c, '\u{FFFE}' | '\u{FFFF}')
}

/// Whether any two neighbouring bytes fit. There is no early exit, so that the compiler checks many at once.
#[inline]
fn any_pair(text: &str, fits: impl Fn(u8, u8) -> bool) -> bool {
    let bytes = text.as_bytes();
    let inner = bytes.iter().zip(bytes.get(1..).unwrap_or_default()).fold(false, |found, (&a, &b)| found | fits(a, b));
    inner || bytes.last().is_some_and(|&last| fits(last, 0))
}

/// The text trimmed, in NFC, with runs of white space collapsed; and the first character that was dropped.
pub(super) fn clean(raw: &str, keep_lines: bool) -> (Cow<'_, str>, Option<char>) {
    let mut text = Cow::Borrowed(raw.trim());
    // In UTF-8, 0xC2 begins the second set of control characters, and 0xCC the first combining marks.
    if text.len() == raw.len()
        && !any_pair(&text, |a, b| (a < 0x20) | (a == 0x7F) | (a == 0xC2) | (a >= 0xCC) | ((a == b' ') & (b == b' ')))
    {
        return (text, None);
    }
    let may_drop = |a: u8, b: u8| ((a < 0x20) & (a != b'\n')) | (a == 0x7F) | ((a == 0xC2) & (b < 0xA0)) | (a == 0xEF);
    let dropped = any_pair(raw, may_drop).then(|| raw.chars().find(|&c| is_dropped(c))).flatten();
    if dropped.is_some() {
        text = Cow::Owned(raw.replace(is_dropped, "").trim().to_owned());
    }
    if any_pair(&text, |a, b| (a < 0x20) | ((a == b' ') & (b == b' '))) {
        text = Cow::Owned(collapsed(&text, keep_lines));
    }
    if any_pair(&text, |a, _| a >= 0xCC) && is_nfc_quick(text.chars()) != IsNormalized::Yes {
        text = Cow::Owned(text.nfc().collect());
    }
    (text, dropped)
}

/// `text` must be trimmed.
fn collapsed(text: &str, keep_lines: bool) -> String {
    let (mut out, mut rest) = (String::with_capacity(text.len()), text);
    let is_run = |pair: &[u8]| pair[0] < b' ' || pair[0] == b' ' && pair[1] <= b' ';
    while let Some(start) = rest.as_bytes().windows(2).position(is_run) {
        let after = rest[start..].trim_ascii_start();
        let run = &rest[start..rest.len() - after.len()];
        let breaks = if keep_lines { run.matches(['\n', '\r']).count() - run.matches("\r\n").count() } else { 0 };
        out.push_str(&rest[..start]);
        out.extend(std::iter::repeat_n(if breaks > 0 { '\n' } else { ' ' }, breaks.max(1)));
        rest = after;
    }
    out + rest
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

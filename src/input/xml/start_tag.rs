//! A start tag, taken apart without a copy.

use crate::input::scope::split_name;
use quick_xml::parser::{ElementParser, Parser};

pub(super) struct OpeningTag<'t> {
    /// All between its brackets, without the slash of an empty element.
    pub content: &'t str,
    pub name: &'t str,
    pub prefix: &'t str,
    pub local: &'t str,
    pub is_empty_element: bool,
}

/// For each byte, whether it is one of those that nearly all names are made of.
const IS_PLAIN: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0_u8;
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_';
        byte += 1;
    }
    table
};

#[inline]
fn split_plain(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().position(|byte| !IS_PLAIN[usize::from(byte)]).unwrap_or(text.len()))
}

impl<'t> OpeningTag<'t> {
    /// The tag whose content begins the text, if it is closed and has a plain name that is valid.
    #[inline]
    pub fn with_plain_name(text: &'t str) -> Option<Self> {
        let (first, after_first) = split_plain(text);
        let (prefix, (local, rest)) = match after_first.strip_prefix(':') {
            Some(after_colon) => (first, split_plain(after_colon)),
            None => ("", (first, after_first)),
        };
        if !local.as_bytes().first()?.is_ascii_alphabetic() {
            return None;
        }
        let name = &text[..text.len() - rest.len()];
        let end = match rest.as_bytes() {
            [b'>', ..] => 0,
            [b'/', b'>', ..] => 1,
            [b' ' | b'\t' | b'\r' | b'\n', ..] => ElementParser::default().feed(rest.as_bytes())?,
            _ => return None,
        };
        let inner = &text[..name.len() + end];
        let content = inner.strip_suffix('/').unwrap_or(inner);
        Some(Self { content, name, prefix, local, is_empty_element: content.len() < inner.len() })
    }

    /// A tag with any name. `None` if that is no name in XML.
    pub fn new(content: &'t str, name: &'t str, is_empty_element: bool) -> Option<Self> {
        let (prefix, local) = split_name(name);
        is_name(local).then_some(Self { content, name, prefix, local, is_empty_element })
    }

    /// With its brackets.
    pub fn length(&self) -> usize {
        self.content.len() + "<>".len() + usize::from(self.is_empty_element)
    }
}

/// Past Latin-1 it is lenient.
fn is_name(name: &str) -> bool {
    let is_start = |c: char| c.is_alphabetic() || c == '_';
    let is_part = |c: char| is_start(c) || c.is_numeric() || c == '-' || c == '.' || c > '\u{b6}';
    name.starts_with(is_start) && name.chars().all(is_part)
}

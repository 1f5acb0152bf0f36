//! Finds where tags and elements end, without parsing what is in them.

use crate::input::MAX_DEPTH;
use crate::input::window::Window;
use memchr::memmem::{self, Finder};

/// The length of the tag at the start of `bytes`, and whether a `>` ends it and not the next `<`.
pub(super) fn tag(bytes: &[u8]) -> Option<(usize, bool)> {
    let limit = memchr::memchr(b'<', bytes.get(1..)?).map(|at| at + 1);
    let bytes = &bytes[..limit.unwrap_or(bytes.len())];
    let mut at = 1;
    while let Some(found) = memchr::memchr3(b'>', b'"', b'\'', &bytes[at..]) {
        at += found + 1;
        if bytes[at - 1] == b'>' {
            return Some((at, true));
        }
        let Some(length) = memchr::memchr(bytes[at - 1], &bytes[at..]) else { break };
        at += length + 1;
    }
    limit.map(|length| (length, false))
}

/// The length of the tag at `at`.
pub(super) fn tag_at(window: &mut Window<'_>, at: usize) -> Option<(usize, bool)> {
    loop {
        match tag(&window.bytes()[at..]) {
            None if window.grow() => {}
            found => return found,
        }
    }
}

fn ends_name(byte: u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, b'>' | b'/' | b'<')
}

/// The name at the start of `bytes`.
pub(super) fn name(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().position(|&b| ends_name(b)).unwrap_or(bytes.len())]
}

pub(super) fn is_declaration(bytes: &[u8]) -> bool {
    bytes.starts_with(b"<?xml") && bytes.get(5).is_some_and(u8::is_ascii_whitespace)
}

/// The marks around the comment, CDATA section or instruction at the start of `bytes`.
pub(super) fn section(bytes: &[u8]) -> Option<(&'static [u8], &'static [u8])> {
    const MARKS: [(&[u8], &[u8]); 3] = [(b"<!--", b"-->"), (b"<![CDATA[", b"]]>"), (b"<?", b"?>")];
    MARKS.into_iter().find(|(open, _)| bytes.starts_with(open))
}

pub(super) enum Extent {
    Whole(usize),
    /// It has no end tag. What follows it begins here at the latest.
    Unclosed(usize),
    /// It runs on to the end of the window.
    Endless,
}

/// The extent of the element whose start tag ends at `at`. Unless it `nests`, another start tag
/// of its name shows that its own end tag is missing.
pub(super) fn element(window: &mut Window<'_>, name: &Finder<'_>, mut at: usize, nests: bool) -> Extent {
    let length = name.needle().len();
    let (mut depth, mut first_inner) = (1, None);
    let mut missing_marks = Vec::new();
    'names: while let Some(hit) = window.search(at, |bytes| name.find(bytes)) {
        while let Some(found) = window.bytes().get(at..hit).and_then(|bytes| memchr::memchr2(b'!', b'?', bytes)) {
            let start = at + found - 1;
            at += found + 1;
            if is_declaration(window.peek(start, 6)) {
                return Extent::Unclosed(first_inner.unwrap_or(start));
            }
            let marks = section(window.peek(start, 9)).filter(|(_, close)| !missing_marks.contains(close));
            let Some((open, close)) = marks else { continue };
            match window.find(start + open.len(), close) {
                Some(end) if !has_lost_its_end(&window.bytes()[start + open.len()..end], open, name) => at = end,
                _ => missing_marks.push(close),
            }
            if at > hit {
                continue 'names;
            }
        }
        at = hit + length;
        if !window.byte(at).is_some_and(ends_name) {
            continue;
        }
        match &window.bytes()[..hit] {
            [.., b'<', b'/'] => {
                depth -= 1;
                if depth == 0 {
                    return tag_at(window, hit - 2).map_or(Extent::Endless, |(end, _)| Extent::Whole(hit - 2 + end));
                }
            }
            [.., b'<'] if !nests => return Extent::Unclosed(hit - 1),
            [.., b'<'] => {
                first_inner.get_or_insert(hit - 1);
                let end = tag_at(window, hit - 1).map_or(at, |(end, _)| hit - 1 + end);
                depth += usize::from(!window.bytes()[..end].ends_with(b"/>"));
                if depth > MAX_DEPTH {
                    break;
                }
            }
            _ => {}
        }
    }
    first_inner.map_or(Extent::Endless, Extent::Unclosed)
}

/// Whether a section runs past the end of its record, and borrows the end of a later section.
fn has_lost_its_end(content: &[u8], open: &[u8], name: &Finder<'_>) -> bool {
    let record_end = name.find_iter(content).find(|&at| content[..at].ends_with(b"</"));
    record_end.is_some_and(|at| memmem::find(&content[at..], open).is_some())
}

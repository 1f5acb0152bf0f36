//! Gives findings their line, and the text that stands there.

use crate::finding::Finding;
use crate::input::Piece;

const EXCERPT_BYTES: usize = 160;

/// `text` is the piece as the offsets count it.
pub(super) fn locate(mut found: Vec<(Finding, u32)>, piece: &Piece, text: &[u8]) -> Vec<Finding> {
    found.sort_by_key(|(_, offset)| *offset);
    let (mut line, mut counted) = (piece.line, 0);
    let place = |(finding, offset): (Finding, u32)| {
        let offset = text.len().min(offset as usize);
        line += memchr::memchr_iter(b'\n', &text[counted..offset]).count() as u64;
        counted = offset;
        Finding { excerpt: excerpt(text, offset), ..finding.at(&piece.file, line) }
    };
    found.into_iter().map(place).collect()
}

/// The line around an offset. Of a long line, only the part near it.
pub(super) fn excerpt(text: &[u8], offset: usize) -> Option<String> {
    let near = offset.saturating_sub(EXCERPT_BYTES / 2);
    let (start, is_cut) = match memchr::memrchr(b'\n', &text[near..offset]) {
        Some(at) => (near + at + 1, false),
        None if near == 0 => (0, false),
        None => (offset - 20, true),
    };
    let rest = &text[start..text.len().min(offset + EXCERPT_BYTES)];
    let end = memchr::memchr(b'\n', rest);
    let line = String::from_utf8_lossy(&rest[..end.unwrap_or(rest.len())]);
    let runs_on = end.is_none() && start + rest.len() < text.len();
    // A cut may have gone through a character.
    let line = line.trim_matches(|c: char| c.is_whitespace() || c == '\u{FFFD}');
    let mark = |is_cut| if is_cut { "…" } else { "" };
    (!line.is_empty()).then(|| [mark(is_cut), line, mark(runs_on)].concat())
}

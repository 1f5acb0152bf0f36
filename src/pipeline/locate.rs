//! Converts the byte offsets of findings into a file, a line number and an excerpt of the source.

use crate::findings::{Finding, UnlocatedFinding};
use crate::input::RawRecord;
use crate::withholding::Withheld;
use std::ops::Range;

const EXCERPT_BYTES: usize = 160;
/// How much an excerpt from the middle of a long line shows before the offset.
const LEAD_BYTES: usize = 20;

/// The text of a raw record, which the offsets of findings refer to.
#[derive(Clone, Copy)]
pub(super) struct SourceText<'a> {
    pub raw_record: &'a RawRecord,
    pub text: &'a [u8],
    /// The offset of its first byte. If a record is joined from several raw records, their offsets are consecutive.
    pub start: u32,
}

impl<'a> SourceText<'a> {
    pub fn new(raw_record: &'a RawRecord, text: &'a [u8]) -> Self {
        Self { raw_record, text, start: 0 }
    }

    /// Locates the finding for an unreadable record. Nothing is withheld from its excerpt, because the user has
    /// nothing else to repair the record by.
    pub fn locate_error(self, error: impl Into<UnlocatedFinding>) -> Vec<Finding> {
        locate(vec![error.into()], &[self], Some(&Withheld::default()))
    }
}

/// Locates findings, and returns them in source order.
///
/// An excerpt is omitted if it would reveal anything in `withheld`. `None` means that the entire record is withheld.
pub(super) fn locate(
    mut unlocated: Vec<UnlocatedFinding>,
    sources: &[SourceText<'_>],
    withheld: Option<&Withheld>,
) -> Vec<Finding> {
    unlocated.sort_by_key(|finding| finding.offset);
    let mut findings = Vec::with_capacity(unlocated.len());
    let mut unlocated = unlocated.into_iter().peekable();
    for (index, source) in sources.iter().enumerate() {
        let end = sources.get(index + 1).map(|following| following.start);
        let mut line = source.raw_record.line;
        let mut counted_up_to = 0;
        while let Some(next) = unlocated.next_if(|next| end.is_none_or(|end| next.offset < end)) {
            let offset = source.text.len().min((next.offset - source.start) as usize);
            line += memchr::memchr_iter(b'\n', &source.text[counted_up_to..offset]).count() as u64;
            counted_up_to = offset;
            let excerpt = Excerpt::around(source.text, offset);
            let may_show =
                withheld.is_some_and(|withheld| !withheld.is_revealed_by(source.text, excerpt.range.clone()));
            let excerpt = if may_show { excerpt.text() } else { None };
            findings.push(Finding { excerpt, ..next.finding.at(&source.raw_record.file, line) });
        }
    }
    findings
}

/// The line that contains an offset, or only the nearby part of a long line.
pub(super) struct Excerpt<'a> {
    source: &'a [u8],
    range: Range<usize>,
    is_truncated_before: bool,
    is_truncated_after: bool,
}

impl<'a> Excerpt<'a> {
    pub fn around(source: &'a [u8], offset: usize) -> Self {
        let earliest = offset.saturating_sub(EXCERPT_BYTES / 2);
        let (start, is_truncated_before) = match memchr::memrchr(b'\n', &source[earliest..offset]) {
            Some(line_break) => (earliest + line_break + 1, false),
            None if earliest == 0 => (0, false),
            None => (offset - LEAD_BYTES, true),
        };
        let latest = source.len().min(offset + EXCERPT_BYTES);
        let (end, is_truncated_after) = match memchr::memchr(b'\n', &source[start..latest]) {
            Some(length) => (start + length, false),
            None => (latest, latest < source.len()),
        };
        Self { source, range: start..end, is_truncated_before, is_truncated_after }
    }

    pub fn text(&self) -> Option<String> {
        let line = String::from_utf8_lossy(&self.source[self.range.clone()]);
        // Truncation may have split a character, which leaves a replacement character at either end.
        let line = line.trim_matches(|c: char| c.is_whitespace() || c == '\u{FFFD}');
        let before = if self.is_truncated_before { "…" } else { "" };
        let after = if self.is_truncated_after { "…" } else { "" };
        (!line.is_empty()).then(|| [before, line, after].concat())
    }
}

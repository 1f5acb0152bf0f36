//! Scanners that find where a tag, a comment or an element ends, without parsing its content.

use crate::input::limits::MAX_DEPTH;
use crate::input::window::Window;
use memchr::memmem::{self, Finder};

/// The length of a tag, and how it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TagExtent {
    pub length: usize,
    /// The tag ends with `>`. Otherwise it is malformed, and ends at the `<` of the next tag.
    pub is_closed: bool,
    /// It ends with `/>`.
    pub is_empty_element: bool,
}

impl TagExtent {
    /// Scans the tag at the start of `bytes`. Returns `None` if they end inside it.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        // XML allows no `<` inside a tag. Stopping there keeps a missing quote or bracket from swallowing the next
        // tag.
        let next_tag = memchr::memchr(b'<', bytes.get(1..)?).map(|at| at + 1);
        let bytes = &bytes[..next_tag.unwrap_or(bytes.len())];
        let mut at = 1;
        while let Some(found) = memchr::memchr3(b'>', b'"', b'\'', &bytes[at..]) {
            let delimiter = bytes[at + found];
            at += found + 1;
            if delimiter == b'>' {
                return Some(Self { length: at, is_closed: true, is_empty_element: bytes[..at].ends_with(b"/>") });
            }
            let Some(quoted) = memchr::memchr(delimiter, &bytes[at..]) else { break };
            at += quoted + 1;
        }
        Some(Self { length: next_tag?, is_closed: false, is_empty_element: false })
    }

    /// Scans the tag at an offset in the window, which grows as needed.
    pub fn at(window: &mut Window<'_>, at: usize) -> Option<Self> {
        loop {
            match Self::of(&window.bytes()[at..]) {
                None if window.grow() => {}
                found => return found,
            }
        }
    }

    /// The bytes between the angle brackets of this tag, which must be at the start of `bytes`.
    pub fn content(self, bytes: &[u8]) -> &[u8] {
        &bytes[1..self.length - usize::from(self.is_closed) - usize::from(self.is_empty_element)]
    }
}

fn ends_name(byte: u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, b'>' | b'/' | b'<')
}

/// The name at the start of `bytes`.
pub(super) fn name(bytes: &[u8]) -> &[u8] {
    let length = bytes.iter().position(|&byte| ends_name(byte));
    &bytes[..length.unwrap_or(bytes.len())]
}

pub(super) fn is_declaration(bytes: &[u8]) -> bool {
    bytes.starts_with(b"<?xml") && bytes.get(5).is_some_and(u8::is_ascii_whitespace)
}

/// A part of a document in which `<` does not start a tag.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum UnparsedSection {
    Comment,
    CData,
    ProcessingInstruction,
}

impl UnparsedSection {
    /// The section at the start of `bytes`.
    pub fn starting_at(bytes: &[u8]) -> Option<Self> {
        [Self::Comment, Self::CData, Self::ProcessingInstruction]
            .into_iter()
            .find(|kind| bytes.starts_with(kind.opening()))
    }

    pub fn opening(self) -> &'static [u8] {
        match self {
            Self::Comment => b"<!--",
            Self::CData => b"<![CDATA[",
            Self::ProcessingInstruction => b"<?",
        }
    }

    pub fn closing(self) -> &'static [u8] {
        match self {
            Self::Comment => b"-->",
            Self::CData => b"]]>",
            Self::ProcessingInstruction => b"?>",
        }
    }

    /// Finds the closing delimiter of the section that begins at `start`, inside a record with this element name.
    /// Returns `None` if the delimiter is missing.
    pub fn end(self, window: &mut Window<'_>, start: usize, record_name: &Finder<'_>) -> Option<usize> {
        let content_start = start + self.opening().len();
        let end = window.find_cached(content_start, self.closing())?;
        // If the content has the record's end tag and then the opening of another section, the delimiter that was
        // found belongs to that later section.
        let content = &window.bytes()[content_start..end];
        let record_end = record_name.find_iter(content).find(|&at| content[..at].ends_with(b"</"));
        let ends_in_later_record = record_end.is_some_and(|at| memmem::find(&content[at..], self.opening()).is_some());
        (!ends_in_later_record).then_some(end)
    }
}

/// Where an element ends.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum ElementExtent {
    /// It has an end tag, and this length.
    Complete(usize),
    /// It has no end tag, and ends at this offset at the latest.
    Unclosed(usize),
    /// It continues to the end of the window.
    Unterminated,
}

/// Whether an element may contain another element of the same name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Nesting {
    Allowed,
    /// A second start tag with the name means that the end tag of the first is missing.
    Never,
}

/// The next occurrence of a record's element name in a tag. Each variant has the offset of the `<`.
enum Occurrence {
    /// A start tag or an empty-element tag.
    StartTag(usize),
    EndTag(usize),
    /// The XML declaration of the next document comes before any occurrence.
    NextDocument(usize),
}

/// Jumps from one occurrence of an element name to the next. In between, it looks only for unparsed sections.
struct NameScanner<'a> {
    name: &'a Finder<'a>,
    at: usize,
    /// The kinds of section whose closing delimiter has been found missing in this record.
    unclosed: Vec<UnparsedSection>,
}

impl NameScanner<'_> {
    fn next(&mut self, window: &mut Window<'_>) -> Option<Occurrence> {
        loop {
            let hit = window.search(self.at, |bytes| self.name.find(bytes))?;
            if let Some(declaration) = self.skip_sections_before(window, hit) {
                return Some(Occurrence::NextDocument(declaration));
            }
            if self.at > hit {
                continue;
            }
            self.at = hit + self.name.needle().len();
            if !window.byte(self.at).is_some_and(ends_name) {
                continue;
            }
            match &window.bytes()[..hit] {
                [.., b'<', b'/'] => return Some(Occurrence::EndTag(hit - 2)),
                [.., b'<'] => return Some(Occurrence::StartTag(hit - 1)),
                _ => {}
            }
        }
    }

    /// Skips each section that begins before `hit`, which may move the scanner past `hit`. If it meets an XML
    /// declaration, it stops and returns its offset.
    fn skip_sections_before(&mut self, window: &mut Window<'_>, hit: usize) -> Option<usize> {
        // `!` and `?` are far rarer than the `<` that precedes them, so searching for them is faster.
        while let Some(found) = memchr::memchr2(b'!', b'?', window.bytes().get(self.at..hit)?) {
            let start = self.at + found - 1;
            self.at += found + 1;
            if is_declaration(window.peek(start, 6)) {
                return Some(start);
            }
            let section =
                UnparsedSection::starting_at(window.peek(start, 9)).filter(|kind| !self.unclosed.contains(kind));
            let Some(section) = section else { continue };
            match section.end(window, start, self.name) {
                Some(end) => self.at = end,
                None => self.unclosed.push(section),
            }
        }
        None
    }
}

/// Finds the end of the element at the start of the window. Its start tag ends at `content_start`.
pub(super) fn element(
    window: &mut Window<'_>,
    name: &Finder<'_>,
    content_start: usize,
    nesting: Nesting,
) -> ElementExtent {
    let mut search = NameScanner { name, at: content_start, unclosed: Vec::new() };
    let mut depth = 1;
    let mut first_inner = None;
    while depth <= MAX_DEPTH {
        match search.next(window) {
            Some(Occurrence::EndTag(at)) if depth == 1 => {
                let end_tag = TagExtent::at(window, at);
                return end_tag.map_or(ElementExtent::Unterminated, |tag| ElementExtent::Complete(at + tag.length));
            }
            Some(Occurrence::EndTag(_)) => depth -= 1,
            Some(Occurrence::StartTag(at)) if nesting == Nesting::Never => return ElementExtent::Unclosed(at),
            Some(Occurrence::StartTag(at)) => {
                first_inner.get_or_insert(at);
                if !TagExtent::at(window, at).is_some_and(|tag| tag.is_empty_element) {
                    depth += 1;
                }
            }
            Some(Occurrence::NextDocument(at)) => return ElementExtent::Unclosed(first_inner.unwrap_or(at)),
            None => break,
        }
    }
    first_inner.map_or(ElementExtent::Unterminated, ElementExtent::Unclosed)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The extent of the element `a` that begins the text.
    fn extent(text: &str, nesting: Nesting) -> ElementExtent {
        element(&mut Window::new(&mut text.as_bytes(), 1), &Finder::new("a"), "<a>".len(), nesting)
    }

    #[test]
    fn a_tag_ends_outside_its_quotes_and_before_the_next() {
        let closed = TagExtent::of(b"<a b='>'/>c").unwrap();
        assert_eq!(closed, TagExtent { length: 10, is_closed: true, is_empty_element: true });
        let broken = TagExtent::of(b"<a b='><c>").unwrap();
        assert_eq!(broken, TagExtent { length: 7, is_closed: false, is_empty_element: false });
        assert_eq!(TagExtent::of(b"<a b="), None);
    }

    #[test]
    fn a_name_counts_only_in_a_tag() {
        let whole = "<a>a <ab/><!-- </a> --><![CDATA[<a>]]><?pi </a>?></a >";
        assert_eq!(extent(&format!("{whole}<a>"), Nesting::Never), ElementExtent::Complete(whole.len()));
    }

    #[test]
    fn an_inner_start_tag_nests_or_shows_a_lost_end() {
        assert_eq!(extent("<a><a/><a></a></a>", Nesting::Allowed), ElementExtent::Complete(18));
        assert_eq!(extent("<a>x<a></a>", Nesting::Allowed), ElementExtent::Unclosed(4));
        assert_eq!(extent("<a>x<a></a></a>", Nesting::Never), ElementExtent::Unclosed(4));
        assert_eq!(extent("<a>x", Nesting::Never), ElementExtent::Unterminated);
    }

    #[test]
    fn an_open_comment_does_not_swallow_the_next_record() {
        assert_eq!(extent("<a><!-- </a><a><!-- c --></a>", Nesting::Never), ElementExtent::Complete(12));
    }
}

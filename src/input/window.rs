//! A sliding window over a stream, which also tracks the line number.

use super::encoding::UTF8_BOM;
use super::limits::MAX_RECORD_BYTES;
use memchr::memmem;
use std::io::{self, Read};
use std::ops::Range;

/// The first read is small, because the input may be a folder of many small files.
const FIRST_READ_BYTES: usize = 16 << 10;
const MAX_READ_BYTES: usize = 256 << 10;

/// A buffered view of part of a stream.
///
/// All offsets are relative to the start of the window. The window grows at its end as far as a search needs, up to
/// the maximum size of a record, and [`Window::advance`] moves its start.
pub(super) struct Window<'r> {
    source: &'r mut dyn Read,
    buffer: Vec<u8>,
    /// Where the window begins in the buffer.
    start: usize,
    /// Where the window begins in the stream.
    position: u64,
    /// The minimum size of the next read.
    read_size: usize,
    ended: bool,
    /// For each needle of [`Window::find_cached`], a range of the stream in which no match starts.
    searched: Vec<(&'static [u8], Range<u64>)>,
    /// The line of the first byte.
    pub line: u64,
    /// The I/O error that ended the stream early.
    pub failure: Option<io::Error>,
}

impl<'r> Window<'r> {
    pub fn new(source: &'r mut dyn Read, line: u64) -> Self {
        Self {
            source,
            buffer: Vec::new(),
            start: 0,
            position: 0,
            read_size: FIRST_READ_BYTES,
            ended: false,
            searched: Vec::new(),
            line,
            failure: None,
        }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// Whether the size limit, rather than the end of the stream, keeps the window from growing.
    pub fn is_full(&self) -> bool {
        self.bytes().len() > MAX_RECORD_BYTES && !self.ended
    }

    /// Reads more of the stream. Returns `false` at the end of the stream, or if the window is full.
    pub fn grow(&mut self) -> bool {
        if self.ended || self.is_full() {
            return false;
        }
        let length = self.bytes().len();
        // Compacting the buffer is only worthwhile if it frees a good part of it.
        if self.start >= length / 4 {
            self.buffer.drain(..self.start);
            self.start = 0;
        }
        // Callers scan the window again after each step. Doubling its size keeps their total work linear.
        let wanted = self.read_size.max(length).min(MAX_RECORD_BYTES + 1 - length);
        self.read_size = (self.read_size * 4).min(MAX_READ_BYTES);
        if self.buffer.capacity() - self.buffer.len() < wanted {
            self.buffer.reserve_exact(wanted.max(length / 4));
        }
        self.failure = (&mut self.source).take(wanted as u64).read_to_end(&mut self.buffer).err();
        let added = self.bytes().len() - length;
        self.ended = self.failure.is_some() || added < wanted;
        added > 0
    }

    /// Returns `length` bytes from offset `at`, or fewer if the window cannot grow that far.
    pub fn peek(&mut self, at: usize, length: usize) -> &[u8] {
        while self.bytes().len() < at + length && self.grow() {}
        let bytes = self.bytes();
        &bytes[at.min(bytes.len())..(at + length).min(bytes.len())]
    }

    pub fn byte(&mut self, at: usize) -> Option<u8> {
        self.peek(at, 1).first().copied()
    }

    /// Runs `search` on the bytes from `from` on, growing the window until it finds something.
    pub fn search(&mut self, from: usize, search: impl Fn(&[u8]) -> Option<usize>) -> Option<usize> {
        loop {
            if let Some(at) = self.bytes().get(from..).and_then(&search) {
                return Some(from + at);
            }
            if !self.grow() {
                return None;
            }
        }
    }

    pub fn find(&mut self, from: usize, needle: &[u8]) -> Option<usize> {
        self.search(from, |bytes| memmem::find(bytes, needle))
    }

    /// Like [`Window::find`], for a needle that may be far away or missing. It remembers which range it has searched,
    /// so that repeating the search for each of many records does not scan the rest of the stream each time.
    pub fn find_cached(&mut self, from: usize, needle: &'static [u8]) -> Option<usize> {
        let wanted_from = self.position + from as u64;
        let index = self.searched.iter().position(|(known, _)| *known == needle);
        let mut searched = match index.map(|index| self.searched.swap_remove(index)) {
            Some((_, searched)) if searched.contains(&wanted_from) => searched,
            _ => wanted_from..wanted_from,
        };
        let found = self.find((searched.end - self.position) as usize, needle);
        // The needle may begin in the last bytes of the window.
        let searched_up_to = found.unwrap_or(self.bytes().len().saturating_sub(needle.len()));
        searched.end = searched.end.max(self.position + searched_up_to as u64);
        self.searched.push((needle, searched));
        found
    }

    pub fn advance(&mut self, length: usize) {
        self.line += memchr::memchr_iter(b'\n', &self.bytes()[..length]).count() as u64;
        self.start += length;
        self.position += length as u64;
    }

    pub fn take(&mut self, length: usize) -> Vec<u8> {
        let bytes = self.bytes()[..length].to_vec();
        self.advance(length);
        bytes
    }

    /// Advances to the next `needle`, however far away it is. Returns `false` if there is none.
    pub fn skip_to(&mut self, needle: &[u8]) -> bool {
        loop {
            if let Some(at) = memmem::find(self.bytes(), needle) {
                self.advance(at);
                return true;
            }
            self.advance(self.bytes().len().saturating_sub(needle.len()));
            if !self.grow() {
                self.advance(self.bytes().len());
                return false;
            }
        }
    }

    /// Advances past white space and byte-order marks, and returns the next byte.
    pub fn skip_whitespace(&mut self) -> Option<u8> {
        loop {
            self.advance(self.bytes().len() - self.bytes().trim_ascii_start().len());
            match self.byte(0)? {
                0xEF if self.peek(0, 3) == UTF8_BOM => self.advance(3),
                // Old Windows tools end a file with Ctrl-Z.
                0x1A => self.advance(1),
                byte if byte.is_ascii_whitespace() => {}
                byte => return Some(byte),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cached_search_finds_what_a_plain_one_finds() {
        let text = format!("a-->b{}-->c--", "x".repeat(100_000));
        let mut source = text.as_bytes();
        let mut window = Window::new(&mut source, 1);
        for (advance, from) in [(0, 2), (0, 0), (3, 10), (5, 0), (99_000, 5), (998, 0), (0, 1)] {
            window.advance(advance);
            let expected = text[window.position as usize + from..].find("-->").map(|at| from + at);
            assert_eq!(window.find_cached(from, b"-->"), expected);
        }
    }
}

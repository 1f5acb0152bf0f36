//! The part of a stream that is being looked at, and its line.

use super::MAX_RECORD_BYTES;
use std::io::{self, Read};

pub(super) struct Window<'r> {
    source: &'r mut dyn Read,
    buffer: Vec<u8>,
    start: usize,
    step: usize,
    ended: bool,
    /// The line of the first byte.
    pub line: u64,
    /// Why the stream ended early.
    pub failure: Option<io::Error>,
}

impl<'r> Window<'r> {
    pub fn new(source: &'r mut dyn Read, line: u64) -> Self {
        Self { source, buffer: Vec::new(), start: 0, step: 16 << 10, ended: false, line, failure: None }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// Whether it is the limit that keeps the window from growing.
    pub fn is_full(&self) -> bool {
        self.bytes().len() > MAX_RECORD_BYTES && !self.ended
    }

    /// Reads on. `false` at the end of the stream, or when the window is full.
    pub fn grow(&mut self) -> bool {
        if self.ended || self.is_full() {
            return false;
        }
        self.buffer.drain(..self.start);
        self.start = 0;
        let before = self.buffer.len();
        // Doubling keeps it linear to scan the window again after each step.
        let wanted = self.step.max(before).min(MAX_RECORD_BYTES + 1 - before);
        self.step = (self.step * 4).min(256 << 10);
        self.buffer.reserve_exact(wanted);
        self.failure = (&mut self.source).take(wanted as u64).read_to_end(&mut self.buffer).err();
        self.ended = self.failure.is_some() || self.buffer.len() - before < wanted;
        self.buffer.len() > before
    }

    /// The bytes from `at` on: `length` of them, or as many as there are.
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
        self.search(from, |bytes| memchr::memmem::find(bytes, needle))
    }

    pub fn advance(&mut self, length: usize) {
        self.line += memchr::memchr_iter(b'\n', &self.bytes()[..length]).count() as u64;
        self.start += length;
    }

    pub fn take(&mut self, length: usize) -> Vec<u8> {
        let bytes = self.bytes()[..length].to_vec();
        self.advance(length);
        bytes
    }

    /// Moves to the next `needle`, however far it is. `false` if there is none.
    pub fn skip_to(&mut self, needle: &[u8]) -> bool {
        loop {
            if let Some(at) = memchr::memmem::find(self.bytes(), needle) {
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

    /// Moves past white space and byte-order marks, and gives the next byte.
    pub fn skip_blank(&mut self) -> Option<u8> {
        loop {
            self.advance(self.bytes().len() - self.bytes().trim_ascii_start().len());
            match self.byte(0)? {
                0xEF if self.peek(0, 3) == b"\xEF\xBB\xBF" => self.advance(3),
                // Old Windows tools end a file with Ctrl-Z.
                0x1A => self.advance(1),
                byte if byte.is_ascii_whitespace() => {}
                byte => return Some(byte),
            }
        }
    }
}

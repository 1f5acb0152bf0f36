//! A mapped file of sections, in which no byte is used before it is checked.
//!
//! ```text
//! sections    each an array of little-endian numbers of one width, from 1 to 8 bytes; text has the width 1
//! padding     8 bytes, so that any number can be read as 8
//! checksums   XXH3-64 of each block of 16 KB of the above, with the first 8 bytes of the next
//! header      JSON, which says what each section is
//! trailer     three numbers of 8 bytes: where the checksums begin, where the header begins, and the seal
//! ```
//!
//! The seal is the XXH3-64 of the checksums and the header. So it names the whole content, and opening a
//! file checks it. A block is checked when it is first read. A damaged one reads as zeros and marks the
//! file, which keeps errors out of the inner loops. **Ask [`CheckedFile::is_damaged`] before using any result.**

use memmap2::{Mmap, MmapMut};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use xxhash_rust::xxh3::xxh3_64;

const BLOCK: usize = 16 << 10;
const WORD: usize = 8;
const TRAILER: usize = 3 * WORD;
/// Up to here, counting through numbers without a branch is quicker than searching them.
const SHORT_STRETCH: usize = 32;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Section {
    start: usize,
    pub length: usize,
    width: usize,
}

impl Section {
    #[inline(always)]
    fn byte_of(&self, position: usize) -> usize {
        self.start.wrapping_add(position.wrapping_mul(self.width))
    }

    /// The bits of a word that belong to the number at its start.
    #[inline(always)]
    fn mask(&self) -> u64 {
        u64::MAX.wrapping_shr(WORD.wrapping_sub(self.width).wrapping_mul(8) as u32)
    }
}

pub(super) struct CheckedFile {
    bytes: Mmap,
    checksums_start: usize,
    is_checked: Box<[AtomicBool]>,
    is_damaged: AtomicBool,
    pub seal: u64,
}

fn word_at(bytes: &[u8], start: usize) -> Option<u64> {
    Some(u64::from_le_bytes(*bytes.get(start..)?.first_chunk()?))
}

fn checksum(from_block: &[u8]) -> u64 {
    xxh3_64(&from_block[..from_block.len().min(BLOCK + WORD)])
}

impl CheckedFile {
    /// The file and its header. `None` if it is missing, cut short, or not of this kind.
    pub fn open<H: DeserializeOwned>(path: &Path) -> Option<(Self, H)> {
        // SAFETY: no load changes a file of a published generation.
        let bytes = unsafe { Mmap::map(&File::open(path).ok()?) }.ok()?;
        Self::of_bytes(bytes)
    }

    fn of_bytes<H: DeserializeOwned>(bytes: Mmap) -> Option<(Self, H)> {
        let trailer = bytes.len().checked_sub(TRAILER)?;
        let checksums_start = word_at(&bytes, trailer)? as usize;
        let header_start = word_at(&bytes, trailer + WORD)? as usize;
        let seal = word_at(&bytes, trailer + 2 * WORD)?;
        if xxh3_64(bytes.get(checksums_start..trailer)?) != seal {
            return None;
        }
        let header = serde_json::from_slice(bytes.get(header_start..trailer)?).ok()?;
        let is_checked = (0..checksums_start.div_ceil(BLOCK)).map(|_| AtomicBool::new(false)).collect();
        Some((Self { bytes, checksums_start, is_checked, is_damaged: AtomicBool::new(false), seal }, header))
    }

    pub fn is_damaged(&self) -> bool {
        self.is_damaged.load(Ordering::Relaxed)
    }

    pub fn mark_damaged(&self) {
        self.is_damaged.store(true, Ordering::Relaxed);
    }

    /// Checks every block now.
    pub fn is_sound_throughout(&self) -> bool {
        (0..self.is_checked.len()).all(|block| self.is_sound(block)) && !self.is_damaged()
    }

    #[inline(always)]
    fn is_sound(&self, block: usize) -> bool {
        self.is_checked.get(block).is_some_and(|flag| flag.load(Ordering::Relaxed)) || self.check(block)
    }

    #[cold]
    fn check(&self, block: usize) -> bool {
        let Some(flag) = self.is_checked.get(block).filter(|_| !self.is_damaged()) else {
            self.mark_damaged();
            return false;
        };
        let stated = word_at(&self.bytes, self.checksums_start + block * WORD);
        let is_sound = stated == Some(checksum(&self.bytes[block * BLOCK..self.checksums_start]));
        let finding = if is_sound { flag } else { &self.is_damaged };
        finding.store(true, Ordering::Relaxed);
        is_sound
    }

    #[inline(always)]
    pub fn number(&self, section: &Section, position: usize) -> u64 {
        if self.is_sound(section.byte_of(position) / BLOCK) { self.unchecked_number(section, position) } else { 0 }
    }

    #[inline(always)]
    fn unchecked_number(&self, section: &Section, position: usize) -> u64 {
        word_at(&self.bytes, section.byte_of(position)).unwrap_or(0) & section.mask()
    }

    /// The part of a sorted stretch whose numbers lie in `wanted`.
    #[inline(always)]
    pub fn between(&self, section: &Section, stretch: Range<usize>, wanted: Range<u64>) -> Range<usize> {
        if stretch.is_empty() {
            return 0..0;
        }
        if stretch.len() > SHORT_STRETCH {
            return self.search_between(section, stretch, wanted);
        }
        let ends = [stretch.start, stretch.end - 1].map(|position| section.byte_of(position));
        if !ends.iter().all(|byte| self.is_sound(byte / BLOCK)) {
            return 0..0;
        }
        let mut found = stretch.start..stretch.start;
        for position in stretch {
            let number = self.unchecked_number(section, position);
            found.start += usize::from(number < wanted.start);
            found.end += usize::from(number < wanted.end);
        }
        found
    }

    fn search_between(&self, section: &Section, stretch: Range<usize>, wanted: Range<u64>) -> Range<usize> {
        let start = partition_point(stretch.clone(), |position| self.number(section, position) < wanted.start);
        start..partition_point(start..stretch.end, |position| self.number(section, position) < wanted.end)
    }

    /// Brings into the processor's cache both ends of the stretches of `content` that some entries of `starts` give.
    ///
    /// A search waits for memory at each of its steps. These reads depend on no other, so many wait at once.
    pub fn warm(&self, starts: &Section, content: &Section, entries: impl Iterator<Item = usize>) {
        let bounds = |entry: usize| [entry, entry + 1].map(|entry| self.unchecked_number(starts, entry) as usize);
        let bounds: Vec<[usize; 2]> = entries.filter(|&entry| entry < starts.length).map(bounds).collect();
        let read =
            bounds.as_flattened().iter().map(|&position| self.bytes.get(content.byte_of(position)).unwrap_or(&0));
        std::hint::black_box(read.fold(0, |all, byte| all ^ byte));
    }

    /// The stretch from the number at `position` to the one after it.
    #[inline(always)]
    pub fn range(&self, section: &Section, position: usize) -> Range<usize> {
        let range = self.number(section, position) as usize..self.number(section, position + 1) as usize;
        // From a zero to a true end, it would be a long way for nothing.
        if self.is_damaged() { 0..0 } else { range }
    }

    /// `None` if they are damaged.
    #[inline]
    pub fn bytes(&self, section: &Section, range: Range<usize>) -> Option<&[u8]> {
        let start = section.start.saturating_add(range.start);
        let end = section.start.saturating_add(range.end);
        let is_sound = (start / BLOCK..=end / BLOCK).all(|block| self.is_sound(block));
        self.bytes.get(start..end).filter(|_| is_sound)
    }

    #[inline]
    pub fn text(&self, section: &Section, range: Range<usize>) -> &str {
        simdutf8::basic::from_utf8(self.bytes(section, range).unwrap_or_default()).unwrap_or_default()
    }

    /// Reads a section of bytes as a set of numbers.
    #[inline(always)]
    pub fn has_bit(&self, section: &Section, bit: usize) -> bool {
        bit / 8 < section.length && self.number(section, bit / 8) >> (bit % 8) & 1 == 1
    }
}

/// The first position in a range at which `is_before` is false. It must be true only in the range's first part.
#[inline(always)]
pub(super) fn partition_point(mut range: Range<usize>, is_before: impl Fn(usize) -> bool) -> usize {
    while range.start < range.end {
        let middle = range.start.midpoint(range.end);
        if is_before(middle) {
            range.start = middle + 1;
        } else {
            range.end = middle;
        }
    }
    range.start
}

pub(super) struct FileWriter<W = File> {
    file: W,
    /// What is not written yet. It begins with a block.
    pending: Vec<u8>,
    written: usize,
    checksums: Vec<u8>,
}

impl FileWriter {
    pub fn create(path: &Path) -> io::Result<Self> {
        Ok(Self::new(File::create_new(path)?))
    }

    /// Brings the file to the disk, and gives its seal.
    pub fn finish(mut self, header: &impl Serialize) -> io::Result<u64> {
        let seal = self.write_end(header)?;
        self.file.sync_all()?;
        Ok(seal)
    }
}

impl FileWriter<Vec<u8>> {
    pub fn finish_in_memory(mut self, header: &impl Serialize) -> io::Result<CheckedFile> {
        self.write_end(header)?;
        let mut bytes = MmapMut::map_anon(self.file.len())?;
        bytes.copy_from_slice(&self.file);
        let (file, IgnoredAny) = CheckedFile::of_bytes(bytes.make_read_only()?).ok_or(io::ErrorKind::InvalidData)?;
        Ok(file)
    }
}

impl<W: Write> FileWriter<W> {
    const PENDING_BLOCKS: usize = 64;

    pub fn new(file: W) -> Self {
        Self { file, pending: Vec::new(), written: 0, checksums: Vec::new() }
    }

    fn position(&self) -> usize {
        self.written + self.pending.len()
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.pending.extend_from_slice(bytes);
        if self.pending.len() < Self::PENDING_BLOCKS * BLOCK {
            return Ok(());
        }
        // A block's checksum needs the start of the next.
        self.write_out((self.pending.len() - WORD) / BLOCK * BLOCK)
    }

    fn write_out(&mut self, length: usize) -> io::Result<()> {
        for start in (0..length).step_by(BLOCK) {
            self.checksums.extend(checksum(&self.pending[start..]).to_le_bytes());
        }
        self.file.write_all(&self.pending[..length])?;
        self.pending.drain(..length);
        self.written += length;
        Ok(())
    }

    /// None of the numbers may be above `greatest`.
    pub fn numbers(&mut self, greatest: u64, numbers: impl IntoIterator<Item = u64>) -> io::Result<Section> {
        let width = (greatest | 1).ilog2() as usize / 8 + 1;
        let start = self.position();
        for number in numbers {
            self.append(&number.to_le_bytes()[..width])?;
        }
        Ok(Section { start, length: (self.position() - start) / width, width })
    }

    pub fn text<'a>(&mut self, pieces: impl IntoIterator<Item = &'a str>) -> io::Result<Section> {
        let start = self.position();
        for piece in pieces {
            self.append(piece.as_bytes())?;
        }
        Ok(Section { start, length: self.position() - start, width: 1 })
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> io::Result<Section> {
        let start = self.position();
        self.append(bytes)?;
        Ok(Section { start, length: bytes.len(), width: 1 })
    }

    pub fn bits(&mut self, members: impl IntoIterator<Item = u32>) -> io::Result<Section> {
        let mut bytes = Vec::new();
        for member in members {
            let position = member as usize / 8;
            bytes.resize(bytes.len().max(position + 1), 0);
            bytes[position] |= 1 << (member % 8);
        }
        self.bytes(&bytes)
    }

    fn write_end(&mut self, header: &impl Serialize) -> io::Result<u64> {
        self.pending.extend([0; WORD]);
        self.write_out(self.pending.len())?;
        let header_start = self.written + self.checksums.len();
        let mut end = std::mem::take(&mut self.checksums);
        serde_json::to_writer(&mut end, header)?;
        let seal = xxh3_64(&end);
        for number in [self.written as u64, header_start as u64, seal] {
            end.extend(number.to_le_bytes());
        }
        self.file.write_all(&end)?;
        Ok(seal)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_right_or_the_file_is_known_to_be_damaged() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        let mut writer = FileWriter::create(&path).unwrap();
        let section = writer.numbers(400_000, 0..400_000).unwrap();
        writer.finish(&section).unwrap();
        let whole = std::fs::read(&path).unwrap();

        // Numbers of three bytes lie across the ends of blocks.
        for flipped in [None, Some(0), Some(BLOCK - 1), Some(BLOCK), Some(64 * BLOCK + 1), Some(1_199_999)] {
            let mut bytes = whole.clone();
            flipped.into_iter().for_each(|position| bytes[position] ^= 1);
            std::fs::write(&path, bytes).unwrap();
            let (file, section) = CheckedFile::open::<Section>(&path).unwrap();
            assert!((0..400_000).all(|n| file.number(&section, n) == n as u64 || file.is_damaged()));
            assert_eq!(file.is_damaged(), flipped.is_some());
        }
        std::fs::write(&path, &whole[..whole.len() - 1]).unwrap();
        assert!(CheckedFile::open::<Section>(&path).is_none());
    }
}

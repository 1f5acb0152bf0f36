//! A file of sections, in which no byte is used before it is checked.
//!
//! ```text
//! sections    each an array of little-endian numbers of one width, from 1 to 8 bytes; text has the width 1
//! padding     8 bytes, so that any number can be read as 8
//! checksums   XXH3-64 of each block of 16 KB of the above, with the first 8 bytes of the next
//! header      JSON, which says what each section is
//! trailer     three numbers of 8 bytes: where the checksums begin, where the header begins, and the file's checksum
//! ```
//!
//! The file's checksum is the XXH3-64 of the block checksums and the header. So it names the whole content, and opening
//! a file checks it. A block is checked when it is first read. A damaged one reads as zeros and marks the file, which
//! keeps errors out of the inner loops. **Ask [`CheckedFile::is_damaged`] before using any result.**

use super::layout::FileIdentity;
use memmap2::{Mmap, MmapMut, MmapRaw};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use xxhash_rust::xxh3::xxh3_64;

const BLOCK: usize = 16 << 10;
const WORD: usize = 8;
const TRAILER: usize = 3 * WORD;
/// Up to here, counting through numbers without a branch is quicker than searching them.
const MAX_LINEAR_SCAN: usize = 32;

/// The place of one array in a checked file.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Section {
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

/// How a file's blocks come into memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Paging {
    /// The file is mapped, so processes share its pages. If it is truncated, reading it ends the process with SIGBUS.
    /// If it is overwritten, a block may change after it was checked: ask [`CheckedFile::was_overwritten`].
    Mapped,
    /// A block is copied when it is first used, and then stays as it was checked whatever happens to the file.
    Copied,
}

/// A checked file, open for reading.
pub(crate) struct CheckedFile {
    /// The sections. With [`Paging::Copied`], a block is zeros and takes no memory until it is checked.
    memory: MmapRaw,
    paging: Paging,
    /// The file, and what it was when it was opened. An index that was built in memory has none.
    source: Option<(File, FileIdentity)>,
    /// Held while a block is copied into `memory`.
    copying: Mutex<()>,
    sections_end: usize,
    checksums: Vec<u8>,
    is_checked: Box<[AtomicBool]>,
    is_damaged: AtomicBool,
    pub checksum: u64,
}

/// What follows the sections.
struct Footer<H> {
    sections_end: usize,
    checksums: Vec<u8>,
    header: H,
    checksum: u64,
}

impl<H: DeserializeOwned> Footer<H> {
    fn read(file_length: usize, read: impl Fn(Range<usize>) -> Option<Vec<u8>>) -> Option<Self> {
        let trailer_start = file_length.checked_sub(TRAILER)?;
        let trailer = read(trailer_start..file_length)?;
        let sections_end = word_at(&trailer, 0)? as usize;
        let header_start = word_at(&trailer, WORD)? as usize;
        let checksum = word_at(&trailer, 2 * WORD)?;
        let checksums_length = sections_end.div_ceil(BLOCK) * WORD;
        if sections_end.checked_add(checksums_length) != Some(header_start) || header_start > trailer_start {
            return None;
        }
        let mut checksums = read(sections_end..trailer_start).filter(|bytes| xxh3_64(bytes) == checksum)?;
        let header = serde_json::from_slice(&checksums.split_off(checksums_length)).ok()?;
        Some(Self { sections_end, checksums, header, checksum })
    }
}

fn read_range(file: &File, range: Range<usize>) -> Option<Vec<u8>> {
    let mut bytes = vec![0; range.len()];
    file.read_exact_at(&mut bytes, range.start as u64).ok()?;
    Some(bytes)
}

fn word_at(bytes: &[u8], start: usize) -> Option<u64> {
    Some(u64::from_le_bytes(*bytes.get(start..)?.first_chunk()?))
}

fn checksum(from_block: &[u8]) -> u64 {
    xxh3_64(&from_block[..from_block.len().min(BLOCK + WORD)])
}

impl CheckedFile {
    /// The file and its header. `None` if it is missing, cut short, or not of this kind.
    pub fn open<H: DeserializeOwned>(path: &Path, paging: Paging) -> Option<(Self, H)> {
        let file = File::open(path).ok()?;
        let metadata = file.metadata().ok()?;
        let footer = Footer::read(metadata.len() as usize, |range| read_range(&file, range))?;
        let memory = match paging {
            // SAFETY: no load changes a file of a published generation. See `Paging::Mapped` for what else may.
            Paging::Mapped => unsafe { Mmap::map(&file) }.ok()?.into(),
            Paging::Copied => MmapMut::map_anon(footer.sections_end).ok()?.into(),
        };
        Some(Self::new(memory, paging, Some((file, FileIdentity::of(&metadata))), footer))
    }

    fn new<H>(memory: MmapRaw, paging: Paging, source: Option<(File, FileIdentity)>, footer: Footer<H>) -> (Self, H) {
        let Footer { sections_end, checksums, header, checksum } = footer;
        let file = Self {
            memory,
            paging,
            source,
            copying: Mutex::new(()),
            sections_end,
            checksums,
            is_checked: (0..sections_end.div_ceil(BLOCK)).map(|_| AtomicBool::new(false)).collect(),
            is_damaged: AtomicBool::new(false),
            checksum,
        };
        (file, header)
    }

    #[inline(always)]
    fn memory(&self) -> &[u8] {
        // SAFETY: the map lives as long as `self`. A byte is written only before a block that has it counts as checked.
        unsafe { std::slice::from_raw_parts(self.memory.as_ptr(), self.memory.len()) }
    }

    /// Whether the file has been written to since it was opened.
    pub fn was_overwritten(&self) -> bool {
        let Some((file, opened_as)) = &self.source else { return false };
        !file.metadata().is_ok_and(|now| FileIdentity::of(&now) == *opened_as)
    }

    pub fn is_damaged(&self) -> bool {
        self.is_damaged.load(Ordering::Relaxed)
    }

    pub fn mark_damaged(&self) {
        self.is_damaged.store(true, Ordering::Relaxed);
    }

    /// Checks every block now, and keeps none.
    pub fn verify_checksums(&self) -> bool {
        const BLOCKS_AT_ONCE: usize = 16;
        let blocks = self.is_checked.len();
        let mut starts = (0..blocks).step_by(BLOCKS_AT_ONCE);
        starts.all(|start| self.read_blocks(start..blocks.min(start + BLOCKS_AT_ONCE)).is_some()) && !self.is_damaged()
    }

    #[inline(always)]
    fn is_sound(&self, block: usize) -> bool {
        self.is_checked_already(block) || self.check(block)
    }

    #[inline(always)]
    fn is_checked_already(&self, block: usize) -> bool {
        self.is_checked.get(block).is_some_and(|flag| flag.load(Ordering::Acquire))
    }

    fn matches_checksum(&self, block: usize, from_block: &[u8]) -> bool {
        word_at(&self.checksums, block * WORD) == Some(checksum(from_block))
    }

    #[cold]
    fn check(&self, block: usize) -> bool {
        let Some(flag) = self.is_checked.get(block).filter(|_| !self.is_damaged()) else {
            self.mark_damaged();
            return false;
        };
        if self.paging == Paging::Copied {
            return self.copy_block(block);
        }
        let bytes = self.memory().get(block * BLOCK..self.sections_end);
        let is_sound = bytes.is_some_and(|bytes| self.matches_checksum(block, bytes));
        let finding = if is_sound { flag } else { &self.is_damaged };
        finding.store(true, Ordering::Release);
        is_sound
    }

    fn copy_block(&self, block: usize) -> bool {
        let Some(bytes) = self.read_blocks(block..block + 1) else { return false };
        let _copying = self.copying.lock().unwrap_or_else(PoisonError::into_inner);
        if self.is_checked_already(block) {
            return true;
        }
        // Neighbours overlap by a word, which other threads may be reading.
        let start = if block > 0 && self.is_checked_already(block - 1) { WORD.min(bytes.len()) } else { 0 };
        let end = if self.is_checked_already(block + 1) { BLOCK } else { bytes.len() };
        let new = &bytes[start..end];
        // SAFETY: the bytes lie within the anonymous map, no checked block has them, and the lock keeps other writers
        // out.
        unsafe {
            self.memory.as_mut_ptr().add(block * BLOCK + start).copy_from_nonoverlapping(new.as_ptr(), new.len())
        };
        self.is_checked[block].store(true, Ordering::Release);
        true
    }

    /// A checked copy of some blocks, with the first word of the next. `None` if they are damaged.
    fn read_blocks(&self, blocks: Range<usize>) -> Option<Vec<u8>> {
        let range = blocks.start * BLOCK..self.sections_end.min(blocks.end * BLOCK + WORD);
        let bytes = match &self.source {
            Some((file, _)) => read_range(file, range),
            None => self.memory().get(range).map(<[u8]>::to_vec),
        };
        let is_sound = |bytes: &Vec<u8>| {
            let from_block = |block: usize| bytes.get((block - blocks.start) * BLOCK..).unwrap_or_default();
            blocks.clone().all(|block| self.matches_checksum(block, from_block(block)))
        };
        let bytes = bytes.filter(is_sound);
        if bytes.is_none() {
            self.mark_damaged();
        }
        bytes
    }

    /// As [`CheckedFile::bytes`], but only the caller keeps them in memory.
    pub fn read(&self, section: &Section, range: Range<usize>) -> Option<Vec<u8>> {
        let start = section.start.checked_add(range.start)?;
        let end = section.start.checked_add(range.end).filter(|&end| end <= self.sections_end)?;
        let blocks = self.read_blocks(start / BLOCK..end.div_ceil(BLOCK))?;
        blocks.get(start % BLOCK..start % BLOCK + range.len()).map(<[u8]>::to_vec)
    }

    #[inline(always)]
    pub fn number(&self, section: &Section, position: usize) -> u64 {
        if self.is_sound(section.byte_of(position) / BLOCK) { self.unchecked_number(section, position) } else { 0 }
    }

    #[inline(always)]
    fn unchecked_number(&self, section: &Section, position: usize) -> u64 {
        word_at(self.memory(), section.byte_of(position)).unwrap_or(0) & section.mask()
    }

    /// The positions whose numbers lie in `wanted`. The numbers at `positions` must be sorted.
    #[inline(always)]
    pub fn between(&self, section: &Section, positions: Range<usize>, wanted: Range<u64>) -> Range<usize> {
        if positions.is_empty() {
            return 0..0;
        }
        if positions.len() > MAX_LINEAR_SCAN {
            return self.search_between(section, positions, wanted);
        }
        let ends = [positions.start, positions.end - 1].map(|position| section.byte_of(position));
        if !ends.iter().all(|byte| self.is_sound(byte / BLOCK)) {
            return 0..0;
        }
        let mut found = positions.start..positions.start;
        for position in positions {
            let number = self.unchecked_number(section, position);
            found.start += usize::from(number < wanted.start);
            found.end += usize::from(number < wanted.end);
        }
        found
    }

    fn search_between(&self, section: &Section, positions: Range<usize>, wanted: Range<u64>) -> Range<usize> {
        let start = partition_point(positions.clone(), |position| self.number(section, position) < wanted.start);
        start..partition_point(start..positions.end, |position| self.number(section, position) < wanted.end)
    }

    /// Brings into the processor's cache both ends of the stretches of `content` that some entries of `starts` give.
    ///
    /// A search waits for memory at each of its steps. These reads depend on no other, so many wait at once.
    pub fn prefetch(&self, starts: &Section, content: &Section, entries: impl Iterator<Item = usize>) {
        let bounds = |entry: usize| [entry, entry + 1].map(|entry| self.unchecked_number(starts, entry) as usize);
        let bounds: Vec<[usize; 2]> = entries.filter(|&entry| entry < starts.length).map(bounds).collect();
        let read =
            bounds.as_flattened().iter().map(|&position| self.memory().get(content.byte_of(position)).unwrap_or(&0));
        std::hint::black_box(read.fold(0, |all, byte| all ^ byte));
    }

    /// The positions from the number at `position` to the one after it.
    #[inline(always)]
    pub fn range(&self, section: &Section, position: usize) -> Range<usize> {
        let range = self.number(section, position) as usize..self.number(section, position + 1) as usize;
        // A damaged start reads as zero, and the caller would then scan a long range for nothing.
        if self.is_damaged() { 0..0 } else { range }
    }

    /// `None` if they are damaged.
    #[inline]
    pub fn bytes(&self, section: &Section, range: Range<usize>) -> Option<&[u8]> {
        let start = section.start.saturating_add(range.start);
        let end = section.start.saturating_add(range.end);
        let is_sound = (start / BLOCK..=end / BLOCK).all(|block| self.is_sound(block));
        self.memory().get(start..end).filter(|_| is_sound)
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
pub(crate) fn partition_point(mut range: Range<usize>, is_before: impl Fn(usize) -> bool) -> usize {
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

/// Writes a checked file, one section after another.
pub(crate) struct FileWriter<W = File> {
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

    /// Brings the file to the disk, and gives its checksum.
    pub fn finish(mut self, header: &impl Serialize) -> io::Result<u64> {
        let checksum = self.write_end(header)?;
        self.file.sync_all()?;
        Ok(checksum)
    }
}

impl FileWriter<Vec<u8>> {
    pub fn finish_in_memory(mut self, header: &impl Serialize) -> io::Result<CheckedFile> {
        self.write_end(header)?;
        let mut bytes = MmapMut::map_anon(self.file.len())?;
        bytes.copy_from_slice(&self.file);
        let footer = Footer::read(bytes.len(), |range| bytes.get(range).map(<[u8]>::to_vec));
        let (file, IgnoredAny) =
            CheckedFile::new(bytes.into(), Paging::Mapped, None, footer.ok_or(io::ErrorKind::InvalidData)?);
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
        let checksum = xxh3_64(&end);
        for number in [self.written as u64, header_start as u64, checksum] {
            end.extend(number.to_le_bytes());
        }
        self.file.write_all(&end)?;
        Ok(checksum)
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
            for paging in [Paging::Mapped, Paging::Copied] {
                let (file, section) = CheckedFile::open::<Section>(&path, paging).unwrap();
                let mut positions = (0..400_000).step_by(20_000).chain(0..400_000);
                assert!(positions.all(|n| file.number(&section, n) == n as u64 || file.is_damaged()));
                assert_eq!(file.is_damaged(), flipped.is_some());
            }
        }

        std::fs::write(&path, &whole).unwrap();
        let (file, section) = CheckedFile::open::<Section>(&path, Paging::Copied).unwrap();
        assert_eq!(file.number(&section, 7), 7);
        std::fs::write(&path, &whole[..100]).unwrap();
        assert_eq!((file.number(&section, 8), file.is_damaged(), file.was_overwritten()), (8, false, true));
        assert_eq!((file.number(&section, 300_000), file.is_damaged()), (0, true));
        assert!(CheckedFile::open::<Section>(&path, Paging::Mapped).is_none());
    }
}

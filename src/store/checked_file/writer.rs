//! Writes a checked file, section by section.

use super::{BLOCK, CheckedFile, Footer, Paging, Section, WORD, checksum};
use memmap2::MmapMut;
use serde::Serialize;
use serde::de::IgnoredAny;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use xxhash_rust::xxh3::xxh3_64;

pub(in crate::store) struct FileWriter<W = File> {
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

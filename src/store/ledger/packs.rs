//! Each record's canonical N-Triples. Exports and record pages read them, and a load finds in them the
//! triples to remove.
//!
//! The file `7.pack` holds what generation 7 wrote, one record after another: its size as four bytes,
//! little-endian, and then an LZ4 block. A pack never changes, so later generations share it by hard links.

use super::entry::{PackLocation, RecordContent};
use crate::cancellation;
use crate::error::{AtStorePath, StoreError, StoreResult};
use crate::store::disk::layout::GenerationNumber;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_64;

/// LZ4 unpacks to no more than this many times its size.
const MAX_EXPANSION: usize = 256;

/// A record's lines as a pack holds them.
pub(crate) fn pack(lines: &str) -> Vec<u8> {
    lz4_flex::compress_prepend_size(lines.as_bytes())
}

pub(crate) fn unpack(packed: &[u8]) -> Option<String> {
    let (size, block) = packed.split_first_chunk()?;
    let size = u32::from_le_bytes(*size) as usize;
    // A damaged size must not take gigabytes.
    let bytes = lz4_flex::decompress(block, size.min(packed.len() * MAX_EXPANSION)).ok()?;
    String::from_utf8(bytes).ok()
}

fn pack_path(folder: &Path, number: GenerationNumber) -> PathBuf {
    folder.join(format!("{number}.pack"))
}

/// An open pack.
struct PackFile {
    file: File,
    size: u64,
}

/// The packs of one generation, open for reading.
pub(crate) struct Packs {
    folder: PathBuf,
    files: BTreeMap<GenerationNumber, PackFile>,
}

impl Packs {
    /// `used` has the bytes of each pack that records point at.
    pub fn open(folder: &Path, used: &BTreeMap<GenerationNumber, u64>) -> StoreResult<Self> {
        let mut files = BTreeMap::new();
        for (&number, &used_bytes) in used {
            let path = pack_path(folder, number);
            let file = File::open(&path).at(&path)?;
            let size = file.metadata().at(&path)?.len();
            if size < used_bytes {
                return Err(StoreError::damaged(&path, "the pack is cut off"));
            }
            files.insert(number, PackFile { file, size });
        }
        Ok(Self { folder: folder.to_owned(), files })
    }

    pub fn size(&self, number: GenerationNumber) -> u64 {
        self.files.get(&number).map_or(0, |pack| pack.size)
    }

    /// Shares a pack with the ledger in another folder.
    pub fn link_into(&self, number: GenerationNumber, folder: &Path) -> StoreResult<()> {
        fs::hard_link(pack_path(&self.folder, number), pack_path(folder, number)).at(folder)
    }

    fn read(&self, at: PackLocation) -> StoreResult<Vec<u8>> {
        cancellation::check()?;
        let damaged = |cause: String| StoreError::damaged(&pack_path(&self.folder, at.pack), cause);
        let pack = self.files.get(&at.pack).filter(|pack| at.offset.saturating_add(at.length) <= pack.size);
        let pack = pack.ok_or_else(|| damaged("a record is missing".to_owned()))?;
        let mut bytes = vec![0; at.length as usize];
        pack.file.read_exact_at(&mut bytes, at.offset).map_err(|error| damaged(error.to_string()))?;
        Ok(bytes)
    }

    pub fn lines(&self, content: &RecordContent) -> StoreResult<String> {
        let lines = unpack(&self.read(content.at)?).filter(|lines| xxh3_64(lines.as_bytes()) == content.hash);
        lines.ok_or_else(|| {
            StoreError::damaged(&pack_path(&self.folder, content.at.pack), "a record does not match its hash")
        })
    }
}

/// Appends records to the pack of the next generation.
pub(crate) struct PackWriter {
    out: BufWriter<File>,
    path: PathBuf,
    number: GenerationNumber,
    length: u64,
}

impl PackWriter {
    /// Begins the pack of a generation that has no folder yet.
    pub fn create(path: PathBuf, number: GenerationNumber) -> StoreResult<Self> {
        let out = BufWriter::with_capacity(256 << 10, File::create_new(&path).at(&path)?);
        Ok(Self { out, path, number, length: 0 })
    }

    pub fn number(&self) -> GenerationNumber {
        self.number
    }

    pub fn append(&mut self, packed: &[u8]) -> StoreResult<PackLocation> {
        self.out.write_all(packed).at(&self.path)?;
        let at = PackLocation { pack: self.number, offset: self.length, length: packed.len() as u64 };
        self.length += at.length;
        Ok(at)
    }

    pub fn append_lines(&mut self, lines: &str) -> StoreResult<PackLocation> {
        self.append(&pack(lines))
    }

    /// Copies a record from other packs, and verifies it on the way.
    pub fn copy(&mut self, content: RecordContent, from: &Packs) -> StoreResult<RecordContent> {
        Ok(RecordContent { at: self.append_lines(&from.lines(&content)?)?, ..content })
    }

    /// Moves the pack into a generation's ledger.
    pub fn finish(mut self, folder: &Path) -> StoreResult<()> {
        self.out.flush().at(&self.path)?;
        self.out.get_ref().sync_all().at(&self.path)?;
        fs::rename(&self.path, pack_path(folder, self.number)).at(&self.path)
    }
}

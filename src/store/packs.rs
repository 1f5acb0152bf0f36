//! Each record's canonical N-Triples, compressed with LZ4. Exports and record pages read them, and
//! a load finds in them the triples to remove. A pack never changes, so generations share it.

use super::damaged;
use super::ledger::Content;
use crate::error::{AtPath, Result};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Location {
    /// The generation that wrote the pack.
    pub pack: u64,
    pub offset: u64,
    pub length: u64,
}

pub(super) fn pack(lines: &str) -> Vec<u8> {
    lz4_flex::compress_prepend_size(lines.as_bytes())
}

pub(super) fn pack_path(folder: &Path, number: u64) -> PathBuf {
    folder.join(format!("{number}.pack"))
}

pub(crate) struct Packs {
    folder: PathBuf,
    /// Each pack's file and size.
    files: BTreeMap<u64, (File, u64)>,
}

impl Packs {
    pub(super) fn open(folder: &Path, numbers: impl Iterator<Item = u64>) -> Result<Self> {
        let open = |number| {
            let path = pack_path(folder, number);
            File::open(&path)
                .and_then(|file| Ok((file.metadata()?.len(), file)))
                .map(|(size, file)| (number, (file, size)))
                .at(&path)
        };
        Ok(Self { folder: folder.to_owned(), files: numbers.map(open).collect::<Result<_>>()? })
    }

    pub(super) fn size(&self, number: u64) -> u64 {
        self.files.get(&number).map_or(0, |(_, size)| *size)
    }

    pub(super) fn packed(&self, at: Location) -> Result<Vec<u8>> {
        let path = || pack_path(&self.folder, at.pack);
        let file = self.files.get(&at.pack).filter(|(_, size)| at.offset.saturating_add(at.length) <= *size);
        let (file, _) = file.ok_or_else(|| damaged(&path(), "a record is missing"))?;
        let mut bytes = vec![0; at.length as usize];
        file.read_exact_at(&mut bytes, at.offset).map_err(|error| damaged(&path(), error))?;
        Ok(bytes)
    }

    pub fn lines(&self, content: &Content) -> Result<String> {
        let bytes = lz4_flex::decompress_size_prepended(&self.packed(content.at)?).ok();
        let lines = bytes
            .filter(|bytes| xxhash_rust::xxh3::xxh3_64(bytes) == content.hash)
            .and_then(|bytes| String::from_utf8(bytes).ok());
        lines.ok_or_else(|| damaged(&pack_path(&self.folder, content.at.pack), "a record does not match its hash"))
    }
}

pub(super) struct PackWriter {
    out: BufWriter<File>,
    path: PathBuf,
    pub number: u64,
    length: u64,
}

impl PackWriter {
    pub fn create(path: PathBuf, number: u64) -> Result<Self> {
        Ok(Self { out: BufWriter::with_capacity(256 << 10, File::create(&path).at(&path)?), path, number, length: 0 })
    }

    pub fn append(&mut self, packed: &[u8]) -> Result<Location> {
        self.out.write_all(packed).at(&self.path)?;
        let at = Location { pack: self.number, offset: self.length, length: packed.len() as u64 };
        self.length += at.length;
        Ok(at)
    }

    /// Moves the pack into a generation's ledger.
    pub fn finish(mut self, folder: &Path) -> Result<()> {
        self.out.flush().and_then(|()| self.out.get_ref().sync_all()).at(&self.path)?;
        std::fs::rename(&self.path, pack_path(folder, self.number)).at(&self.path)
    }
}

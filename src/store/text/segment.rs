//! One file of the text index. Its entries are in the order of their keys, and are spread over one or more shards. Each
//! shard is a whole Tantivy index, of a size that can be built in bounded memory. Tantivy reads the file's sections as
//! a read-only directory.
//!
//! Beside Tantivy's files it has three columns, which are read for every hit: the key, the date, and the words of the
//! titles. Reading through those words finds a part of one faster than a search of Tantivy's terms would.

use crate::store::disk::checked_file::{CheckedFile, Section, partition_point};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};
use tantivy::directory::error::{DeleteError, OpenReadError, OpenWriteError};
use tantivy::directory::{Directory, FileHandle, OwnedBytes, WatchCallback, WatchHandle, WritePtr};
use tantivy::{HasLen, Index, SegmentReader};

/// An index with an earlier layout can still be verified, but is not searched. One with a later layout counts as absent.
pub(super) const LAYOUT: u32 = 2;

/// The section that holds each of Tantivy's files.
pub(super) type ShardFiles = BTreeMap<PathBuf, Section>;

/// Says where the parts of a segment lie in its file.
#[derive(Serialize, Deserialize)]
pub(super) struct TextHeader {
    pub layout: u32,
    #[serde(rename = "tantivy")]
    pub last_shard: ShardFiles,
    /// The shards before it, each of which filled the memory budget.
    #[serde(default)]
    pub full_shards: Vec<ShardFiles>,
    pub keys: TextColumn,
    pub title_words: TextColumn,
    pub dates: Section,
    /// Only a recent segment has them.
    pub overrides: Option<TextOverrides>,
}

/// A text for each entry.
#[derive(Serialize, Deserialize)]
pub(super) struct TextColumn {
    pub text: Section,
    /// Where each begins, and where the last ends.
    pub starts: Section,
}

/// The documents of the main segment that a recent segment hides, because their records have changed or gone.
#[derive(Serialize, Deserialize)]
pub(super) struct TextOverrides {
    #[serde(rename = "main_seal")]
    pub main_checksum: u64,
    /// The keys of the records that have changed or gone since the main segment was built.
    pub keys: Vec<String>,
    /// Their places in the main segment.
    pub hidden: Vec<u32>,
}

/// An open file of the text index.
pub(super) struct TextSegment {
    pub file: Arc<CheckedFile>,
    pub header: TextHeader,
    pub shards: Vec<Shard>,
}

/// One Tantivy index inside a segment.
pub(super) struct Shard {
    pub reader: SegmentReader,
    /// The place in the segment of the entry that is Tantivy's document 0.
    pub first: usize,
}

impl TextSegment {
    pub fn open((file, header): (CheckedFile, TextHeader)) -> Option<Self> {
        if header.layout > LAYOUT {
            return None;
        }
        let file = Arc::new(file);
        let mut shards = Vec::new();
        let mut first = 0;
        for files in header.full_shards.iter().chain([&header.last_shard]) {
            let index = Index::open(SectionDirectory { file: Arc::clone(&file), sections: files.clone() }).ok()?;
            let reader = SegmentReader::open(index.searchable_segments().ok()?.first()?).ok()?;
            let documents = reader.max_doc() as usize;
            shards.push(Shard { reader, first });
            first += documents;
        }
        Some(Self { file, header, shards })
    }

    pub fn len(&self) -> usize {
        self.header.dates.length
    }

    pub fn cell(&self, column: &TextColumn, place: usize) -> &[u8] {
        self.file.bytes(&column.text, self.file.range(&column.starts, place)).unwrap_or_default()
    }

    pub fn place_of(&self, key: &str) -> Option<u32> {
        let key_at = |place| self.cell(&self.header.keys, place);
        let place = partition_point(0..self.len(), |place| key_at(place) < key.as_bytes());
        (place < self.len() && key_at(place) == key.as_bytes()).then_some(place as u32)
    }
}

/// Presents sections of a checked file to Tantivy as its files.
#[derive(Clone)]
pub(super) struct SectionDirectory {
    pub file: Arc<CheckedFile>,
    pub sections: BTreeMap<PathBuf, Section>,
}

/// One of those files.
struct SectionHandle {
    file: Arc<CheckedFile>,
    section: Section,
}

fn read_only() -> io::Error {
    io::ErrorKind::ReadOnlyFilesystem.into()
}

impl Directory for SectionDirectory {
    fn get_file_handle(&self, path: &Path) -> Result<Arc<dyn FileHandle>, OpenReadError> {
        let section = *self.sections.get(path).ok_or_else(|| OpenReadError::FileDoesNotExist(path.to_owned()))?;
        Ok(Arc::new(SectionHandle { file: Arc::clone(&self.file), section }))
    }

    fn exists(&self, path: &Path) -> Result<bool, OpenReadError> {
        Ok(self.sections.contains_key(path))
    }

    fn atomic_read(&self, path: &Path) -> Result<Vec<u8>, OpenReadError> {
        let bytes = self.open_read(path)?.read_bytes();
        Ok(bytes.map_err(|error| OpenReadError::wrap_io_error(error, path.to_owned()))?.to_vec())
    }

    fn delete(&self, path: &Path) -> Result<(), DeleteError> {
        Err(DeleteError::IoError { io_error: Arc::new(read_only()), filepath: path.to_owned() })
    }

    fn open_write(&self, path: &Path) -> Result<WritePtr, OpenWriteError> {
        Err(OpenWriteError::wrap_io_error(read_only(), path.to_owned()))
    }

    fn atomic_write(&self, _path: &Path, _data: &[u8]) -> io::Result<()> {
        Err(read_only())
    }

    fn sync_directory(&self) -> io::Result<()> {
        Ok(())
    }

    fn watch(&self, _callback: WatchCallback) -> tantivy::Result<WatchHandle> {
        Ok(WatchHandle::empty())
    }
}

impl FileHandle for SectionHandle {
    fn read_bytes(&self, range: Range<usize>) -> io::Result<OwnedBytes> {
        let bytes = self.file.read(&self.section, range).ok_or(io::ErrorKind::InvalidData)?;
        Ok(OwnedBytes::new(bytes))
    }
}

impl HasLen for SectionHandle {
    fn len(&self) -> usize {
        self.section.length
    }
}

impl fmt::Debug for SectionDirectory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.sections.keys()).finish()
    }
}

impl fmt::Debug for SectionHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SectionHandle").finish_non_exhaustive()
    }
}

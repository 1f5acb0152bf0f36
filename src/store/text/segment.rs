//! One file of the text index. Its entries are in the order of their keys, and are spread over one or more shards. Each
//! shard is a whole Tantivy index, of a size that can be built in bounded memory.
//!
//! Beside Tantivy's files it has three columns, which are read for every hit: the key, the date, and the words of the
//! titles. Reading through those words finds a part of one faster than a search of Tantivy's terms would.

use super::directory::SectionDirectory;
use crate::store::disk::checked_file::{CheckedFile, Section, partition_point};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use tantivy::{Index, SegmentReader};

/// An index with another layout counts as absent.
pub(super) const LAYOUT: u32 = 1;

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

/// What a recent segment takes back from the main one.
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
        if header.layout != LAYOUT {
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

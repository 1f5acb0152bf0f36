//! Writes the text index of the next generation, one shard at a time: only its recent segment if that stays small, and
//! otherwise both segments.

use super::index::TextIndex;
use super::schema::{self, PERSONS, TAGS, TOKENIZER, WordTokenizer};
use super::segment::{LAYOUT, ShardFiles, TextColumn, TextHeader, TextOverrides, TextSegment};
use crate::error::{AtStorePath, StoreError, StoreResult};
use crate::indexing::SearchDocument;
use crate::record::RecordKey;
use crate::store::disk::checked_file::FileWriter;
use crate::store::disk::layout::{GenerationFolder, sync};
use crate::store::ledger::{Ledger, LedgerEntry};
use crate::store::segments::{IndexSource, MAIN, RECENT};
use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use tantivy::directory::{Directory, RamDirectory};
use tantivy::tokenizer::TokenizerManager;
use tantivy::{Index, IndexSettings, SingleSegmentIndexWriter, TantivyDocument};

/// It sizes Tantivy's first table of terms, and is no limit.
const INITIAL_MEMORY: usize = 15 << 20;
/// A shard is written when Tantivy uses this much for it. Its memory arena cannot grow past 4 GB.
const SHARD_MEMORY: usize = 256 << 20;

/// Collects the text of a column.
#[derive(Default)]
struct ColumnBuilder {
    text: String,
    ends: Vec<u64>,
}

impl ColumnBuilder {
    fn push(&mut self, text: &str) {
        self.text.push_str(text);
        self.ends.push(self.text.len() as u64);
    }

    fn write(self, out: &mut FileWriter<impl Write>) -> io::Result<TextColumn> {
        let starts = out.numbers(self.text.len() as u64, [0].into_iter().chain(self.ends))?;
        Ok(TextColumn { starts, text: out.text([self.text.as_str()])? })
    }
}

/// One Tantivy index that is being built in memory.
struct ShardBuilder {
    directory: RamDirectory,
    tantivy: SingleSegmentIndexWriter,
}

impl ShardBuilder {
    fn new() -> io::Result<Self> {
        let tokenizers = TokenizerManager::default();
        tokenizers.register(TOKENIZER, WordTokenizer);
        // No field is stored, so a thread to compress them would idle.
        let settings = IndexSettings { docstore_compress_dedicated_thread: false, ..IndexSettings::default() };
        let index = Index::builder().schema(schema::schema()).tokenizers(tokenizers).settings(settings);
        let directory = RamDirectory::create();
        let tantivy = index.single_segment_index_writer(directory.clone(), INITIAL_MEMORY).map_err(io::Error::other)?;
        Ok(Self { directory, tantivy })
    }

    fn write(self, out: &mut FileWriter<impl Write>) -> io::Result<ShardFiles> {
        let index = self.tantivy.finalize().map_err(io::Error::other)?;
        let mut names = index.directory().list_managed_files();
        names.insert(PathBuf::from("meta.json"));
        let mut files = ShardFiles::new();
        for name in names {
            let bytes = self.directory.open_read(&name).map_err(io::Error::other)?.read_bytes()?;
            files.insert(name, out.bytes(&bytes)?);
        }
        Ok(files)
    }
}

/// Builds a segment from records, which come in the order of their keys.
pub(super) struct TextBuilder<'a, W> {
    base: &'a str,
    out: &'a mut FileWriter<W>,
    shard_memory: usize,
    shard: ShardBuilder,
    full_shards: Vec<ShardFiles>,
    keys: ColumnBuilder,
    title_words: ColumnBuilder,
    dates: Vec<u32>,
}

impl<'a, W: Write> TextBuilder<'a, W> {
    pub fn new(base: &'a str, out: &'a mut FileWriter<W>) -> io::Result<Self> {
        Ok(Self {
            base,
            out,
            shard_memory: SHARD_MEMORY,
            shard: ShardBuilder::new()?,
            full_shards: Vec::new(),
            keys: ColumnBuilder::default(),
            title_words: ColumnBuilder::default(),
            dates: Vec::new(),
        })
    }

    /// Records must come in the order of their keys.
    pub fn add(&mut self, key: &RecordKey, lines: &str) -> io::Result<()> {
        if self.shard.tantivy.mem_usage() >= self.shard_memory {
            let full = std::mem::replace(&mut self.shard, ShardBuilder::new()?);
            self.full_shards.push(full.write(self.out)?);
        }
        let entry = SearchDocument::of(lines, self.base);
        self.keys.push(key.as_str());
        self.title_words.push(&entry.title_words());
        self.dates.push(entry.date);

        let mut document = TantivyDocument::new();
        for (field, text) in &entry.texts {
            document.add_text(schema::field(*field), text);
        }
        for tag in &entry.facets {
            document.add_text(TAGS, tag);
        }
        for person in &entry.persons {
            document.add_text(PERSONS, person);
        }
        self.shard.tantivy.add_document(document).map_err(io::Error::other)
    }

    /// Writes the remaining sections, and gives the header that ends the file.
    pub fn finish(self, overrides: Option<TextOverrides>) -> io::Result<TextHeader> {
        let out = self.out;
        Ok(TextHeader {
            layout: LAYOUT,
            full_shards: self.full_shards,
            last_shard: self.shard.write(out)?,
            keys: self.keys.write(out)?,
            title_words: self.title_words.write(out)?,
            dates: out.numbers(u32::MAX.into(), self.dates.into_iter().map(u64::from))?,
            overrides,
        })
    }
}

/// `old` is a sound index whose main segment may be kept, with its generation. Gives the checksum of the new one.
pub(crate) fn write(source: IndexSource<'_>, old: Option<(&TextIndex, &GenerationFolder)>) -> StoreResult<u64> {
    let folder = source.generation.text_index();
    fs::create_dir(&folder).at(&folder)?;
    let kept = old.and_then(|(index, generation)| {
        Some((index.main(), generation, source.recent_records(index.overridden_records())?))
    });
    let (keys, overrides) = match kept {
        Some((main, generation, keys)) => {
            fs::hard_link(generation.text_index().join(MAIN), folder.join(MAIN)).at(&folder)?;
            let overrides = overrides_in(main, &keys);
            (keys, overrides)
        }
        None => {
            let main_checksum = write_segment(all_records(source.ledger), source.ledger, &folder.join(MAIN), None)?;
            (BTreeSet::new(), TextOverrides { main_checksum, keys: Vec::new(), hidden: Vec::new() })
        }
    };
    let live_records =
        keys.into_iter().filter_map(|key| Some(source.lines_of(&key).transpose()?.map(|lines| (key, lines))));
    let checksum = write_segment(live_records, source.ledger, &folder.join(RECENT), Some(overrides))?;
    sync(&folder)?;
    Ok(checksum)
}

/// The same index without a file, for a generation that has none. `folder` is only named in errors.
pub(crate) fn build_in_memory(ledger: &Ledger, folder: &Path) -> StoreResult<TextIndex> {
    let mut out = FileWriter::new(Vec::new());
    let mut builder = TextBuilder::new(&ledger.state.base, &mut out).at(folder)?;
    for record in all_records(ledger) {
        let (key, lines) = record?;
        builder.add(&key, &lines).at(folder)?;
    }
    let header = builder.finish(None).at(folder)?;
    let file = out.finish_in_memory(&header).at(folder)?;
    let segment = TextSegment::open((file, header));
    Ok(TextIndex::of_one(segment.ok_or_else(|| StoreError::unusable(folder, "the text index cannot be read back"))?))
}

/// The key and lines of each live record.
fn all_records(ledger: &Ledger) -> impl Iterator<Item = StoreResult<(RecordKey, String)>> {
    let with_lines = |(key, entry): (RecordKey, LedgerEntry)| {
        entry.content.map(|content| Ok((key, ledger.packs.lines(&content)?))).transpose()
    };
    ledger.index.entries().filter_map(move |entry| entry.and_then(with_lines).transpose())
}

fn overrides_in(main: &TextSegment, keys: &BTreeSet<RecordKey>) -> TextOverrides {
    TextOverrides {
        main_checksum: main.file.checksum,
        keys: keys.iter().map(RecordKey::to_string).collect(),
        hidden: keys.iter().filter_map(|key| main.place_of(key.as_str())).collect(),
    }
}

/// Gives the segment's checksum.
fn write_segment(
    records: impl Iterator<Item = StoreResult<(RecordKey, String)>>,
    ledger: &Ledger,
    path: &Path,
    overrides: Option<TextOverrides>,
) -> StoreResult<u64> {
    let mut out = FileWriter::create(path).at(path)?;
    let mut builder = TextBuilder::new(&ledger.state.base, &mut out).at(path)?;
    for record in records {
        let (key, lines) = record?;
        builder.add(&key, &lines).at(path)?;
    }
    let header = builder.finish(overrides).at(path)?;
    out.finish(&header).at(path)
}

#[cfg(test)]
mod tests {
    use super::super::index::TextIndex;
    use super::super::segment::TextSegment;
    use super::*;
    use crate::indexing::TextField;
    use crate::record::RecordKind;

    #[test]
    fn an_index_past_its_memory_budget_is_split_into_shards_and_finds_the_same() {
        let build = |shard_memory| {
            let mut out = FileWriter::new(Vec::new());
            let mut builder = TextBuilder { shard_memory, ..TextBuilder::new("urn:x:", &mut out).unwrap() };
            for id in 10..30 {
                let line = format!("<urn:x:item/{id}> <http://purl.org/dc/elements/1.1/title> \"tide {}\" .\n", id % 3);
                builder.add(&RecordKey::of_id(RecordKind::Item, &id.to_string()), &line).unwrap();
            }
            let header = builder.finish(None).unwrap();
            let segment = TextSegment::open((out.finish_in_memory(&header).unwrap(), header)).unwrap();
            let shards = segment.shards.len();
            let mut found = Vec::new();
            let index = TextIndex::of_one(segment);
            index.for_each_with_phrase(TextField::Title, &["tide", "1"], |hit, _| {
                found.extend(index.documents().position(|document| document == hit));
            });
            (shards, found)
        };
        let expected = vec![0, 3, 6, 9, 12, 15, 18];
        assert_eq!(build(SHARD_MEMORY), (1, expected.clone()));
        assert_eq!(build(0), (21, expected));
    }
}

//! Gathers records in memory, and writes them as a segment.

use super::schema::{self, PERSONS, TAGS, TOKENIZER, WordTokenizer};
use super::segment::{LAYOUT, TextColumn, TextHeader, TextOverrides};
use crate::catalogue::{CatalogueEntry, RecordNodes, Work};
use crate::record::RecordKey;
use crate::store::checked_file::FileWriter;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::PathBuf;
use tantivy::directory::{Directory, RamDirectory};
use tantivy::tokenizer::TokenizerManager;
use tantivy::{Index, IndexSettings, SingleSegmentIndexWriter, TantivyDocument};

/// It sizes Tantivy's first table of terms, and is no limit.
const INITIAL_MEMORY: usize = 15 << 20;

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

pub(super) struct TextBuilder<'a> {
    base: &'a str,
    directory: RamDirectory,
    tantivy: SingleSegmentIndexWriter,
    keys: ColumnBuilder,
    title_words: ColumnBuilder,
    dates: Vec<u32>,
}

impl<'a> TextBuilder<'a> {
    pub fn new(base: &'a str) -> io::Result<Self> {
        let tokenizers = TokenizerManager::default();
        tokenizers.register(TOKENIZER, WordTokenizer);
        // No field is stored, so a thread to compress them would idle.
        let settings = IndexSettings { docstore_compress_dedicated_thread: false, ..IndexSettings::default() };
        let index = Index::builder().schema(schema::schema()).tokenizers(tokenizers).settings(settings);
        let directory = RamDirectory::create();
        let tantivy = index.single_segment_index_writer(directory.clone(), INITIAL_MEMORY).map_err(io::Error::other)?;
        let keys = ColumnBuilder::default();
        Ok(Self { base, directory, tantivy, keys, title_words: ColumnBuilder::default(), dates: Vec::new() })
    }

    /// Records must come in the order of their keys.
    pub fn add(&mut self, key: &RecordKey, lines: &str) -> io::Result<()> {
        let nodes = RecordNodes::new(lines);
        let entry = CatalogueEntry::of(Work { nodes: &nodes, iri: &key.iri(self.base) }, self.base);
        self.keys.push(key.as_str());
        self.title_words.push(&entry.title_words());
        self.dates.push(entry.date);

        let mut document = TantivyDocument::new();
        for (field, text) in &entry.texts {
            document.add_text(schema::field(*field), text);
        }
        for tag in &entry.tags {
            document.add_text(TAGS, tag);
        }
        for person in &entry.persons {
            document.add_text(PERSONS, person);
        }
        self.tantivy.add_document(document).map_err(io::Error::other)
    }

    /// Writes the sections, and gives the header that ends the file.
    pub fn write(self, out: &mut FileWriter<impl Write>, overrides: Option<TextOverrides>) -> io::Result<TextHeader> {
        let index = self.tantivy.finalize().map_err(io::Error::other)?;
        let mut names = index.directory().list_managed_files();
        names.insert(PathBuf::from("meta.json"));
        let mut tantivy = BTreeMap::new();
        for name in names {
            let bytes = self.directory.open_read(&name).map_err(io::Error::other)?.read_bytes()?;
            tantivy.insert(name, out.bytes(&bytes)?);
        }
        Ok(TextHeader {
            layout: LAYOUT,
            tantivy,
            keys: self.keys.write(out)?,
            title_words: self.title_words.write(out)?,
            dates: out.numbers(u32::MAX.into(), self.dates.into_iter().map(u64::from))?,
            overrides,
        })
    }
}

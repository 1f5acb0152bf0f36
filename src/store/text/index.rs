//! The read side of the text index, which presents the main and the recent segment as one list of documents.

use super::schema::{self, PERSONS_NAME, TAGS};
use super::segment::{LAYOUT, TextSegment};
use crate::cancellation;
use crate::indexing::{Facet, TextField};
use crate::record::RecordKey;
use crate::store::disk::checked_file::{CheckedFile, Paging};
use crate::store::segments::{MAIN, RECENT};
use foldhash::HashMap;
use std::collections::BTreeSet;
use std::ops::{Index, IndexMut};
use std::path::Path;
use tantivy::query::{EnableScoring, PhraseQuery, Query, TermQuery};
use tantivy::schema::IndexRecordOption;
use tantivy::{DocId, SegmentReader, Term};

/// A document's place in one generation's index. Those of the recent segment follow those of the main one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct DocumentId(usize);

/// A value for each document of an index.
pub(crate) struct PerDocument<T>(Vec<T>);

impl<T> PerDocument<T> {
    pub fn iter(&self) -> impl Iterator<Item = (DocumentId, &T)> {
        self.0.iter().enumerate().map(|(number, value)| (DocumentId(number), value))
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (DocumentId, &mut T)> {
        self.0.iter_mut().enumerate().map(|(number, value)| (DocumentId(number), value))
    }
}

impl<T> Index<DocumentId> for PerDocument<T> {
    type Output = T;

    fn index(&self, document: DocumentId) -> &T {
        &self.0[document.0]
    }
}

impl<T> IndexMut<DocumentId> for PerDocument<T> {
    fn index_mut(&mut self, document: DocumentId) -> &mut T {
        &mut self.0[document.0]
    }
}

/// The full-text index of one generation. Its results are valid only if [`TextIndex::is_damaged`] is false afterwards,
/// and the work was not cancelled.
pub(crate) struct TextIndex {
    main: TextSegment,
    recent: Option<TextSegment>,
    /// For each document, whether its record has changed or gone since.
    is_hidden: Vec<bool>,
}

impl TextIndex {
    /// `None` unless the folder has, whole, the very index that was written with this checksum.
    pub(crate) fn open(folder: &Path, checksum: u64) -> Option<Self> {
        let main = TextSegment::open(CheckedFile::open(&folder.join(MAIN), Paging::Copied)?)?;
        let recent = TextSegment::open(CheckedFile::open(&folder.join(RECENT), Paging::Copied)?)?;
        let overrides = recent.header.overrides.as_ref()?;
        if recent.file.checksum != checksum || overrides.main_checksum != main.file.checksum {
            return None;
        }
        let mut is_hidden = vec![false; main.len() + recent.len()];
        for &place in &overrides.hidden {
            *is_hidden.get_mut(place as usize)? = true;
        }
        Some(Self { main, recent: Some(recent), is_hidden })
    }

    pub(crate) fn has_current_layout(&self) -> bool {
        self.main.header.layout == LAYOUT
    }

    pub(super) fn of_one(main: TextSegment) -> Self {
        Self { is_hidden: vec![false; main.len()], main, recent: None }
    }

    pub(super) fn main(&self) -> &TextSegment {
        &self.main
    }

    pub(super) fn overridden_records(&self) -> impl Iterator<Item = RecordKey> {
        let overrides = self.recent.iter().flat_map(|recent| &recent.header.overrides);
        overrides.flat_map(|overrides| &overrides.keys).filter_map(|key| RecordKey::parse(key))
    }

    /// Each with the number of its first document.
    fn segments(&self) -> impl Iterator<Item = (&TextSegment, usize)> {
        [(&self.main, 0)].into_iter().chain(self.recent.as_ref().map(|recent| (recent, self.main.len())))
    }

    /// Whether anything that has been read so far was damaged.
    pub(crate) fn is_damaged(&self) -> bool {
        self.segments().any(|(segment, _)| segment.file.is_damaged())
    }

    /// Reads it all, to tell whether any of it is damaged.
    pub(crate) fn verify_checksums(&self) -> bool {
        self.segments().all(|(segment, _)| segment.file.verify_checksums())
    }

    /// Whether its files have been written to since it was opened.
    pub(crate) fn was_overwritten(&self) -> bool {
        self.segments().any(|(segment, _)| segment.file.was_overwritten())
    }

    /// Reads each shard in turn, with the number of its first document. One that Tantivy cannot read counts as damaged.
    fn read(&self, mut read: impl FnMut(&SegmentReader, usize) -> tantivy::Result<()>) {
        for (segment, first) in self.segments() {
            for shard in segment.shards.iter().take_while(|_| !cancellation::is_cancelled()) {
                if read(&shard.reader, first + shard.first).is_err() {
                    segment.file.mark_damaged();
                }
            }
        }
    }

    pub fn per_document<T: Clone>(&self, value: T) -> PerDocument<T> {
        PerDocument(vec![value; self.is_hidden.len()])
    }

    pub fn documents(&self) -> impl Iterator<Item = DocumentId> {
        (0..self.is_hidden.len()).filter(|&number| !self.is_hidden[number]).map(DocumentId)
    }

    /// The keys of all its records.
    pub(crate) fn record_keys(&self) -> BTreeSet<RecordKey> {
        self.documents().filter_map(|document| RecordKey::parse(str::from_utf8(self.key(document)).ok()?)).collect()
    }

    fn live(&self, first: usize, places: &[DocId]) -> impl Iterator<Item = DocumentId> {
        let documents = places.iter().map(move |&place| first + place as usize);
        documents.filter(|&document| self.is_hidden.get(document) == Some(&false)).map(DocumentId)
    }

    fn locate(&self, DocumentId(document): DocumentId) -> (&TextSegment, usize) {
        match (&self.recent, document.checked_sub(self.main.len())) {
            (Some(recent), Some(place)) => (recent, place),
            _ => (&self.main, document),
        }
    }

    pub fn key(&self, document: DocumentId) -> &[u8] {
        let (segment, place) = self.locate(document);
        segment.cell(&segment.header.keys, place)
    }

    pub fn title_words(&self, document: DocumentId) -> &[u8] {
        let (segment, place) = self.locate(document);
        segment.cell(&segment.header.title_words, place)
    }

    pub fn date(&self, document: DocumentId) -> u64 {
        let (segment, place) = self.locate(document);
        segment.file.number(&segment.header.dates, place)
    }

    /// Visits the documents that have these words in a row, each with about how many words the field has.
    pub fn for_each_with_phrase(&self, field: TextField, words: &[&str], mut visit: impl FnMut(DocumentId, u32)) {
        let field = schema::field(field);
        let terms: Vec<Term> = words.iter().map(|word| Term::from_field_text(field, word)).collect();
        let query: Box<dyn Query> = match &terms[..] {
            [] => return,
            [only] => Box::new(TermQuery::new(only.clone(), IndexRecordOption::Basic)),
            _ => Box::new(PhraseQuery::new(terms)),
        };
        self.read(|reader, first| {
            let lengths = reader.get_fieldnorms_reader(field)?;
            let weight = query.weight(EnableScoring::disabled_from_schema(reader.schema()))?;
            weight.for_each_no_score(reader, &mut |places| {
                self.live(first, places)
                    .for_each(|document| visit(document, lengths.fieldnorm((document.0 - first) as DocId)));
            })
        });
    }

    pub fn for_each_with_facet(&self, facet: Facet, value: &str, mut visit: impl FnMut(DocumentId)) {
        let term = Term::from_field_text(TAGS, &facet.with(value));
        self.read(|reader, first| {
            let postings = reader.inverted_index(TAGS)?.read_block_postings(&term, IndexRecordOption::Basic)?;
            let Some(mut postings) = postings else { return Ok(()) };
            while !postings.docs().is_empty() {
                self.live(first, postings.docs()).for_each(&mut visit);
                postings.advance();
            }
            Ok(())
        });
    }

    pub fn count_with_facet(&self, facet: Facet, value: &str) -> u64 {
        let mut count = 0;
        self.for_each_with_facet(facet, value, |_| count += 1);
        count
    }

    /// A facet's values with this prefix. **Some may belong only to deleted records**, so count before showing one.
    pub fn facet_values(&self, facet: Facet, start: &str) -> BTreeSet<String> {
        let first_term = facet.with(start);
        let mut values = BTreeSet::new();
        self.read(|reader, _| {
            let tags = reader.inverted_index(TAGS)?;
            let mut terms = tags.terms().range().ge(&first_term).into_stream()?;
            while terms.advance() && terms.key().starts_with(first_term.as_bytes()) {
                values.insert(String::from_utf8_lossy(&terms.key()[1..]).into_owned());
            }
            Ok(())
        });
        values
    }

    /// How many of these documents have each person among their authors.
    pub fn count_persons(&self, documents: &[DocumentId]) -> HashMap<String, u64> {
        let mut counts = HashMap::default();
        self.read(|reader, first| {
            let Some(column) = reader.fast_fields().str(PERSONS_NAME)? else { return Ok(()) };
            let mut by_ordinal = vec![0_u32; column.num_terms()];
            let places = documents.iter().filter_map(|document| document.0.checked_sub(first));
            for place in places.filter(|&place| place < reader.max_doc() as usize) {
                column.term_ords(place as DocId).for_each(|ordinal| by_ordinal[ordinal as usize] += 1);
            }
            let mut persons = column.dictionary().stream()?;
            for count in by_ordinal {
                if persons.advance() && count > 0 {
                    *counts.entry(String::from_utf8_lossy(persons.key()).into_owned()).or_default() += u64::from(count);
                }
            }
            Ok(())
        });
        counts
    }
}

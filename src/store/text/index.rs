//! The segments, read as one list of entries.

use super::schema::{self, PERSONS_NAME, TAGS};
use super::segment::TextSegment;
use crate::cancellation;
use crate::catalogue::{Tag, TextField};
use crate::record::RecordKey;
use crate::store::checked_file::{CheckedFile, Paging};
use crate::store::segments::{MAIN, RECENT};
use foldhash::HashMap;
use std::collections::BTreeSet;
use std::path::Path;
use tantivy::query::{EnableScoring, PhraseQuery, Query, TermQuery};
use tantivy::schema::IndexRecordOption;
use tantivy::{DocId, SegmentReader, Term};

/// An entry's place in one generation's index. Those of the recent segment follow those of the main one.
pub(crate) type EntryNumber = usize;

/// What it gives is right only if [`TextIndex::is_damaged`] is false afterwards, and the work was not cancelled.
pub(crate) struct TextIndex {
    main: TextSegment,
    recent: Option<TextSegment>,
    /// For each entry, whether its record has changed or gone since.
    is_hidden: Vec<bool>,
}

impl TextIndex {
    /// `None` unless the folder has, whole, the very index that was written with this seal.
    pub(in crate::store) fn open(folder: &Path, seal: u64) -> Option<Self> {
        let main = TextSegment::open(CheckedFile::open(&folder.join(MAIN), Paging::Copied)?)?;
        let recent = TextSegment::open(CheckedFile::open(&folder.join(RECENT), Paging::Copied)?)?;
        let overrides = recent.header.overrides.as_ref()?;
        if recent.file.seal != seal || overrides.main_seal != main.file.seal {
            return None;
        }
        let mut is_hidden = vec![false; main.len() + recent.len()];
        for &place in &overrides.hidden {
            *is_hidden.get_mut(place as usize)? = true;
        }
        Some(Self { main, recent: Some(recent), is_hidden })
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

    /// Each with the number of its first entry.
    fn segments(&self) -> impl Iterator<Item = (&TextSegment, EntryNumber)> {
        [(&self.main, 0)].into_iter().chain(self.recent.as_ref().map(|recent| (recent, self.main.len())))
    }

    /// Whether anything that has been read so far was damaged.
    pub(in crate::store) fn is_damaged(&self) -> bool {
        self.segments().any(|(segment, _)| segment.file.is_damaged())
    }

    /// Reads it all, to tell whether any of it is damaged.
    pub(in crate::store) fn is_sound_throughout(&self) -> bool {
        self.segments().all(|(segment, _)| segment.file.is_sound_throughout())
    }

    /// Whether its files have been written to since it was opened.
    pub(in crate::store) fn was_overwritten(&self) -> bool {
        self.segments().any(|(segment, _)| segment.file.was_overwritten())
    }

    /// Reads each shard in turn, with the number of its first entry. One that Tantivy cannot read counts as damaged.
    fn read(&self, mut read: impl FnMut(&SegmentReader, EntryNumber) -> tantivy::Result<()>) {
        for (segment, first) in self.segments() {
            for shard in segment.shards.iter().take_while(|_| !cancellation::is_cancelled()) {
                if read(&shard.reader, first + shard.first).is_err() {
                    segment.file.mark_damaged();
                }
            }
        }
    }

    /// Every entry's number is below this.
    pub fn entries_end(&self) -> EntryNumber {
        self.is_hidden.len()
    }

    pub fn entries(&self) -> impl Iterator<Item = EntryNumber> {
        (0..self.entries_end()).filter(|&entry| !self.is_hidden[entry])
    }

    /// The keys of all its records.
    pub(in crate::store) fn record_keys(&self) -> BTreeSet<RecordKey> {
        self.entries().filter_map(|entry| RecordKey::parse(str::from_utf8(self.key(entry)).ok()?)).collect()
    }

    fn live(&self, first: EntryNumber, places: &[DocId]) -> impl Iterator<Item = EntryNumber> {
        let entries = places.iter().map(move |&place| first + place as usize);
        entries.filter(|&entry| self.is_hidden.get(entry) == Some(&false))
    }

    fn locate(&self, entry: EntryNumber) -> (&TextSegment, usize) {
        match (&self.recent, entry.checked_sub(self.main.len())) {
            (Some(recent), Some(place)) => (recent, place),
            _ => (&self.main, entry),
        }
    }

    pub fn key(&self, entry: EntryNumber) -> &[u8] {
        let (segment, place) = self.locate(entry);
        segment.cell(&segment.header.keys, place)
    }

    pub fn title_words(&self, entry: EntryNumber) -> &[u8] {
        let (segment, place) = self.locate(entry);
        segment.cell(&segment.header.title_words, place)
    }

    pub fn date(&self, entry: EntryNumber) -> u64 {
        let (segment, place) = self.locate(entry);
        segment.file.number(&segment.header.dates, place)
    }

    /// Visits the entries that have these words in a row, each with about how many words the field has.
    pub fn visit_phrase(&self, field: TextField, words: &[&str], mut visit: impl FnMut(EntryNumber, u32)) {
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
                self.live(first, places).for_each(|entry| visit(entry, lengths.fieldnorm((entry - first) as DocId)));
            })
        });
    }

    pub fn visit_tagged(&self, tag: Tag, value: &str, mut visit: impl FnMut(EntryNumber)) {
        let term = Term::from_field_text(TAGS, &tag.with(value));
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

    pub fn count_tagged(&self, tag: Tag, value: &str) -> u64 {
        let mut count = 0;
        self.visit_tagged(tag, value, |_| count += 1);
        count
    }

    /// A tag's values that begin so. **Some may be only of records that have gone**, so count before showing one.
    pub fn tag_values(&self, tag: Tag, start: &str) -> BTreeSet<String> {
        let first_term = tag.with(start);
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

    /// How many of these entries have each person among their creators.
    pub fn count_persons(&self, entries: &[EntryNumber]) -> HashMap<String, u64> {
        let mut counts = HashMap::default();
        self.read(|reader, first| {
            let Some(column) = reader.fast_fields().str(PERSONS_NAME)? else { return Ok(()) };
            let mut by_ordinal = vec![0_u32; column.num_terms()];
            let places = entries.iter().filter_map(|entry| entry.checked_sub(first));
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

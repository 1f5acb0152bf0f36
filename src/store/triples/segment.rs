//! One file of the index, and what its header says.

use super::adjacency::{Adjacency, Direction};
use super::dictionary::Dictionary;
use super::term::{IndexTermId, IndexedTerm};
use crate::store::disk::checked_file::{CheckedFile, Paging, Section};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::path::Path;

/// An index in any other layout is not used, and the next load builds it anew.
pub(super) const LAYOUT: u32 = 1;

/// Says where the parts of a segment lie in its file.
#[derive(Serialize, Deserialize)]
pub(super) struct SegmentHeader {
    pub layout: u32,
    /// The number of its first term. A recent segment uses the main one's terms, and numbers its own after them.
    pub first_term: u32,
    pub dictionary: Dictionary,
    pub forward: Adjacency,
    pub backward: Adjacency,
    /// Sorted by their term.
    pub predicates: Vec<PredicateStatistics>,
    /// The distinct objects of each predicate.
    pub objects: Section,
    /// A sample of each predicate's triples, for cardinality estimation. Subjects and objects alternate.
    pub samples: Section,
    /// Only a recent segment has this.
    pub overrides: Option<Overrides>,
}

/// What the planner knows of one predicate.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct PredicateStatistics {
    pub term: IndexTermId,
    pub triples: u64,
    pub subjects: u64,
    /// Its part of [`SegmentHeader::objects`].
    pub objects: Range<usize>,
    /// Its part of [`SegmentHeader::samples`].
    pub sample: Range<usize>,
}

/// The triples of the main segment that a recent segment hides, because their records have changed or gone.
#[derive(Serialize, Deserialize)]
pub(super) struct Overrides {
    #[serde(rename = "main_seal")]
    pub main_checksum: u64,
    /// The IRIs of the records that have changed or gone, one a line.
    pub records: Section,
    /// A bit for each of their subjects in the main segment.
    pub hidden_subjects: Section,
    /// For each predicate of the main segment, its triples that are hidden.
    pub hidden_triples: Vec<u64>,
}

/// An open file of the index.
pub(super) struct Segment {
    pub file: CheckedFile,
    pub header: SegmentHeader,
}

impl Segment {
    pub fn open(path: &Path, paging: Paging) -> Option<Self> {
        let (file, header) = CheckedFile::open::<SegmentHeader>(path, paging)?;
        (header.layout == LAYOUT).then_some(Self { file, header })
    }

    /// The number of its terms, with those of the main segment if it is a recent one.
    pub fn term_count(&self) -> u32 {
        self.header.first_term + self.header.dictionary.len() as u32
    }

    pub fn id_of(&self, term: &IndexedTerm<'_>) -> Option<IndexTermId> {
        let place = self.header.dictionary.find(&self.file, term)?;
        Some(IndexTermId(self.header.first_term + place as u32))
    }

    pub fn with_text(&self, rank: usize, text: &str, is_prefix: bool) -> impl Iterator<Item = IndexTermId> + use<> {
        let places = self.header.dictionary.with_text(&self.file, rank, text, is_prefix);
        let first_term = self.header.first_term;
        places.map(move |place| IndexTermId(first_term + place as u32))
    }

    #[inline(always)]
    pub fn adjacency(&self, direction: Direction) -> &Adjacency {
        if direction == Direction::Forward { &self.header.forward } else { &self.header.backward }
    }

    pub fn place_of_predicate(&self, term: IndexTermId) -> Option<u32> {
        let place = self.header.predicates.binary_search_by_key(&term, |statistics| statistics.term).ok()?;
        Some(place as u32)
    }

    pub fn statistics(&self, predicate: Option<u32>) -> PredicateStatistics {
        predicate.and_then(|place| self.header.predicates.get(place as usize)).cloned().unwrap_or_default()
    }

    pub fn objects(&self, predicate: Option<u32>) -> impl Iterator<Item = IndexTermId> + use<'_> {
        self.statistics(predicate)
            .objects
            .map(|position| IndexTermId(self.file.number(&self.header.objects, position) as u32))
    }

    /// Subjects, each with an object.
    pub fn sample(&self, predicate: Option<u32>) -> Vec<[IndexTermId; 2]> {
        let node = |position| IndexTermId(self.file.number(&self.header.samples, position) as u32);
        self.statistics(predicate).sample.step_by(2).map(|position| [node(position), node(position + 1)]).collect()
    }
}

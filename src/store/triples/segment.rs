//! One file of the index, and what its header says.

use super::adjacency::{Adjacency, Direction};
use super::dictionary::Dictionary;
use super::term::{IndexTermId, IndexedTerm};
use crate::store::checked_file::{CheckedFile, Paging, Section};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::path::Path;

/// An index in any other layout is not used, and the next load builds it anew.
pub(super) const LAYOUT: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct SegmentHeader {
    pub layout: u32,
    /// The number of its first term. A recent segment uses the main one's terms, and numbers its own after them.
    pub first_term: IndexTermId,
    pub dictionary: Dictionary,
    pub forward: Adjacency,
    pub backward: Adjacency,
    /// Sorted by their term.
    pub predicates: Vec<PredicateFacts>,
    /// The distinct objects of each predicate.
    pub objects: Section,
    /// Some triples of each predicate, for the planner to try steps on: a subject, its object, and so on.
    pub samples: Section,
    /// Only a recent segment has this.
    pub overrides: Option<Overrides>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct PredicateFacts {
    pub term: IndexTermId,
    pub triples: u64,
    pub subjects: u64,
    /// Its part of [`SegmentHeader::objects`].
    pub objects: Range<usize>,
    /// Its part of [`SegmentHeader::samples`].
    pub sample: Range<usize>,
}

/// What a recent segment takes back from the main one.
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

pub(super) struct Segment {
    pub file: CheckedFile,
    pub header: SegmentHeader,
}

impl Segment {
    pub fn open(path: &Path, paging: Paging) -> Option<Self> {
        let (file, header) = CheckedFile::open::<SegmentHeader>(path, paging)?;
        (header.layout == LAYOUT).then_some(Self { file, header })
    }

    /// The number after that of its last term.
    pub fn terms_end(&self) -> IndexTermId {
        self.header.first_term + self.header.dictionary.len() as IndexTermId
    }

    pub fn number_of(&self, term: &IndexedTerm<'_>) -> Option<IndexTermId> {
        let place = self.header.dictionary.find(&self.file, term)?;
        Some(self.header.first_term + place as IndexTermId)
    }

    pub fn with_text(&self, rank: usize, text: &str, is_prefix: bool) -> Range<IndexTermId> {
        let places = self.header.dictionary.with_text(&self.file, rank, text, is_prefix);
        self.header.first_term + places.start as IndexTermId..self.header.first_term + places.end as IndexTermId
    }

    #[inline(always)]
    pub fn adjacency(&self, direction: Direction) -> &Adjacency {
        if direction == Direction::Forward { &self.header.forward } else { &self.header.backward }
    }

    pub fn place_of_predicate(&self, term: IndexTermId) -> Option<u32> {
        let place = self.header.predicates.binary_search_by_key(&term, |facts| facts.term).ok()?;
        Some(place as u32)
    }

    pub fn facts(&self, predicate: Option<u32>) -> PredicateFacts {
        predicate.and_then(|place| self.header.predicates.get(place as usize)).cloned().unwrap_or_default()
    }

    pub fn objects(&self, predicate: Option<u32>) -> impl Iterator<Item = IndexTermId> + use<'_> {
        self.facts(predicate).objects.map(|position| self.file.number(&self.header.objects, position) as IndexTermId)
    }

    /// Subjects, each with an object.
    pub fn sample(&self, predicate: Option<u32>) -> Vec<[IndexTermId; 2]> {
        let node = |position| self.file.number(&self.header.samples, position) as IndexTermId;
        self.facts(predicate).sample.step_by(2).map(|position| [node(position), node(position + 1)]).collect()
    }
}

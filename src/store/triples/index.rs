//! The two segments, read as one graph.

use super::adjacency::Direction;
use super::segment::Segment;
use super::term::{IndexTermId, IndexedTerm, TermForm};
use crate::store::checked_file::{Paging, Section};
use crate::store::segments::{MAIN, RECENT};
use std::ops::Range;
use std::path::Path;

/// What it gives is right only if [`TripleIndex::is_damaged`] is false afterwards.
pub(crate) struct TripleIndex {
    pub(super) main: Segment,
    pub(super) recent: Segment,
    hidden_subjects: Section,
}

/// A predicate, looked up once for many uses.
#[derive(Clone, Copy)]
pub(crate) struct IndexedPredicate {
    pub term: IndexTermId,
    in_main: Option<u32>,
    in_recent: Option<u32>,
}

/// How many triples have a predicate, which is exact, and about how many distinct subjects and objects they have.
pub(crate) struct PredicateCounts {
    pub triples: u64,
    pub subjects: u64,
    pub objects: u64,
}

impl TripleIndex {
    /// `None` unless the folder has, whole, the very index that was written with this checksum.
    pub(in crate::store) fn open(folder: &Path, checksum: u64, paging: Paging) -> Option<Self> {
        let main = Segment::open(&folder.join(MAIN), paging)?;
        let recent = Segment::open(&folder.join(RECENT), paging)?;
        let overrides = recent.header.overrides.as_ref()?;
        let hidden_subjects = overrides.hidden_subjects;
        let is_the_one = recent.file.checksum == checksum && overrides.main_checksum == main.file.checksum;
        is_the_one.then_some(Self { main, recent, hidden_subjects })
    }

    /// Whether any block that has been read so far was damaged.
    pub fn is_damaged(&self) -> bool {
        self.main.file.is_damaged() || self.recent.file.is_damaged()
    }

    /// Whether its files have been written to since it was opened. What it gave meanwhile may be wrong.
    pub fn was_overwritten(&self) -> bool {
        self.main.file.was_overwritten() || self.recent.file.was_overwritten()
    }

    /// Reads it all, to tell whether any of it is damaged.
    pub fn verify_checksums(&self) -> bool {
        self.main.file.verify_checksums() && self.recent.file.verify_checksums()
    }

    /// Every term's number is below this. Some terms are in no triple any more.
    pub fn terms_end(&self) -> IndexTermId {
        self.recent.terms_end()
    }

    pub fn number_of(&self, term: &IndexedTerm<'_>) -> Option<IndexTermId> {
        self.main.number_of(term).or_else(|| self.recent.number_of(term))
    }

    /// The IRIs and literals whose text is this, or with `is_prefix` begins so.
    pub fn with_text(&self, text: &str, is_prefix: bool) -> impl Iterator<Item = IndexTermId> + use<> {
        let ranks = [TermForm::Iri.rank(), TermForm::Text.rank()];
        let ranges =
            [&self.main, &self.recent].map(|segment| ranks.map(|rank| segment.with_text(rank, text, is_prefix)));
        ranges.into_iter().flatten().flatten()
    }

    #[inline]
    fn locate(&self, term: IndexTermId) -> (&Segment, usize) {
        let segment = if term < self.recent.header.first_term { &self.main } else { &self.recent };
        (segment, (term - segment.header.first_term) as usize)
    }

    #[inline]
    pub fn form(&self, term: IndexTermId) -> TermForm<'_> {
        let (segment, place) = self.locate(term);
        segment.header.dictionary.form(&segment.file, place)
    }

    #[inline]
    pub fn is_literal(&self, term: IndexTermId) -> bool {
        let (segment, place) = self.locate(term);
        place >= segment.header.dictionary.literals_start()
    }

    #[inline]
    pub fn term(&self, term: IndexTermId) -> IndexedTerm<'_> {
        let (segment, place) = self.locate(term);
        IndexedTerm::new(self.form(term), segment.header.dictionary.text(&segment.file, place))
    }

    /// Whether a term is one of those that are numbered in the order of their rank and text.
    pub fn is_in_order(&self, term: IndexTermId) -> bool {
        term < self.recent.header.first_term
    }

    pub fn predicate(&self, term: IndexTermId) -> IndexedPredicate {
        IndexedPredicate {
            term,
            in_main: self.main.place_of_predicate(term),
            in_recent: self.recent.place_of_predicate(term),
        }
    }

    pub fn predicates(&self) -> Vec<IndexedPredicate> {
        let all = self.main.header.predicates.iter().chain(&self.recent.header.predicates);
        let mut terms: Vec<IndexTermId> = all.map(|facts| facts.term).collect();
        terms.sort_unstable();
        terms.dedup();
        terms.into_iter().map(|term| self.predicate(term)).collect()
    }

    pub fn counts(&self, predicate: &IndexedPredicate) -> PredicateCounts {
        let main = self.main.facts(predicate.in_main);
        let recent = self.recent.facts(predicate.in_recent);
        let overrides = self.recent.header.overrides.as_ref();
        let hidden = overrides
            .zip(predicate.in_main)
            .and_then(|(overrides, place)| overrides.hidden_triples.get(place as usize));
        PredicateCounts {
            triples: (main.triples + recent.triples).saturating_sub(hidden.copied().unwrap_or(0)),
            subjects: main.subjects + recent.subjects,
            objects: (main.objects.len() + recent.objects.len()) as u64,
        }
    }

    /// Some subjects with this predicate, each with an object, spread evenly over its triples.
    pub fn sample(&self, predicate: &IndexedPredicate) -> Vec<[IndexTermId; 2]> {
        let mut sample = self.main.sample(predicate.in_main);
        sample.retain(|&[subject, _]| !self.is_hidden(subject));
        if sample.is_empty() { self.recent.sample(predicate.in_recent) } else { sample }
    }

    /// Each object of a predicate, once. Some may be the object of no triple any more.
    pub fn objects(&self, predicate: IndexedPredicate) -> impl Iterator<Item = IndexTermId> + use<'_> {
        let is_new = move |&object: &IndexTermId| {
            self.edges(Direction::Backward, object, Some(&predicate), None).main.is_empty()
        };
        self.main.objects(predicate.in_main).chain(self.recent.objects(predicate.in_recent).filter(is_new))
    }

    #[inline(always)]
    fn is_hidden(&self, subject: IndexTermId) -> bool {
        self.recent.file.has_bit(&self.hidden_subjects, subject as usize)
    }

    /// A node's edges with a predicate or with any. `other` narrows only those of a predicate to one end.
    #[inline(always)]
    pub fn edges(
        &self,
        direction: Direction,
        node: IndexTermId,
        predicate: Option<&IndexedPredicate>,
        other: Option<IndexTermId>,
    ) -> Edges<'_> {
        let is_forward = direction == Direction::Forward;
        let main = if is_forward && self.is_hidden(node) {
            0..0
        } else {
            edges_in(&self.main, direction, node, predicate.map(|predicate| predicate.in_main), other)
        };
        let recent = edges_in(&self.recent, direction, node, predicate.map(|predicate| predicate.in_recent), other);
        Edges { index: self, direction, main, recent, may_be_hidden: !is_forward && self.hidden_subjects.length > 0 }
    }

    /// Makes it quicker to ask for these nodes' edges next. Numbers that are no term's do no harm.
    pub fn warm_edges(&self, direction: Direction, nodes: impl Iterator<Item = IndexTermId>) {
        self.main.adjacency(direction).warm(&self.main.file, nodes);
    }

    /// Makes it quicker to ask for these terms' text next. Numbers that are no term's do no harm.
    pub fn warm_text(&self, terms: impl Iterator<Item = IndexTermId>) {
        self.main.header.dictionary.warm(&self.main.file, terms.map(|term| term as usize));
    }

    /// Whether a term is the subject or object of some triple.
    pub fn is_node(&self, term: IndexTermId) -> bool {
        [Direction::Forward, Direction::Backward]
            .into_iter()
            .any(|direction| self.edges(direction, term, None, None).next().is_some())
    }
}

/// `predicate` is `Some(None)` for one that the segment does not have.
#[inline(always)]
fn edges_in(
    segment: &Segment,
    direction: Direction,
    node: IndexTermId,
    predicate: Option<Option<u32>>,
    other: Option<IndexTermId>,
) -> Range<usize> {
    let adjacency = segment.adjacency(direction);
    match predicate {
        None => adjacency.edges_of(&segment.file, node),
        Some(None) => 0..0,
        Some(Some(place)) => adjacency.narrow(&segment.file, adjacency.edges_of(&segment.file, node), place, other),
    }
}

/// An iterator of a node's edges, each a predicate and the node at the other end.
pub(crate) struct Edges<'a> {
    index: &'a TripleIndex,
    direction: Direction,
    main: Range<usize>,
    recent: Range<usize>,
    /// The other ends are subjects, and some subjects of the main segment are hidden.
    may_be_hidden: bool,
}

impl Edges<'_> {
    #[inline(always)]
    fn read(&self, segment: &Segment, edge: usize) -> [IndexTermId; 2] {
        let (place, other) = segment.adjacency(self.direction).edge(&segment.file, edge);
        [segment.header.predicates.get(place).map_or(0, |facts| facts.term), other]
    }

    /// Their number, with any that are hidden.
    pub fn at_most(&self) -> usize {
        self.main.len() + self.recent.len()
    }

    /// One of those that [`Edges::at_most`] counts. It is for estimates, since it may be hidden.
    pub fn pick(&self, position: usize) -> [IndexTermId; 2] {
        match position.checked_sub(self.main.len()) {
            None => self.read(&self.index.main, self.main.start + position),
            Some(position) => self.read(&self.index.recent, self.recent.start + position),
        }
    }
}

impl Iterator for Edges<'_> {
    type Item = [IndexTermId; 2];

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        while let Some(edge) = self.main.next() {
            let [predicate, other] = self.read(&self.index.main, edge);
            if !(self.may_be_hidden && self.index.is_hidden(other)) {
                return Some([predicate, other]);
            }
        }
        let edge = self.recent.next()?;
        Some(self.read(&self.index.recent, edge))
    }

    fn count(self) -> usize {
        if self.may_be_hidden { self.fold(0, |count, _| count + 1) } else { self.at_most() }
    }
}

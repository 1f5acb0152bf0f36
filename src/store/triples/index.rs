//! The read side of the triple index, which presents the main and the recent segment as one graph.

use super::adjacency::Direction;
use super::segment::Segment;
use super::term::{IndexTermId, IndexedTerm, TermForm};
use crate::store::disk::checked_file::{Paging, Section};
use crate::store::segments::{MAIN, RECENT};
use std::ops::Range;
use std::path::Path;

/// The triple index of one generation. What it gives is right only if [`TripleIndex::is_damaged`] is false afterwards.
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
    pub(crate) fn open(folder: &Path, checksum: u64, paging: Paging) -> Option<Self> {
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

    /// Some of the terms are in no triple any more.
    pub fn term_count(&self) -> u32 {
        self.recent.term_count()
    }

    pub fn term_ids(&self) -> impl Iterator<Item = IndexTermId> + use<> {
        (0..self.term_count()).map(IndexTermId)
    }

    pub fn id_of(&self, term: &IndexedTerm<'_>) -> Option<IndexTermId> {
        self.main.id_of(term).or_else(|| self.recent.id_of(term))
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
        let segment = if term.0 < self.recent.header.first_term { &self.main } else { &self.recent };
        (segment, (term.0 - segment.header.first_term) as usize)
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

    /// Whether a term is in the main segment, where ids are in the order of the terms' rank and text.
    pub fn is_in_order(&self, term: IndexTermId) -> bool {
        term.0 < self.recent.header.first_term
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
        let mut terms: Vec<IndexTermId> = all.map(|statistics| statistics.term).collect();
        terms.sort_unstable();
        terms.dedup();
        terms.into_iter().map(|term| self.predicate(term)).collect()
    }

    pub fn counts(&self, predicate: &IndexedPredicate) -> PredicateCounts {
        let main = self.main.statistics(predicate.in_main);
        let recent = self.recent.statistics(predicate.in_recent);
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
        self.recent.file.has_bit(&self.hidden_subjects, subject.index())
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

    /// Prefetches these nodes' edges into the processor's cache. Ids that are not in the index are ignored.
    pub fn prefetch_edges(&self, direction: Direction, nodes: impl Iterator<Item = IndexTermId>) {
        self.main.adjacency(direction).prefetch(&self.main.file, nodes);
    }

    /// Prefetches these terms' text into the processor's cache. Ids that are not in the index are ignored.
    pub fn prefetch_text(&self, terms: impl Iterator<Item = IndexTermId>) {
        self.main.header.dictionary.prefetch(&self.main.file, terms.map(IndexTermId::index));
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
        [segment.header.predicates.get(place).map_or(IndexTermId::default(), |statistics| statistics.term), other]
    }

    /// Their number, with any that are hidden.
    pub fn upper_bound(&self) -> usize {
        self.main.len() + self.recent.len()
    }

    /// One of those that [`Edges::upper_bound`] counts. It is for estimates, since it may be hidden.
    pub fn nth_unchecked(&self, position: usize) -> [IndexTermId; 2] {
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
        if self.may_be_hidden { self.fold(0, |count, _| count + 1) } else { self.upper_bound() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn id(index: &TripleIndex, name: &str) -> IndexTermId {
        index.id_of(&IndexedTerm::iri(&format!("urn:x:{name}"))).unwrap()
    }

    fn texts(index: &TripleIndex, ids: impl Iterator<Item = IndexTermId>) -> Vec<String> {
        ids.map(|id| index.term(id).text.replace("urn:x:", "")).collect()
    }

    #[test]
    fn every_term_has_one_id_and_comes_back_from_it() {
        // There are more IRIs than one front-coded group holds, and they part inside a character.
        let many: String = (0..50).map(|number| format!(":a :p :ä{number}, :ö{number} . ")).collect();
        let index = TripleIndex::of_turtle(&format!("{many} :a :p 'x', 'x'@de, 'x'^^:t, 1, 01, _:b ."));
        assert_eq!(index.term_count(), 2 + 100 + 5);
        assert!(index.term_ids().all(|id| index.id_of(&index.term(id)) == Some(id)));
        assert_eq!(index.id_of(&IndexedTerm::iri("urn:x:ä")), None);
        assert_eq!(index.with_text("x", false).count(), 3);
        assert_eq!(index.with_text("urn:x:ä4", true).count(), 11);
    }

    #[test]
    fn edges_run_both_ways_and_narrow_to_a_predicate_and_an_end() {
        let index = TripleIndex::of_turtle(":a :p :b, :c ; :q :c . :d :p :c .");
        let [a, c, p] = ["a", "c", "p"].map(|name| id(&index, name));
        let p = index.predicate(p);
        let ends = |edges: Edges<'_>| texts(&index, edges.map(|[_, end]| end));
        assert_eq!(ends(index.edges(Direction::Forward, a, None, None)), ["b", "c", "c"]);
        assert_eq!(ends(index.edges(Direction::Forward, a, Some(&p), Some(c))), ["c"]);
        assert_eq!(ends(index.edges(Direction::Backward, c, Some(&p), None)), ["a", "d"]);
        assert_eq!(ends(index.edges(Direction::Forward, IndexTermId::MAX, None, None)), [""; 0]);

        let counts = index.counts(&p);
        assert_eq!((counts.triples, counts.subjects, counts.objects), (3, 2, 2));
        assert_eq!(texts(&index, index.objects(p)), ["b", "c"]);
        assert!(index.is_node(a) && !index.is_node(p.term));
    }
}

//! The documents that match a search, with their scores, and the top hits among them.

use crate::indexing::Facet;
use crate::record::RecordKey;
use crate::store::{DocumentId, PerDocument, TextIndex};
use std::cmp::Ordering;
use std::ops::Range;

/// How hits are sorted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    /// The highest score first, and of equals the newest.
    Best,
    Title,
}

/// A set of documents, each with a score.
pub(super) struct ResultSet<'i> {
    pub index: &'i TextIndex,
    /// For each document of the index. It is above zero for those that match.
    pub scores: PerDocument<f32>,
}

/// A document, with what it is sorted by. The key settles ties, so that no order depends on how the index was built.
struct ScoredDocument<'i> {
    document: DocumentId,
    score: f32,
    date: u64,
    /// Comparing two empty slices would be very slow on some processors, which stumble over their dangling pointers.
    title: Option<&'i [u8]>,
}

impl<'i> ResultSet<'i> {
    pub fn none(index: &'i TextIndex) -> Self {
        Self { index, scores: index.per_document(0.0) }
    }

    /// Those that have any of these values.
    pub fn with_facet(index: &'i TextIndex, facet: Facet, values: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut matches = Self::none(index);
        for value in values {
            index.for_each_with_facet(facet, value.as_ref(), |document| matches.scores[document] = 1.0);
        }
        matches
    }

    pub fn contains(&self, document: DocumentId) -> bool {
        self.scores[document] > 0.0
    }

    pub fn documents(&self) -> impl Iterator<Item = DocumentId> {
        self.scores.iter().filter(|(_, score)| **score > 0.0).map(|(document, _)| document)
    }

    pub fn count(&self) -> u64 {
        self.documents().count() as u64
    }

    pub fn retain(&mut self, is_kept: impl Fn(DocumentId) -> bool) {
        for (document, score) in self.scores.iter_mut() {
            if !is_kept(document) {
                *score = 0.0;
            }
        }
    }

    pub fn retain_with_facet(&mut self, facet: Facet, values: impl IntoIterator<Item = impl AsRef<str>>) {
        let with_facet = Self::with_facet(self.index, facet, values);
        self.retain(|document| with_facet.contains(document));
    }

    /// The records at these ranks of the sorted list. Only they are sorted among themselves.
    pub fn keys(&self, order: Order, ranks: Range<usize>) -> Vec<RecordKey> {
        let compare = |a: &ScoredDocument<'_>, b: &ScoredDocument<'_>| -> Ordering {
            let by_facts = b.score.total_cmp(&a.score).then(b.date.cmp(&a.date)).then(a.title.cmp(&b.title));
            by_facts.then_with(|| self.index.key(a.document).cmp(self.index.key(b.document)))
        };
        let mut all: Vec<ScoredDocument<'_>> = self.documents().map(|document| self.scored(document, order)).collect();
        if ranks.end < all.len() {
            all.select_nth_unstable_by(ranks.end, compare);
            all.truncate(ranks.end);
        }
        if ranks.start >= all.len() {
            return Vec::new();
        }
        all.select_nth_unstable_by(ranks.start, compare);
        let wanted = &mut all[ranks.start..];
        wanted.sort_unstable_by(compare);
        let keys = wanted.iter().map(|scored| str::from_utf8(self.index.key(scored.document)));
        keys.filter_map(|key| RecordKey::parse(key.ok()?)).collect()
    }

    fn scored(&self, document: DocumentId, order: Order) -> ScoredDocument<'i> {
        match order {
            Order::Best => {
                ScoredDocument { document, score: self.scores[document], date: self.index.date(document), title: None }
            }
            Order::Title => {
                ScoredDocument { document, score: 0.0, date: 0, title: Some(self.index.title_words(document)) }
            }
        }
    }
}

/// The ranks of a page's records in a list. Pages are counted from 1.
pub(super) fn page_range(page: usize, size: usize) -> Range<usize> {
    let start = page.saturating_sub(1).saturating_mul(size);
    start..start.saturating_add(size)
}

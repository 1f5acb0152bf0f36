//! Finds the documents that match all terms of a query, scores them, and selects the top hits.
//!
//! A term scores for each field in which it matches: the field's boost, times a length norm, times the term's inverse
//! document frequency. Tantivy's BM25 would count deleted records, and would let a long title lose to an abstract.

use super::query::{QueryTerm, SearchQuery};
use crate::cancellation;
use crate::indexing::{Facet, TextField};
use crate::record::RecordKey;
use crate::store::{DocumentId, PerDocument, TextIndex};
use memchr::memmem::Finder;
use std::cmp::Ordering;
use std::ops::Range;

/// A part of a title's word counts less than any whole word.
const SUBSTRING_SCORE: f32 = 0.5;

/// Whatever the length norms are, no sum of the other fields reaches a title's weight.
fn weight(field: TextField, words_in_field: u32) -> f32 {
    let field_boost = match field {
        TextField::Title => 8.0,
        TextField::Keyword => 3.0,
        TextField::Other => 1.5,
    };
    let length_norm = 4.0 / (8.0 + words_in_field as f32);
    field_boost * (1.0 + length_norm)
}

/// A blank query finds all publications.
pub(super) fn rank<'i>(index: &'i TextIndex, query: &SearchQuery) -> ResultSet<'i> {
    if query.is_blank {
        return ResultSet::with_facet(index, Facet::Work, [""]);
    }
    let mut found = ResultSet::none(index);
    if query.terms.is_empty() {
        return found;
    }
    index.documents().for_each(|document| found.scores[document] = 1.0);
    let records = found.count() as f32;
    for term in &query.terms {
        let mut matching = exact_matches(index, term);
        let inverse_document_frequency = (1.0 + records / (1.0 + matching.count() as f32)).ln();
        if term.allows_substring {
            add_substring_matches(&mut matching, term, &found);
        }
        found.retain(|document| matching.contains(document));
        for (document, total) in found.scores.iter_mut().filter(|(_, total)| **total > 0.0) {
            *total += inverse_document_frequency * matching.scores[document];
        }
        if found.documents().next().is_none() || cancellation::is_cancelled() {
            break;
        }
    }
    found
}

fn exact_matches<'i>(index: &'i TextIndex, term: &QueryTerm) -> ResultSet<'i> {
    // The work that has an identifier is meant, and not those that cite it or have a longer one.
    let mut matches = ResultSet::with_facet(index, Facet::Identifier, &term.link);
    if matches.documents().next().is_some() {
        return matches;
    }
    for field in TextField::ALL {
        // A document may have both spellings.
        let mut is_counted = index.per_document(false);
        for spelling in term.spellings() {
            index.for_each_with_phrase(field, &spelling, |document, words_in_field| {
                if !std::mem::replace(&mut is_counted[document], true) {
                    matches.scores[document] += weight(field, words_in_field);
                }
            });
        }
    }
    matches
}

fn add_substring_matches(matching: &mut ResultSet<'_>, term: &QueryTerm, candidates: &ResultSet<'_>) {
    for piece in term.spellings().concat() {
        let finder = Finder::new(piece);
        for document in candidates.documents() {
            if !matching.contains(document) && finder.find(matching.index.title_words(document)).is_some() {
                matching.scores[document] = SUBSTRING_SCORE;
            }
        }
    }
}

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

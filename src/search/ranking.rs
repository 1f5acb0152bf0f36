//! Finds the documents that match all terms of a query, and scores them.
//!
//! A term scores for each field in which it matches: the field's boost, times a length norm, times the term's inverse
//! document frequency.
//! Tantivy's BM25 would count the records that have gone, and would let a long title lose to an abstract.

use super::query::{QueryTerm, SearchQuery};
use super::result_set::ResultSet;
use crate::cancellation;
use crate::indexing::{Facet, TextField};
use crate::store::TextIndex;
use memchr::memmem::Finder;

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

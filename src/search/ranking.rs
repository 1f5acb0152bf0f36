//! Finds the entries that meet all of a question's demands, and scores them.
//!
//! A demand scores for each field that meets it, more in a short field, and more if few records meet it.
//! Tantivy's BM25 would count the records that have gone, and would let a long title lose to an abstract.

use super::matches::Matches;
use super::question::{Demand, Question};
use crate::cancellation;
use crate::catalogue::{Tag, TextField};
use crate::store::TextIndex;
use memchr::memmem::Finder;

/// A part of a title's word counts less than any whole word.
const PART_OF_WORD: f32 = 0.5;

/// With its bonus for shortness, no sum of the other fields reaches a title's weight.
fn weight(field: TextField, words_in_field: u32) -> f32 {
    let of_field = match field {
        TextField::Title => 8.0,
        TextField::Keyword => 3.0,
        TextField::Other => 1.5,
    };
    let bonus_for_shortness = 4.0 / (8.0 + words_in_field as f32);
    of_field * (1.0 + bonus_for_shortness)
}

/// A blank question finds all publications.
pub(super) fn rank<'i>(index: &'i TextIndex, question: &Question) -> Matches<'i> {
    if question.is_blank {
        return Matches::tagged(index, Tag::Work, [""]);
    }
    let mut found = Matches::none(index);
    if question.demands.is_empty() {
        return found;
    }
    index.entries().for_each(|entry| found.scores[entry] = 1.0);
    let records = found.count() as f32;
    for demand in &question.demands {
        let mut met = whole_matches(index, demand);
        let rarity = (1.0 + records / (1.0 + met.count() as f32)).ln();
        if demand.may_be_part {
            add_partial_matches(&mut met, demand, &found);
        }
        found.retain(|entry| met.contains(entry));
        for (total, score) in found.scores.iter_mut().zip(met.scores).filter(|(total, _)| **total > 0.0) {
            *total += rarity * score;
        }
        if found.entries().next().is_none() || cancellation::is_cancelled() {
            break;
        }
    }
    found
}

fn whole_matches<'i>(index: &'i TextIndex, demand: &Demand) -> Matches<'i> {
    // The work that has an identifier is meant, and not those that cite it or have a longer one.
    let mut matches = Matches::tagged(index, Tag::Identifier, &demand.link);
    if matches.entries().next().is_some() {
        return matches;
    }
    for field in TextField::ALL {
        // An entry may have both spellings.
        let mut is_counted = vec![false; index.entries_end()];
        for spelling in demand.spellings() {
            index.visit_phrase(field, &spelling, |entry, words_in_field| {
                if !std::mem::replace(&mut is_counted[entry], true) {
                    matches.scores[entry] += weight(field, words_in_field);
                }
            });
        }
    }
    matches
}

fn add_partial_matches(met: &mut Matches<'_>, demand: &Demand, candidates: &Matches<'_>) {
    for piece in demand.spellings().concat() {
        let finder = Finder::new(piece);
        for entry in candidates.entries() {
            if !met.contains(entry) && finder.find(met.index.title_words(entry)).is_some() {
                met.scores[entry] = PART_OF_WORD;
            }
        }
    }
}

//! The query parser: it turns what someone has typed into terms that must all match.
//!
//! Any text is a valid search; there are no syntax errors.

use crate::identifiers::IdentifierKind;
use crate::text::markup;
use crate::text::words::{self, Word};
use foldhash::HashSet;
use std::ops::Range;

const QUOTES: [char; 8] = ['"', '“', '”', '„', '«', '»', '「', '」'];
/// A longer phrase is cut into several, which bounds the memory that a search takes.
const MAX_PHRASE_WORDS: usize = 32;
/// Each word is looked up in the index, and then in the text of every hit that is shown.
pub(super) const MAX_WORDS: usize = 100;

/// One word, or a phrase whose words must be adjacent.
#[derive(Clone)]
pub(super) struct QueryTerm {
    pub words: Vec<Word>,
    /// It also matches inside a word of a title, as in a German compound.
    pub allows_substring: bool,
    /// The link that the words stand for, if they were pasted as a DOI or another identifier.
    pub link: Option<String>,
}

impl QueryTerm {
    /// The words as they are, and with their umlauts spelled out if that differs.
    pub fn spellings(&self) -> Vec<Vec<&str>> {
        let plain = self.words.iter().map(|word| word.plain.as_str()).collect();
        let transliterated = self.words.iter().filter_map(|word| word.spellings().last()).collect();
        let mut spellings = vec![plain, transliterated];
        spellings.dedup();
        spellings
    }

    fn exact_matches(&self, text: &[Word]) -> Vec<Range<usize>> {
        let is_match = |row: &&[Word]| row.iter().zip(&self.words).all(|(word, wanted)| word.matches(wanted));
        let rows = text.windows(self.words.len()).filter(is_match);
        rows.map(|row| row[0].span.start..row[row.len() - 1].span.end).collect()
    }

    fn substring_matches(&self, text: &[Word]) -> Vec<Range<usize>> {
        let pieces: Vec<&str> = self.spellings().concat();
        let has_piece = |word: &&Word| word.spellings().any(|whole| pieces.iter().any(|piece| whole.contains(piece)));
        text.iter().filter(has_piece).map(|word| word.span.clone()).collect()
    }
}

/// A conjunction of terms.
#[derive(Default)]
pub(crate) struct SearchQuery {
    pub(super) terms: Vec<QueryTerm>,
    /// Nothing was typed.
    pub is_blank: bool,
    /// The words that [`SearchQuery::limited`] has left out.
    pub ignored_words: usize,
}

impl SearchQuery {
    pub fn parse(text: &str) -> Self {
        let mut query = Self { is_blank: text.trim().is_empty(), ..Self::default() };
        // A label may stand apart from its identifier.
        if query.add_identifiers(text.trim()) {
            return query;
        }
        // The index has plain text, and a title may be pasted with its markup.
        let text = markup::plain(text);
        let segments: Vec<&str> = text.split(QUOTES).collect();
        for (place, segment) in segments.iter().enumerate() {
            let is_quoted = place % 2 == 1 && place + 1 < segments.len();
            if !is_quoted {
                query.add_unquoted(segment);
            } else if !query.add_identifiers(segment.trim()) {
                query.add_phrase(words::split(segment).collect(), false, None);
            }
        }
        let mut seen = HashSet::default();
        query.terms.retain(|term| seen.insert((term.spellings().concat().join(" "), term.allows_substring)));
        query
    }

    /// Without the words past [`MAX_WORDS`]. A word that is repeated counts once.
    pub fn limited(mut self) -> Self {
        let mut room = MAX_WORDS;
        for term in &mut self.terms {
            let kept = term.words.len().min(room);
            self.ignored_words += term.words.drain(kept..).len();
            room -= kept;
        }
        self.terms.retain(|term| !term.words.is_empty());
        self
    }

    /// Gives `false` if the text is no identifier.
    fn add_identifiers(&mut self, text: &str) -> bool {
        let may_be = |kind: &IdentifierKind| *kind == IdentifierKind::Doi || kind.has_prefix_in(text);
        for kind in IdentifierKind::SELF_IDENTIFYING.into_iter().filter(may_be) {
            let links = kind.links(text);
            for link in &links {
                let id = percent_encoding::percent_decode_str(&link[kind.resolver().len()..]).decode_utf8_lossy();
                self.add_phrase(words::split(&id).collect(), false, Some(link.to_lowercase()));
            }
            if !links.is_empty() {
                return true;
            }
        }
        false
    }

    fn add_unquoted(&mut self, text: &str) {
        let mut rest = String::new();
        for piece in text.split_whitespace() {
            if !self.add_identifiers(piece) {
                rest.extend([piece, " "]);
            }
        }
        let words: Vec<Word> = words::split(&rest).collect();
        for run in words.chunk_by(|a, b| a.is_ideograph && b.is_ideograph && a.span.end == b.span.start) {
            self.add_phrase(run.to_vec(), !run[0].is_ideograph, None);
        }
    }

    fn add_phrase(&mut self, words: Vec<Word>, allows_substring: bool, link: Option<String>) {
        for words in words.chunks(MAX_PHRASE_WORDS) {
            self.terms.push(QueryTerm { words: words.to_vec(), allows_substring, link: link.clone() });
        }
    }

    /// The terms that match neither a title nor these other texts, if there are any.
    pub fn terms_missing_from(&self, title: &str, texts: &[&str]) -> Option<Self> {
        let is_unmatched = |term: &&QueryTerm| {
            let alone = Self { terms: vec![(*term).clone()], ..Self::default() };
            alone.highlights(title, true).is_empty()
                && texts.iter().all(|text| alone.highlights(text, false).is_empty())
        };
        let terms: Vec<QueryTerm> = self.terms.iter().filter(is_unmatched).cloned().collect();
        (!terms.is_empty()).then_some(Self { terms, ..Self::default() })
    }

    /// The ranges of a text to highlight. They are sorted, and do not overlap.
    pub fn highlights(&self, text: &str, is_title: bool) -> Vec<Range<usize>> {
        if self.terms.is_empty() {
            return Vec::new();
        }
        let words: Vec<Word> = words::split(text).collect();
        let mut marks = Vec::new();
        for term in &self.terms {
            let whole = term.exact_matches(&words);
            let uses_substrings = whole.is_empty() && is_title && term.allows_substring;
            marks.extend(if uses_substrings { term.substring_matches(&words) } else { whole });
        }
        marks.sort_by_key(|mark| mark.start);
        marks.dedup_by(|later, earlier| {
            let overlaps = later.start < earlier.end;
            if overlaps {
                earlier.end = earlier.end.max(later.end);
            }
            overlaps
        });
        marks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn terms(text: &str) -> Vec<String> {
        SearchQuery::parse(text).terms.iter().map(|term| term.spellings()[0].join(" ")).collect()
    }

    #[test]
    fn quotes_signs_and_identifiers_make_phrases() {
        assert_eq!(terms("a „b c“ a \"d e"), ["a", "b c", "d", "e"]);
        assert_eq!(terms("DNA修復 水"), ["dna", "修 復", "水"]);
        assert_eq!(terms("DOI 10.5555/A.1"), ["10 5555 a 1"]);
        assert_eq!(terms("see https://doi.org/10.5555/a%3Cb."), ["10 5555 a b", "see"]);
        assert_eq!(terms("\"\" (* -"), [""; 0]);
    }

    #[test]
    fn overlapping_matches_are_one_mark() {
        let marks = SearchQuery::parse("\"b c\" c recht").highlights("a b c Wasserrecht", true);
        assert_eq!(marks, [2..5, 6..17]);
    }
}

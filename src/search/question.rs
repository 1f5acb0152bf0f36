//! What someone has typed, as the things that a record must have. Any text can be read so.

use crate::catalogue::words::{self, Word};
use crate::mapping::identifiers::IdentifierKind;
use foldhash::HashSet;
use std::ops::Range;

const QUOTES: [char; 8] = ['"', '“', '”', '„', '«', '»', '「', '」'];
/// A longer phrase is cut into several, which bounds the memory that a search takes.
const MAX_PHRASE_WORDS: usize = 32;
/// Each word is looked up in the index, and then in the text of every hit that is shown.
pub(super) const MAX_WORDS: usize = 100;

/// Words that must stand in a row. Mostly it is one.
#[derive(Clone)]
pub(super) struct Demand {
    pub words: Vec<Word>,
    /// It is also met by a part of a title's word.
    pub may_be_part: bool,
    /// The link that the words stand for, if they were pasted as a DOI or another identifier.
    pub link: Option<String>,
}

impl Demand {
    /// The words as they are, and with their umlauts spelled out if that differs.
    pub fn spellings(&self) -> Vec<Vec<&str>> {
        let plain = self.words.iter().map(|word| word.plain.as_str()).collect();
        let spelled_out = self.words.iter().filter_map(|word| word.spellings().last()).collect();
        let mut spellings = vec![plain, spelled_out];
        spellings.dedup();
        spellings
    }

    fn whole_matches(&self, text: &[Word]) -> Vec<Range<usize>> {
        let is_match = |row: &&[Word]| row.iter().zip(&self.words).all(|(word, wanted)| word.is_like(wanted));
        let rows = text.windows(self.words.len()).filter(is_match);
        rows.map(|row| row[0].span.start..row[row.len() - 1].span.end).collect()
    }

    fn partial_matches(&self, text: &[Word]) -> Vec<Range<usize>> {
        let pieces: Vec<&str> = self.spellings().concat();
        let has_piece = |word: &&Word| word.spellings().any(|whole| pieces.iter().any(|piece| whole.contains(piece)));
        text.iter().filter(has_piece).map(|word| word.span.clone()).collect()
    }
}

#[derive(Default)]
pub(crate) struct Question {
    pub(super) demands: Vec<Demand>,
    /// Nothing was typed.
    pub is_blank: bool,
    /// The words that [`Question::limited`] has left out.
    pub ignored_words: usize,
}

impl Question {
    pub fn parse(text: &str) -> Self {
        let mut question = Self { is_blank: text.trim().is_empty(), ..Self::default() };
        // A label may stand apart from its identifier.
        if question.add_identifiers(text.trim()) {
            return question;
        }
        let stretches: Vec<&str> = text.split(QUOTES).collect();
        for (place, stretch) in stretches.iter().enumerate() {
            let is_quoted = place % 2 == 1 && place + 1 < stretches.len();
            if !is_quoted {
                question.add_unquoted(stretch);
            } else if !question.add_identifiers(stretch.trim()) {
                question.add_phrase(words::split(stretch).collect(), false, None);
            }
        }
        let mut seen = HashSet::default();
        question.demands.retain(|demand| seen.insert((demand.spellings().concat().join(" "), demand.may_be_part)));
        question
    }

    /// Without the words past [`MAX_WORDS`]. A word that is repeated counts once.
    pub fn limited(mut self) -> Self {
        let mut room = MAX_WORDS;
        for demand in &mut self.demands {
            let kept = demand.words.len().min(room);
            self.ignored_words += demand.words.drain(kept..).len();
            room -= kept;
        }
        self.demands.retain(|demand| !demand.words.is_empty());
        self
    }

    /// Gives `false` if the text is no identifier.
    fn add_identifiers(&mut self, text: &str) -> bool {
        let may_be = |kind: &IdentifierKind| *kind == IdentifierKind::Doi || kind.is_announced_in(text);
        for kind in IdentifierKind::SELF_NAMING.into_iter().filter(may_be) {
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
        for run in words.chunk_by(|a, b| a.is_sign && b.is_sign && a.span.end == b.span.start) {
            self.add_phrase(run.to_vec(), !run[0].is_sign, None);
        }
    }

    fn add_phrase(&mut self, words: Vec<Word>, may_be_part: bool, link: Option<String>) {
        for words in words.chunks(MAX_PHRASE_WORDS) {
            self.demands.push(Demand { words: words.to_vec(), may_be_part, link: link.clone() });
        }
    }

    /// What is left of it that neither a title nor these other texts show, if anything.
    pub fn unmet_by(&self, title: &str, texts: &[&str]) -> Option<Self> {
        let is_unmet = |demand: &&Demand| {
            let alone = Self { demands: vec![(*demand).clone()], ..Self::default() };
            alone.marks(title, true).is_empty() && texts.iter().all(|text| alone.marks(text, false).is_empty())
        };
        let demands: Vec<Demand> = self.demands.iter().filter(is_unmet).cloned().collect();
        (!demands.is_empty()).then_some(Self { demands, ..Self::default() })
    }

    /// The stretches of a text that match, sorted and apart from one another.
    pub fn marks(&self, text: &str, is_title: bool) -> Vec<Range<usize>> {
        if self.demands.is_empty() {
            return Vec::new();
        }
        let words: Vec<Word> = words::split(text).collect();
        let mut marks = Vec::new();
        for demand in &self.demands {
            let whole = demand.whole_matches(&words);
            let takes_parts = whole.is_empty() && is_title && demand.may_be_part;
            marks.extend(if takes_parts { demand.partial_matches(&words) } else { whole });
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

    fn demands(text: &str) -> Vec<String> {
        Question::parse(text).demands.iter().map(|demand| demand.spellings()[0].join(" ")).collect()
    }

    #[test]
    fn quotes_signs_and_identifiers_make_phrases() {
        assert_eq!(demands("a „b c“ a \"d e"), ["a", "b c", "d", "e"]);
        assert_eq!(demands("DNA修復 水"), ["dna", "修 復", "水"]);
        assert_eq!(demands("DOI 10.5555/A.1"), ["10 5555 a 1"]);
        assert_eq!(demands("see https://doi.org/10.5555/a%3Cb."), ["10 5555 a b", "see"]);
        assert_eq!(demands("\"\" (* -"), [""; 0]);
    }

    #[test]
    fn overlapping_matches_are_one_mark() {
        let marks = Question::parse("\"b c\" c recht").marks("a b c Wasserrecht", true);
        assert_eq!(marks, [2..5, 6..17]);
    }
}

//! The tokenizer: it splits plain text into words, and folds their case and accents.
//!
//! The text index holds these spellings. Raise its `LAYOUT` with any change to them.

use super::display::is_invisible;
use std::ops::Range;
use unicode_normalization::char::{decompose_compatible, is_combining_mark};

/// One token of a text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Word {
    /// Where it stands in the text.
    pub span: Range<usize>,
    /// `flusse` for `Flüsse`.
    pub plain: String,
    /// `fluesse` for `Flüsse`. Most words have none. Folding every `ue` instead would make one word of `due` and `du`.
    pub transliterated: Option<String>,
    /// It is one character of a script without spaces, such as Chinese.
    pub is_ideograph: bool,
}

impl Word {
    pub fn spellings(&self) -> impl Iterator<Item = &str> {
        [self.plain.as_str()].into_iter().chain(self.transliterated.as_deref())
    }

    pub fn matches(&self, other: &Self) -> bool {
        self.spellings().any(|own| other.spellings().any(|spelling| spelling == own))
    }

    fn push(&mut self, letter: char) {
        self.plain.push(letter);
        if let Some(transliterated) = &mut self.transliterated {
            transliterated.push(letter);
        }
    }

    fn transliterate(&mut self, letter: char) {
        self.transliterated.get_or_insert_with(|| self.plain.clone()).push(letter);
    }

    /// Takes one character of a decomposed letter, in lower case.
    fn push_folded(&mut self, c: char) {
        match c {
            '\u{308}' if self.plain.ends_with(['a', 'o', 'u']) => self.transliterate('e'),
            '\u{30A}' if self.plain.ends_with('a') => self.transliterate('a'),
            '\u{300}'..='\u{36F}' => {}
            'ø' => {
                self.push('o');
                self.transliterate('e');
            }
            'ς' => self.push('σ'),
            // Latin letters that do not decompose, such as ß and ł.
            '\u{C0}'..='\u{24F}' => {
                let ascii = deunicode::deunicode_char(c).unwrap_or_default();
                ascii.chars().filter(char::is_ascii_alphanumeric).for_each(|c| self.push(c.to_ascii_lowercase()));
            }
            _ if c.is_alphanumeric() || is_combining_mark(c) => self.push(c),
            _ => {}
        }
    }
}

/// Thai, Lao, Burmese, Khmer, kana and Han.
fn is_ideograph(c: char) -> bool {
    matches!(c, '\u{E00}'..='\u{EFF}' | '\u{1000}'..='\u{109F}' | '\u{1780}'..='\u{17FF}' | '\u{3005}'..='\u{30FF}'
        | '\u{31F0}'..='\u{9FFF}' | '\u{F900}'..='\u{FAFF}' | '\u{FF66}'..='\u{FF9D}' | '\u{20000}'..='\u{3FFFF}')
}

/// A mark that belongs to the letter before it. Half-width kana have two of their own.
fn is_mark(c: char) -> bool {
    is_combining_mark(c) || matches!(c, '\u{FF9E}' | '\u{FF9F}')
}

/// An iterator of a text's words.
pub(crate) struct Words<'t> {
    text: &'t str,
    position: usize,
}

pub(crate) fn split(text: &str) -> Words<'_> {
    Words { text, position: 0 }
}

impl Iterator for Words<'_> {
    type Item = Word;

    fn next(&mut self) -> Option<Word> {
        let mut word = Word::default();
        while let Some(c) = self.text[self.position..].chars().next() {
            let has_begun = !word.plain.is_empty();
            let is_mark = !c.is_ascii() && is_mark(c);
            let is_letter = !is_mark && c.is_alphanumeric();
            let ends_word = if is_letter { word.is_ideograph || is_ideograph(c) } else { !is_mark && !is_invisible(c) };
            if has_begun && ends_word {
                break;
            }
            if !has_begun {
                word.span.start = self.position;
                word.is_ideograph = is_ideograph(c);
            }
            self.position += c.len_utf8();
            if c.is_ascii_alphanumeric() {
                word.push(c.to_ascii_lowercase());
            } else if is_letter || is_mark && has_begun {
                decompose_compatible(c, |part| part.to_lowercase().for_each(|part| word.push_folded(part)));
            } else {
                continue;
            }
            word.span.end = self.position;
        }
        (!word.plain.is_empty()).then_some(word)
    }
}

/// Text that sorts as people expect: Ökologie before Zoologie.
pub(crate) fn sort_key(text: &str) -> String {
    Vec::from_iter(split(text).map(|word| word.plain)).join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_and_accents_do_not_count() {
        let cases = [
            ("Größe der FLÜSSE, in Łódź!", "grosse der flusse in lodz"),
            ("H2O and H₂O", "h2o and h2o"),
            ("a <b and c> d", "a b and c d"),
            ("Was\u{AD}ser ﬁsh İzmir", "wasser fish izmir"),
            ("DNA修復", "dna 修 復"),
            ("\u{301} ™ <", ""),
        ];
        for (text, expected) in cases {
            assert_eq!(sort_key(text), expected);
        }
        assert_eq!(sort_key("ｶﾞｽ"), sort_key("ガス"));
    }

    #[test]
    fn an_umlaut_is_like_both_of_its_stand_ins() {
        let word = |text| split(text).next().unwrap();
        for typed in ["Fluesse", "flusse", "Flu\u{308}sse"] {
            assert!(word("Flüsse").matches(&word(typed)));
        }
        assert!(!word("poet").matches(&word("pot")));
    }
}

//! The fields of Tantivy's documents, and how their text is split.

use crate::indexing::TextField;
use crate::text::words::{self, Words};
use tantivy::schema::{Field, IndexRecordOption, Schema, TextFieldIndexing, TextOptions};
use tantivy::tokenizer::{RAW_TOKENIZER_NAME, Token, TokenStream, Tokenizer};

pub(super) const TOKENIZER: &str = "words";
pub(super) const PERSONS_NAME: &str = "persons";
/// Fields are numbered in the order in which [`schema`] adds them.
pub(super) const TAGS: Field = Field::from_field_id(3);
pub(super) const PERSONS: Field = Field::from_field_id(4);

pub(super) fn field(text: TextField) -> Field {
    Field::from_field_id(text as u32)
}

pub(super) fn schema() -> Schema {
    let mut schema = Schema::builder();
    let with_positions = IndexRecordOption::WithFreqsAndPositions;
    let words = TextFieldIndexing::default().set_tokenizer(TOKENIZER).set_index_option(with_positions);
    for name in ["title", "keyword", "other"] {
        schema.add_text_field(name, TextOptions::default().set_indexing_options(words.clone()));
    }
    let whole = TextFieldIndexing::default().set_tokenizer(RAW_TOKENIZER_NAME).set_fieldnorms(false);
    schema.add_text_field("tags", TextOptions::default().set_indexing_options(whole));
    schema.add_text_field(PERSONS_NAME, TextOptions::default().set_fast(RAW_TOKENIZER_NAME));
    schema.build()
}

/// Gives each spelling of a word, all at the word's position.
#[derive(Clone)]
pub(super) struct WordTokenizer;

/// The tokens of one text.
pub(super) struct WordStream<'t> {
    words: Words<'t>,
    token: Token,
    second_spelling: Option<String>,
}

impl Tokenizer for WordTokenizer {
    type TokenStream<'t> = WordStream<'t>;

    fn token_stream<'t>(&'t mut self, text: &'t str) -> WordStream<'t> {
        WordStream { words: words::split(text), token: Token::default(), second_spelling: None }
    }
}

impl TokenStream for WordStream<'_> {
    fn advance(&mut self) -> bool {
        if let Some(spelling) = self.second_spelling.take() {
            self.token.text = spelling;
            return true;
        }
        let Some(word) = self.words.next() else { return false };
        // A new token's position is one before zero.
        self.token.position = self.token.position.wrapping_add(1);
        self.token.text = word.plain;
        self.second_spelling = word.transliterated;
        true
    }

    fn token(&self) -> &Token {
        &self.token
    }

    fn token_mut(&mut self) -> &mut Token {
        &mut self.token
    }
}

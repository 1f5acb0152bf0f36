//! Splits a query's text into rough tokens, for what must be known before it is parsed or when that fails.
//!
//! It never fails itself. Where the parser may read text in two ways, it takes the one with more structure.

/// What the checks before parsing need to tell apart in the text of a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token<'t> {
    /// `(`, `[` or `{`.
    Open(char),
    Close,
    /// An operator or separator, one character at a time.
    Mark(char),
    /// A keyword, or a part of one of the rare prefixes with `-` or `.` in them.
    Word(&'t str),
    /// A prefixed name, with its prefix.
    Prefixed(&'t str),
    /// An IRI, string, number, variable or language tag.
    Term,
}

pub(crate) struct Tokens<'t> {
    rest: &'t str,
    /// The open brackets, innermost last.
    brackets: Vec<char>,
    previous: Option<Token<'t>>,
    /// The number of brackets that are open around the keyword `VALUES`, until its block has ended.
    values_depth: Option<usize>,
}

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || !c.is_ascii()
}

/// The length of the run of fitting characters that begins at `from`, and all before it.
fn run_end(text: &str, from: usize, fits: impl Fn(char) -> bool) -> usize {
    text[from..].find(|c| !fits(c)).map_or(text.len(), |length| from + length)
}

impl<'t> Tokens<'t> {
    pub fn new(text: &'t str) -> Self {
        Self { rest: text, brackets: Vec::new(), previous: None, values_depth: None }
    }

    pub fn depth(&self) -> usize {
        self.brackets.len()
    }

    /// Whether the last token stands in the data of a `VALUES` block, which the parser reads as a flat list.
    pub fn is_in_values(&self) -> bool {
        self.values_depth.is_some_and(|depth| self.brackets.get(depth) == Some(&'{'))
    }

    fn next_with_text(&mut self) -> Option<(Token<'t>, &'t str)> {
        self.skip_blank();
        let (token, length) = self.read(self.rest.chars().next()?);
        let (text, rest) = self.rest.split_at(length);
        self.rest = rest;
        self.note(token);
        Some((token, text))
    }

    fn skip_blank(&mut self) {
        self.rest = self.rest.trim_ascii_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.trim_start_matches(|c| c != '\n' && c != '\r').trim_ascii_start();
        }
    }

    /// The token that begins with `first`, and its length.
    fn read(&self, first: char) -> (Token<'t>, usize) {
        let text = self.rest;
        match first {
            '(' | '[' | '{' => (Token::Open(first), 1),
            ')' | ']' | '}' => (Token::Close, 1),
            '"' | '\'' => (Token::Term, string_length(text, first)),
            '<' => self.iri_length().map_or((Token::Mark('<'), 1), |length| (Token::Term, length)),
            '?' | '$' | '@' if text[1..].starts_with(is_in_word) => (Token::Term, run_end(text, 1, is_in_word)),
            '0'..='9' => (Token::Term, number_length(text)),
            _ if first == ':' || is_in_word(first) => {
                let word = &text[..run_end(text, 0, is_in_word)];
                match text[word.len()..].strip_prefix(':') {
                    Some(local) => (Token::Prefixed(word), word.len() + 1 + local_name_length(local)),
                    None => (Token::Word(word), word.len()),
                }
            }
            _ => (Token::Mark(first), 1),
        }
    }

    /// `None` where `<` may be the operator: in `(1<(2)&&3>0)` the brackets after it are no part of an IRI.
    fn iri_length(&self) -> Option<usize> {
        let end = run_end(self.rest, 1, |c| c > ' ' && !"<>\"{}|^`".contains(c));
        let iri = self.rest[end..].starts_with('>').then(|| &self.rest[1..end])?;
        let follows_operand = !matches!(self.previous, Some(Token::Open(_) | Token::Mark(_)));
        let may_be_operator = follows_operand && self.brackets.last() == Some(&'(') && !self.is_in_values();
        // No expression begins with a scheme and two slashes.
        let is_url = iri.split_once("://").is_some_and(|(scheme, _)| scheme.bytes().all(|b| b.is_ascii_alphanumeric()));
        (is_url || !may_be_operator).then_some(end + 1)
    }

    fn note(&mut self, token: Token<'t>) {
        let is_in_data = self.is_in_values();
        match token {
            Token::Open(bracket) => self.brackets.push(bracket),
            Token::Close => _ = self.brackets.pop(),
            _ => {}
        }
        self.values_depth = match token {
            _ if is_in_data => self.values_depth.filter(|_| self.is_in_values()),
            Token::Word(word) if word.eq_ignore_ascii_case("values") => Some(self.brackets.len()),
            // Only its variables stand between the keyword and the block.
            Token::Term | Token::Open(_) | Token::Close => {
                self.values_depth.filter(|&depth| depth <= self.brackets.len())
            }
            _ => None,
        };
        self.previous = Some(token);
    }
}

impl<'t> Iterator for Tokens<'t> {
    type Item = Token<'t>;

    fn next(&mut self) -> Option<Token<'t>> {
        self.next_with_text().map(|(token, _)| token)
    }
}

/// A token with its text and its place in the query.
pub(super) struct Lexeme<'t> {
    pub token: Token<'t>,
    pub text: &'t str,
    /// In bytes.
    pub start: usize,
    /// The number of brackets around it. A bracket does not count itself.
    pub depth: usize,
    /// See [`Tokens::is_in_values`].
    pub is_in_values: bool,
}

impl Lexeme<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn is_keyword(&self, keyword: &str) -> bool {
        self.text.eq_ignore_ascii_case(keyword)
    }
}

pub(super) fn lexemes(query: &str) -> Vec<Lexeme<'_>> {
    let mut tokens = Tokens::new(query);
    let mut all = Vec::new();
    while let Some((token, text)) = tokens.next_with_text() {
        let start = query.len() - tokens.rest.len() - text.len();
        let depth = tokens.depth() - usize::from(matches!(token, Token::Open(_)));
        all.push(Lexeme { token, text, start, depth, is_in_values: tokens.is_in_values() });
    }
    all
}

/// Up to the closing quote, or to the end of the text, where the parser will stop too.
fn string_length(text: &str, quote: char) -> usize {
    let long_quote = quote.to_string().repeat(3);
    let closing = if text.starts_with(&long_quote) { &long_quote } else { &long_quote[..1] };
    let mut characters = text.char_indices().skip(closing.len());
    while let Some((at, c)) = characters.next() {
        if c == '\\' {
            characters.next();
        } else if text[at..].starts_with(closing) {
            return at + closing.len();
        }
    }
    text.len()
}

fn number_length(text: &str) -> usize {
    let whole = run_end(text, 0, |c| c.is_ascii_digit());
    match text.as_bytes()[whole..] {
        [b'.', b'0'..=b'9', ..] => run_end(text, whole + 1, |c| c.is_ascii_digit()),
        _ => whole,
    }
}

/// A local name may hold `-`, `.` and escapes, but not begin with the first two, or end with a point.
fn local_name_length(text: &str) -> usize {
    let mut length = 0;
    let mut characters = text.char_indices();
    while let Some((at, c)) = characters.next() {
        match c {
            '\\' => length = characters.next().map_or(text.len(), |(at, escaped)| at + escaped.len_utf8()),
            '.' if at > 0 => {}
            _ if is_in_word(c) || c == ':' || c == '%' || c == '-' && at > 0 => length = at + c.len_utf8(),
            _ => break,
        }
    }
    length
}

#[cfg(test)]
mod tests {
    use super::Token::*;
    use super::*;

    #[test]
    fn names_numbers_strings_and_comments_are_one_token_or_none() {
        let tokens: Vec<_> = Tokens::new("ex:a.b-c\\(. 1.5-?x # (\n '''a'(''' <urn:(>").collect();
        assert_eq!(tokens, [Prefixed("ex"), Mark('.'), Term, Mark('-'), Term, Term, Term]);
    }

    #[test]
    fn what_may_be_a_comparison_is_no_iri() {
        let open = |text| Tokens::new(text).filter(|token| *token == Open('(')).count();
        assert_eq!(open("(1<((2>0"), 3);
        assert_eq!(open("(<a(>, <b(>"), 1);
        assert_eq!(open("(1 <http://a/(>"), 1);
        assert_eq!(open("VALUES (?a ?b) { (<a(> <b(>) } (1<(2>"), 4);
    }
}

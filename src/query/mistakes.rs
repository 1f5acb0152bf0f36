//! Finds the likely mistake in a query that the parser has refused.
//!
//! The parser reports the furthest place that any of its alternatives reached, which is often well past the mistake. So
//! each check here looks for one common mistake in the query's tokens. None of them decides whether a query is valid.

use super::tokens::{Lexeme, Token, lexemes};
use crate::graph::prefixes;
use crate::text::shortened;

const KEYWORDS: &str = "SELECT WHERE FILTER OPTIONAL LIMIT OFFSET ORDER GROUP BY HAVING DISTINCT REDUCED PREFIX BASE \
    ASK CONSTRUCT DESCRIBE FROM NAMED GRAPH SERVICE SILENT UNION MINUS LATERAL BIND VALUES UNDEF AS ASC DESC IN NOT \
    EXISTS A TRUE FALSE SEPARATOR VERSION";
/// The built-in functions and aggregates that the parser knows.
const FUNCTIONS: &str = "COUNT SUM MIN MAX AVG SAMPLE GROUP_CONCAT STR LANG LANGMATCHES DATATYPE BOUND IRI URI BNODE \
    RAND ABS CEIL FLOOR ROUND CONCAT SUBSTR STRLEN REPLACE UCASE LCASE ENCODE_FOR_URI CONTAINS STRSTARTS STRENDS \
    STRBEFORE STRAFTER YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE TZ NOW UUID STRUUID MD5 SHA1 SHA256 SHA384 \
    SHA512 COALESCE IF STRLANG STRDT SAMETERM ISIRI ISURI ISBLANK ISLITERAL ISNUMERIC REGEX ADJUST TRIPLE SUBJECT \
    PREDICATE OBJECT ISTRIPLE LANGDIR STRLANGDIR HASLANG HASLANGDIR";
/// What the parser says of a variable that is selected beside an aggregate.
const UNGROUPED_VARIABLE: &str = "SELECT contains a variable that is unbound";
const MAX_QUOTED_CHARS: usize = 40;

/// A mistake, at a byte offset in the query.
#[derive(Debug)]
pub(crate) struct Mistake {
    pub offset: usize,
    pub cause: String,
}

impl Mistake {
    fn at(lexeme: &Lexeme<'_>, cause: impl Into<String>) -> Option<Self> {
        Some(Self { offset: lexeme.start, cause: cause.into() })
    }
}

/// An earlier check wins, since its mistake would mislead the later ones.
pub(crate) fn likely_mistake(text: &str, parser_message: &str) -> Option<Mistake> {
    let lexemes = lexemes(text);
    let checks = [unclosed_string, undeclared_prefix, unmatched_bracket, unknown_word, bad_projection, bad_triple];
    let found = checks.into_iter().find_map(|check| check(&lexemes));
    found.or_else(|| ungrouped_variable(&lexemes).filter(|_| parser_message.contains(UNGROUPED_VARIABLE)))
}

fn unclosed_string(lexemes: &[Lexeme<'_>]) -> Option<Mistake> {
    let is_unclosed = |text: &str, quote: &str| {
        let is_long = text.starts_with(&quote.repeat(3));
        text.strip_prefix(quote).is_some_and(|rest| !rest.ends_with(quote) || !is_long && rest.contains('\n'))
    };
    let string = lexemes.iter().find(|lexeme| is_unclosed(lexeme.text, "\"") || is_unclosed(lexeme.text, "'"))?;
    Mistake::at(string, "this string has no closing quote")
}

fn undeclared_prefix(lexemes: &[Lexeme<'_>]) -> Option<Mistake> {
    // `_:` begins a blank node.
    let mut declared: foldhash::HashSet<&str> = prefixes::all().map(|(prefix, _)| prefix).chain(["_"]).collect();
    let mut is_in_declaration = false;
    for lexeme in lexemes {
        match lexeme.token {
            Token::Word(_) if lexeme.is_keyword("prefix") => is_in_declaration = true,
            Token::Prefixed(prefix) if is_in_declaration => {
                declared.insert(prefix);
                is_in_declaration = false;
            }
            Token::Prefixed(prefix) if !declared.contains(prefix) => {
                let prefix = shortened(prefix, MAX_QUOTED_CHARS);
                return Mistake::at(lexeme, format!("the prefix {prefix}: is not declared"));
            }
            _ => {}
        }
    }
    None
}

fn unmatched_bracket(lexemes: &[Lexeme<'_>]) -> Option<Mistake> {
    let closing_of = |opening: &Lexeme<'_>| match opening.text {
        "(" => ")",
        "[" => "]",
        _ => "}",
    };
    let mut open: Vec<&Lexeme<'_>> = Vec::new();
    for lexeme in lexemes {
        match lexeme.token {
            Token::Open(_) => open.push(lexeme),
            Token::Close if open.last().is_some_and(|last| closing_of(last) == lexeme.text) => _ = open.pop(),
            Token::Close if open.iter().any(|outer| closing_of(outer) == lexeme.text) => break,
            Token::Close => return Mistake::at(lexeme, format!("this {} has no opening bracket", lexeme.text)),
            _ => {}
        }
    }
    let unclosed = open.last()?;
    Mistake::at(unclosed, format!("this {} has no closing {}", unclosed.text, closing_of(unclosed)))
}

fn unknown_word(lexemes: &[Lexeme<'_>]) -> Option<Mistake> {
    let is_followed_by = |position: usize, text| lexemes.get(position + 1).is_some_and(|next| next.text == text);
    let is_unknown = |position: &usize| {
        let lexeme = &lexemes[*position];
        // A word may also be a part of `1e5`, of `@en-GB` or of the prefix `my-terms:`.
        let continues_term = lexemes[..*position].last().is_some_and(|previous| {
            previous.end() == lexeme.start && matches!(previous.token, Token::Term | Token::Mark('-'))
        });
        let begins_prefix =
            lexemes.get(position + 1).is_some_and(|next| next.text == "-" && next.start == lexeme.end());
        let is_word = matches!(lexeme.token, Token::Word(_)) && !continues_term && !begins_prefix;
        let is_among = |names: &str| names.split(' ').any(|name| lexeme.is_keyword(name));
        is_word && !(is_among(KEYWORDS) || is_among(FUNCTIONS) && is_followed_by(*position, "("))
    };
    let position = (0..lexemes.len()).find(is_unknown)?;
    let lexeme = &lexemes[position];
    let word = shortened(lexeme.text, MAX_QUOTED_CHARS);
    let is_called = is_followed_by(position, "(");
    let is_in_capitals = !word.contains(char::is_lowercase);
    let stands_as_keyword = is_called || is_in_capitals || lexeme.depth == 0 || is_followed_by(position, "{");
    let cause = match nearest_keyword(&word).filter(|_| stands_as_keyword) {
        Some(function) if lexeme.is_keyword(function) => {
            format!("write {function}(…) for the function, or ?{} for a variable", word.to_lowercase())
        }
        Some(keyword) => format!("{word} is not a keyword; did you mean {keyword}?"),
        None if is_called || is_in_capitals => format!("{word} is not a keyword or function of SPARQL"),
        None => format!("{word} is not a keyword; write ?{word} for a variable, or \"{word}\" for a text"),
    };
    Mistake::at(lexeme, cause)
}

fn nearest_keyword(word: &str) -> Option<&'static str> {
    let word = word.to_ascii_uppercase();
    let names = KEYWORDS.split(' ').chain(FUNCTIONS.split(' '));
    let distances = names.map(|keyword| (strsim::osa_distance(&word, keyword), keyword));
    let (distance, keyword) = distances.min_by_key(|(distance, _)| *distance)?;
    (distance <= (word.len() + 1) / 4).then_some(keyword)
}

/// What each `SELECT` lists, without the content of its parentheses but for their `AS`.
fn projections<'l, 't>(lexemes: &'l [Lexeme<'t>]) -> impl Iterator<Item = Vec<&'l Lexeme<'t>>> {
    let selects = lexemes.iter().enumerate().filter(|(_, lexeme)| lexeme.is_keyword("select"));
    selects.map(|(position, select)| {
        let ends_list = |lexeme: &Lexeme<'_>| {
            lexeme.depth <= select.depth && matches!(lexeme.text, "{" | "}")
                || ["where", "from", "select"].iter().any(|keyword| lexeme.is_keyword(keyword))
        };
        let listed = lexemes[position + 1..].iter().take_while(|lexeme| !ends_list(lexeme));
        let is_modifier = |lexeme: &Lexeme<'_>| lexeme.is_keyword("distinct") || lexeme.is_keyword("reduced");
        listed
            .filter(|lexeme| lexeme.depth == select.depth && !is_modifier(lexeme) || lexeme.is_keyword("as"))
            .collect()
    })
}

fn bad_projection(lexemes: &[Lexeme<'_>]) -> Option<Mistake> {
    const NEEDS_NAME: &str = "an expression in SELECT needs parentheses and a name, as in (COUNT(?work) AS ?works)";
    for listed in projections(lexemes) {
        for (position, lexeme) in listed.iter().enumerate() {
            let is_named = || listed.get(position + 1).is_some_and(|next| next.is_keyword("as"));
            let is_in_parentheses = position > 0 && listed[position - 1].text == "(";
            match lexeme.token {
                Token::Mark(',') => {
                    return Mistake::at(lexeme, "separate the columns of SELECT with spaces, not commas");
                }
                Token::Open('(') if !is_named() => return Mistake::at(lexeme, NEEDS_NAME),
                Token::Word(_) | Token::Prefixed(_) if !is_in_parentheses => return Mistake::at(lexeme, NEEDS_NAME),
                _ => {}
            }
        }
    }
    None
}

/// Counts the terms of each triple pattern. It skips any pattern that has brackets or follows a keyword.
fn bad_triple(lexemes: &[Lexeme<'_>]) -> Option<Mistake> {
    let mut terms: Option<usize> = None;
    for pair in lexemes.windows(2) {
        let (previous, lexeme) = (&pair[0], &pair[1]);
        let is_term = match lexeme.token {
            Token::Word(word) => matches!(word, "a" | "true" | "false"),
            token => matches!(token, Token::Term | Token::Prefixed(_)),
        };
        terms = match (lexeme.text, terms) {
            _ if lexeme.is_in_values => None,
            ("." | "}", Some(2)) if previous.text != "," => {
                return Mistake::at(lexeme, "a triple pattern needs a subject, a predicate and an object");
            }
            ("{" | ".", _) => Some(0),
            ("}", _) => Some(0).filter(|_| lexeme.depth > 0),
            (";", Some(_)) => Some(1),
            (",", Some(_)) => Some(2),
            // These join two terms into a path or a typed literal.
            ("/" | "|", Some(count)) => Some(count.saturating_sub(1)),
            ("^", Some(count)) if previous.text == "^" => Some(count.saturating_sub(1)),
            (text, _) if text.starts_with('@') || matches!(lexeme.token, Token::Mark(_)) => terms,
            (_, Some(3)) if is_term => return Mistake::at(lexeme, "a . or ; is missing before this"),
            (_, count) => count.filter(|_| is_term).map(|count| count + 1),
        };
    }
    None
}

fn ungrouped_variable(lexemes: &[Lexeme<'_>]) -> Option<Mistake> {
    let keys = lexemes.iter().skip_while(|lexeme| !lexeme.is_keyword("group"));
    let ends_keys = |lexeme: &Lexeme<'_>| lexeme.is_keyword("having") || lexeme.is_keyword("order");
    let keys: foldhash::HashSet<&str> = keys.take_while(|lexeme| !ends_keys(lexeme)).map(|key| key.text).collect();
    let with_aggregates =
        projections(lexemes).filter(|listed| !keys.is_empty() || listed.iter().any(|l| l.text == "("));
    let variable =
        with_aggregates.flatten().find(|lexeme| lexeme.token == Token::Term && !keys.contains(lexeme.text))?;
    let name = shortened(variable.text, MAX_QUOTED_CHARS);
    Mistake::at(variable, format!("{name} is selected from groups, so it must be in GROUP BY or inside an aggregate"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::query::named_queries;

    #[test]
    fn each_common_mistake_is_named_at_its_place() {
        // `»` marks the place.
        let cases = [
            ("SELECT * { ?w dc:title/rdf:value 'a'@en »?w a ?c }", "a . or ; is missing"),
            ("SELECT * { ?w dc:date '1'^^xsd:int »a ?c }", "a . or ; is missing"),
            ("SELECT * { ?w dc:title »}", "a subject, a predicate and an object"),
            ("SELECT * »{ ?w dc:title ?t OPTIONAL { ?w a ?c }", "this { has no closing }"),
            ("SELECT * { ?w dc:title ?t FILTER »(STR(?t) = 'a' }", "this ( has no closing )"),
            ("SELECT * { ?w dc:title ?t FILTER (?t)») }", "this ) has no opening"),
            ("SELECT * { ?w dc:title »\"a }\nLIMIT 1 # \"", "no closing quote"),
            ("»SELCT * { ?s ?p ?o }", "did you mean SELECT?"),
            ("select * { ?s ?p 1e5, 'a'@en-GB } »limt 5", "did you mean LIMIT?"),
            ("SELECT * { ?w dc:title ?t FILTER »LOWER(?t) }", "not a keyword or function"),
            ("SELECT * { ?w dc:title »name }", "write ?name for a variable"),
            ("SELECT * { ?w work:year »year }", "write ?year for a variable"),
            ("SELECT »title { ?w dc:title ?title }", "write ?title for a variable"),
            ("SELECT »year { ?w work:year ?year }", "or ?year for a variable"),
            ("SELECT DISTINCT ?a», ?b { ?a ?p ?b }", "not commas"),
            ("SELECT »COUNT(?w) { ?w ?p ?o }", "parentheses and a name"),
            ("SELECT »COUNT(?w) AS ?n { ?w ?p ?o }", "parentheses and a name"),
            ("SELECT ?p »(COUNT(DISTINCT ?w)) { ?w ?p ?o }", "parentheses and a name"),
            ("SELECT »?w (COUNT(?o) AS ?n) { ?w ?p ?o }", "?w is selected from groups"),
            ("SELECT ?w »?p (COUNT(?o) AS ?n) { ?w ?p ?o } GROUP BY ?w ORDER BY ?p", "?p is selected from groups"),
            ("SELECT * { ?s »nope:p ?o }", "the prefix nope: is not declared"),
        ];
        for (marked, cause) in cases {
            let mistake = likely_mistake(&marked.replace('»', ""), UNGROUPED_VARIABLE).expect(marked);
            assert!(Some(mistake.offset) == marked.find('»') && mistake.cause.contains(cause), "{marked}: {mistake:?}");
        }
    }

    #[test]
    fn no_mistake_is_found_in_a_valid_query() {
        for query in named_queries() {
            assert!(likely_mistake(query.text, "").is_none(), "{}: {:?}", query.name, likely_mistake(query.text, ""));
        }
    }
}

//! Parses a query. It refuses what would overflow the stack of the parser, and what is never run: updates and
//! `SERVICE`.

use super::mistakes::{Mistake, likely_mistake};
use super::tokens::{Token, Tokens};
use super::tree::{self, TreeVisitor};
use crate::error::{QueryError, Result};
use crate::graph::prefixes;
use crate::text::{on_one_line, printable, shortened};
use spargebra::SparqlParser;
use spargebra::algebra::GraphPattern;
use unicode_width::UnicodeWidthStr;

const MAX_CAUSE_CHARS: usize = 200;
/// How much of a long line is shown on each side of a mistake.
const EXCERPT_CHARS: usize = 60;

pub(super) fn parse(text: &str, base: &str) -> Result<spargebra::Query, QueryError> {
    let parser = parser(base).map_err(|error| QueryError::Evaluation(error.to_string()))?;
    let mut query = match parser.clone().parse_query(text) {
        Ok(query) => query,
        Err(_) if parser.parse_update(text).is_ok_and(|update| !update.operations.is_empty()) => {
            return Err(QueryError::Unsupported("updates are refused, since only a load changes the store".to_owned()));
        }
        Err(error) => return Err(syntax_error(text, &error.to_string())),
    };
    let mut search = ServiceDetector { has_found: false };
    tree::walk(tree::pattern_of(&mut query), &mut search);
    if search.has_found {
        let cause = "SERVICE is refused, since a query reaches nothing outside the store";
        return Err(QueryError::Unsupported(cause.to_owned()));
    }
    Ok(query)
}

fn parser(base: &str) -> Result<SparqlParser, oxiri::IriParseError> {
    let mut parser = SparqlParser::new().with_base_iri(base)?;
    for (prefix, namespace) in prefixes::all() {
        parser = parser.with_prefix(prefix, namespace)?;
    }
    Ok(parser)
}

/// A visitor that detects `SERVICE` anywhere in a query.
struct ServiceDetector {
    has_found: bool,
}

impl TreeVisitor for ServiceDetector {
    fn pattern(&mut self, pattern: &mut GraphPattern) {
        self.has_found |= matches!(pattern, GraphPattern::Service { .. });
    }
}

/// Names the place and the likely mistake, and shows the line with a caret under that place.
fn syntax_error(text: &str, message: &str) -> QueryError {
    let Some(mistake) = likely_mistake(text, message).or_else(|| reported_mistake(text, message)) else {
        return QueryError::Syntax(format!(": {}", shortened(&on_one_line(message), MAX_CAUSE_CHARS)));
    };
    let (before, after) = text.split_at(mistake.offset);
    let line_start = before.rsplit('\n').next().unwrap_or_default();
    let line = before.matches('\n').count() + 1;
    let column = line_start.chars().count() + 1;

    let shown_from = line_start.char_indices().rev().nth(EXCERPT_CHARS).map_or(0, |(offset, _)| offset);
    let left = printable(&line_start[shown_from..]);
    let right = shortened(after.lines().next().unwrap_or_default(), EXCERPT_CHARS);
    let excerpt = format!("    {left}{}\n    {}^", printable(&right), " ".repeat(left.width()));
    QueryError::Syntax(format!(" at line {line}, column {column}: {}\n{excerpt}", printable(&mistake.cause)))
}

/// Reads the parser's `error at LINE:COLUMN: expected ...`, without the classes of characters that end its list.
fn reported_mistake(text: &str, message: &str) -> Option<Mistake> {
    let (position, expected) = message.strip_prefix("error at ")?.split_once(": ")?;
    let (line, column) = position.split_once(':')?;
    let (line, column): (usize, usize) = (line.parse().ok()?, column.parse().ok()?);
    let line_offset: usize = text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
    let in_line = text[line_offset..].char_indices().nth(column.saturating_sub(1));
    let offset = in_line.map_or(text.len(), |(offset, _)| line_offset + offset);
    let cause = match expected.split(", [").next() {
        Some(named) if !named.starts_with("expected [") && !named.starts_with("expected one of [") => {
            format!("the mistake is here or just before; {}", shortened(&on_one_line(named), MAX_CAUSE_CHARS))
        }
        _ => "the mistake is here or just before".to_owned(),
    };
    Some(Mistake { offset, cause })
}

const MAX_NESTING: usize = 64;
/// The parser makes a chain of operators into a tree that is as deep as the chain is long.
const MAX_OPERATORS: usize = 10_000;
/// Parts of a group that follow one another without a mark between them make such a chain too.
const CHAINED_KEYWORDS: [&str; 4] = ["as", "filter", "exists", "values"];

/// Gives a bound on the depth of the query's tree.
pub(super) fn check_size(text: &str) -> Result<usize, QueryError> {
    let mut tokens = Tokens::new(text);
    let mut operators = 0;
    let mut deepest = 0;
    while let Some(token) = tokens.next() {
        deepest = deepest.max(tokens.depth());
        operators += usize::from(is_operator(token) && !tokens.is_in_values());
        if deepest > MAX_NESTING {
            return Err(QueryError::Limit(format!("{MAX_NESTING} levels of nesting")));
        }
        if operators > MAX_OPERATORS {
            let limit = format!("{MAX_OPERATORS} patterns and operators; put long lists in VALUES");
            return Err(QueryError::Limit(limit));
        }
    }
    Ok(operators + deepest)
}

fn is_operator(token: Token<'_>) -> bool {
    match token {
        Token::Mark(mark) => "+-*/|&!^.;,".contains(mark),
        Token::Open(bracket) => bracket == '{',
        Token::Word(word) => CHAINED_KEYWORDS.iter().any(|keyword| word.eq_ignore_ascii_case(keyword)),
        _ => false,
    }
}

//! Parses a query. It refuses what would overflow the stack of the parser, and what is never run: updates and
//! `SERVICE`.

use super::tokens::{Token, Tokens};
use super::tree::{self, TreeVisitor};
use crate::error::{QueryError, Result};
use crate::graph::prefixes;
use crate::text::{on_one_line, shortened};
use spargebra::SparqlParser;
use spargebra::algebra::GraphPattern;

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

/// The parser says `error at LINE:COLUMN: expected ...`, and its list of what it expected is rarely the cause.
fn syntax_error(text: &str, message: &str) -> QueryError {
    let located = message.strip_prefix("error at ").and_then(|rest| rest.split_once(": "));
    let (position, expected) = located.unwrap_or(("", message));
    let place = match position.split_once(':') {
        Some((line, column)) => format!(" at line {line}, column {column}"),
        None => String::new(),
    };
    let cause = match undeclared_prefix(text) {
        Some(prefix) => format!("the prefix {}: is not declared", shortened(prefix, 40)),
        None => shortened(&on_one_line(expected), 300),
    };
    QueryError::Syntax(format!("{place}: {cause}"))
}

fn undeclared_prefix(text: &str) -> Option<&str> {
    // `_:` begins a blank node.
    let mut declared: Vec<&str> = prefixes::all().map(|(prefix, _)| prefix).chain(["_"]).collect();
    let mut is_in_declaration = false;
    for token in Tokens::new(text) {
        match token {
            Token::Word(word) if word.eq_ignore_ascii_case("prefix") => is_in_declaration = true,
            Token::Prefixed(prefix) if is_in_declaration => {
                declared.push(prefix);
                is_in_declaration = false;
            }
            Token::Prefixed(prefix) if !declared.contains(&prefix) => return Some(prefix),
            _ => {}
        }
    }
    None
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

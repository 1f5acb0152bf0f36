//! Keeps from the parser what would overflow its stack. All else about a query is judged by its parsed tree.

use super::tokens::{Token, Tokens};
use crate::error::QueryError;

const MAX_NESTING: usize = 64;
/// The parser makes a chain of operators into a tree that is as deep as the chain is long.
const MAX_OPERATORS: usize = 10_000;
/// Parts of a group that follow one another without a mark between them make such a chain too.
const CHAINED_KEYWORDS: [&str; 4] = ["as", "filter", "exists", "values"];

/// Gives a bound on the depth of the query's tree.
pub(super) fn check(text: &str) -> Result<usize, QueryError> {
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

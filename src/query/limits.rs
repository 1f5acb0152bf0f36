//! Looks at a query's text without parsing it: for what is past a limit, and for the cause of a syntax error.

use crate::finding::shortened;
use crate::graph::prefixes;
use regex::Regex;
use std::sync::LazyLock;

const MAX_NESTING: usize = 64;
/// The parser makes a chain of these into a tree that is as deep as the chain is long.
const MAX_OPERATORS: usize = 10_000;

/// The text with each string, IRI and comment replaced by a space.
fn bare(text: &str) -> String {
    static QUOTED: LazyLock<Regex> = LazyLock::new(|| {
        let pattern = r#"(?s)"""(?:\\.|[^\\])*?"""|'''(?:\\.|[^\\])*?'''|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|<[^<>"{}|^`\\\s]*>|\\.|#[^\n\r]*"#;
        Regex::new(pattern).expect("the pattern is valid")
    });
    // In 1<(((2)))>0 the brackets are no part of an IRI, so an IRI's own are counted too.
    let blank = |found: &regex::Captures<'_>| {
        let brackets = found[0].chars().filter(|c| found[0].starts_with('<') && "()".contains(*c));
        brackets.chain([' ']).collect::<String>()
    };
    QUOTED.replace_all(text, blank).into_owned()
}

pub(super) fn check(text: &str) -> Result<(), String> {
    let (bare, mut depth, mut operators) = (bare(text), 0_usize, 0);
    for c in bare.chars() {
        depth = (depth + usize::from("({[".contains(c))).saturating_sub(usize::from(")}]".contains(c)));
        operators += usize::from("+-*/|&!^.;,{".contains(c));
        if depth > MAX_NESTING {
            return Err(format!("the query is past the limit of {MAX_NESTING} levels of nesting"));
        } else if operators > MAX_OPERATORS {
            return Err(format!(
                "the query is past the limit of {MAX_OPERATORS} patterns and operators; put long lists in VALUES"
            ));
        }
    }
    let mut words = bare.split(|c: char| !c.is_alphanumeric() && !"?$:_-".contains(c));
    if words.any(|word| word.eq_ignore_ascii_case("service")) {
        return Err("SERVICE is refused: a query reaches nothing outside the store".to_owned());
    }
    Ok(())
}

/// A syntax error with its position. The parser's own list of what it expected is rarely the cause.
pub(super) fn explain(text: &str, error: &str) -> String {
    static PREFIXED: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?i)(prefix\s+)?\b([a-z][\w-]*):").expect("the pattern is valid"));
    let (place, cause) = error.strip_prefix("error at ").and_then(|rest| rest.split_once(": ")).unwrap_or(("", error));
    let place =
        place.split_once(':').map(|(line, column)| format!(" at line {line}, column {column}")).unwrap_or_default();
    let bare = bare(text);
    let mut known: Vec<&str> = prefixes::all().map(|(prefix, _)| prefix).collect();
    for found in PREFIXED.captures_iter(&bare) {
        let prefix = found.get(2).map_or("", |prefix| prefix.as_str());
        if found.get(1).is_some() {
            known.push(prefix);
        } else if !known.contains(&prefix) {
            return format!(
                "the query has a syntax error{place}: the prefix {}: is not declared",
                shortened(prefix, 40)
            );
        }
    }
    format!("the query has a syntax error{place}: {}", shortened(&cause.replace('\n', " "), 300))
}

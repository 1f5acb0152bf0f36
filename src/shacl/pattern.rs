//! Translates the XPath regular expressions of `sh:pattern` to the syntax of the `regex` crate.

use regex::{Regex, RegexBuilder};
use std::iter::Peekable;
use std::str::Chars;
use unicode_blocks::{UnicodeBlock, find_unicode_block};

/// XML's NameStartChar, which `\i` stands for.
const NAME_START: &str = concat!(
    r":A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}-\x{200D}\x{2070}-\x{218F}",
    r"\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}\x{10000}-\x{EFFFF}",
);
/// The characters that XML's NameChar, which `\c` stands for, adds to NameStartChar.
const NAME_REST: &str = r"\-.0-9\xB7\x{300}-\x{36F}\x{203F}-\x{2040}";

/// Compiles a pattern with its `sh:flags`. An error is a clause that follows `sh:pattern` in the message.
pub(super) fn compile(pattern: &str, flags: &str) -> Result<Regex, String> {
    if let Some(flag) = flags.chars().find(|flag| !"ismxq".contains(*flag)) {
        return Err(format!("has the flag {flag:?}; the flags are i, s, m, x and q"));
    }
    let is_plain_text = flags.contains('q');
    let translated = if is_plain_text { regex::escape(pattern) } else { translate(pattern, flags.contains('x')) };
    let mut builder = RegexBuilder::new(&translated);
    builder.case_insensitive(flags.contains('i'));
    builder.dot_matches_new_line(flags.contains('s'));
    builder.multi_line(flags.contains('m'));
    builder.build().map_err(|error| {
        // Only the last line is useful. The others show the translated pattern, which the user did not write.
        let error = error.to_string();
        let cause = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
        format!("is not a regular expression that can be run: {cause}")
    })
}

/// Rewrites the constructs that the `regex` crate interprets differently or does not support.
fn translate(pattern: &str, drops_spaces: bool) -> String {
    let mut out = String::new();
    let mut open_classes = 0_usize;
    let mut characters = pattern.chars().peekable();
    while let Some(c) = characters.next() {
        let is_in_class = open_classes > 0;
        match c {
            '\\' => out.push_str(&escape(&mut characters)),
            // Character class subtraction, as in `[a-z-[aeiou]]`.
            '-' if is_in_class && characters.peek() == Some(&'[') => out.push_str("--"),
            '&' | '~' if is_in_class => out.extend(['\\', c]),
            '[' => {
                open_classes += 1;
                out.push(c);
            }
            ']' => {
                open_classes = open_classes.saturating_sub(1);
                out.push(c);
            }
            _ if drops_spaces && !is_in_class && c.is_ascii_whitespace() => {}
            _ => out.push(c),
        }
    }
    out
}

/// Translates the escape after a backslash. The result may be a class, which the `regex` crate also allows inside
/// another class.
fn escape(characters: &mut Peekable<Chars<'_>>) -> String {
    let Some(letter) = characters.next() else { return "\\".to_owned() };
    let negation = if letter.is_ascii_uppercase() { "^" } else { "" };
    match letter {
        'i' | 'I' => format!("[{negation}{NAME_START}]"),
        'c' | 'C' => format!("[{negation}{NAME_START}{NAME_REST}]"),
        'p' | 'P' if characters.next_if_eq(&'{').is_some() => {
            let name: String = characters.by_ref().take_while(|&c| c != '}').collect();
            match name.strip_prefix("Is").and_then(block_named) {
                Some(block) => format!(r"[{negation}\x{{{:X}}}-\x{{{:X}}}]", block.start(), block.end()),
                None => format!(r"\{letter}{{{name}}}"),
            }
        }
        _ => format!(r"\{letter}"),
    }
}

/// Finds a Unicode block by its name without spaces, as in `\p{IsBasicLatin}`.
fn block_named(name: &str) -> Option<UnicodeBlock> {
    // XML Schema 1.0 uses the block names of Unicode 3.1.
    let name = match name {
        "Greek" => "GreekandCoptic",
        "CombiningMarksforSymbols" => "CombiningDiacriticalMarksforSymbols",
        "PrivateUse" => "PrivateUseArea",
        name => name,
    };
    // Every block begins at a multiple of 16.
    let starts = (0..=u32::from(char::MAX)).step_by(16).filter_map(char::from_u32);
    let is_named = |block: &UnicodeBlock| block.name().chars().filter(|&c| c != ' ').eq(name.chars());
    starts.filter_map(find_unicode_block).find(is_named)
}

#[cfg(test)]
mod tests {
    use super::compile;

    #[test]
    fn the_escapes_of_xml_schema_work_inside_and_outside_a_class() {
        let cases = [
            (r"^\p{IsLatin-1Supplement}\P{IsGreek}$", "äa", "äα"),
            (r"^[\i-[:]][\c-[:]]*$", "a-1", "a:b"),
            (r"^\I\C$", "1 ", "1a"),
            (r"^[^\p{IsCyrillic}]\p{Lu}$", "aB", "жB"),
        ];
        for (pattern, matching, other) in cases {
            let regex = compile(pattern, "").unwrap();
            assert!(regex.is_match(matching) && !regex.is_match(other), "{pattern}");
        }
        assert!(compile(r"\p{IsNoSuchBlock}", "").is_err());
    }
}

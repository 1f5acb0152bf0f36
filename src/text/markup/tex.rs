//! Decodes TeX: accents, escaped characters, font commands and simple formulas.
//!
//! Most texts are not TeX, so a backslash, brace or dollar sign is markup only where it begins something that is known.
//! A formula with an unknown command stays whole.

use super::styled::{Style, StyledText};
use super::symbols;
use unicode_normalization::char::compose;

const MAX_DEPTH: usize = 16;
/// The longest group or formula. It bounds the search for a closing delimiter.
const MAX_GROUP_BYTES: usize = 1000;

pub(super) fn decode(text: &str, out: &mut StyledText) {
    decode_text(text, out, 0);
}

fn decode_text(text: &str, out: &mut StyledText, depth: usize) {
    let mut rest = text;
    while let Some(start) = rest.find(['\\', '$', '{']).filter(|_| depth < MAX_DEPTH) {
        out.push_str(&rest[..start]);
        rest = &rest[start..];
        rest = decode_construct(rest, out, depth).unwrap_or_else(|| {
            out.push_str(&rest[..1]);
            &rest[1..]
        });
    }
    out.push_str(rest);
}

/// Decodes the formula, group or command at the start of a text, and returns what follows it. If there is none, it
/// writes nothing.
fn decode_construct<'t>(text: &'t str, out: &mut StyledText, depth: usize) -> Option<&'t str> {
    if let Some((content, rest)) = split_formula(text) {
        match formula(content, depth + 1) {
            Some(decoded) => out.append(&decoded),
            None => out.push_str(&text[..text.len() - rest.len()]),
        }
        return Some(rest);
    }
    if text.starts_with("{\\") {
        return decode_text_group(text, out, depth);
    }
    let (name, rest) = split_command(text)?;
    if let Some(accent) = symbols::text_accent(name) {
        return decode_accent(name, accent, rest, out);
    }
    if let Some(style) = symbols::font_command(name) {
        let (content, rest) = split_group(rest)?;
        decode_styled_text(content, style, out, depth);
        return Some(rest);
    }
    if let Some(letter) = symbols::text_symbol(name) {
        out.push_str(letter);
        // A space only ends the name of a letter, as in `Stra\ss e`.
        let ends_name = rest.starts_with(' ') && letter.starts_with(char::is_alphabetic);
        return Some(if ends_name { &rest[1..] } else { rest.strip_prefix("{}").unwrap_or(rest) });
    }
    // People often leave out the dollar signs around a single symbol.
    out.push_str(symbols::math_symbol(name).filter(|symbol| name.len() > 1 && !symbol.is_ascii())?);
    Some(rest.strip_prefix("{}").unwrap_or(rest))
}

/// A group that begins with a known command, such as `{\"o}` or `{\it in situ}`.
fn decode_text_group<'t>(text: &'t str, out: &mut StyledText, depth: usize) -> Option<&'t str> {
    let (content, rest) = split_group(text)?;
    let (name, after_name) = split_command(content)?;
    if let Some(style) = symbols::font_switch(name) {
        decode_styled_text(after_name.trim_start(), style, out, depth);
    } else if symbols::is_known_in_text(name) {
        decode_text(content, out, depth + 1);
    } else {
        return None;
    }
    Some(rest)
}

fn decode_styled_text(content: &str, style: Option<Style>, out: &mut StyledText, depth: usize) {
    style.into_iter().for_each(|style| out.open(style));
    decode_text(content, out, depth + 1);
    style.into_iter().for_each(|style| out.close(style));
}

fn decode_accent<'t>(name: &str, accent: char, text: &'t str, out: &mut StyledText) -> Option<&'t str> {
    let is_named_by_letter = name.starts_with(char::is_alphabetic);
    let text = if is_named_by_letter { text.strip_prefix(' ').unwrap_or(text) } else { text };
    let (argument, rest) = match split_group(text) {
        Some(group) => group,
        None if text.starts_with("\\i") => (&text[..2], text[2..].strip_prefix(' ').unwrap_or(&text[2..])),
        None => text.split_at_checked(1)?,
    };
    // `\i` is an i without its dot, which the accent replaces.
    let letter = if argument.trim() == "\\i" { 'i' } else { argument.parse().ok()? };
    // `\"` before a consonant is an escaped quotation mark.
    if name == "\"" && !"aeiouy".contains(letter.to_ascii_lowercase()) {
        return None;
    }
    out.push(compose(letter, accent)?);
    Some(rest)
}

/// Splits off the name of a command: a run of letters, or any other single character.
fn split_command(text: &str) -> Option<(&str, &str)> {
    let rest = text.strip_prefix('\\')?;
    let letters = rest.bytes().take_while(u8::is_ascii_alphabetic).count();
    rest.split_at_checked(letters.max(1))
}

/// Splits off the content of a group in braces.
fn split_group(text: &str) -> Option<(&str, &str)> {
    let inner = text.strip_prefix('{')?;
    let mut depth = 0_usize;
    let mut is_escaped = false;
    for (at, byte) in inner.bytes().enumerate().take(MAX_GROUP_BYTES) {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'{' => depth += 1,
            b'}' if depth == 0 => return Some((&inner[..at], &inner[at + 1..])),
            b'}' => depth -= 1,
            _ => {}
        }
    }
    None
}

/// Splits off the content of a formula between its delimiters.
fn split_formula(text: &str) -> Option<(&str, &str)> {
    let (opening, closing) =
        [("$$", "$$"), ("$", "$"), ("\\(", "\\)")].into_iter().find(|(opening, _)| text.starts_with(opening))?;
    let inner = &text[opening.len()..];
    let length = inner[..inner.floor_char_boundary(MAX_GROUP_BYTES)].find(closing)?;
    let (content, rest) = (&inner[..length], &inner[length + closing.len()..]);
    (!content.trim().is_empty() && (closing == "\\)" || is_formula(content, rest))).then_some((content, rest))
}

/// Tells a formula from the text between two amounts of money.
fn is_formula(content: &str, following: &str) -> bool {
    let is_word = |word: &str| word.chars().filter(|c| c.is_alphabetic()).count() > 2;
    if content.contains(['\\', '^', '_']) {
        // Outside braces, a formula has no two words in a row.
        let is_bare_word = |word: &&str| is_word(word) && word.chars().all(char::is_alphabetic);
        let words = Vec::from_iter(content.split_whitespace());
        let is_prose = !content.contains('{') && words.windows(2).any(|pair| pair.iter().all(is_bare_word));
        let starts_with_amount = words.len() > 1 && content.starts_with(|c: char| c.is_ascii_digit());
        let is_between_amounts = starts_with_amount && following.starts_with(|c: char| c.is_ascii_digit());
        return !is_prose && !content.contains("://") && (!is_between_amounts || content.contains('\\'));
    }
    let is_padded = content.trim() != content;
    let is_prose = content.contains(' ') && content.split(' ').any(is_word);
    let precedes_amount = following.starts_with(|c: char| c.is_ascii_digit()) && content.contains(char::is_numeric);
    !is_padded && !is_prose && !precedes_amount
}

/// Decodes the content of a formula. Returns `None` if it is malformed, or has an unknown command.
fn formula(content: &str, depth: usize) -> Option<StyledText> {
    let mut out = StyledText::fragment();
    let mut rest = content;
    while !rest.is_empty() {
        rest = decode_atom(rest, &mut out, depth)?;
    }
    Some(out)
}

/// Decodes one character, group or command of a formula, and returns what follows it.
fn decode_atom<'t>(text: &'t str, out: &mut StyledText, depth: usize) -> Option<&'t str> {
    let first = text.chars().next().filter(|_| depth < MAX_DEPTH)?;
    let rest = &text[first.len_utf8()..];
    match first {
        '\\' => return decode_math_command(text, out, depth),
        '{' => {
            let (content, rest) = split_group(text)?;
            out.append(&formula(content, depth + 1)?);
            return Some(rest);
        }
        '^' | '_' => {
            let (script, rest) = argument(rest, depth)?;
            match (first, script.plain()) {
                ('^', "∘") => out.push('°'),
                ('^', "′") => out.push('′'),
                ('^', _) => out.append_styled(&script, Style::Superscript),
                _ => out.append_styled(&script, Style::Subscript),
            }
            return Some(rest);
        }
        '}' => return None,
        '~' => out.push(' '),
        _ => out.push(first),
    }
    Some(rest)
}

fn argument(text: &str, depth: usize) -> Option<(StyledText, &str)> {
    let mut argument = StyledText::fragment();
    let rest = decode_atom(text.trim_start(), &mut argument, depth + 1)?;
    Some((argument, rest))
}

fn decode_math_command<'t>(text: &'t str, out: &mut StyledText, depth: usize) -> Option<&'t str> {
    let (name, rest) = split_command(text)?;
    if let Some(symbol) = symbols::math_symbol(name).or_else(|| symbols::text_symbol(name)) {
        out.push_str(symbol);
        return Some(rest);
    }
    if symbols::font_switch(name).is_some() {
        return Some(rest.trim_start());
    }
    let (operand, rest) = argument(rest, depth)?;
    match name {
        "frac" | "tfrac" | "dfrac" => {
            let (denominator, rest) = argument(rest, depth)?;
            out.append_fraction(&operand, &denominator);
            return Some(rest);
        }
        "sqrt" if operand.plain() != "[" => {
            out.push('√');
            out.append_operand(&operand);
        }
        "mathbb" => operand.plain().chars().for_each(|letter| out.push(symbols::double_struck(letter))),
        _ if symbols::font_command(name).is_some() => out.append(&operand),
        _ => {
            let accent = symbols::math_accent(name)?;
            match operand.plain().parse().ok().and_then(|letter| compose(letter, accent)) {
                Some(accented) => out.push(accented),
                None => {
                    out.append(&operand);
                    out.push(accent);
                }
            }
        }
    }
    Some(rest)
}

//! Decodes the tags and entities of HTML, and of JATS, in which publishers deliver abstracts.
//!
//! The texts are not HTML documents: `a <b and c> d` is a comparison. So an inline tag counts only if its name is known,
//! it is closed, and its attributes are harmless.

use super::styled::{Style, StyledText};
use super::{mathml, tex};
use crate::text::is_invisible;
use std::borrow::Cow;
use std::ops::Range;

const MAX_TAG_BYTES: usize = 400;
const MAX_ENTITY_BYTES: usize = 34;
/// Deeper tags stay text.
const MAX_DEPTH: usize = 16;

/// What an element means for the text.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ElementKind {
    /// It has a style, or one that we do not show.
    Inline(Option<Style>),
    /// Each of its tags ends a line.
    Block,
    Math,
}

impl ElementKind {
    fn of(name: &str) -> Option<Self> {
        Some(match name {
            "sub" | "inf" | "subscript" => Self::Inline(Some(Style::Subscript)),
            "sup" | "superscript" => Self::Inline(Some(Style::Superscript)),
            "i" | "em" | "it" | "italic" | "emphasis" => Self::Inline(Some(Style::Italic)),
            "b" | "strong" | "bold" => Self::Inline(Some(Style::Bold)),
            "a" | "u" | "span" | "font" | "small" | "tt" | "sc" | "scp" | "underline" | "monospace" | "ext-link"
            | "named-content" | "styled-content" | "inline-formula" | "tex-math" | "localized" => Self::Inline(None),
            "p" | "br" | "div" | "ul" | "ol" | "li" | "h1" | "h2" | "h3" | "h4" | "jats:sec" | "jats:title"
            | "jats:list" | "jats:list-item" => Self::Block,
            "math" => Self::Math,
            _ => return None,
        })
    }
}

/// A start tag or an end tag in a text.
struct MarkupTag {
    /// In lower case.
    name: String,
    kind: ElementKind,
    span: Range<usize>,
    is_end: bool,
}

/// The tag at an offset. It may be escaped once too often, as `&lt;i&gt;`.
fn tag_at(text: &str, start: usize) -> Option<MarkupTag> {
    let rest = &text[start..];
    let rest = &rest[..rest.floor_char_boundary(MAX_TAG_BYTES)];
    let is_escaped = rest.starts_with('&');
    let (opening, closing) = if is_escaped { ("&lt;", "&gt;") } else { ("<", ">") };
    let (content, _) = rest.strip_prefix(opening)?.split_once(closing)?;
    let is_end = content.starts_with('/');
    let name_and_attributes = content.strip_prefix('/').unwrap_or(content).trim_end_matches('/');
    let (name, attributes) = name_and_attributes.split_once(' ').unwrap_or((name_and_attributes, ""));
    let name = name.to_ascii_lowercase();
    let kind = ElementKind::of(&name).or_else(|| ElementKind::of(name.split_once(':')?.1))?;
    let is_style = matches!(kind, ElementKind::Inline(Some(_)));
    if content.contains('<') || !are_harmless(attributes) || is_escaped && !is_style {
        return None;
    }
    let span = start..start + opening.len() + content.len() + closing.len();
    Some(MarkupTag { name, kind, span, is_end })
}

/// Whether the attributes are quoted, and have no script. A tag with any others stays visible, for a librarian to see.
fn are_harmless(attributes: &str) -> bool {
    let mut rest = attributes.trim();
    while !rest.is_empty() {
        let Some((name, quoted)) = rest.split_once('=') else { return false };
        let Some(quote @ ('"' | '\'')) = quoted.chars().next() else { return false };
        let Some((value, after)) = quoted[1..].split_once(quote) else { return false };
        let name = name.to_ascii_lowercase();
        if name.starts_with("on") || name.contains(' ') || name.ends_with("href") && !value.starts_with("http") {
            return false;
        }
        rest = after.trim_start();
    }
    true
}

/// The tags that count, in order: block tags, and the pairs of all others, which are properly nested.
fn effective_tags(text: &str) -> Vec<MarkupTag> {
    let mut open: Vec<MarkupTag> = Vec::new();
    let mut effective = Vec::new();
    let mut position = 0;
    for (start, _) in text.match_indices(['<', '&']) {
        let Some(tag) = tag_at(text, start).filter(|_| start >= position) else { continue };
        position = tag.span.end;
        let is_in_math = open.last().is_some_and(|opening| opening.kind == ElementKind::Math);
        if is_in_math && tag.kind != ElementKind::Math {
            continue;
        }
        if tag.kind == ElementKind::Block {
            effective.push(tag);
        } else if !tag.is_end {
            open.extend((open.len() < MAX_DEPTH && !is_in_math).then_some(tag));
        } else if let Some(depth) = open.iter().rposition(|opening| opening.name == tag.name) {
            effective.extend(open.drain(depth..).next());
            effective.push(tag);
        }
    }
    effective.sort_by_key(|tag| tag.span.start);
    effective
}

pub(super) fn decode(text: &str, out: &mut StyledText) {
    let mut tags = effective_tags(text).into_iter();
    let mut position = 0;
    while let Some(tag) = tags.next() {
        tex::decode(&without_entities(&text[position..tag.span.start]), out);
        position = tag.span.end;
        match tag.kind {
            ElementKind::Inline(Some(style)) if tag.is_end => out.close(style),
            ElementKind::Inline(Some(style)) => out.open(style),
            ElementKind::Inline(None) => {}
            ElementKind::Block => out.break_line(),
            ElementKind::Math => {
                // No tag counts inside a formula, so the next one is its end tag.
                position = tags.next().map_or(position, |end_tag| end_tag.span.end);
                let formula = &text[tag.span.start..position];
                match mathml::decode(formula, without_entities) {
                    Some(decoded) => out.append(&decoded),
                    None => out.push_str(formula),
                }
            }
        }
    }
    tex::decode(&without_entities(&text[position..]), out);
}

/// Replaces each of HTML's entities and character references with its text.
fn without_entities(text: &str) -> Cow<'_, str> {
    if !text.contains('&') {
        return text.into();
    }
    let mut pieces = text.split('&');
    let mut decoded = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let entity = piece.split_once(';').and_then(|(name, after)| Some((entity_text(name)?, after)));
        match entity {
            Some((replacement, after)) => decoded.extend([&replacement, after]),
            None => decoded.extend(["&", piece]),
        }
    }
    decoded.into()
}

/// `None` if the name is unknown, or stands for a character that XML or a terminal must not get.
fn entity_text(name: &str) -> Option<String> {
    if name.len() > MAX_ENTITY_BYTES {
        return None;
    }
    let written = format!("&{name};");
    let decoded = html_escape::decode_html_entities(&written);
    let is_unfit =
        |c: char| c.is_control() && !c.is_ascii_whitespace() || matches!(c, '\u{C}' | '\u{FFFE}' | '\u{FFFF}');
    (decoded != written && !decoded.contains(is_unfit)).then(|| decoded.replace(is_invisible, ""))
}

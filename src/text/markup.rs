//! The tags that people put into titles and abstracts, such as `H<sub>2</sub>O`.

use quick_xml::escape::escape;
use std::ops::Range;

/// A page shows these as what they mean, if they have no attributes and are closed.
const SHOWN: [&str; 4] = ["sub", "sup", "i", "b"];
/// Publishers' other tags for the look of letters. A page shows them as text, but the search reads past them.
const ONLY_SKIPPED: [&str; 9] = ["em", "strong", "u", "span", "italic", "bold", "inf", "sc", "scp"];
const MAX_TAG_BYTES: usize = 200;
/// Deeper tags stay text.
const MAX_DEPTH: usize = 16;

/// An opening or closing tag in a text.
struct MarkupTag {
    name: &'static str,
    span: Range<usize>,
    closes: bool,
    has_attributes: bool,
}

fn tag_at(text: &str, start: usize) -> Option<MarkupTag> {
    let rest = text[start..].strip_prefix('<')?;
    let end = rest.bytes().take(MAX_TAG_BYTES).position(|byte| byte == b'>' || byte == b'<')?;
    let inner = rest[..=end].strip_suffix('>')?;
    let unslashed = inner.strip_prefix('/').unwrap_or(inner);
    let (name, attributes) = unslashed.split_once(' ').unwrap_or((unslashed, ""));
    // `a <b and c> d` is a comparison.
    if !attributes.is_empty() && !attributes.contains('=') {
        return None;
    }
    let name = SHOWN.into_iter().chain(ONLY_SKIPPED).find(|known| known.eq_ignore_ascii_case(name))?;
    let span = start..start + inner.len() + "<>".len();
    Some(MarkupTag { name, span, closes: inner.starts_with('/'), has_attributes: !attributes.is_empty() })
}

/// Where the tag ends that begins at `start`, if the search reads past it.
pub(super) fn end_of_skipped_tag(text: &str, start: usize) -> Option<usize> {
    tag_at(text, start).map(|tag| tag.span.end)
}

/// The tags that a page shows, in order. They nest properly, so none reaches beyond its text.
fn shown_tags(text: &str) -> Vec<MarkupTag> {
    let all = text.match_indices('<').filter_map(|(start, _)| tag_at(text, start));
    let mut open: Vec<MarkupTag> = Vec::new();
    let mut paired = Vec::new();
    for tag in all.filter(|tag| SHOWN.contains(&tag.name) && !tag.has_attributes) {
        if !tag.closes {
            open.extend((open.len() < MAX_DEPTH).then_some(tag));
        } else if let Some(depth) = open.iter().rposition(|opening| opening.name == tag.name) {
            paired.extend(open.drain(depth..).next());
            paired.push(tag);
        }
    }
    paired.sort_by_key(|tag| tag.span.start);
    paired
}

/// The text without the tags that a page would show, for places that take no markup.
pub(crate) fn plain(text: &str) -> String {
    let mut plain = String::new();
    let mut position = 0;
    for tag in shown_tags(text) {
        plain += &text[position..tag.span.start];
        position = tag.span.end;
    }
    plain + &text[position..]
}

/// The text as HTML. `marks` are sorted stretches of it that do not overlap, and get a `<mark>`.
pub(crate) fn html(text: &str, marks: &[Range<usize>]) -> String {
    let mut html = String::new();
    let mut position = 0;
    for tag in shown_tags(text) {
        push_marked(&mut html, text, position..tag.span.start, marks);
        html.extend([if tag.closes { "</" } else { "<" }, tag.name, ">"]);
        position = tag.span.end;
    }
    push_marked(&mut html, text, position..text.len(), marks);
    html
}

/// As [`html`], for a field in which no tag means anything.
pub(crate) fn literal_html(text: &str, marks: &[Range<usize>]) -> String {
    let mut html = String::new();
    push_marked(&mut html, text, 0..text.len(), marks);
    html
}

fn push_marked(html: &mut String, text: &str, stretch: Range<usize>, marks: &[Range<usize>]) {
    let mut position = stretch.start;
    for mark in marks {
        let overlap = mark.start.max(position)..mark.end.min(stretch.end);
        if !overlap.is_empty() {
            html.push_str(&escape(&text[position..overlap.start]));
            position = overlap.end;
            html.extend(["<mark>", &escape(&text[overlap]), "</mark>"]);
        }
    }
    html.push_str(&escape(&text[position..stretch.end]));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_closed_plain_tags_are_shown() {
        let cases = [
            ("H<SUB>2</sub>O & <i><b>x</b></i>", "H<sub>2</sub>O &amp; <i><b>x</b></i>"),
            ("<i>open", "&lt;i&gt;open"),
            ("<i>a<b>b</i>c</b>", "<i>a&lt;b&gt;b</i>c&lt;/b&gt;"),
            ("<b x=1>a</b>", "&lt;b x=1&gt;a&lt;/b&gt;"),
            ("<em>ä</em><", "&lt;em&gt;ä&lt;/em&gt;&lt;"),
        ];
        for (text, expected) in cases {
            assert_eq!(html(text, &[]), expected);
        }
    }

    #[test]
    fn a_mark_does_not_cross_a_tag() {
        let marks = [0..14, 15..16];
        let expected = "<mark>H</mark><sub><mark>2</mark></sub><mark>O</mark> <mark>x</mark>";
        assert_eq!(html("H<sub>2</sub>O x", &marks), expected);
    }
}

//! Sets a formula in presentation MathML on one line, with subscripts and superscripts.

use super::styled::{Style, StyledText};
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use std::borrow::Cow;

const MAX_DEPTH: usize = 32;

/// Replaces the entities in a text.
type EntityDecoder = fn(&str) -> Cow<'_, str>;

/// An element that has been read.
struct MathElement {
    is_prescripts_marker: bool,
    text: StyledText,
}

/// Decodes a whole `math` element. Returns `None` if it is malformed.
pub(super) fn decode(formula: &str, decode_entities: EntityDecoder) -> Option<StyledText> {
    let mut parser = MathParser { reader: Reader::from_str(formula), decode_entities };
    let Event::Start(root) = parser.reader.read_event().ok()? else { return None };
    parser.element(&root, 0)
}

/// A recursive-descent parser of MathML.
struct MathParser<'t> {
    reader: Reader<&'t [u8]>,
    decode_entities: EntityDecoder,
}

fn local_name<'a>(tag: &'a BytesStart<'_>) -> &'a str {
    let name = tag.split_ascii_whitespace().next().unwrap_or_default();
    name.rsplit(':').next().unwrap_or(name)
}

impl MathParser<'_> {
    /// Reads the content and the end tag of the element that this tag has opened.
    fn element(&mut self, start: &BytesStart<'_>, depth: usize) -> Option<StyledText> {
        if depth > MAX_DEPTH {
            return None;
        }
        let mut own_text = String::new();
        let mut children = Vec::new();
        loop {
            let (tag, text) = match self.reader.read_event().ok()? {
                Event::Start(tag) => (tag.clone(), self.element(&tag, depth + 1)?),
                Event::Empty(tag) => (tag.clone(), layout(local_name(&tag), "", &[])),
                Event::Text(text) => {
                    own_text.push_str(&text);
                    continue;
                }
                Event::GeneralRef(name) => {
                    own_text.push_str(&(self.decode_entities)(&format!("&{};", &*name)));
                    continue;
                }
                Event::End(_) => return Some(layout(local_name(start), &own_text, &children)),
                Event::Eof => return None,
                _ => continue,
            };
            children.push(MathElement { is_prescripts_marker: local_name(&tag) == "mprescripts", text });
        }
    }
}

/// Sets one element, given its own text and its children.
fn layout(name: &str, own_text: &str, children: &[MathElement]) -> StyledText {
    let mut out = StyledText::fragment();
    match (name, children) {
        ("annotation" | "annotation-xml" | "mphantom", _) => {}
        ("mspace", _) => out.push(' '),
        ("msub" | "munder" | "msubsup" | "munderover", [base, scripts @ ..]) => {
            out.append(&base.text);
            append_scripts(&mut out, scripts);
        }
        ("msup", [base, script]) => {
            out.append(&base.text);
            out.append_styled(&script.text, Style::Superscript);
        }
        ("mover", [base, accent]) => {
            out.append(&base.text);
            match combining_accent(accent.text.plain()) {
                Some(combining) => out.push(combining),
                None => out.append_styled(&accent.text, Style::Superscript),
            }
        }
        ("mmultiscripts", [base, scripts @ ..]) => {
            let mut sides = scripts.splitn(2, |script| script.is_prescripts_marker);
            let postscripts = sides.next().unwrap_or_default();
            append_scripts(&mut out, sides.next().unwrap_or_default());
            out.append(&base.text);
            append_scripts(&mut out, postscripts);
        }
        ("mfrac", [numerator, denominator]) => out.append_fraction(&numerator.text, &denominator.text),
        ("mroot", [radicand, index]) => {
            out.append_styled(&index.text, Style::Superscript);
            out.push('√');
            out.append_operand(&radicand.text);
        }
        ("msqrt", _) => {
            out.push('√');
            out.append_operand(&layout("mrow", own_text, children));
        }
        ("mfenced", _) => {
            out.push('(');
            for (position, child) in children.iter().enumerate() {
                out.push_str(if position > 0 { "," } else { "" });
                out.append(&child.text);
            }
            out.push(')');
        }
        _ => {
            // The invisible operators, such as function application, have no place in plain text.
            out.push_str(&own_text.trim_ascii().replace(['\u{2061}', '\u{2062}', '\u{2063}'], ""));
            children.iter().for_each(|child| out.append(&child.text));
        }
    }
    out
}

/// Scripts come in pairs of a subscript and a superscript.
fn append_scripts(out: &mut StyledText, scripts: &[MathElement]) {
    for (script, style) in scripts.iter().zip([Style::Subscript, Style::Superscript].into_iter().cycle()) {
        out.append_styled(&script.text, style);
    }
}

fn combining_accent(accent: &str) -> Option<char> {
    match accent {
        "¯" | "‾" | "_" | "-" => Some('\u{304}'),
        "^" | "ˆ" => Some('\u{302}'),
        "~" | "˜" => Some('\u{303}'),
        "˙" | "." => Some('\u{307}'),
        "→" => Some('\u{20D7}'),
        _ => None,
    }
}

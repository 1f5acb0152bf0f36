//! The entities that a document declares, and the references to them and to characters.
//!
//! Only the internal subset of the DOCTYPE is read. It stands between `[` and `]`, and holds comments,
//! instructions and declarations such as `<!ENTITY name "text">`. Quoted text may hold any markup.

use super::limits::MAX_DEPTH;
use crate::findings::{Code, ReadError};
use memchr::memmem;
use quick_xml::escape::resolve_xml_entity;
use std::borrow::Cow;
use std::collections::BTreeMap;

const MAX_ENTITIES: usize = 100_000;
/// Text with a longer "name" is a lone ampersand, and a semicolon later on.
const MAX_NAME_BYTES: usize = 200;

/// How much more text the entities of one record may stand for.
pub(super) struct EntityBudget(usize);

impl Default for EntityBudget {
    fn default() -> Self {
        Self(1 << 20)
    }
}

/// The text of each entity. An external one has none.
#[derive(Default, PartialEq)]
pub(super) struct Entities(BTreeMap<String, Option<String>>);

/// Walks the DOCTYPE at the start of `bytes`, and gives `take` what follows each `<!ENTITY`.
/// Gives its length, or `None` if it does not end.
fn scan_doctype<'d>(bytes: &'d [u8], mut on_entity: impl FnMut(&'d [u8])) -> Option<usize> {
    let mut is_in_subset = false;
    let mut at = 1;
    loop {
        let rest = bytes.get(at..)?;
        let length_up_to = |from: usize, end: &[u8]| Some(from + memmem::find(&rest[from..], end)? + end.len());
        at += match rest {
            [quote @ (b'"' | b'\''), ..] => length_up_to(1, &[*quote])?,
            [b'<', b'!', b'-', b'-', ..] => length_up_to(4, b"-->")?,
            [b'<', b'?', ..] => length_up_to(2, b"?>")?,
            [b'>', ..] if !is_in_subset => return Some(at + 1),
            [bracket @ (b'[' | b']'), ..] => {
                is_in_subset = *bracket == b'[';
                1
            }
            _ => {
                if let Some(declaration) = rest.strip_prefix(b"<!ENTITY") {
                    on_entity(declaration);
                }
                1
            }
        };
    }
}

pub(super) fn doctype_length(bytes: &[u8]) -> Option<usize> {
    scan_doctype(bytes, |_| {})
}

/// The name and text at the start of a declaration. `None` for a parameter entity, which no record can use.
fn parse_declaration(declaration: &[u8]) -> Option<(String, Option<String>)> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let declaration = declaration.trim_ascii_start();
    let name_length = declaration.iter().take(MAX_NAME_BYTES + 1).position(u8::is_ascii_whitespace)?;
    let (name, rest) = declaration.split_at(name_length);
    if name.contains(&b'%') {
        return None;
    }
    let value = match rest.trim_ascii_start() {
        [quote @ (b'"' | b'\''), quoted @ ..] => Some(text(&quoted[..memchr::memchr(*quote, quoted)?])),
        _ => None,
    };
    Some((text(name), value))
}

impl Entities {
    pub fn of_doctype(doctype: &str) -> Self {
        let mut entities = BTreeMap::new();
        scan_doctype(doctype.as_bytes(), |declaration| {
            if let Some((name, text)) = parse_declaration(declaration).filter(|_| entities.len() < MAX_ENTITIES) {
                // In XML the first declaration of a name counts.
                entities.entry(name).or_insert(text);
            }
        });
        Self(entities)
    }

    /// The internal subset that declares the entities that have a text, unless there are no entities.
    pub fn to_internal_subset(&self) -> Option<String> {
        let mut subset = String::from("[\n");
        for (name, text) in &self.0 {
            if let Some(text) = text {
                subset.extend(["<!ENTITY ", name, " \"", &text.replace('"', "&#34;"), "\">\n"]);
            }
        }
        (!self.0.is_empty()).then(|| subset + "]")
    }

    /// Replaces the references in `text`.
    pub fn unescape<'t>(&self, text: &'t str, budget: &mut EntityBudget) -> Result<Cow<'t, str>, ReadError> {
        // No early exit, so that the compiler checks many bytes at once.
        let has_reference = text.bytes().fold(false, |found, byte| found | (byte == b'&'));
        if !has_reference {
            return Ok(Cow::Borrowed(text));
        }
        let mut expander = EntityExpander { entities: self, budget, out: String::new() };
        expander.append(text, 0)?;
        Ok(Cow::Owned(expander.out))
    }

    /// What `&name;` stands for.
    pub fn resolve(&self, name: &str, budget: &mut EntityBudget) -> Result<Cow<'static, str>, ReadError> {
        if let Some(text) = resolve_xml_entity(name) {
            return Ok(Cow::Borrowed(text));
        }
        let mut expander = EntityExpander { entities: self, budget, out: String::new() };
        expander.append_reference(name, 0)?;
        Ok(Cow::Owned(expander.out))
    }

    /// The error ends a sentence about the reference.
    fn replacement_text(&self, name: &str) -> Result<&str, &'static str> {
        match self.0.get(name) {
            Some(Some(text)) if text.contains('<') => Err("is an entity with markup, which is not read"),
            Some(Some(text)) => Ok(text),
            Some(None) => Err("is an external entity, and those are never fetched"),
            None => Err("is an entity that XML does not define; write the character itself"),
        }
    }
}

struct EntityExpander<'a> {
    entities: &'a Entities,
    budget: &'a mut EntityBudget,
    out: String,
}

impl EntityExpander<'_> {
    /// `depth` counts the entities that `text` is inside of.
    fn append(&mut self, mut text: &str, depth: usize) -> Result<(), ReadError> {
        while let Some((before, rest)) = text.split_once('&') {
            let (name, after) = rest.split_once(';').ok_or_else(bare_ampersand)?;
            self.out.push_str(before);
            self.append_reference(name, depth)?;
            text = after;
        }
        self.out.push_str(text);
        Ok(())
    }

    fn append_reference(&mut self, name: &str, depth: usize) -> Result<(), ReadError> {
        let malformed = |cause: &str| ReadError::new(0, Code::MalformedXml, format!("&{name}; {cause}"));
        if name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_whitespace) {
            return Err(bare_ampersand());
        }
        if let Some(number) = name.strip_prefix('#') {
            self.out.push(parse_char_reference(number).ok_or_else(|| malformed("is no Unicode character"))?);
            return Ok(());
        }
        if let Some(text) = resolve_xml_entity(name) {
            self.out.push_str(text);
            return Ok(());
        }
        let text = self.entities.replacement_text(name).map_err(malformed)?;
        // An empty entity costs something too, or millions of them would be free.
        let remaining = self.budget.0.checked_sub(text.len() + 1).filter(|_| depth < MAX_DEPTH);
        self.budget.0 = remaining.ok_or_else(|| ReadError::past_limit(0, "1 MB of text from entities"))?;
        self.append(text, depth + 1)
    }
}

/// The character of `&#228;` or `&#xE4;`.
fn parse_char_reference(number: &str) -> Option<char> {
    let code = match number.strip_prefix('x') {
        Some(hexadecimal) => u32::from_str_radix(hexadecimal, 16),
        None => number.parse(),
    };
    char::from_u32(code.ok()?)
}

pub(super) fn bare_ampersand() -> ReadError {
    ReadError::new(0, Code::MalformedXml, "An & begins no reference; write it as &amp;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_declarations_declare() {
        let doctype = r#"<!DOCTYPE r SYSTEM "a>b[.dtd" [
            <!-- it's <!ENTITY a "comment"> ]> --> <?note <!ENTITY a "instruction"> ?>
            <!ENTITY % a "parameter"> <!ENTITY b '<!ENTITY a "value"> ]>'> <!ENTITY a "right"> <!ENTITY a "second">
        ]>"#;
        assert_eq!(doctype_length(format!("{doctype}<r/>").as_bytes()), Some(doctype.len()));
        let text = Entities::of_doctype(doctype).unescape("&a;&#x21;", &mut EntityBudget::default());
        assert_eq!(text.unwrap(), "right!");
        assert_eq!(doctype_length(&doctype.as_bytes()[..doctype.len() - 1]), None);
    }
}

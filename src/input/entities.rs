//! Reads XML entity declarations, and expands entity and character references.
//!
//! Only the internal subset of the DOCTYPE is read. It lies between `[` and `]`, and contains comments, processing
//! instructions and declarations such as `<!ENTITY name "text">`. Quoted text may contain any markup.

use super::limits::MAX_DEPTH;
use crate::findings::{Code, ReadError};
use memchr::memmem;
use quick_xml::escape::resolve_xml_entity;
use std::borrow::Cow;
use std::collections::BTreeMap;

const MAX_ENTITIES: usize = 100_000;
/// If an entity name seems longer than this, the text really has a bare ampersand and an unrelated semicolon.
const MAX_NAME_BYTES: usize = 200;

/// How many more bytes the entity references of one record may expand to. This stops "billion laughs" documents.
pub(super) struct EntityBudget(usize);

impl Default for EntityBudget {
    fn default() -> Self {
        Self(1 << 20)
    }
}

/// Maps the name of each declared entity to its replacement text. An external entity has no text.
#[derive(Default, PartialEq)]
pub(super) struct Entities(BTreeMap<String, Option<String>>);

/// Scans the DOCTYPE at the start of `bytes`, and calls `on_entity` with the bytes after each `<!ENTITY`. Returns the
/// length of the DOCTYPE, or `None` if it does not end within `bytes`.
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

/// Parses the name and replacement text of a declaration. Returns `None` for a parameter entity, which a record
/// cannot refer to.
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
                // In XML, the first declaration of a name is binding.
                entities.entry(name).or_insert(text);
            }
        });
        Self(entities)
    }

    /// Writes an internal subset that declares all internal entities. Returns `None` if there are no entities at all.
    pub fn to_internal_subset(&self) -> Option<String> {
        let mut subset = String::from("[\n");
        for (name, text) in &self.0 {
            if let Some(text) = text {
                subset.extend(["<!ENTITY ", name, " \"", &text.replace('"', "&#34;"), "\">\n"]);
            }
        }
        (!self.0.is_empty()).then(|| subset + "]")
    }

    /// Expands the entity and character references in `text`.
    pub fn unescape<'t>(&self, text: &'t str, budget: &mut EntityBudget) -> Result<Cow<'t, str>, ReadError> {
        // A fold has no early exit, which lets the compiler vectorise it.
        let has_reference = text.bytes().fold(false, |found, byte| found | (byte == b'&'));
        if !has_reference {
            return Ok(Cow::Borrowed(text));
        }
        let mut expander = EntityExpander { entities: self, budget, out: String::new() };
        expander.append(text, 0)?;
        Ok(Cow::Owned(expander.out))
    }

    /// Expands the reference `&name;`.
    pub fn resolve(&self, name: &str, budget: &mut EntityBudget) -> Result<Cow<'static, str>, ReadError> {
        if let Some(text) = resolve_xml_entity(name) {
            return Ok(Cow::Borrowed(text));
        }
        let mut expander = EntityExpander { entities: self, budget, out: String::new() };
        expander.append_reference(name, 0)?;
        Ok(Cow::Owned(expander.out))
    }

    /// Looks up an entity. The error is the end of a sentence whose subject is the reference.
    fn replacement_text(&self, name: &str) -> Result<&str, &'static str> {
        match self.0.get(name) {
            Some(Some(text)) if text.contains('<') => Err("is an entity with markup, which is not read"),
            Some(Some(text)) => Ok(text),
            Some(None) => Err("is an external entity, and those are never fetched"),
            None => Err("is an entity that XML does not define; write the character itself"),
        }
    }
}

/// Expands references recursively into a string, within a budget.
struct EntityExpander<'a> {
    entities: &'a Entities,
    budget: &'a mut EntityBudget,
    out: String,
}

impl EntityExpander<'_> {
    /// Appends `text` with its references expanded. `depth` is the number of entities that are being expanded.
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
        // Each reference costs one extra byte. Otherwise millions of references to an empty entity would be free.
        let remaining = self.budget.0.checked_sub(text.len() + 1).filter(|_| depth < MAX_DEPTH);
        self.budget.0 = remaining.ok_or_else(|| ReadError::past_limit(0, "1 MB of text from entities"))?;
        self.append(text, depth + 1)
    }
}

/// Parses the number in a character reference such as `&#228;` or `&#xE4;`.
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

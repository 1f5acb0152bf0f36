//! What a record inherits from the document around it.

use crate::input::{Fault, MAX_DEPTH};
use crate::record::{Names, Namespace};
use encoding_rs::Encoding;
use quick_xml::escape::{escape, resolve_xml_entity};
use quick_xml::events::attributes::Attributes;
use regex::Regex;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::{Arc, LazyLock};

/// The most attributes of one element, and the most namespace declarations in force.
pub(super) const MAX_ATTRIBUTES: usize = 1000;
/// The most text that the entities in one record may stand for.
pub(super) const MAX_EXPANDED: usize = 1 << 20;

#[derive(Clone)]
pub(super) struct Binding {
    pub prefix: String,
    pub uri: String,
    pub namespace: Namespace,
}

#[derive(Clone)]
pub(crate) struct Scope {
    pub(in crate::input) encoding: &'static Encoding,
    pub(super) bindings: Vec<Arc<Binding>>,
    /// Each `xml:base`, outermost first.
    pub bases: Vec<Arc<str>>,
    /// The entities of the internal DTD. An external one has no text.
    entities: Arc<BTreeMap<String, Option<String>>>,
}

/// The prefix that an attribute declares, which is empty for the default namespace.
#[inline]
pub(super) fn declared_prefix(key: &str) -> Option<&str> {
    let rest = key.strip_prefix("xmlns")?;
    if rest.is_empty() { Some(rest) } else { rest.strip_prefix(':') }
}

#[inline]
pub(super) fn split_name(name: &str) -> (&str, &str) {
    match name.bytes().position(|b| b == b':') {
        Some(at) => (&name[..at], &name[at + 1..]),
        None => ("", name),
    }
}

impl Scope {
    pub(super) fn new(encoding: &'static Encoding) -> Self {
        Self { encoding, bindings: Vec::new(), bases: Vec::new(), entities: Arc::default() }
    }

    pub(super) fn with_doctype(&self, doctype: &str) -> Self {
        static ENTITY: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(r#"<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)')?"#).expect("the pattern is valid")
        });
        let mut entities = BTreeMap::new();
        for found in ENTITY.captures_iter(doctype).take(100_000) {
            let text = found.get(2).or(found.get(3)).map(|text| text.as_str().to_owned());
            entities.entry(found[1].to_owned()).or_insert(text);
        }
        Self { entities: Arc::new(entities), ..self.clone() }
    }

    /// The attributes of a start tag, as far as they can be read.
    fn attributes<'t>(&self, tag: &'t str, name: &str) -> impl Iterator<Item = (&'t str, String)> {
        let mut attributes = Attributes::new(tag, name.len());
        attributes.with_checks(false);
        let mut allowed = MAX_EXPANDED;
        attributes.take(MAX_ATTRIBUTES).flatten().filter_map(move |attribute| {
            Some((attribute.key.0, self.unescape(&attribute.value, &mut allowed).ok()?.into_owned()))
        })
    }

    /// The namespace of the element with this start tag. `None` if its prefix is not declared.
    pub(super) fn namespace_of(&self, tag: &str, name: &str, names: &Names) -> Option<Namespace> {
        let prefix = split_name(name).0;
        let own = self.attributes(tag, name).find(|(key, _)| declared_prefix(key) == Some(prefix));
        let inherited = || self.bindings.iter().find(|binding| binding.prefix == prefix).map(|b| b.namespace);
        let none = || prefix.is_empty().then(|| names.namespace(""));
        own.map(|(_, uri)| names.namespace(&uri)).or_else(inherited).or_else(none)
    }

    /// The scope inside the element with this start tag.
    pub(super) fn inside(self: &Arc<Self>, tag: &str, name: &str, names: &Names) -> Arc<Self> {
        let mut inner = Arc::clone(self);
        for (key, value) in self.attributes(tag, name) {
            if let Some(prefix) = declared_prefix(key) {
                let bindings = &mut Arc::make_mut(&mut inner).bindings;
                bindings.retain(|binding| binding.prefix != prefix);
                bindings.truncate(MAX_ATTRIBUTES);
                bindings.push(Arc::new(Binding {
                    prefix: prefix.to_owned(),
                    namespace: names.namespace(&value),
                    uri: value,
                }));
            } else if key == "xml:base" {
                Arc::make_mut(&mut inner).bases.push(value.into());
            }
        }
        inner
    }

    /// Replaces the references in `text`. What entities add is taken from `allowed`.
    pub(super) fn unescape<'t>(&self, text: &'t str, allowed: &mut usize) -> Result<Cow<'t, str>, Fault> {
        if !text.bytes().fold(false, |found, b| found | (b == b'&')) {
            return Ok(Cow::Borrowed(text));
        }
        let mut out = String::new();
        self.append(text, 0, allowed, &mut out)?;
        Ok(Cow::Owned(out))
    }

    fn append(&self, mut text: &str, depth: usize, allowed: &mut usize, out: &mut String) -> Result<(), Fault> {
        while let Some((before, rest)) = text.split_once('&') {
            let (name, rest) = rest.split_once(';').ok_or_else(lone_ampersand)?;
            out.push_str(before);
            self.append_reference(name, depth, allowed, out)?;
            text = rest;
        }
        out.push_str(text);
        Ok(())
    }

    /// Appends what `&name;` stands for.
    pub(super) fn append_reference(
        &self,
        name: &str,
        depth: usize,
        allowed: &mut usize,
        out: &mut String,
    ) -> Result<(), Fault> {
        let malformed = |cause: &str| Fault::new(0, "malformed-xml", format!("&{name}; {cause}"));
        if name.is_empty() || name.len() > 200 || name.contains(char::is_whitespace) {
            return Err(lone_ampersand());
        } else if let Some(number) = name.strip_prefix('#') {
            let code = number.strip_prefix('x').map_or_else(|| number.parse(), |hex| u32::from_str_radix(hex, 16));
            out.push(code.ok().and_then(char::from_u32).ok_or_else(|| malformed("is no Unicode character"))?);
        } else if let Some(text) = resolve_xml_entity(name) {
            out.push_str(text);
        } else {
            let text = match self.entities.get(name) {
                Some(Some(text)) if text.contains('<') => {
                    return Err(malformed("is an entity with markup, which is not read"));
                }
                Some(Some(text)) => text,
                Some(None) => return Err(malformed("is an external entity, and those are never fetched")),
                None => return Err(malformed("is an entity that XML does not define; write the character itself")),
            };
            let left = allowed.checked_sub(text.len() + 1).filter(|_| depth < MAX_DEPTH);
            *allowed = left.ok_or_else(|| Fault::past_limit(0, "1 MB of text from entities"))?;
            self.append(text, depth + 1, allowed, out)?;
        }
        Ok(())
    }

    /// A document that gives a record this scope.
    pub(in crate::input) fn wrap(&self, record: &[u8]) -> Vec<u8> {
        let mut head = format!("<?xml version=\"1.0\" encoding=\"{}\"?>\n", self.encoding.name());
        if !self.entities.is_empty() {
            head.push_str("<!DOCTYPE records [\n");
            for (name, text) in self.entities.iter().filter_map(|(name, text)| Some((name, text.as_ref()?))) {
                let _ = writeln!(head, "<!ENTITY {name} \"{}\">", text.replace('"', "&#34;"));
            }
            head.push_str("]>\n");
        }
        head.push_str("<records");
        for binding in &self.bindings {
            let colon = if binding.prefix.is_empty() { "" } else { ":" };
            let _ = write!(head, "\n  xmlns{colon}{}=\"{}\"", binding.prefix, escape(&binding.uri));
        }
        head.push_str(">\n");
        for base in &self.bases {
            let _ = writeln!(head, "<records xml:base=\"{}\">", escape(&**base));
        }
        let tail = "\n</records>".repeat(self.bases.len() + 1) + "\n";
        [&self.encoding.encode(&head).0, record.trim_ascii_end(), tail.as_bytes()].concat()
    }
}

pub(super) fn lone_ampersand() -> Fault {
    Fault::new(0, "malformed-xml", "An & begins no reference; write it as &amp;")
}

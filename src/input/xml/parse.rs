//! Parses one XML record into a tree.
//!
//! Nearly all of a record is text and tags with plain ASCII names. A fast path handles those directly, because
//! quick-xml's events for them would take a sixth of a conversion's time. Everything else goes to quick-xml, which
//! also diagnoses the syntax errors.

use crate::findings::{Code, ReadError};
use crate::input::entities::{EntityBudget, bare_ampersand};
use crate::input::limits::{self, MAX_ATTRIBUTES};
use crate::input::scope::{XmlScope, declared_prefix, split_name};
use crate::record::{Namespace, NamespaceHandle, NamespaceRegistry, Tree};
use crate::text::shortened;
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::events::attributes::Attributes;
use quick_xml::events::{BytesStart, Event};
use quick_xml::parser::{ElementParser, Parser};
use std::borrow::Cow;

/// The index of the binding that stands for "no namespace".
const NO_NAMESPACE: usize = 0;
const PREFIX_CACHE_SLOTS: usize = 32;

/// A namespace prefix that is in scope.
struct PrefixBinding<'a> {
    prefix: &'a str,
    uri: Cow<'a, str>,
    /// Known in advance for inherited bindings. The others are looked up on first use, because most are never used.
    namespace: Option<Namespace>,
    handle: Option<NamespaceHandle>,
    /// The depth of the element that declares it.
    depth: usize,
}

impl<'a> PrefixBinding<'a> {
    fn inherited(prefix: &'a str, uri: &'a str, namespace: Option<Namespace>) -> Self {
        Self { prefix, uri: Cow::Borrowed(uri), namespace, handle: None, depth: 0 }
    }
}

/// The state of parsing one record.
struct XmlParser<'a> {
    text: &'a str,
    scope: &'a XmlScope,
    names: &'a NamespaceRegistry,
    tree: &'a mut Tree,
    bindings: Vec<PrefixBinding<'a>>,
    /// A direct-mapped cache from [`prefix_cache_slot`] to an index in `bindings`. An empty slot is 0. The cache is
    /// cleared whenever the bindings change.
    prefix_cache: [u16; PREFIX_CACHE_SLOTS],
    /// The names of the open elements, as written.
    open: Vec<&'a str>,
    /// The attributes of the current tag, without its namespace declarations.
    attributes: Vec<(&'a str, Cow<'a, str>)>,
    budget: EntityBudget,
}

fn malformed(message: impl Into<String>) -> ReadError {
    ReadError::new(0, Code::MalformedXml, message)
}

/// Parses one XML record into `tree`.
pub fn parse(text: &str, scope: &XmlScope, names: &NamespaceRegistry, tree: &mut Tree) -> Result<(), ReadError> {
    let mut parser = XmlParser::new(text, scope, names, tree);
    let mut at = parser.read_whitespace(0);
    while at < text.len() {
        at += parser.read_next(at).map_err(|error| error.at(at))?;
        at += parser.read_whitespace(at);
    }
    parser.finish()
}

/// As [`parse`], but quick-xml reads everything. The fuzzer compares the two.
#[cfg(any(test, fuzzing))]
pub(crate) fn parse_without_fast_path(
    text: &str,
    scope: &XmlScope,
    names: &NamespaceRegistry,
    tree: &mut Tree,
) -> Result<(), ReadError> {
    let mut parser = XmlParser::new(text, scope, names, tree);
    let mut reader = quick_xml::Reader::from_str(text);
    let mut at = 0;
    while at < text.len() {
        at = parser.read_event(&mut reader, at)?;
    }
    parser.finish()
}

#[cold]
fn undeclared_prefix(prefix: &str) -> ReadError {
    malformed(format!("The namespace prefix {}: is not declared", shortened(prefix, 80)))
}

fn syntax_error(error: &Error) -> ReadError {
    match error {
        Error::IllFormed(IllFormedError::UnclosedReference) => bare_ampersand(),
        error => malformed(format!("The XML is not well formed: {}", shortened(&error.to_string(), 200))),
    }
}

#[inline]
fn prefix_cache_slot(prefix: &str) -> usize {
    (prefix.len() * 5 + usize::from(prefix.bytes().last().unwrap_or(0))) % PREFIX_CACHE_SLOTS
}

/// Compares two prefixes. They are so short that a loop is faster than a call to `memcmp`.
#[inline]
fn is_same_prefix(a: &str, b: &str) -> bool {
    a.len() == b.len() && a.bytes().zip(b.bytes()).all(|(a, b)| a == b)
}

/// The length of the white space at the start of `bytes`. Indentation is skipped eight spaces at a time.
#[inline]
fn whitespace_length(bytes: &[u8]) -> usize {
    let mut rest = bytes;
    while let [b' ' | b'\t' | b'\r' | b'\n', after @ ..] = rest {
        rest = after;
        while let Some(after) = rest.strip_prefix(&[b' '; 8]) {
            rest = after;
        }
    }
    bytes.len() - rest.len()
}

impl<'a> XmlParser<'a> {
    fn new(text: &'a str, scope: &'a XmlScope, names: &'a NamespaceRegistry, tree: &'a mut Tree) -> Self {
        let mut bindings = Vec::with_capacity(64);
        bindings.push(PrefixBinding::inherited("", "", None));
        bindings.push(PrefixBinding::inherited("xml", "http://www.w3.org/XML/1998/namespace", None));
        for binding in &scope.bindings {
            bindings.push(PrefixBinding::inherited(&binding.prefix, &binding.uri, Some(binding.namespace)));
        }
        Self {
            text,
            scope,
            names,
            tree,
            bindings,
            prefix_cache: [0; PREFIX_CACHE_SLOTS],
            open: Vec::with_capacity(16),
            attributes: Vec::new(),
            budget: EntityBudget::default(),
        }
    }

    /// Adds the white space at `at` to the tree, and returns its length.
    #[inline]
    fn read_whitespace(&mut self, at: usize) -> usize {
        let rest = self.text.get(at..).unwrap_or_default();
        let length = whitespace_length(rest.as_bytes());
        self.tree.whitespace(&rest[..length]);
        length
    }

    /// Adds the tag or text at `at` to the tree, and returns its length.
    #[inline]
    fn read_next(&mut self, at: usize) -> Result<usize, ReadError> {
        let rest = &self.text[at..];
        if let Some(end_tag) = rest.strip_prefix("</") {
            if let Some(&name) = self.open.last()
                && end_tag.strip_prefix(name).is_some_and(|after| after.starts_with('>'))
            {
                self.close();
                return Ok(name.len() + "</>".len());
            }
        } else if let Some(start_tag) = rest.strip_prefix('<') {
            if let Some(tag) = OpeningTag::with_plain_name(start_tag) {
                self.open(&tag, at)?;
                return Ok(tag.length());
            }
        } else if !rest.starts_with('&') {
            let length = memchr::memchr2(b'<', b'&', rest.as_bytes()).unwrap_or(rest.len());
            // Line endings are not normalised, because the mapping treats all kinds alike.
            self.tree.text(&rest[..length]);
            return Ok(length);
        }
        let mut reader = quick_xml::Reader::from_str(rest);
        reader.config_mut().allow_unmatched_ends = !self.open.is_empty();
        self.read_event(&mut reader, at)
    }

    /// Adds the reader's next event, which begins at `at` in the text, to the tree. Returns the reader's new
    /// position.
    fn read_event(&mut self, reader: &mut quick_xml::Reader<&[u8]>, at: usize) -> Result<usize, ReadError> {
        match reader.read_event().map_err(|error| syntax_error(&error))? {
            Event::Start(tag) => self.open_from_event(&tag, false, at)?,
            Event::Empty(tag) => self.open_from_event(&tag, true, at)?,
            Event::End(tag) => self.close_named(tag.name().0)?,
            Event::Text(text) => self.tree.text(&text),
            Event::CData(text) => self.tree.text(&text),
            Event::GeneralRef(name) => self.tree.text(&self.scope.entities.resolve(&name, &mut self.budget)?),
            Event::Comment(_) | Event::PI(_) | Event::Eof => {}
            Event::Decl(_) | Event::DocType(_) => return Err(malformed("A declaration stands inside the record")),
        }
        Ok(reader.buffer_position() as usize)
    }

    fn finish(&self) -> Result<(), ReadError> {
        let Some(name) = self.tree.innermost() else { return Ok(()) };
        let error = malformed(format!("The element <{}> has no end tag", shortened(name, 80)));
        Err(error.at(self.text.trim_end().len()))
    }

    fn open_from_event(
        &mut self,
        event: &BytesStart<'_>,
        is_empty_element: bool,
        offset: usize,
    ) -> Result<(), ReadError> {
        // Borrow the tag from the text rather than from the event, so that bindings can keep slices of it.
        let content = self.text.get(offset + 1..offset + 1 + event.len()).unwrap_or_default();
        let name = content.get(..event.name().0.len()).unwrap_or_default();
        let Some(tag) = OpeningTag::new(content, name, is_empty_element) else {
            return Err(malformed(format!("<{} begins no valid tag; write a < in text as &lt;", shortened(name, 40))));
        };
        self.open(&tag, offset)
    }

    fn open(&mut self, tag: &OpeningTag<'a>, offset: usize) -> Result<(), ReadError> {
        limits::check_tree_size(self.tree, offset)?;
        self.attributes.clear();
        if tag.content.len() > tag.name.len() {
            self.read_attributes(tag.content, tag.name)?;
        }
        let namespace = self.resolve(tag.prefix)?;
        self.tree.open(namespace, tag.local, offset);
        self.open.push(tag.name);
        for index in 0..self.attributes.len() {
            let (prefix, local) = split_name(self.attributes[index].0);
            // An attribute without a prefix is in no namespace, whatever the default is.
            let namespace = if prefix.is_empty() { self.handle(NO_NAMESPACE) } else { self.resolve(prefix)? };
            self.tree.attribute(namespace, local, &self.attributes[index].1);
        }
        if tag.is_empty_element {
            self.close();
        }
        Ok(())
    }

    /// Reads a tag's namespace declarations into `bindings`, and its other attributes into `attributes`.
    fn read_attributes(&mut self, tag: &'a str, name: &str) -> Result<(), ReadError> {
        let invalid = |cause: &str| malformed(format!("The tag <{}> is not well formed: {cause}", shortened(name, 80)));
        if memchr::memchr(b'<', tag.as_bytes()).is_some() {
            return Err(invalid("it has a < in it, or a quote is missing"));
        }
        let mut attributes = Attributes::new(tag, name.len());
        attributes.with_checks(false);
        for attribute in attributes {
            let attribute = attribute.map_err(|_| invalid("each attribute must be written name=\"value\""))?;
            let key = attribute.key.0;
            let Cow::Borrowed(escaped) = attribute.value else { continue };
            let value = self.scope.entities.unescape(escaped, &mut self.budget)?;
            if let Some(prefix) = declared_prefix(key) {
                let depth = self.tree.depth() + 1;
                self.bindings.push(PrefixBinding { prefix, uri: value, namespace: None, handle: None, depth });
                self.prefix_cache.fill(0);
            } else if self.attributes.iter().any(|(other, _)| *other == key) {
                return Err(invalid(&format!("it has the attribute {} twice", shortened(key, 80))));
            } else {
                self.attributes.push((key, value));
            }
            if self.attributes.len().max(self.bindings.len()) > MAX_ATTRIBUTES {
                return Err(ReadError::past_limit(
                    0,
                    &format!("{MAX_ATTRIBUTES} attributes or namespaces on an element"),
                ));
            }
        }
        Ok(())
    }

    fn close_named(&mut self, name: &str) -> Result<(), ReadError> {
        let expected = self.open.last().copied().unwrap_or_default();
        if name != expected {
            let (found, expected) = (shortened(name, 80), shortened(expected, 80));
            return Err(malformed(format!("The end tag </{found}> stands where </{expected}> is expected")));
        }
        self.close();
        Ok(())
    }

    #[inline]
    fn close(&mut self) {
        let depth = self.tree.depth().max(1);
        while self.bindings.pop_if(|binding| binding.depth >= depth).is_some() {
            self.prefix_cache.fill(0);
        }
        self.open.pop();
        self.tree.close();
    }

    #[inline]
    fn resolve(&mut self, prefix: &str) -> Result<NamespaceHandle, ReadError> {
        let slot = &mut self.prefix_cache[prefix_cache_slot(prefix)];
        let mut index = usize::from(*slot);
        if index == 0 || !is_same_prefix(self.bindings[index].prefix, prefix) {
            let found = self.bindings.iter().rposition(|binding| is_same_prefix(binding.prefix, prefix));
            index = found.ok_or_else(|| undeclared_prefix(prefix))?;
            *slot = index as u16;
        }
        Ok(self.handle(index))
    }

    /// Returns the tree's handle for a binding, and registers the namespace with the tree on first use.
    #[inline]
    fn handle(&mut self, index: usize) -> NamespaceHandle {
        let binding = &mut self.bindings[index];
        if let Some(handle) = binding.handle {
            return handle;
        }
        let namespace = binding.namespace.unwrap_or_else(|| self.names.namespace(&binding.uri));
        *binding.handle.insert(self.tree.namespace(&binding.uri, namespace))
    }
}

/// A start tag or an empty-element tag, split into slices of the record's text.
pub(super) struct OpeningTag<'t> {
    /// Everything between the angle brackets, without the slash of an empty-element tag.
    pub content: &'t str,
    pub name: &'t str,
    pub prefix: &'t str,
    pub local: &'t str,
    pub is_empty_element: bool,
}

/// For each byte, whether it is an ASCII letter, a digit, `-` or `_`. Nearly all names consist only of these.
const IS_PLAIN: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0_u8;
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_';
        byte += 1;
    }
    table
};

#[inline]
fn split_plain(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().position(|byte| !IS_PLAIN[usize::from(byte)]).unwrap_or(text.len()))
}

impl<'t> OpeningTag<'t> {
    /// The fast path: parses the tag from the `text` after its `<`. Returns `None` unless the tag is closed and has a
    /// valid name of plain bytes.
    #[inline]
    pub fn with_plain_name(text: &'t str) -> Option<Self> {
        let (first, after_first) = split_plain(text);
        let (prefix, (local, rest)) = match after_first.strip_prefix(':') {
            Some(after_colon) => (first, split_plain(after_colon)),
            None => ("", (first, after_first)),
        };
        if !local.as_bytes().first()?.is_ascii_alphabetic() {
            return None;
        }
        let name = &text[..text.len() - rest.len()];
        let end = match rest.as_bytes() {
            [b'>', ..] => 0,
            [b'/', b'>', ..] => 1,
            [b' ' | b'\t' | b'\r' | b'\n', ..] => ElementParser::default().feed(rest.as_bytes())?,
            _ => return None,
        };
        let inner = &text[..name.len() + end];
        let content = inner.strip_suffix('/').unwrap_or(inner);
        Some(Self { content, name, prefix, local, is_empty_element: content.len() < inner.len() })
    }

    /// Creates a tag with any name. Returns `None` if the local name is not a valid XML name.
    pub fn new(content: &'t str, name: &'t str, is_empty_element: bool) -> Option<Self> {
        let (prefix, local) = split_name(name);
        is_name(local).then_some(Self { content, name, prefix, local, is_empty_element })
    }

    /// The length of the tag, including its angle brackets.
    pub fn length(&self) -> usize {
        self.content.len() + "<>".len() + usize::from(self.is_empty_element)
    }
}

/// Whether `name` is a valid XML name. The check is lenient for characters beyond Latin-1.
fn is_name(name: &str) -> bool {
    let is_start = |c: char| c.is_alphabetic() || c == '_';
    let is_part = |c: char| is_start(c) || c.is_numeric() || c == '-' || c == '.' || c > '\u{b6}';
    name.starts_with(is_start) && name.chars().all(is_part)
}

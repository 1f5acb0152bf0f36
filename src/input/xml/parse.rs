//! Parses one record into a tree.
//!
//! Text and tags with plain names are nearly all of a record, and are read here. Going through quick-xml's events for
//! those took a sixth of a conversion's time. It reads whatever else there is, and finds the faults.

use super::start_tag::OpeningTag;
use crate::findings::{Code, ReadError};
use crate::input::entities::{EntityBudget, lone_ampersand};
use crate::input::limits::{self, MAX_ATTRIBUTES};
use crate::input::scope::{XmlScope, declared_prefix, split_name};
use crate::record::{Names, Namespace, NamespaceHandle, Tree};
use crate::text::shortened;
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::events::attributes::Attributes;
use quick_xml::events::{BytesStart, Event};
use std::borrow::Cow;

/// The place of the binding that stands for no namespace.
const NO_NAMESPACE: usize = 0;
const RECENT_PLACES: usize = 32;

/// A prefix that is in force.
struct PrefixBinding<'a> {
    prefix: &'a str,
    uri: Cow<'a, str>,
    /// Known for what the record inherits. Most declarations are never used, so the others are looked up late.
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

struct XmlParser<'a> {
    text: &'a str,
    scope: &'a XmlScope,
    names: &'a Names,
    tree: &'a mut Tree,
    bindings: Vec<PrefixBinding<'a>>,
    /// For prefixes with the same [`recent_place`], the binding that was last found. All are 0 when the bindings change.
    recent: [u16; RECENT_PLACES],
    /// The names of the open elements, as written.
    open: Vec<&'a str>,
    /// Those of the present tag.
    attributes: Vec<(&'a str, Cow<'a, str>)>,
    budget: EntityBudget,
}

fn malformed(message: impl Into<String>) -> ReadError {
    ReadError::new(0, Code::MalformedXml, message)
}

pub(in crate::input) fn parse(text: &str, scope: &XmlScope, names: &Names, tree: &mut Tree) -> Result<(), ReadError> {
    let mut parser = XmlParser::new(text, scope, names, tree);
    let mut at = parser.take_blank(0);
    while at < text.len() {
        at += parser.take_next(at).map_err(|fault| fault.at(at))?;
        at += parser.take_blank(at);
    }
    parser.finish()
}

/// As [`parse`], but quick-xml reads everything. The fuzzer compares the two.
#[cfg(any(test, fuzzing))]
pub(crate) fn parse_without_fast_path(
    text: &str,
    scope: &XmlScope,
    names: &Names,
    tree: &mut Tree,
) -> Result<(), ReadError> {
    let mut parser = XmlParser::new(text, scope, names, tree);
    let mut reader = quick_xml::Reader::from_str(text);
    let mut at = 0;
    while at < text.len() {
        at = parser.take_event(&mut reader, at)?;
    }
    parser.finish()
}

#[cold]
fn undeclared(prefix: &str) -> ReadError {
    malformed(format!("The namespace prefix {}: is not declared", shortened(prefix, 80)))
}

fn explained(error: &Error) -> ReadError {
    match error {
        Error::IllFormed(IllFormedError::UnclosedReference) => lone_ampersand(),
        error => malformed(format!("The XML is not well formed: {}", shortened(&error.to_string(), 200))),
    }
}

#[inline]
fn recent_place(prefix: &str) -> usize {
    (prefix.len() * 5 + usize::from(prefix.bytes().last().unwrap_or(0))) % RECENT_PLACES
}

/// Prefixes are so short that a call to `memcmp` costs more than comparing them.
#[inline]
fn is_same(a: &str, b: &str) -> bool {
    a.len() == b.len() && a.bytes().zip(b.bytes()).all(|(a, b)| a == b)
}

/// The length of the white space that begins the bytes. Indentation is passed eight spaces at a time.
#[inline]
fn blank_length(bytes: &[u8]) -> usize {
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
    fn new(text: &'a str, scope: &'a XmlScope, names: &'a Names, tree: &'a mut Tree) -> Self {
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
            recent: [0; RECENT_PLACES],
            open: Vec::with_capacity(16),
            attributes: Vec::new(),
            budget: EntityBudget::default(),
        }
    }

    /// Takes the white space at `at`, and gives its length.
    #[inline]
    fn take_blank(&mut self, at: usize) -> usize {
        let rest = self.text.get(at..).unwrap_or_default();
        let length = blank_length(rest.as_bytes());
        self.tree.blank(&rest[..length]);
        length
    }

    /// Takes the tag or text at `at`, and gives its length.
    #[inline]
    fn take_next(&mut self, at: usize) -> Result<usize, ReadError> {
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
            // Line ends stay as they are, since the mapping treats all kinds alike.
            self.tree.text(&rest[..length]);
            return Ok(length);
        }
        let mut reader = quick_xml::Reader::from_str(rest);
        reader.config_mut().allow_unmatched_ends = !self.open.is_empty();
        self.take_event(&mut reader, at)
    }

    /// Takes the reader's next event, which begins at `at` in the text. Gives the reader's position after it.
    fn take_event(&mut self, reader: &mut quick_xml::Reader<&[u8]>, at: usize) -> Result<usize, ReadError> {
        match reader.read_event().map_err(|error| explained(&error))? {
            Event::Start(tag) => self.open_any(&tag, false, at)?,
            Event::Empty(tag) => self.open_any(&tag, true, at)?,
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
        let fault = malformed(format!("The element <{}> has no end tag", shortened(name, 80)));
        Err(fault.at(self.text.trim_end().len()))
    }

    fn open_any(&mut self, event: &BytesStart<'_>, is_empty_element: bool, offset: usize) -> Result<(), ReadError> {
        // The same tag, borrowed from the text and not from the event, so that bindings can keep parts of it.
        let content = self.text.get(offset + 1..offset + 1 + event.len()).unwrap_or_default();
        let name = content.get(..event.name().0.len()).unwrap_or_default();
        let Some(tag) = OpeningTag::new(content, name, is_empty_element) else {
            return Err(malformed(format!("<{} begins no valid tag; write a < in text as &lt;", shortened(name, 40))));
        };
        self.open(&tag, offset)
    }

    fn open(&mut self, tag: &OpeningTag<'a>, offset: usize) -> Result<(), ReadError> {
        limits::check_room(self.tree, offset)?;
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

    /// Sorts a tag's attributes into bindings and the others.
    fn read_attributes(&mut self, tag: &'a str, name: &str) -> Result<(), ReadError> {
        let fault = |cause: &str| malformed(format!("The tag <{}> is not well formed: {cause}", shortened(name, 80)));
        if memchr::memchr(b'<', tag.as_bytes()).is_some() {
            return Err(fault("it has a < in it, or a quote is missing"));
        }
        let mut attributes = Attributes::new(tag, name.len());
        attributes.with_checks(false);
        for attribute in attributes {
            let attribute = attribute.map_err(|_| fault("each attribute must be written name=\"value\""))?;
            let key = attribute.key.0;
            let Cow::Borrowed(escaped) = attribute.value else { continue };
            let value = self.scope.entities.unescape(escaped, &mut self.budget)?;
            if let Some(prefix) = declared_prefix(key) {
                let depth = self.tree.depth() + 1;
                self.bindings.push(PrefixBinding { prefix, uri: value, namespace: None, handle: None, depth });
                self.recent.fill(0);
            } else if self.attributes.iter().any(|(other, _)| *other == key) {
                return Err(fault(&format!("it has the attribute {} twice", shortened(key, 80))));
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
            self.recent.fill(0);
        }
        self.open.pop();
        self.tree.close();
    }

    #[inline]
    fn resolve(&mut self, prefix: &str) -> Result<NamespaceHandle, ReadError> {
        let recent = &mut self.recent[recent_place(prefix)];
        let mut index = usize::from(*recent);
        if index == 0 || !is_same(self.bindings[index].prefix, prefix) {
            let found = self.bindings.iter().rposition(|binding| is_same(binding.prefix, prefix));
            index = found.ok_or_else(|| undeclared(prefix))?;
            *recent = index as u16;
        }
        Ok(self.handle(index))
    }

    /// The tree's handle for a binding, which it gets on first use.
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

//! Parses one record into a tree.

use super::scope::{MAX_ATTRIBUTES, MAX_EXPANDED, Scope, declared_prefix, lone_ampersand, split_name};
use crate::finding::shortened;
use crate::input::Fault;
use crate::record::{Names, Namespace, Tree};
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::events::attributes::Attributes;
use quick_xml::events::{BytesStart, Event};
use std::borrow::Cow;

struct Binding<'a> {
    prefix: &'a str,
    uri: Cow<'a, str>,
    /// Known for what the record inherits. Most declarations are never used.
    namespace: Option<Namespace>,
    handle: Option<u32>,
    /// The depth of the element that declares it.
    depth: usize,
}

struct Parser<'a> {
    scope: &'a Scope,
    names: &'a Names,
    tree: &'a mut Tree,
    bindings: Vec<Binding<'a>>,
    attributes: Vec<(&'a str, Cow<'a, str>)>,
    /// How much more text entities may stand for.
    allowed: usize,
}

fn malformed(message: String) -> Fault {
    Fault::new(0, "malformed-xml", message)
}

pub(in crate::input) fn parse(text: &str, scope: &Scope, names: &Names, tree: &mut Tree) -> Result<(), Fault> {
    let binding =
        |prefix, uri, namespace| Binding { prefix, uri: Cow::Borrowed(uri), namespace, handle: None, depth: 0 };
    let mut bindings = Vec::with_capacity(64);
    bindings.extend([binding("", "", None), binding("xml", "http://www.w3.org/XML/1998/namespace", None)]);
    bindings.extend(scope.bindings.iter().map(|b| binding(&b.prefix, &b.uri, Some(b.namespace))));
    let mut parser = Parser { scope, names, tree, bindings, attributes: Vec::new(), allowed: MAX_EXPANDED };
    let mut reader = quick_xml::Reader::from_str(text);
    // A third of all events would be indentation. The reader skips it, and it goes into the tree from here.
    reader.config_mut().trim_text_start = true;
    let mut reference = String::new();
    loop {
        let rest = text.get(reader.buffer_position() as usize..).unwrap_or_default();
        let blank = rest.bytes().position(|b| !matches!(b, b' ' | b'\t' | b'\r' | b'\n')).unwrap_or(rest.len());
        parser.tree.blank(&rest[..blank]);
        let offset = text.len() - rest.len() + blank;
        let here = |fault: Fault| Fault { offset, ..fault };
        // The same tag, borrowed from the text and not from the event.
        let source = |tag: &BytesStart<'_>| text.get(offset + 1..offset + 1 + tag.len()).unwrap_or_default();
        match reader.read_event().map_err(|error| here(explained(error)))? {
            Event::Start(tag) => parser.open(source(&tag), tag.name().0.len(), offset).map_err(here)?,
            Event::Empty(tag) => {
                parser.open(source(&tag), tag.name().0.len(), offset).map_err(here)?;
                parser.close();
            }
            Event::End(_) => parser.close(),
            // Line ends stay as they are, since the mapping treats all kinds alike.
            Event::Text(text) => parser.tree.text(&text),
            Event::CData(text) => parser.tree.text(&text),
            Event::GeneralRef(name) => {
                reference.clear();
                scope.append_reference(&name, 0, &mut parser.allowed, &mut reference).map_err(here)?;
                parser.tree.text(&reference);
            }
            Event::Comment(_) | Event::PI(_) => {}
            Event::Decl(_) | Event::DocType(_) => {
                return Err(here(malformed("A declaration stands inside the record".to_owned())));
            }
            Event::Eof => {
                let Some(name) = parser.tree.innermost() else { return Ok(()) };
                let fault = malformed(format!("The element <{}> has no end tag", shortened(name, 80)));
                return Err(Fault { offset: text.trim_end().len(), ..fault });
            }
        }
    }
}

fn explained(error: Error) -> Fault {
    match error {
        Error::IllFormed(IllFormedError::UnclosedReference) => lone_ampersand(),
        Error::IllFormed(IllFormedError::MismatchedEndTag { expected, found }) => {
            let (expected, found) = (shortened(&expected, 80), shortened(&found, 80));
            malformed(format!("The end tag </{found}> stands where </{expected}> is expected"))
        }
        error => malformed(format!("The XML is not well formed: {}", shortened(&error.to_string(), 200))),
    }
}

/// Prefixes are so short that a call to `memcmp` costs more than comparing them.
#[inline]
fn is_same(a: &str, b: &str) -> bool {
    a.len() == b.len() && a.bytes().zip(b.bytes()).all(|(a, b)| a == b)
}

fn is_name(name: &str) -> bool {
    let is_start = |c: char| c.is_alphabetic() || c == '_';
    let is_plain = name.bytes().fold(true, |plain, b| plain & (b.is_ascii_alphanumeric() | (b == b'-')));
    name.starts_with(is_start)
        && (is_plain || name.chars().all(|c| is_start(c) || c.is_numeric() || "-.".contains(c) || c > '\u{b6}'))
}

impl<'a> Parser<'a> {
    fn open(&mut self, tag: &'a str, name_length: usize, offset: usize) -> Result<(), Fault> {
        Fault::unless_room(self.tree, offset)?;
        let name = tag.get(..name_length).unwrap_or_default();
        let (prefix, local) = split_name(name);
        if !is_name(local) {
            return Err(malformed(format!("<{} begins no valid tag; write a < in text as &lt;", shortened(name, 40))));
        }
        self.attributes.clear();
        if tag.len() > name_length {
            self.read_attributes(tag, name)?;
        }
        let namespace = self.resolve(prefix)?;
        self.tree.open(namespace, local, offset);
        for index in 0..self.attributes.len() {
            let (prefix, local) = split_name(self.attributes[index].0);
            // An attribute without a prefix is in no namespace, whatever the default is.
            let namespace = if prefix.is_empty() { self.handle(0) } else { self.resolve(prefix)? };
            self.tree.attribute(namespace, local, &self.attributes[index].1);
        }
        Ok(())
    }

    fn read_attributes(&mut self, tag: &'a str, name: &str) -> Result<(), Fault> {
        let fault = |cause: &str| malformed(format!("The tag <{}> is not well formed: {cause}", shortened(name, 80)));
        if memchr::memchr(b'<', tag.as_bytes()).is_some() {
            return Err(fault("it has a < in it, or a quote is missing"));
        }
        let mut attributes = Attributes::new(tag, name.len());
        attributes.with_checks(false);
        for attribute in attributes {
            let attribute = attribute.map_err(|_| fault("each attribute must be written name=\"value\""))?;
            let (key, Cow::Borrowed(value)) = (attribute.key.0, attribute.value) else { continue };
            let value = self.scope.unescape(value, &mut self.allowed)?;
            if let Some(prefix) = declared_prefix(key) {
                let depth = self.tree.depth() + 1;
                self.bindings.push(Binding { prefix, uri: value, namespace: None, handle: None, depth });
            } else if self.attributes.iter().any(|(other, _)| *other == key) {
                return Err(fault(&format!("it has the attribute {} twice", shortened(key, 80))));
            } else {
                self.attributes.push((key, value));
            }
            if self.attributes.len().max(self.bindings.len()) > MAX_ATTRIBUTES {
                return Err(Fault::past_limit(0, &format!("{MAX_ATTRIBUTES} attributes or namespaces on an element")));
            }
        }
        Ok(())
    }

    fn close(&mut self) {
        let depth = self.tree.depth().max(1);
        while self.bindings.pop_if(|binding| binding.depth >= depth).is_some() {}
        self.tree.close();
    }

    #[inline]
    fn resolve(&mut self, prefix: &str) -> Result<u32, Fault> {
        match self.bindings.iter().rposition(|binding| is_same(binding.prefix, prefix)) {
            Some(index) => Ok(self.handle(index)),
            None => Err(malformed(format!("The namespace prefix {}: is not declared", shortened(prefix, 80)))),
        }
    }

    fn handle(&mut self, index: usize) -> u32 {
        let Binding { uri, namespace, handle, .. } = &mut self.bindings[index];
        *handle.get_or_insert_with(|| self.tree.namespace(uri, namespace.unwrap_or_else(|| self.names.namespace(uri))))
    }
}

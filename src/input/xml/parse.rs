//! Parses one record into a tree.

use crate::code::Code;
use crate::finding::Fault;
use crate::input::entities::{EntityBudget, lone_ampersand};
use crate::input::limits::{self, MAX_ATTRIBUTES};
use crate::input::scope::{Scope, declared_prefix, split_name};
use crate::record::{Names, Namespace, NamespaceHandle, Tree};
use crate::wording::shortened;
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::events::attributes::Attributes;
use quick_xml::events::{BytesStart, Event};
use std::borrow::Cow;
use std::io::BufRead;

/// The place of the binding that stands for no namespace.
const NO_NAMESPACE: usize = 0;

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
    scope: &'a Scope,
    names: &'a Names,
    tree: &'a mut Tree,
    bindings: Vec<PrefixBinding<'a>>,
    /// Those of the present tag.
    attributes: Vec<(&'a str, Cow<'a, str>)>,
    budget: EntityBudget,
}

fn malformed(message: impl Into<String>) -> Fault {
    Fault::new(0, Code::MalformedXml, message)
}

pub(in crate::input) fn parse(text: &str, scope: &Scope, names: &Names, tree: &mut Tree) -> Result<(), Fault> {
    let mut bindings = Vec::with_capacity(64);
    bindings.push(PrefixBinding::inherited("", "", None));
    bindings.push(PrefixBinding::inherited("xml", "http://www.w3.org/XML/1998/namespace", None));
    for binding in &scope.bindings {
        bindings.push(PrefixBinding::inherited(&binding.prefix, &binding.uri, Some(binding.namespace)));
    }
    let budget = EntityBudget::default();
    let mut parser = XmlParser { text, scope, names, tree, bindings, attributes: Vec::new(), budget };
    let mut reader = quick_xml::Reader::from_str(text);
    loop {
        // A third of all events would be indentation. It goes into the tree from here, and the reader skips it.
        let position = reader.buffer_position() as usize;
        let blank = parser.take_blank(position);
        reader.stream().consume(blank);
        let offset = position + blank;
        // Copying the event out of its result would stall the processor, for a fiftieth of a conversion's time.
        match &reader.read_event() {
            Ok(Event::Eof) => return parser.finish(),
            Ok(event) => parser.take_event(event, offset).map_err(|fault| fault.at(offset))?,
            Err(error) => return Err(explained(error).at(offset)),
        }
    }
}

fn explained(error: &Error) -> Fault {
    match error {
        Error::IllFormed(IllFormedError::UnclosedReference) => lone_ampersand(),
        Error::IllFormed(IllFormedError::MismatchedEndTag { expected, found }) => {
            let expected = shortened(expected, 80);
            let found = shortened(found, 80);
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

/// Whether text is a name in XML. Past Latin-1 it is lenient.
fn is_name(name: &str) -> bool {
    let is_start = |c: char| c.is_alphabetic() || c == '_';
    let is_part = |c: char| is_start(c) || c.is_numeric() || c == '-' || c == '.' || c > '\u{b6}';
    // Nearly all names are plain. This has no early exit, so that the compiler checks many bytes at once.
    let is_plain = name.bytes().fold(true, |plain, b| plain & (b.is_ascii_alphanumeric() | (b == b'-')));
    name.starts_with(is_start) && (is_plain || name.chars().all(is_part))
}

impl<'a> XmlParser<'a> {
    /// Takes the white space at `at`, and gives its length.
    #[inline]
    fn take_blank(&mut self, at: usize) -> usize {
        let rest = self.text.get(at..).unwrap_or_default();
        let length = rest.bytes().position(|b| !matches!(b, b' ' | b'\t' | b'\r' | b'\n')).unwrap_or(rest.len());
        self.tree.blank(&rest[..length]);
        length
    }

    #[inline]
    fn take_event(&mut self, event: &Event<'_>, offset: usize) -> Result<(), Fault> {
        match event {
            Event::Start(tag) => self.open(tag, offset)?,
            Event::Empty(tag) => {
                self.open(tag, offset)?;
                self.close();
            }
            Event::End(_) => self.close(),
            // Line ends stay as they are, since the mapping treats all kinds alike.
            Event::Text(text) => self.tree.text(text),
            Event::CData(text) => self.tree.text(text),
            Event::GeneralRef(name) => self.tree.text(&self.scope.entities.resolve(name, &mut self.budget)?),
            Event::Comment(_) | Event::PI(_) | Event::Eof => {}
            Event::Decl(_) | Event::DocType(_) => return Err(malformed("A declaration stands inside the record")),
        }
        Ok(())
    }

    fn finish(&self) -> Result<(), Fault> {
        let Some(name) = self.tree.innermost() else { return Ok(()) };
        let fault = malformed(format!("The element <{}> has no end tag", shortened(name, 80)));
        Err(fault.at(self.text.trim_end().len()))
    }

    fn open(&mut self, event: &BytesStart<'_>, offset: usize) -> Result<(), Fault> {
        limits::check_room(self.tree, offset)?;
        // The same tag, borrowed from the text and not from the event, so that bindings can keep parts of it.
        let tag = self.text.get(offset + 1..offset + 1 + event.len()).unwrap_or_default();
        let name = tag.get(..event.name().0.len()).unwrap_or_default();
        let (prefix, local) = split_name(name);
        if !is_name(local) {
            return Err(malformed(format!("<{} begins no valid tag; write a < in text as &lt;", shortened(name, 40))));
        }
        self.attributes.clear();
        if tag.len() > name.len() {
            self.read_attributes(tag, name)?;
        }
        let namespace = self.resolve(prefix)?;
        self.tree.open(namespace, local, offset);
        for index in 0..self.attributes.len() {
            let (prefix, local) = split_name(self.attributes[index].0);
            // An attribute without a prefix is in no namespace, whatever the default is.
            let namespace = if prefix.is_empty() { self.handle(NO_NAMESPACE) } else { self.resolve(prefix)? };
            self.tree.attribute(namespace, local, &self.attributes[index].1);
        }
        Ok(())
    }

    /// Sorts a tag's attributes into bindings and the others.
    fn read_attributes(&mut self, tag: &'a str, name: &str) -> Result<(), Fault> {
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
    fn resolve(&mut self, prefix: &str) -> Result<NamespaceHandle, Fault> {
        match self.bindings.iter().rposition(|binding| is_same(binding.prefix, prefix)) {
            Some(index) => Ok(self.handle(index)),
            None => Err(malformed(format!("The namespace prefix {}: is not declared", shortened(prefix, 80)))),
        }
    }

    /// The tree's handle for a binding, which it gets on first use.
    fn handle(&mut self, index: usize) -> NamespaceHandle {
        let binding = &mut self.bindings[index];
        if let Some(handle) = binding.handle {
            return handle;
        }
        let namespace = binding.namespace.unwrap_or_else(|| self.names.namespace(&binding.uri));
        *binding.handle.insert(self.tree.namespace(&binding.uri, namespace))
    }
}

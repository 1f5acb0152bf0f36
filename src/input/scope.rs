//! The context that an XML record inherits from its document: encoding, namespaces, base URIs and entities.

use super::entities::{Entities, EntityBudget};
use super::limits::MAX_ATTRIBUTES;
use crate::record::{Namespace, NamespaceRegistry};
use encoding_rs::Encoding;
use quick_xml::Writer;
use quick_xml::events::attributes::Attributes;
use quick_xml::events::{BytesDecl, BytesEnd, BytesStart, BytesText, Event};
use std::io;
use std::sync::Arc;

/// The name of the elements that [`XmlScope::wrap`] puts around a record.
const WRAPPER: &str = "records";

/// A namespace declaration on an element that encloses records.
#[derive(Clone, PartialEq)]
pub(super) struct NamespaceBinding {
    pub prefix: String,
    pub uri: String,
    pub namespace: Namespace,
}

/// Everything that is needed to parse a record apart from its document.
///
/// Records share a scope through an `Arc`. A wrapper element that changes the scope makes a shallow copy.
#[derive(Clone, PartialEq)]
pub(crate) struct XmlScope {
    pub(super) encoding: &'static Encoding,
    pub(super) bindings: Vec<Arc<NamespaceBinding>>,
    /// Each `xml:base`, outermost first.
    pub(super) bases: Vec<Arc<str>>,
    pub(super) entities: Arc<Entities>,
}

/// The text of a start tag without its angle brackets, and the element name that it begins with.
#[derive(Clone, Copy)]
pub(super) struct StartTag<'t> {
    pub text: &'t str,
    pub name: &'t str,
}

/// If an attribute name is `xmlns` or `xmlns:prefix`, returns the prefix. It is empty for the default namespace.
#[inline]
pub(super) fn declared_prefix(key: &str) -> Option<&str> {
    let rest = key.strip_prefix("xmlns")?;
    if rest.is_empty() { Some(rest) } else { rest.strip_prefix(':') }
}

/// Splits a qualified name into its prefix and local name.
#[inline]
pub(super) fn split_name(name: &str) -> (&str, &str) {
    match name.bytes().position(|b| b == b':') {
        Some(at) => (&name[..at], &name[at + 1..]),
        None => ("", name),
    }
}

impl XmlScope {
    pub(super) fn new(encoding: &'static Encoding) -> Self {
        Self { encoding, bindings: Vec::new(), bases: Vec::new(), entities: Arc::default() }
    }

    pub(super) fn with_doctype(&self, doctype: &str) -> Self {
        Self { entities: Arc::new(Entities::of_doctype(doctype)), ..self.clone() }
    }

    /// The names and unescaped values of a start tag's attributes. Malformed attributes are skipped.
    fn attributes<'t>(&self, tag: StartTag<'t>) -> impl Iterator<Item = (&'t str, String)> {
        let mut attributes = Attributes::new(tag.text, tag.name.len());
        attributes.with_checks(false);
        let mut budget = EntityBudget::default();
        attributes.take(MAX_ATTRIBUTES).flatten().filter_map(move |attribute| {
            let value = self.entities.unescape(&attribute.value, &mut budget).ok()?;
            Some((attribute.key.0, value.into_owned()))
        })
    }

    /// The namespace that this start tag itself binds `prefix` to, if any.
    pub(super) fn declared_in(&self, tag: StartTag<'_>, prefix: &str, names: &NamespaceRegistry) -> Option<Namespace> {
        let (_, uri) = self.attributes(tag).find(|(key, _)| declared_prefix(key) == Some(prefix))?;
        Some(names.namespace(&uri))
    }

    /// The namespace of the element with this start tag. `None` if its prefix is not declared.
    pub(super) fn namespace_of(&self, tag: StartTag<'_>, names: &NamespaceRegistry) -> Option<Namespace> {
        let (prefix, _) = split_name(tag.name);
        let inherited = || self.bindings.iter().find(|binding| binding.prefix == prefix).map(|found| found.namespace);
        let no_namespace = || prefix.is_empty().then(|| names.namespace(""));
        self.declared_in(tag, prefix, names).or_else(inherited).or_else(no_namespace)
    }

    /// The scope inside the element with this start tag.
    pub(super) fn inside(self: &Arc<Self>, tag: StartTag<'_>, names: &NamespaceRegistry) -> Arc<Self> {
        let mut inner = Arc::clone(self);
        for (key, value) in self.attributes(tag) {
            if let Some(prefix) = declared_prefix(key) {
                let binding =
                    NamespaceBinding { prefix: prefix.to_owned(), namespace: names.namespace(&value), uri: value };
                let bindings = &mut Arc::make_mut(&mut inner).bindings;
                bindings.retain(|earlier| earlier.prefix != prefix);
                bindings.truncate(MAX_ATTRIBUTES);
                bindings.push(Arc::new(binding));
            } else if key == "xml:base" {
                Arc::make_mut(&mut inner).bases.push(value.into());
            }
        }
        inner
    }

    /// Wraps a record in a document that recreates this scope.
    pub(super) fn wrap(&self, record: &[u8]) -> Vec<u8> {
        let encode = |write: fn(&Self, &mut Writer<Vec<u8>>) -> io::Result<()>| {
            let mut writer = Writer::new(Vec::new());
            write(self, &mut writer).expect("a vector takes any bytes");
            self.encoding.encode(&String::from_utf8_lossy(writer.get_ref())).0.into_owned()
        };
        [&encode(Self::write_start), record.trim_ascii_end(), &encode(Self::write_end)].concat()
    }

    fn write_start(&self, writer: &mut Writer<Vec<u8>>) -> io::Result<()> {
        let mut events = vec![Event::Decl(BytesDecl::new("1.0", Some(self.encoding.name()), None))];
        if let Some(subset) = self.entities.to_internal_subset() {
            events.push(Event::DocType(BytesText::from_escaped(format!("{WRAPPER} {subset}"))));
        }
        let mut root = BytesStart::new(WRAPPER);
        for NamespaceBinding { prefix, uri, .. } in self.bindings.iter().map(Arc::as_ref) {
            let key = if prefix.is_empty() { "xmlns".to_owned() } else { format!("xmlns:{prefix}") };
            root.push_attribute((&*key, &**uri));
        }
        events.push(Event::Start(root));
        for base in &self.bases {
            events.push(Event::Start(BytesStart::new(WRAPPER).with_attributes([("xml:base", &**base)])));
        }
        for event in events {
            writer.write_event(event)?;
            writer.get_mut().push(b'\n');
        }
        Ok(())
    }

    fn write_end(&self, writer: &mut Writer<Vec<u8>>) -> io::Result<()> {
        for _ in 0..=self.bases.len() {
            writer.get_mut().push(b'\n');
            writer.write_event(Event::End(BytesEnd::new(WRAPPER)))?;
        }
        writer.get_mut().push(b'\n');
        Ok(())
    }
}

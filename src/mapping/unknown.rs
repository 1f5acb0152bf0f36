//! Preserves elements, attributes and JSON keys that no profile defines. Each gets a predicate derived from its name,
//! and is reported once for each record.

use super::mapper::{Mapper, PartialTriple, Subject};
use super::text;
use crate::findings::Code;
use crate::graph::TermId;
use crate::graph::prefixes::{self, OWN, RDF};
use crate::record::{Attribute, Element, path_segment};
use crate::text::shortened;
use std::borrow::Cow;

impl Mapper<'_> {
    /// The value of a leaf field: its text, or its link if it has no text.
    ///
    /// In XML, child elements are inline markup and stay in the text. In JSON they are keys next to the value, and are
    /// added to `node` as separate properties.
    pub(super) fn text_of<'t>(&mut self, node: TermId, element: Element<'t>) -> Cow<'t, str> {
        if !element.has_children() {
            let text = if element.has_own_text() { element.text() } else { element.link().unwrap_or_default() };
            return text.into();
        }
        if !element.is_from_json() {
            return text::with_markup(element).into();
        }
        let mut text = element.own_texts().concat();
        for member in element.children() {
            if text.is_empty() && member.local() == "value" && !member.has_children() {
                text.push_str(member.text());
            } else {
                self.add_unknown_key(node, element.local(), member);
            }
        }
        text.into()
    }

    /// Preserves an unknown JSON key. For example, the key `languages` of an abstract becomes
    /// `erdf:abstract-languages`.
    fn add_unknown_key(&mut self, node: TermId, field: &str, member: Element<'_>) {
        if !member.has_content() || self.exceeds_size_limit() {
            return;
        }
        let name = format!("{}-{}", shortened(field, 200), member.local());
        for inner in member.children() {
            self.add_unknown_key(node, &name, inner);
        }
        if member.has_own_text() {
            let partial = PartialTriple::new(node, self.property_for("", &name), member.offset());
            self.report_unknown(Code::UnknownElement, partial, ("key", member.local()), field);
            self.add_text(partial, &member.own_texts().concat(), None);
        }
    }

    pub(super) fn add_unknown_attribute(&mut self, node: TermId, attribute: &Attribute<'_>, offset: u32, within: &str) {
        let partial = PartialTriple::new(node, self.property_for(attribute.namespace, attribute.local), offset);
        self.report_unknown(Code::UnknownAttribute, partial, ("attribute", attribute.local), within);
        self.add_text(partial, attribute.value, None);
    }

    /// Preserves an element that is not a field of its parent. `within` is the label of the parent's node kind.
    pub(super) fn add_unknown_element<'t>(&mut self, parent: &mut Subject<'t>, element: Element<'t>, within: &str) {
        let partial = self.partial_triple_for(parent.id, element);
        self.report_unknown(Code::UnknownElement, partial, ("element", element.local()), within);
        self.add_unknown_content(parent, partial, element);
    }

    /// Text becomes a literal, and elements become a node `#other-N`.
    fn add_unknown_content<'t>(&mut self, parent: &mut Subject<'t>, partial: PartialTriple, element: Element<'t>) {
        if !element.has_children() || element.has_own_text() {
            let text = self.text_of(parent.id, element);
            self.add_text(partial, &text, element.language());
            return;
        }
        let number = parent.count_part("other");
        let node = self.part_iri(parent.id, format_args!("other-{number}"));
        let mut subject = Subject::new(node, parent.language);
        let start = self.triple_count();
        for child in element.children().filter(|child| child.has_content()) {
            if self.exceeds_size_limit() {
                break;
            }
            let child_partial = self.partial_triple_for(node, child);
            self.add_unknown_content(&mut subject, child_partial, child);
        }
        if self.triple_count() > start {
            self.add(partial, node);
        }
    }

    fn partial_triple_for(&mut self, node: TermId, element: Element<'_>) -> PartialTriple {
        PartialTriple::new(node, self.property_for(element.namespace_uri(), element.local()), element.offset())
    }

    /// Derives a predicate from an unknown name. It must be writable in every RDF syntax, including RDF/XML.
    fn property_for(&mut self, namespace: &str, local: &str) -> TermId {
        let number = self.mapping.names.namespace(namespace).number;
        let canonical_namespace = number.and_then(|number| self.mapping.namespaces.get(&number));
        let namespace = canonical_namespace.map_or(namespace, String::as_str);
        let name = xml_name(local);
        let separator = if namespace.ends_with(['/', '#', ':']) { "" } else { "/" };
        let iri = [namespace, separator, &name].concat();
        // RDF/XML reserves the RDF and XML namespaces for its own syntax.
        let is_reserved =
            namespace == RDF || namespace.contains("www.w3.org/XML/") || namespace.contains("www.w3.org/2000/xmlns");
        if !is_reserved && oxiri::Iri::parse(iri.as_str()).is_ok() {
            return self.iri(&iri);
        }
        let separator = if namespace.is_empty() { "" } else { "/" };
        self.iri(&[OWN, &path_segment(namespace), separator, &name].concat())
    }

    fn report_unknown(&mut self, code: Code, partial: PartialTriple, (what, name): (&str, &str), within: &str) {
        if !self.reported_properties.insert(partial.predicate) {
            return;
        }
        let name = shortened(name, 80);
        let kept = shortened(&prefixes::display(self.value_of(partial.predicate)), 200);
        let message = format!("No profile has the {what} {name} in this {within}; it is kept as {kept}");
        self.warn(code, message, partial, "");
    }
}

/// Converts text to a valid XML element name. Other characters are escaped in the form `_x0020_`.
fn xml_name(text: &str) -> String {
    let mut name = String::new();
    for c in text.chars() {
        match c {
            'a'..='z' | 'A'..='Z' | '_' | 'À'..='Ö' | 'Ø'..='ö' | 'ø'..='˿' => name.push(c),
            '0'..='9' | '-' if !name.is_empty() => name.push(c),
            _ => name.push_str(&format!("_x{:04X}_", u32::from(c))),
        }
    }
    if name.is_empty() {
        name.push('_');
    }
    name
}

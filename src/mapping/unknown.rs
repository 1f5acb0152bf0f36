//! Keeps what no profile knows, under an IRI made from its name, and notes it once for each record.

use super::mapper::{Mapper, Slot, Subject};
use super::text;
use crate::findings::Code;
use crate::graph::TermId;
use crate::graph::prefixes::{self, OWN, RDF};
use crate::record::{Attribute, Element, path_segment};
use crate::text::shortened;
use std::borrow::Cow;

impl Mapper<'_> {
    /// What an element without fields says: its text, or else its link.
    ///
    /// XML's children are markup, and stay in the text. JSON's are keys beside the value, and are
    /// kept on `node` as properties of their own.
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

    /// Keeps the key `languages` of an abstract as `erdf:abstract-languages`.
    fn add_unknown_key(&mut self, node: TermId, field: &str, member: Element<'_>) {
        if !member.is_filled() || self.is_overweight() {
            return;
        }
        let name = format!("{}-{}", shortened(field, 200), member.local());
        for inner in member.children() {
            self.add_unknown_key(node, &name, inner);
        }
        if member.has_own_text() {
            let slot = Slot::new(node, self.property_for("", &name), member.offset());
            self.note_unknown(Code::UnknownElement, slot, ("key", member.local()), field);
            self.add_text(slot, &member.own_texts().concat(), None);
        }
    }

    pub(super) fn add_unknown_attribute(&mut self, node: TermId, attribute: &Attribute<'_>, offset: u32, within: &str) {
        let slot = Slot::new(node, self.property_for(attribute.namespace, attribute.local), offset);
        self.note_unknown(Code::UnknownAttribute, slot, ("attribute", attribute.local), within);
        self.add_text(slot, attribute.value, None);
    }

    /// Keeps an element that is no field of its parent, which is a node of the kind labelled `within`.
    pub(super) fn add_unknown_element<'t>(&mut self, parent: &mut Subject<'t>, element: Element<'t>, within: &str) {
        let slot = self.slot_for(parent.id, element);
        self.note_unknown(Code::UnknownElement, slot, ("element", element.local()), within);
        self.add_unknown_content(parent, slot, element);
    }

    /// Text becomes a literal, and elements become a node `#other-N`.
    fn add_unknown_content<'t>(&mut self, parent: &mut Subject<'t>, slot: Slot, element: Element<'t>) {
        if !element.has_children() || element.has_own_text() {
            let text = self.text_of(parent.id, element);
            self.add_text(slot, &text, element.language());
            return;
        }
        let number = parent.count_part("other");
        let node = self.part_iri(parent.id, format_args!("other-{number}"));
        let mut subject = Subject::new(node, parent.language);
        let start = self.triple_count();
        for child in element.children().filter(|child| child.is_filled()) {
            if self.is_overweight() {
                break;
            }
            let child_slot = self.slot_for(node, child);
            self.add_unknown_content(&mut subject, child_slot, child);
        }
        if self.triple_count() > start {
            self.add(slot, node);
        }
    }

    fn slot_for(&mut self, node: TermId, element: Element<'_>) -> Slot {
        Slot::new(node, self.property_for(element.namespace_uri(), element.local()), element.offset())
    }

    /// The property for a name that no profile has. Every RDF format must be able to write it.
    fn property_for(&mut self, namespace: &str, local: &str) -> TermId {
        let number = self.mapping.names.namespace(namespace).number;
        let usual_spelling = number.and_then(|number| self.mapping.namespaces.get(&number));
        let namespace = usual_spelling.map_or(namespace, String::as_str);
        let name = xml_name(local);
        let separator = if namespace.ends_with(['/', '#', ':']) { "" } else { "/" };
        let iri = [namespace, separator, &name].concat();
        // RDF/XML keeps the names of RDF and XML for its own syntax.
        let is_reserved =
            namespace == RDF || namespace.contains("www.w3.org/XML/") || namespace.contains("www.w3.org/2000/xmlns");
        if !is_reserved && oxiri::Iri::parse(iri.as_str()).is_ok() {
            return self.iri(&iri);
        }
        let separator = if namespace.is_empty() { "" } else { "/" };
        self.iri(&[OWN, &path_segment(namespace), separator, &name].concat())
    }

    fn note_unknown(&mut self, code: Code, slot: Slot, (what, name): (&str, &str), within: &str) {
        if !self.noted.insert(slot.property) {
            return;
        }
        let name = shortened(name, 80);
        let kept = shortened(&prefixes::display(self.value_of(slot.property)), 200);
        let message = format!("No profile has the {what} {name} in this {within}; it is kept as {kept}");
        self.warn(code, message, slot, "");
    }
}

/// A name that RDF/XML can write as an element. Any other character is spelled `_x0020_`.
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

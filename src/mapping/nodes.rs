//! Walks the elements that a profile defines, and maps each element that has fields to a node.

use super::dates;
use super::mapper::{Mapper, PartialTriple, Subject};
use super::tables::{FieldReader, NodeKind, NodeKindId};
use super::values::RawValue;
use crate::findings::Code;
use crate::graph::prefixes::local_name;
use crate::graph::vocab::dcterms;
use crate::graph::{TermId, TermKind, Triple, known};
use crate::record::{Element, NamespaceFamily};

/// The genres that are serials.
const SERIALS: [&str; 3] = ["journal", "series", "newspaper"];

impl Mapper<'_> {
    /// Adds an element's class and fields to a node. Returns `false` if the element has no values.
    pub(super) fn map_node<'t>(&mut self, mut subject: Subject<'t>, id: NodeKindId, element: Element<'t>) -> bool {
        let kind = self.mapping.kind(id);
        subject.language = element.language().or(subject.language);
        self.record.nodes.push((subject.id, id));
        if let Some(class) = kind.class {
            self.add(PartialTriple::new(subject.id, known::RDF_TYPE, element.offset()), class);
        }
        let start = self.triple_count();
        self.add_children(&mut subject, kind, element);
        self.add_stray_text(subject.id, element);
        // Attributes do not count: a creator with nothing but a role is empty.
        let has_values = self.triple_count() > start;
        self.add_attributes(&mut subject, kind, element);
        self.check_order_of_dates(subject.id, kind, start);
        self.add_serial_links(subject.id, start);
        has_values
    }

    /// Like [`Mapper::map_node`], but rolls back the node if the element has no values.
    fn map_node_unless_empty<'t>(&mut self, subject: Subject<'t>, kind: NodeKindId, element: Element<'t>) -> bool {
        let triples_before = self.triple_count();
        let nodes_before = self.record.nodes.len();
        let has_values = self.map_node(subject, kind, element);
        if !has_values {
            self.record.graph.triples.truncate(triples_before);
            self.record.nodes.truncate(nodes_before);
        }
        has_values
    }

    fn add_children<'t>(&mut self, subject: &mut Subject<'t>, kind: &NodeKind, element: Element<'t>) {
        // A creator wraps one person or organization. A second one is treated as an unknown element.
        let mut has_wrapped = false;
        for child in element.children().filter(|child| child.has_content()) {
            if self.exceeds_size_limit() {
                break;
            }
            if let Some(field) = kind.field_of_element(child) {
                match field.reader {
                    FieldReader::Node(inner) if child.has_children() => {
                        self.add_part(subject, field.property, inner, child);
                    }
                    _ => self.add_element_value(subject, field, child),
                }
                continue;
            }
            let wrapped = kind.wraps.iter().find(|&&inner| self.mapping.kind(inner).has_element(child));
            match wrapped {
                Some(&inner) if !has_wrapped => {
                    has_wrapped = self.map_node_unless_empty(Subject::new(subject.id, subject.language), inner, child);
                }
                _ => self.add_unknown_element(subject, child, &kind.label),
            }
        }
    }

    fn add_part<'t>(&mut self, parent: &mut Subject<'t>, property: TermId, id: NodeKindId, element: Element<'t>) {
        let kind = self.mapping.kind(id);
        let number = parent.next_number(&kind.fragment);
        let node = self.part_iri(parent.id, format_args!("{}-{number}", kind.fragment));
        if !self.map_node_unless_empty(Subject::new(node, parent.language), id, element) {
            return;
        }
        parent.count_part(&kind.fragment);
        self.add(PartialTriple::new(parent.id, property, element.offset()), node);
        // A wrapper element, such as a creator, is an entry in an ordered list.
        if !kind.wraps.is_empty() {
            let position = self.typed_literal(&number.to_string(), known::XSD_INTEGER);
            self.add(PartialTriple::new(node, known::SCHEMA_POSITION, element.offset()), position);
        }
    }

    fn add_attributes(&mut self, subject: &mut Subject<'_>, kind: &NodeKind, element: Element<'_>) {
        for attribute in element.attributes() {
            let is_syntax =
                matches!(attribute.family, NamespaceFamily::Xml | NamespaceFamily::Xsi | NamespaceFamily::Xlink);
            if is_syntax || attribute.value.trim().is_empty() {
                continue;
            }
            match kind.fields.iter().find(|field| field.attribute.as_deref() == Some(attribute.local)) {
                Some(field) => {
                    let value = RawValue { text: attribute.value, element: None, offset: element.offset() };
                    self.add_value(subject, field, value);
                }
                None => self.add_unknown_attribute(subject.id, &attribute, element.offset(), &kind.label),
            }
        }
    }

    /// Preserves text between the child elements of a node, as `rdf:value`.
    fn add_stray_text(&mut self, node: TermId, element: Element<'_>) {
        if !element.has_own_text() {
            return;
        }
        let text = element.own_texts().join(" ");
        let partial = PartialTriple::new(node, known::RDF_VALUE, element.offset());
        if self.add_text(partial, &text, None).is_some() {
            let message = format!("Text stands outside the fields of <{}>, and is kept as rdf:value", element.local());
            self.warn(Code::StrayText, message, partial, text.trim());
        }
    }

    /// Adds the node's deferred ZDB links if the node is a serial. On an article or a book, a ZDB id identifies the
    /// journal or series, so `schema:sameAs` would be wrong.
    fn add_serial_links(&mut self, node: TermId, start: usize) {
        let links: Vec<_> = self.pending_serial_links.extract_if(.., |(partial, _)| partial.subject == node).collect();
        for (partial, link) in links {
            let is_genre =
                |triple: &&Triple| triple.subject == node && self.value_of(triple.predicate) == dcterms::TYPE.as_str();
            let genre = self.record.graph.triples.all()[start..].iter().find(is_genre);
            if genre.is_some_and(|genre| SERIALS.contains(&local_name(self.value_of(genre.object)))) {
                self.add_link(partial, &link);
            }
        }
    }

    /// Warns if a node's end date is before its start date. The node's triples begin at `start`.
    fn check_order_of_dates(&mut self, node: TermId, kind: &NodeKind, start: usize) {
        for field in &kind.fields {
            let Some(start_property) = field.not_before else { continue };
            let Some(end) = self.date_triple(node, field.property, start) else { continue };
            let Some(beginning) = self.date_triple(node, start_property, start) else { continue };
            let last = self.value_of(end.object).to_owned();
            let first = self.value_of(beginning.object);
            if dates::is_before(&last, first) {
                let message = format!("The {} ends ({last}) before it starts ({first})", kind.label);
                self.warn(Code::EndBeforeStart, message, PartialTriple::new(node, field.property, end.position), &last);
            }
        }
    }

    /// The first triple of the property whose value was parsed as a date.
    fn date_triple(&self, node: TermId, property: TermId, start: usize) -> Option<Triple> {
        let graph = &self.record.graph;
        let is_typed = |triple: &Triple| matches!(graph.terms.kind(triple.object), TermKind::Typed(_));
        let mut triples = graph.triples.all()[start..].iter().copied();
        triples.find(|triple| triple.subject == node && triple.predicate == property && is_typed(triple))
    }
}

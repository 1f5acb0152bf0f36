//! Walks a profile's elements, and makes a node of each one that has fields.

use super::links::segment;
use super::{Links, Mapping, NodeKind, Read, dates};
use crate::finding::{Finding, Severity, shortened};
use crate::graph::prefixes::{self, OWN, RDF};
use crate::graph::{Graph, Id, Kind, known};
use crate::record::{Element, Family, Part};
use foldhash::HashSet;
use std::fmt::Write;

/// The most bytes that a record's subjects and predicates may come to, once they are written out.
const MAX_WEIGHT: usize = 512 << 20;

/// Maps one record after another, and reuses its memory.
pub(crate) struct Mapper<'p> {
    pub(super) mapping: &'p Mapping,
    pub(super) links: &'p Links,
    pub graph: Graph,
    /// What was mended or is doubtful, each with its offset in the record.
    pub notes: Vec<(Finding, u32)>,
    /// Why the value at an offset could not be typed.
    pub causes: Vec<(u32, &'static str)>,
    /// Each node, and the index of its kind.
    pub nodes: Vec<(Id, usize)>,
    unknown: HashSet<Id>,
    weight: usize,
}

/// A node that is being filled.
#[derive(Clone, Copy)]
pub(super) struct Subject<'t> {
    pub id: Id,
    /// The `xml:lang` in force.
    pub language: Option<&'t str>,
}

/// How many parts of each name a node has so far.
#[derive(Default)]
pub(super) struct Counts(Vec<(String, usize)>);

impl Counts {
    pub fn of(&mut self, fragment: &str) -> &mut usize {
        let index = self.0.iter().position(|(name, _)| name == fragment).unwrap_or_else(|| {
            self.0.push((fragment.to_owned(), 0));
            self.0.len() - 1
        });
        &mut self.0[index].1
    }
}

impl<'p> Mapper<'p> {
    pub fn new(mapping: &'p Mapping, links: &'p Links, graph: Graph) -> Self {
        Self {
            mapping,
            links,
            graph,
            notes: Vec::new(),
            causes: Vec::new(),
            nodes: Vec::new(),
            unknown: HashSet::default(),
            weight: 0,
        }
    }

    pub(super) fn clear(&mut self) {
        self.graph.clear();
        self.notes.clear();
        self.causes.clear();
        self.nodes.clear();
        self.unknown.clear();
        self.weight = 0;
    }

    pub(super) fn is_overweight(&self) -> bool {
        self.weight > MAX_WEIGHT
    }

    #[inline]
    pub(super) fn add(&mut self, subject: Id, predicate: Id, object: Id, offset: u32) {
        self.weight += self.graph.terms.value(subject).len() + self.graph.terms.value(predicate).len();
        self.graph.triples.add(subject, predicate, object, offset);
    }

    pub(super) fn add_link(&mut self, subject: Id, predicate: Id, iri: Option<String>, offset: u32) {
        if let Some(iri) = iri {
            let object = self.graph.terms.iri(&iri);
            self.add(subject, predicate, object, offset);
        }
    }

    pub(super) fn warn(&mut self, code: &str, message: String, (node, property, offset): (Id, Id, u32), value: &str) {
        let mut finding = Finding::new(Severity::Warning, code, message);
        finding.node = Some(self.graph.terms.value(node).to_owned());
        finding.path = Some(self.graph.terms.value(property).to_owned());
        finding.value = Some(value.to_owned()).filter(|value| !value.is_empty());
        self.notes.push((finding, offset));
    }

    /// The IRI of a node's part: `#creator-1`, and below it `#creator-1-organization-2`.
    pub(super) fn part(&mut self, parent: Id, name: std::fmt::Arguments<'_>) -> Id {
        let parent = self.graph.terms.value(parent);
        let mut iri = String::with_capacity(parent.len() + 24);
        iri.extend([parent, if parent.contains('#') { "-" } else { "#" }]);
        let _ = iri.write_fmt(name);
        self.graph.terms.iri(&iri)
    }

    pub(super) fn mark(&self) -> usize {
        self.graph.triples.all().len()
    }

    /// Adds an element's class and fields to a node. `false` if it has no value at all.
    pub(super) fn fill<'t>(&mut self, subject: Subject<'t>, kind: usize, element: Element<'t>) -> bool {
        let (index, kind) = (kind, &self.mapping.nodes[kind]);
        let subject = Subject { language: own_language(element).or(subject.language), ..subject };
        self.nodes.push((subject.id, index));
        if let Some(class) = kind.class {
            self.add(subject.id, known::RDF_TYPE, class, element.offset());
        }
        let (start, mut counts, mut wrapped) = (self.mark(), Counts::default(), false);
        for child in element.children().filter(|child| child.is_filled()) {
            if self.is_overweight() {
                break;
            }
            if let Some(field) = kind.field_of(child).map(|field| &kind.fields[field]) {
                match field.read {
                    Read::Node(inner) if child.has_children() => {
                        self.child(subject, field.property, inner, child, &mut counts)
                    }
                    _ => self.element_value(subject, field, child, &mut counts),
                }
            } else if let Some(&inner) =
                kind.wraps.iter().find(|&&i| !wrapped && self.mapping.nodes[i].has_element(child))
            {
                wrapped = self.fill_or_forget(subject, inner, child);
            } else {
                self.unknown(subject, child, &mut counts, Some(&kind.label));
            }
        }
        self.loose_text(subject.id, element);
        let has_values = self.mark() > start;
        self.attributes(subject, kind, element, &mut counts);
        self.check_order(subject.id, kind, start);
        has_values
    }

    fn fill_or_forget<'t>(&mut self, subject: Subject<'t>, kind: usize, element: Element<'t>) -> bool {
        let (triples, nodes) = (self.mark(), self.nodes.len());
        let has_values = self.fill(subject, kind, element);
        if !has_values {
            self.graph.triples.truncate(triples);
            self.nodes.truncate(nodes);
        }
        has_values
    }

    fn child<'t>(&mut self, parent: Subject<'t>, property: Id, kind: usize, element: Element<'t>, counts: &mut Counts) {
        let NodeKind { fragment, wraps, .. } = &self.mapping.nodes[kind];
        let count = counts.of(fragment);
        let id = self.part(parent.id, format_args!("{fragment}-{}", *count + 1));
        if self.fill_or_forget(Subject { id, ..parent }, kind, element) {
            *count += 1;
            self.add(parent.id, property, id, element.offset());
            // An element that wraps another is a place in a list, such as a creator.
            if !wraps.is_empty() {
                let position = self.graph.terms.intern(Kind::Typed(known::XSD_INTEGER), &count.to_string());
                self.add(id, known::SCHEMA_POSITION, position, element.offset());
            }
        }
    }

    fn attributes(&mut self, subject: Subject<'_>, kind: &NodeKind, element: Element<'_>, counts: &mut Counts) {
        for attribute in element.attributes().filter(|a| !a.value.trim().is_empty()) {
            let field = kind.fields.iter().find(|field| field.attribute.as_deref() == Some(attribute.local));
            match (attribute.family, field) {
                (Family::Xml | Family::Xsi | Family::Xlink, _) => {}
                (_, Some(field)) => self.value(subject, field, attribute.value, None, element.offset(), counts),
                _ => {
                    let property = self.own_iri(attribute.namespace, attribute.local);
                    let place = (subject.id, property, element.offset());
                    self.note_unknown(place, "attribute", attribute.local, &kind.label);
                    self.add_text(place, attribute.value, None, false);
                }
            }
        }
    }

    /// Keeps text that stands between the fields of a node.
    fn loose_text(&mut self, subject: Id, element: Element<'_>) {
        if !element.has_own_text() {
            return;
        }
        let parts = element.parts();
        let text: Vec<&str> =
            parts.iter().filter_map(|part| if let Part::Text(text) = part { Some(*text) } else { None }).collect();
        let place = (subject, known::RDF_VALUE, element.offset());
        if self.add_text(place, &text.join(" "), None, false).is_some() {
            let message = format!("Text stands outside the fields of <{}>, and is kept as rdf:value", element.local());
            self.warn("stray-text", message, place, text.join(" ").trim());
        }
    }

    fn check_order(&mut self, subject: Id, kind: &NodeKind, start: usize) {
        for (end, begin) in kind.fields.iter().filter_map(|field| Some((field.property, field.not_before?))) {
            let Graph { terms, triples } = &self.graph;
            let date = |property| {
                let is_date = |t: &&crate::graph::Triple| {
                    t.subject == subject && t.predicate == property && matches!(terms.kind(t.object), Kind::Typed(_))
                };
                triples.all()[start..].iter().find(is_date).map(|t| (terms.value(t.object).to_owned(), t.position))
            };
            if let (Some((last, offset)), Some((first, _))) = (date(end), date(begin))
                && dates::is_before(&last, &first)
            {
                let message = format!("The {} ends ({last}) before it starts ({first})", kind.label);
                self.warn("end-before-start", message, (subject, end, offset), &last);
            }
        }
    }

    /// The property for a name that no profile has. Every RDF format must be able to write it.
    fn own_iri(&mut self, namespace: &str, local: &str) -> Id {
        let number = self.mapping.names.namespace(namespace).number;
        let namespace =
            number.and_then(|number| self.mapping.namespaces.get(&number)).map_or(namespace, String::as_str);
        let mut name = String::new();
        for c in local.chars() {
            match c {
                'a'..='z' | 'A'..='Z' | '_' | 'À'..='Ö' | 'Ø'..='ö' | 'ø'..='˿' => name.push(c),
                '0'..='9' | '-' if !name.is_empty() => name.push(c),
                _ => name.push_str(&format!("_x{:04X}_", u32::from(c))),
            }
        }
        if name.is_empty() {
            name.push('_');
        }
        let iri = [namespace, if namespace.ends_with(['/', '#', ':']) { "" } else { "/" }, &name].concat();
        // RDF/XML keeps the names of RDF and XML for its own syntax.
        let is_reserved =
            namespace == RDF || namespace.contains("www.w3.org/XML/") || namespace.contains("www.w3.org/2000/xmlns");
        if oxiri::Iri::parse(iri.as_str()).is_ok() && !is_reserved {
            self.graph.terms.iri(&iri)
        } else {
            self.graph
                .terms
                .iri(&[OWN, &segment(namespace), if namespace.is_empty() { "" } else { "/" }, &name].concat())
        }
    }

    fn note_unknown(&mut self, place: (Id, Id, u32), what: &str, name: &str, within: &str) {
        if self.unknown.insert(place.1) {
            let kept = shortened(&prefixes::display(self.graph.terms.value(place.1)), 200);
            let message =
                format!("No profile has the {what} {} in this {within}; it is kept as {kept}", shortened(name, 80));
            self.warn(&format!("unknown-{what}"), message, place, "");
        }
    }

    /// Keeps an element that is no field. `within` names its parent, if that is a known node.
    pub(super) fn unknown<'t>(
        &mut self,
        parent: Subject<'t>,
        element: Element<'t>,
        counts: &mut Counts,
        within: Option<&str>,
    ) {
        let property = self.own_iri(element.namespace_uri(), element.local());
        let place = (parent.id, property, element.offset());
        if let Some(within) = within {
            self.note_unknown(place, "element", element.local(), within);
        }
        if !element.has_children() || element.has_own_text() {
            self.add_text(place, &content(element), own_language(element), false);
            return;
        }
        let count = counts.of("other");
        *count += 1;
        let id = self.part(parent.id, format_args!("other-{count}"));
        let (start, mut inner) = (self.mark(), Counts::default());
        for child in element.children().filter(|child| child.is_filled()) {
            if !self.is_overweight() {
                self.unknown(Subject { id, ..parent }, child, &mut inner, None);
            }
        }
        if self.mark() > start {
            self.add(parent.id, property, id, element.offset());
        }
    }
}

/// An empty `xml:lang` counts: it takes back the one that is in force.
pub(super) fn own_language(element: Element<'_>) -> Option<&str> {
    element.attributes().find(|a| a.family == Family::Xml && a.local == "lang").map(|a| a.value.trim())
}

/// What an element without fields says: its text, or else its link.
pub(super) fn content(element: Element<'_>) -> std::borrow::Cow<'_, str> {
    if element.has_children() {
        let mut text = String::new();
        super::text::with_markup(element, &mut text);
        return text.into();
    }
    if element.has_own_text() { element.text() } else { element.link().unwrap_or_default() }.into()
}

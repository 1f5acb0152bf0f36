//! From a record's tree to its graph, by tables compiled from `shapes/` and `vocab/`.

mod compile;
mod coordinates;
pub(crate) mod dates;
mod envelope;
pub(crate) mod links;
mod nodes;
mod text;
mod values;

pub use coordinates::CoordinateOrder;
pub(crate) use envelope::{Standing, standing};
pub(crate) use links::Links;
pub(crate) use nodes::Mapper;

use crate::graph::Id;
use crate::record::{Element, Names};
use foldhash::HashMap;

#[derive(Default)]
pub(crate) struct Mapping {
    pub names: Names,
    pub nodes: Vec<NodeKind>,
    /// The IRI of each namespace that has several spellings, by its number.
    namespaces: HashMap<u32, String>,
    schemes: Vec<Scheme>,
}

/// A namespace's number and a local name.
type Name = (u32, String);

/// What one kind of element becomes: a publication, a creator, an event.
#[derive(Default)]
pub(crate) struct NodeKind {
    /// Set if it can be a record of its own.
    pub profile: Option<String>,
    pub label: String,
    pub fields: Vec<Field>,
    class: Option<Id>,
    fragment: String,
    elements: Vec<Name>,
    /// The field that each child element fills.
    children: Vec<(Name, usize)>,
    /// Kinds whose element stands in this one's and describes the same node.
    wraps: Vec<usize>,
}

pub(crate) struct Field {
    pub property: Id,
    /// What the shape calls it, if a shape has it.
    pub label: Option<String>,
    attribute: Option<String>,
    read: Read,
    also_as: Option<Id>,
    not_before: Option<Id>,
    inherits_language: bool,
}

/// How a field's text becomes a term.
#[derive(Clone, PartialEq)]
enum Read {
    Text,
    Lines,
    Qualified,
    Identifier,
    UnitIdentifier,
    UnitLink,
    Orcid,
    MediaType,
    Url,
    Coordinates,
    Date,
    /// The first of these datatypes that fits.
    Typed(Vec<Id>),
    Scheme(usize),
    /// Spellings in lower case, and what they stand for.
    Values(Vec<(String, Id)>),
    Node(usize),
}

/// The concepts of a controlled vocabulary, by IRI and by notation.
type Scheme = HashMap<String, Id>;

fn is_named(element: Element<'_>, (namespace, local): &Name) -> bool {
    element.local() == local && element.namespace().number == Some(*namespace)
}

impl Mapping {
    /// The kind of a record's own element.
    fn profile_of(&self, element: Element<'_>) -> Option<usize> {
        // The user's profiles come last, and may take over an element.
        self.nodes.iter().rposition(|kind| kind.profile.is_some() && kind.has_element(element))
    }

    /// The profile that a kind of node belongs to: its own, or that of the first kind that holds it.
    pub fn profile_name(&self, kind: usize) -> &str {
        let holder =
            |&kind: &usize| self.nodes.iter().position(|n| n.fields.iter().any(|f| f.read == Read::Node(kind)));
        let mut chain = std::iter::successors(Some(kind), holder).take(self.nodes.len());
        chain.find_map(|kind| self.nodes[kind].profile.as_deref()).unwrap_or(&self.nodes[kind].label)
    }

    fn with_class(&self, class: Id) -> Option<usize> {
        self.nodes.iter().position(|kind| kind.class == Some(class))
    }
}

impl NodeKind {
    fn has_element(&self, element: Element<'_>) -> bool {
        self.elements.iter().any(|name| is_named(element, name))
    }

    fn field_of(&self, element: Element<'_>) -> Option<usize> {
        self.children.iter().find(|(name, _)| is_named(element, name)).map(|(_, field)| *field)
    }

    fn field(&self, property: Id) -> Option<&Field> {
        self.fields.iter().find(|field| field.property == property)
    }
}

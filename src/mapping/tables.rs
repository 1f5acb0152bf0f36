//! The compiled mapping: the kinds of nodes, their fields, and how each field is read.

use crate::graph::TermId;
use crate::record::{Element, Names};
use foldhash::HashMap;

#[derive(Default)]
pub(crate) struct Mapping {
    pub names: Names,
    pub(super) kinds: Vec<NodeKind>,
    /// The IRI of each namespace that has several spellings, by its number.
    pub(super) namespaces: HashMap<u32, String>,
    pub(super) schemes: Vec<Scheme>,
}

/// A kind of node's place in the [`Mapping`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NodeKindId(pub(super) u32);

/// A field's place in its [`NodeKind`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FieldId(pub(super) u32);

/// What one kind of element becomes: a publication, a creator, an event.
#[derive(Default)]
pub(crate) struct NodeKind {
    /// Set if it can be a record of its own.
    pub profile: Option<String>,
    pub label: String,
    pub fields: Vec<Field>,
    pub class: Option<TermId>,
    /// Its name in IRIs, as in `#event-1`.
    pub(super) fragment: String,
    pub(super) elements: Vec<ElementName>,
    /// The field that each child element fills.
    pub(super) children: Vec<(ElementName, FieldId)>,
    /// Kinds whose element stands in this one's and describes the same node.
    pub(super) wraps: Vec<NodeKindId>,
}

pub(crate) struct Field {
    pub property: TermId,
    /// What the shape calls it, if a shape has it.
    pub label: Option<String>,
    /// The attribute that it is read from, if it is no element.
    pub(super) attribute: Option<String>,
    pub(super) reader: FieldReader,
    pub(super) also_as: Option<TermId>,
    pub(super) not_before: Option<TermId>,
    pub(super) inherits_language: bool,
}

/// How a field's text becomes a term.
#[derive(Clone, PartialEq)]
pub(super) enum FieldReader {
    Text,
    /// Text that keeps its line breaks.
    Lines,
    /// Text that may have both a type and a language.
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
    Typed(Vec<TermId>),
    /// A concept of the scheme at this place in [`Mapping::schemes`].
    Scheme(usize),
    /// Spellings in lower case, and what they stand for.
    Values(Vec<(String, TermId)>),
    Node(NodeKindId),
}

/// The concepts of a controlled vocabulary, by IRI and by notation.
pub(super) type Scheme = HashMap<String, TermId>;

pub(super) struct ElementName {
    /// The number that [`Names`] gives all spellings of the namespace.
    pub namespace: u32,
    pub local: String,
}

impl ElementName {
    fn matches(&self, element: Element<'_>) -> bool {
        element.local() == self.local && element.namespace().number == Some(self.namespace)
    }
}

impl NodeKindId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl FieldId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Mapping {
    pub fn kind(&self, id: NodeKindId) -> &NodeKind {
        &self.kinds[id.index()]
    }

    /// All kinds, in the order of their ids.
    pub fn kinds(&self) -> &[NodeKind] {
        &self.kinds
    }

    fn first_kind(&self, fits: impl Fn(&NodeKind) -> bool) -> Option<NodeKindId> {
        self.kinds.iter().position(fits).map(|index| NodeKindId(index as u32))
    }

    pub(super) fn kind_with_class(&self, class: TermId) -> Option<NodeKindId> {
        self.first_kind(|kind| kind.class == Some(class))
    }

    /// The kind of a record's own element.
    pub fn kind_of_record(&self, element: Element<'_>) -> Option<NodeKindId> {
        // The user's profiles come last, and may take over an element.
        let index = self.kinds.iter().rposition(|kind| kind.profile.is_some() && kind.has_element(element))?;
        Some(NodeKindId(index as u32))
    }

    /// The profile that a kind of node belongs to: its own, or that of the first kind that holds it.
    pub fn profile_name(&self, id: NodeKindId) -> &str {
        let holder = |inner: &NodeKindId| self.first_kind(|kind| kind.holds(*inner));
        // Kinds may hold one another, so the way up is cut off.
        let mut way_up = std::iter::successors(Some(id), holder).take(self.kinds.len());
        let profile = way_up.find_map(|id| self.kind(id).profile.as_deref());
        profile.unwrap_or(&self.kind(id).label)
    }
}

impl NodeKind {
    pub(super) fn has_element(&self, element: Element<'_>) -> bool {
        self.elements.iter().any(|name| name.matches(element))
    }

    fn holds(&self, inner: NodeKindId) -> bool {
        self.fields.iter().any(|field| field.reader == FieldReader::Node(inner))
    }

    pub(super) fn field_of_element(&self, element: Element<'_>) -> Option<&Field> {
        let (_, id) = self.children.iter().find(|(name, _)| name.matches(element))?;
        Some(&self.fields[id.index()])
    }

    pub fn field_id(&self, property: TermId) -> Option<FieldId> {
        self.fields.iter().position(|field| field.property == property).map(|index| FieldId(index as u32))
    }

    pub(super) fn field(&self, property: TermId) -> Option<&Field> {
        Some(&self.fields[self.field_id(property)?.index()])
    }
}

//! The compiled mapping: the kinds of nodes, their fields, and how each field is read.

use crate::graph::TermId;
use crate::record::{Element, NamespaceRegistry};
use foldhash::HashMap;

/// The rules for mapping records, compiled from the profiles.
#[derive(Default)]
pub(crate) struct Mapping {
    pub names: NamespaceRegistry,
    pub(super) kinds: Vec<NodeKind>,
    /// The canonical IRI of each namespace that has several spellings, keyed by its number in [`NamespaceRegistry`].
    pub(super) namespaces: HashMap<u32, String>,
    pub(super) schemes: Vec<Scheme>,
}

/// The index of a [`NodeKind`] in its [`Mapping`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NodeKindId(pub(super) u32);

/// The index of a [`Field`] in its [`NodeKind`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FieldId(pub(super) u32);

/// The index of a [`Scheme`] in [`Mapping::schemes`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct SchemeId(pub usize);

/// The rules for one kind of node, such as a publication, a creator or an event. It is compiled from a `map:Node`.
#[derive(Default)]
pub(crate) struct NodeKind {
    /// The name of the profile, if a node of this kind can be a whole record.
    pub profile: Option<String>,
    pub label: String,
    pub fields: Vec<Field>,
    pub class: Option<TermId>,
    /// The name in its IRI fragments, such as `event` in `#event-1`.
    pub(super) fragment: String,
    /// The elements that map to this kind.
    pub(super) elements: Vec<ElementName>,
    /// The field that each child element maps to.
    pub(super) children: Vec<(ElementName, FieldId)>,
    /// The kinds whose element is nested in this kind's element but describes the same node, such as the person in a
    /// creator.
    pub(super) wraps: Vec<NodeKindId>,
}

/// The rules for one property of a [`NodeKind`].
pub(crate) struct Field {
    pub property: TermId,
    /// The name for reports, if a property shape covers the field.
    pub label: Option<String>,
    /// The name of the attribute that holds the value, if the field is read from an attribute.
    pub(super) attribute: Option<String>,
    pub(super) reader: FieldReader,
    /// A second predicate that gets the same value.
    pub(super) also_as: Option<TermId>,
    /// The property with the start date, if this field is an end date.
    pub(super) not_before: Option<TermId>,
    /// Whether an `xml:lang` on an ancestor element applies to the value.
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
    /// A literal of the first of these datatypes for which the text is valid.
    Typed(Vec<TermId>),
    /// A concept of a controlled vocabulary.
    Scheme(SchemeId),
    /// A lookup table from lower-case text to terms.
    Values(Vec<(String, TermId)>),
    /// A child node of this kind.
    Node(NodeKindId),
}

/// The concepts of a controlled vocabulary, by IRI and by notation.
pub(super) type Scheme = HashMap<String, TermId>;

/// The expanded name of an XML element.
pub(super) struct ElementName {
    /// The number that [`NamespaceRegistry`] assigns to all spellings of the namespace.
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

    fn first_kind(&self, predicate: impl Fn(&NodeKind) -> bool) -> Option<NodeKindId> {
        self.kinds.iter().position(predicate).map(|index| NodeKindId(index as u32))
    }

    pub(super) fn kind_with_class(&self, class: TermId) -> Option<NodeKindId> {
        self.first_kind(|kind| kind.class == Some(class))
    }

    /// The node kind for the root element of a record's metadata.
    pub fn kind_of_record(&self, element: Element<'_>) -> Option<NodeKindId> {
        // The user's profiles come last, and override a built-in profile for the same element.
        let index = self.kinds.iter().rposition(|kind| kind.profile.is_some() && kind.has_element(element))?;
        Some(NodeKindId(index as u32))
    }

    /// The profile that a node kind belongs to: its own, or that of the nearest kind that contains it.
    pub fn profile_name(&self, id: NodeKindId) -> &str {
        let parent = |inner: &NodeKindId| self.first_kind(|kind| kind.has_child_kind(*inner));
        // Kinds may contain one another, so the walk must be bounded.
        let mut ancestors = std::iter::successors(Some(id), parent).take(self.kinds.len());
        let profile = ancestors.find_map(|id| self.kind(id).profile.as_deref());
        profile.unwrap_or(&self.kind(id).label)
    }
}

impl NodeKind {
    pub(super) fn has_element(&self, element: Element<'_>) -> bool {
        self.elements.iter().any(|name| name.matches(element))
    }

    fn has_child_kind(&self, inner: NodeKindId) -> bool {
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

//! The compiled form of a view. Terms are stored in N-Triples syntax, so that they can be compared with a record's
//! lines without parsing them.

use crate::graph::prefixes::Prefix;
use foldhash::HashMap;
use regex::Regex;

/// Identifies a source property that some rule reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct PropertyNumber(pub usize);

/// The index of a [`Template`] in [`ViewRules::templates`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct TemplateNumber(pub usize);

impl PropertyNumber {
    pub const TYPE: Self = Self(0);
}

/// The templates of a view, with the tables needed to apply them.
#[derive(Default)]
pub(super) struct ViewRules {
    /// The number of each source property, by its IRI.
    pub properties: HashMap<String, PropertyNumber>,
    pub templates: Vec<Template>,
    /// The templates that `view:for` assigns to classes. A record uses the first that matches, and `None` matches every
    /// class.
    pub root_templates: Vec<(Option<String>, TemplateNumber)>,
    pub prefixes: Vec<Prefix>,
}

/// The description of one kind of output node: the IRI of each property, with the rules for its objects.
pub(super) type Template = Vec<(String, Vec<ObjectRule>)>;

/// A rule that computes values, and the way in which those values become the objects of triples.
pub(super) struct ObjectRule {
    pub rule: Rule,
    pub form: ObjectForm,
}

/// How a rule's value becomes the object of a triple.
pub(super) enum ObjectForm {
    /// The value itself is the object.
    Value,
    /// `view:as`: the value is a node of the record, which this template describes.
    Described(TemplateNumber),
    /// `view:newNode`: the object is a new node with this name, which this template describes from the value.
    NewNode(String, TemplateNumber),
}

/// An expression that maps one input value to any number of output values.
pub(super) enum Rule {
    Property(PropertyNumber),
    Constant(String),
    /// Applies each rule to the values of the previous one. An empty chain returns the input.
    Chain(Vec<Rule>),
    /// The values of the first rule that has any.
    FirstOf(Vec<Rule>),
    FirstValue(Box<Rule>),
    /// Concatenates the text of each rule's first value, if every rule has one.
    Join(Vec<Rule>),
    /// This and the next three are filters, which return the input or nothing.
    Is(Vec<String>),
    HasDatatype(Vec<String>),
    Where(Box<Rule>),
    Unless(Box<Rule>),
    Table(HashMap<String, String>),
    /// The first capture group of a match, or else the whole match.
    Pattern(Regex),
    Take(TextAccessor),
}

/// The operand of `view:take`: which text to extract from a value.
#[derive(Clone, Copy)]
pub(super) enum TextAccessor {
    Text,
    /// The text with its markup decoded, in the same language.
    PlainText,
    Label,
    /// The class of schema.org for a genre. This one gives an IRI.
    SchemaClass,
    DatatypeName,
    LanguageTag,
}

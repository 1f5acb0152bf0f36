//! A compiled view. Terms are held in the syntax of N-Triples, as a record's lines have them.

use crate::graph::prefixes::Prefix;
use foldhash::HashMap;
use regex::Regex;

/// A property of the records that some rule reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct PropertyNumber(pub usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct TemplateNumber(pub usize);

impl PropertyNumber {
    pub const TYPE: Self = Self(0);
}

#[derive(Default)]
pub(super) struct ViewRules {
    pub properties: HashMap<String, PropertyNumber>,
    pub templates: Vec<Template>,
    /// The template for a record of each class, the first that fits. `None` fits all.
    pub starts: Vec<(Option<String>, TemplateNumber)>,
    pub prefixes: Vec<Prefix>,
}

/// What is said of one kind of node: the IRI of each property, with where its values come from.
pub(super) type Template = Vec<(String, Vec<Statement>)>;

pub(super) struct Statement {
    pub rule: Rule,
    pub target: Target,
}

/// What becomes of a rule's values.
pub(super) enum Target {
    Itself,
    /// It is a node of the record, which a template describes.
    Described(TemplateNumber),
    /// A new node with this name stands for it, which a template describes.
    NewNode(String, TemplateNumber),
}

/// Leads from one value to others.
pub(super) enum Rule {
    Property(PropertyNumber),
    Constant(String),
    /// Each takes the values of the one before. Without any, it gives the value itself.
    Chain(Vec<Rule>),
    /// The values of the first that has any.
    FirstOf(Vec<Rule>),
    FirstValue(Box<Rule>),
    /// The texts of the first value of each, if all have one.
    Join(Vec<Rule>),
    /// These four give the value itself, or nothing.
    Is(Vec<String>),
    HasDatatype(Vec<String>),
    Where(Box<Rule>),
    Unless(Box<Rule>),
    Table(HashMap<String, String>),
    /// The first group of a match, or else the whole match.
    Pattern(Regex),
    Take(Aspect),
}

/// Something about a value, as plain text.
#[derive(Clone, Copy)]
pub(super) enum Aspect {
    Text,
    Label,
    DatatypeName,
    LanguageTag,
}

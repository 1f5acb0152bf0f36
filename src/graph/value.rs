//! Turtle's nested values, for what is written with blank nodes in brackets and lists in parentheses.

use oxrdf::Term;

/// An RDF term, or a tree of blank nodes and lists such as a SHACL path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum NestedValue {
    Term(Term),
    /// A blank node, with the IRI and value of each of its properties.
    Node(Vec<(String, NestedValue)>),
    List(Vec<NestedValue>),
}

impl<T: Into<Term>> From<T> for NestedValue {
    fn from(term: T) -> Self {
        Self::Term(term.into())
    }
}

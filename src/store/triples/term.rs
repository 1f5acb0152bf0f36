//! An RDF term as the index has it: a form and a text, spelled as Oxigraph would give it back.

use crate::graph::prefixes::XSD;
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BlankNode, Literal, NamedNode, Term};
use serde::{Deserialize, Serialize};
use spareval::ExpressionTerm;
use std::borrow::Cow;

/// A term's id in the dictionary of one generation's index. Ids count from 0 without gaps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct IndexTermId(pub u32);

impl IndexTermId {
    /// No term has this id.
    pub const MAX: Self = Self(u32::MAX);

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A term without its text: its kind, and its language or datatype.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum TermForm<'a> {
    Blank,
    Iri,
    /// An `xsd:string`.
    Text,
    /// Text with this language tag.
    Tagged(Cow<'a, str>),
    /// A literal of this other datatype.
    Typed(Cow<'a, str>),
}

impl TermForm<'_> {
    pub fn is_literal(&self) -> bool {
        !matches!(self, Self::Blank | Self::Iri)
    }

    pub fn datatype(&self) -> Option<&str> {
        match self {
            Self::Blank | Self::Iri => None,
            Self::Text => Some(xsd::STRING.as_str()),
            Self::Tagged(_) => Some(rdf::LANG_STRING.as_str()),
            Self::Typed(datatype) => Some(datatype),
        }
    }

    pub fn language(&self) -> Option<&str> {
        if let Self::Tagged(tag) = self { Some(tag) } else { None }
    }

    /// Blank nodes sort first, then IRIs, then literals.
    pub fn rank(&self) -> usize {
        match self {
            Self::Blank => 0,
            Self::Iri => 1,
            _ => 2,
        }
    }

    #[inline]
    pub fn borrowed(&self) -> TermForm<'_> {
        match self {
            Self::Blank => TermForm::Blank,
            Self::Iri => TermForm::Iri,
            Self::Text => TermForm::Text,
            Self::Tagged(tag) => TermForm::Tagged(Cow::Borrowed(tag)),
            Self::Typed(datatype) => TermForm::Typed(Cow::Borrowed(datatype)),
        }
    }

    pub fn into_owned(self) -> TermForm<'static> {
        match self {
            Self::Blank => TermForm::Blank,
            Self::Iri => TermForm::Iri,
            Self::Text => TermForm::Text,
            Self::Tagged(tag) => TermForm::Tagged(tag.into_owned().into()),
            Self::Typed(datatype) => TermForm::Typed(datatype.into_owned().into()),
        }
    }
}

/// An RDF term, which borrows its text from the dictionary where it can.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct IndexedTerm<'a> {
    pub form: TermForm<'a>,
    /// The label, IRI or lexical form.
    pub text: Cow<'a, str>,
}

impl<'a> IndexedTerm<'a> {
    pub fn new(form: TermForm<'a>, text: impl Into<Cow<'a, str>>) -> Self {
        Self { form, text: text.into() }
    }

    pub fn iri(iri: &'a str) -> Self {
        Self::new(TermForm::Iri, iri)
    }

    /// Oxigraph stores numbers and dates by their value, so to it `01` is the term `1`.
    pub fn of(term: impl Into<Term>) -> Self {
        match term.into() {
            Term::NamedNode(node) => Self::new(TermForm::Iri, node.into_string()),
            Term::BlankNode(node) => Self::new(TermForm::Blank, node.into_string()),
            Term::Literal(literal) => Self::of_literal(canonical(literal)),
        }
    }

    fn of_literal(literal: Literal) -> Self {
        match literal.destruct() {
            (text, _, Some(tag)) => Self::new(TermForm::Tagged(tag.into()), text),
            (text, Some(datatype), _) => Self::new(TermForm::Typed(datatype.into_string().into()), text),
            (text, None, None) => Self::new(TermForm::Text, text),
        }
    }

    #[inline]
    pub fn borrowed(&self) -> IndexedTerm<'_> {
        IndexedTerm::new(self.form.borrowed(), &*self.text)
    }

    pub fn into_owned(self) -> IndexedTerm<'static> {
        IndexedTerm::new(self.form.into_owned(), self.text.into_owned())
    }

    pub fn into_term(self) -> Term {
        match self.form {
            TermForm::Blank => BlankNode::new_unchecked(self.text).into(),
            TermForm::Iri => NamedNode::new_unchecked(self.text).into(),
            TermForm::Text => Literal::new_simple_literal(self.text).into(),
            TermForm::Tagged(tag) => Literal::new_language_tagged_literal_unchecked(self.text, tag).into(),
            TermForm::Typed(datatype) => {
                Literal::new_typed_literal(self.text, NamedNode::new_unchecked(datatype)).into()
            }
        }
    }
}

fn canonical(literal: Literal) -> Literal {
    if literal.datatype() == xsd::STRING || !literal.datatype().as_str().starts_with(XSD) {
        return literal;
    }
    let by_value = ExpressionTerm::from(Term::from(literal.clone()));
    Literal::try_from(Term::from(by_value)).unwrap_or(literal)
}

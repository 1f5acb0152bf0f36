//! The terms of one query: those of the index, and after them those that only the query has.

use crate::query::engine::rows::UNBOUND;
use crate::store::triples::{IndexTermId, IndexedTerm, TermForm, TripleIndex};
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use oxrdf::vocab::xsd;
use std::cell::RefCell;
use std::hash::BuildHasher;

/// Equal terms have equal numbers, so joins and groups never look at text.
pub(in crate::query::engine) struct QueryTerms<'s> {
    pub index: &'s TripleIndex,
    hasher: RandomState,
    computed: RefCell<ComputedTerms>,
}

#[derive(Default)]
struct ComputedTerms {
    /// Each with its number, which is the index's if that has the term too.
    terms: Vec<(IndexedTerm<'static>, IndexTermId)>,
    places: HashTable<u32>,
}

impl<'s> QueryTerms<'s> {
    pub fn new(index: &'s TripleIndex) -> Self {
        Self { index, hasher: RandomState::default(), computed: RefCell::default() }
    }

    pub fn number(&self, term: IndexedTerm<'_>) -> IndexTermId {
        let ComputedTerms { terms, places } = &mut *self.computed.borrow_mut();
        let hash = self.hasher.hash_one(&term);
        if let Some(&place) = places.find(hash, |&place| terms[place as usize].0 == term) {
            return terms[place as usize].1;
        }
        let place = terms.len() as u32;
        let number = self.index.number_of(&term).unwrap_or(self.index.terms_end().saturating_add(place));
        terms.push((term.into_owned(), number));
        places.insert_unique(hash, place, |&place| self.hasher.hash_one(&terms[place as usize].0));
        number
    }

    pub fn number_or_unbound(&self, term: Option<IndexedTerm<'_>>) -> IndexTermId {
        term.map_or(UNBOUND, |term| self.number(term))
    }

    /// `None` for [`UNBOUND`].
    #[inline]
    pub fn term(&self, number: IndexTermId) -> Option<IndexedTerm<'s>> {
        match number.checked_sub(self.index.terms_end()) {
            None => Some(self.index.term(number)),
            Some(place) => Some(self.computed.borrow().terms.get(place as usize)?.0.clone()),
        }
    }

    /// Whether it is an IRI or blank node of the index, which equals nothing but itself.
    #[inline]
    pub fn is_stored_resource(&self, number: IndexTermId) -> bool {
        number < self.index.terms_end() && !self.index.is_literal(number)
    }
}

pub(in crate::query::engine) fn boolean(value: bool) -> IndexedTerm<'static> {
    IndexedTerm::new(TermForm::Typed(xsd::BOOLEAN.as_str().into()), if value { "true" } else { "false" })
}

pub(in crate::query::engine) fn integer(value: i64) -> IndexedTerm<'static> {
    IndexedTerm::new(TermForm::Typed(xsd::INTEGER.as_str().into()), value.to_string())
}

pub(super) fn as_integer(term: &IndexedTerm<'_>) -> Option<i64> {
    if term.form.datatype()? == xsd::INTEGER.as_str() { term.text.parse().ok() } else { None }
}

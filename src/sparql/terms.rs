//! The terms of one query: those of the index, and after them those that only the query has.

use super::solutions::UNBOUND;
use crate::store::triples::{IndexTermId, IndexedTerm, TermForm, TripleIndex};
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use oxrdf::vocab::xsd;
use std::cell::RefCell;
use std::hash::BuildHasher;

/// The dictionary of one query. Equal terms have equal ids, so joins and groups never look at text.
pub(crate) struct QueryTerms<'s> {
    pub index: &'s TripleIndex,
    hasher: RandomState,
    computed: RefCell<ComputedTerms>,
}

/// The constants of the query, and the results of its expressions.
#[derive(Default)]
struct ComputedTerms {
    /// Each with its id, which is the index's if that has the term too.
    terms: Vec<(IndexedTerm<'static>, IndexTermId)>,
    places: HashTable<u32>,
}

impl<'s> QueryTerms<'s> {
    pub fn new(index: &'s TripleIndex) -> Self {
        Self { index, hasher: RandomState::default(), computed: RefCell::default() }
    }

    pub fn id_of(&self, term: IndexedTerm<'_>) -> IndexTermId {
        let ComputedTerms { terms, places } = &mut *self.computed.borrow_mut();
        let hash = self.hasher.hash_one(&term);
        if let Some(&place) = places.find(hash, |&place| terms[place as usize].0 == term) {
            return terms[place as usize].1;
        }
        let place = terms.len() as u32;
        let id = self.index.id_of(&term).unwrap_or(IndexTermId(self.index.term_count().saturating_add(place)));
        terms.push((term.into_owned(), id));
        places.insert_unique(hash, place, |&place| self.hasher.hash_one(&terms[place as usize].0));
        id
    }

    pub fn id_or_unbound(&self, term: Option<IndexedTerm<'_>>) -> IndexTermId {
        term.map_or(UNBOUND, |term| self.id_of(term))
    }

    /// `None` for [`UNBOUND`].
    #[inline]
    pub fn term(&self, id: IndexTermId) -> Option<IndexedTerm<'s>> {
        match id.0.checked_sub(self.index.term_count()) {
            None => Some(self.index.term(id)),
            Some(place) => Some(self.computed.borrow().terms.get(place as usize)?.0.clone()),
        }
    }

    /// Whether it is an IRI or blank node of the index, which equals nothing but itself.
    #[inline]
    pub fn is_stored_resource(&self, id: IndexTermId) -> bool {
        id.0 < self.index.term_count() && !self.index.is_literal(id)
    }
}

pub(crate) fn boolean(value: bool) -> IndexedTerm<'static> {
    IndexedTerm::new(TermForm::Typed(xsd::BOOLEAN.as_str().into()), if value { "true" } else { "false" })
}

pub(crate) fn integer(value: i64) -> IndexedTerm<'static> {
    IndexedTerm::new(TermForm::Typed(xsd::INTEGER.as_str().into()), value.to_string())
}

pub(crate) fn as_integer(term: &IndexedTerm<'_>) -> Option<i64> {
    if term.form.datatype()? == xsd::INTEGER.as_str() { term.text.parse().ok() } else { None }
}

//! The patterns that find rows.

use crate::query::engine::rows::{Slot, Slots, UNBOUND, unify};
use crate::store::triples::{Direction, IndexTermId, IndexedPredicate};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::query::engine) enum Place {
    Constant(IndexTermId),
    Variable(Slot),
}

impl Place {
    pub fn slot(self) -> Option<Slot> {
        if let Self::Variable(slot) = self { Some(slot) } else { None }
    }

    pub fn is_among(self, bound: &Slots) -> bool {
        self.slot().is_none_or(|slot| bound.contains(slot))
    }

    /// Its term in a row, unless it is unbound there.
    #[inline(always)]
    pub fn term(self, row: &[IndexTermId]) -> Option<IndexTermId> {
        match self {
            Self::Constant(term) => Some(term),
            Self::Variable(slot) => Some(row[slot]).filter(|&term| term != UNBOUND),
        }
    }

    /// Says whether the place can take the term.
    #[inline(always)]
    pub fn bind(self, row: &mut [IndexTermId], term: IndexTermId) -> bool {
        match self {
            Self::Constant(constant) => constant == term,
            Self::Variable(slot) => unify(&mut row[slot], term),
        }
    }
}

#[derive(Clone, Copy)]
pub(in crate::query::engine) struct TriplePattern {
    pub subject: Place,
    pub predicate: Place,
    pub object: Place,
    /// The predicate, if it is a constant.
    pub known_predicate: Option<IndexedPredicate>,
}

/// A property path. It relates each two nodes at most once.
pub(in crate::query::engine) enum Path {
    Link(IndexedPredicate),
    /// Any predicate but these.
    OtherLink(Vec<IndexTermId>),
    Reverse(Box<Path>),
    Sequence(Box<[Path; 2]>),
    Alternative(Box<[Path; 2]>),
    ZeroOrOne(Box<Path>),
    ZeroOrMore(Box<Path>),
    OneOrMore(Box<Path>),
}

impl Path {
    /// The predicates among whose objects it ends. `None` if it may end at any node.
    pub fn last_links(&self, direction: Direction) -> Option<Vec<IndexedPredicate>> {
        match self {
            Self::Link(predicate) if direction == Direction::Forward => Some(vec![*predicate]),
            Self::Reverse(path) => path.last_links(direction.reversed()),
            Self::Sequence(parts) => parts[usize::from(direction == Direction::Forward)].last_links(direction),
            Self::Alternative(parts) => {
                Some([parts[0].last_links(direction)?, parts[1].last_links(direction)?].concat())
            }
            Self::OneOrMore(path) => path.last_links(direction),
            _ => None,
        }
    }
}

pub(in crate::query::engine) struct PathPattern {
    pub subject: Place,
    pub path: Path,
    pub object: Place,
}

/// The rows of `VALUES`, each with a term or [`UNBOUND`] for each slot.
pub(in crate::query::engine) struct ValueTable {
    pub slots: Vec<Slot>,
    pub rows: Vec<Vec<IndexTermId>>,
}

impl ValueTable {
    /// A row for each distinct one of these terms.
    pub fn of_terms(slot: Slot, mut terms: Vec<IndexTermId>) -> Self {
        terms.sort_unstable();
        terms.dedup();
        Self { slots: vec![slot], rows: terms.into_iter().map(|term| vec![term]).collect() }
    }

    /// Each slot that every row binds, with its terms.
    pub fn full_columns(&self) -> impl Iterator<Item = (Slot, Vec<IndexTermId>)> {
        let column = |position: usize| self.rows.iter().map(|row| row[position]).collect::<Vec<_>>();
        let columns = self.slots.iter().enumerate().map(move |(position, &slot)| (slot, column(position)));
        columns.filter(|(_, terms)| !terms.contains(&UNBOUND))
    }
}

//! What the planner decides: steps, each of which takes the rows of the one before.

use super::algebra::{Operation, PathPattern, Place, TriplePattern, Verdict};
use super::rows::Slot;
use super::table::{HashTable, Meeting};
use super::values::Formula;
use crate::store::triples::IndexedPredicate;
use std::cell::{Cell, OnceCell};
use std::rc::Rc;

pub(super) type Steps = Rc<[Rc<Step>]>;

pub(super) struct Step {
    pub action: Action,
    pub estimated_rows: f64,
    /// The rows that it has given so far.
    pub real_rows: Cell<u64>,
}

#[derive(Clone)]
pub(super) enum Action {
    /// Gives a pattern with no bound end one to start from.
    Scan(Rc<Scan>),
    /// Its subject or its object must be bound.
    Lookup(TriplePattern),
    /// Its subject or its object must be bound.
    Follow(Rc<PathPattern>),
    Join(Rc<Table>),
    Minus(Rc<Table>),
    Union(Rc<[Steps]>),
    /// The `steps` get each row with its number in the slot `origin`.
    Optional {
        steps: Steps,
        origin: Slot,
    },
    Exists {
        steps: Steps,
        origin: Slot,
        verdict: Verdict,
    },
    /// A subquery that is worked out for each row's terms alone. Only its `outputs` join the row.
    PerRow {
        steps: Steps,
        origin: Slot,
        outputs: Rc<[Slot]>,
    },
    Filter(Rc<Formula>),
    Extend(Slot, Rc<Formula>),
    /// Stands for a pattern whose rows are only counted. It gives one row for each predicate, or with `by_object`
    /// for each predicate and object, with their number in place of the subject.
    Tally {
        pattern: TriplePattern,
        by_object: bool,
    },
    /// Works on all rows. After a `Tally`, each stands for as many as its slot `weight` says.
    Whole {
        operation: Rc<Operation>,
        weight: Option<Slot>,
    },
}

/// Binds `slot` to each of some nodes. A row that binds it or `other_end` already is left as it is.
pub(super) struct Scan {
    pub slot: Slot,
    pub other_end: Place,
    pub nodes: Nodes,
}

pub(super) enum Nodes {
    ObjectsOf(Vec<IndexedPredicate>),
    /// The objects of the predicate in this slot, or all terms if it is unbound.
    ObjectsOfSlot(Slot),
    AllTerms,
}

/// Rows that depend on no other, and so are worked out once.
pub(super) struct Table {
    pub meeting: Meeting,
    /// They give the rows when the table is first asked. `VALUES` has none, and is built from the start.
    pub steps: Option<Steps>,
    pub built: OnceCell<HashTable>,
}

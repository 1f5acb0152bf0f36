//! The steps that read triples from the index.

use super::expansion::{Batches, Run, expand};
use crate::query::engine::algebra::{Place, TriplePattern};
use crate::query::engine::plan::{Nodes, Scan};
use crate::query::engine::rows::{UNBOUND, unify};
use crate::store::triples::{Direction, Edges, IndexTermId, IndexedPredicate, TripleIndex};
use std::rc::Rc;

/// The triples that a pattern may match in one row.
pub(in crate::query::engine) struct Matches<'s> {
    pub edges: Edges<'s>,
    /// The pattern's place for the edges' other ends.
    pub other_end: Place,
}

impl<'s> Matches<'s> {
    /// `None` if the row binds neither the subject nor the object.
    #[inline(always)]
    pub fn of(pattern: &TriplePattern, row: &[IndexTermId], index: &'s TripleIndex) -> Option<Self> {
        let predicate = pattern.known_predicate.or_else(|| Some(index.predicate(pattern.predicate.term(row)?)));
        let object = pattern.object.term(row);
        Some(match pattern.subject.term(row) {
            Some(subject) => Self {
                edges: index.edges(Direction::Forward, subject, predicate.as_ref(), object),
                other_end: pattern.object,
            },
            None => Self {
                edges: index.edges(Direction::Backward, object?, predicate.as_ref(), None),
                other_end: pattern.subject,
            },
        })
    }
}

/// The edges of [`Matches`], each with the place for its other end.
struct FoundEdges<'s>(Option<Matches<'s>>);

impl Iterator for FoundEdges<'_> {
    type Item = ([IndexTermId; 2], Place);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let matches = self.0.as_mut()?;
        Some((matches.edges.next()?, matches.other_end))
    }
}

pub(super) fn lookup<'s>(pattern: TriplePattern, input: Batches<'s>, run: &Run<'s>) -> Batches<'s> {
    let index = run.terms.index;
    let find = move |row: &[IndexTermId]| FoundEdges(Matches::of(&pattern, row, index));
    let bind = move |row: &mut [IndexTermId], ([predicate, node], other_end): ([IndexTermId; 2], Place)| {
        pattern.predicate.bind(row, predicate) && other_end.bind(row, node)
    };
    expand(warmed([pattern.subject, pattern.object], input, index), run, find, bind)
}

/// Warms the edges from the end at which each batch's first row starts. The other rows nearly always start there too.
pub(super) fn warmed<'s>([subject, object]: [Place; 2], input: Batches<'s>, index: &'s TripleIndex) -> Batches<'s> {
    Box::new(input.inspect(move |batch| {
        let (start, direction) = match subject.term(batch.row(0)) {
            Some(_) => (subject, Direction::Forward),
            None => (object, Direction::Backward),
        };
        if let Place::Variable(slot) = start {
            index.warm_edges(direction, batch.column(slot));
        }
    }))
}

type Terms<'s> = Box<dyn Iterator<Item = IndexTermId> + 's>;

pub(super) fn scan<'s>(scan: Rc<Scan>, input: Batches<'s>, run: &Run<'s>) -> Batches<'s> {
    let index = run.terms.index;
    let slot = scan.slot;
    let find = move |row: &[IndexTermId]| -> Terms<'s> {
        if row[slot] != UNBOUND || scan.other_end.term(row).is_some() {
            // Unifying with this changes nothing.
            return Box::new(std::iter::once(UNBOUND));
        }
        match &scan.nodes {
            Nodes::ObjectsOf(predicates) => objects_of(predicates, index),
            Nodes::ObjectsOfSlot(predicate) if row[*predicate] != UNBOUND => {
                objects_of(&[index.predicate(row[*predicate])], index)
            }
            Nodes::ObjectsOfSlot(_) | Nodes::AllTerms => Box::new(0..index.terms_end()),
        }
    };
    expand(input, run, find, move |row, node| unify(&mut row[slot], node))
}

fn objects_of<'s>(predicates: &[IndexedPredicate], index: &'s TripleIndex) -> Terms<'s> {
    if let [predicate] = predicates {
        return Box::new(index.objects(*predicate));
    }
    let mut objects: Vec<IndexTermId> = predicates.iter().flat_map(|&predicate| index.objects(predicate)).collect();
    objects.sort();
    objects.dedup();
    Box::new(objects.into_iter())
}

/// The predicates that a pattern may have in a row.
pub(in crate::query::engine) fn scanned_predicates(
    pattern: &TriplePattern,
    row: &[IndexTermId],
    index: &TripleIndex,
) -> Vec<IndexedPredicate> {
    match pattern.predicate.term(row) {
        Some(predicate) => vec![index.predicate(predicate)],
        None => index.predicates(),
    }
}

/// See [`Action::Tally`](crate::query::engine::plan::Action::Tally).
pub(super) fn tally<'s>(pattern: TriplePattern, by_object: bool, input: Batches<'s>, run: &Run<'s>) -> Batches<'s> {
    let index = run.terms.index;
    let counts_of = move |predicate: IndexedPredicate| -> Box<dyn Iterator<Item = [IndexTermId; 3]> + 's> {
        let with_object = move |object| {
            let count = index.edges(Direction::Backward, object, Some(&predicate), None).count();
            [count as IndexTermId, predicate.term, object]
        };
        match pattern.object {
            Place::Constant(object) => Box::new(std::iter::once(with_object(object))),
            Place::Variable(_) if by_object => Box::new(index.objects(predicate).map(with_object)),
            // The object only has to be bound.
            Place::Variable(_) => {
                Box::new(std::iter::once([index.counts(&predicate).triples as IndexTermId, predicate.term, 0]))
            }
        }
    };
    let find = move |row: &[IndexTermId]| scanned_predicates(&pattern, row, index).into_iter().flat_map(counts_of);
    let bind = move |row: &mut [IndexTermId], [count, predicate, object]: [IndexTermId; 3]| {
        count > 0
            && pattern.subject.bind(row, count)
            && pattern.predicate.bind(row, predicate)
            && pattern.object.bind(row, object)
    };
    expand(input, run, find, bind)
}

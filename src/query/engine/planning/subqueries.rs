//! Adds the operation of a subquery to a draft, and knows the two shortcuts that some subqueries allow.

use super::draft::{Draft, HASHING};
use super::estimate::Estimate;
use crate::query::engine::algebra::{Aggregate, Element, ElementKind, Operation, Subquery};
use crate::query::engine::plan::Action;
use crate::query::engine::rows::{Slot, Slots};
use crate::store::triples::TripleIndex;
use spargebra::algebra::AggregateFunction;
use std::rc::Rc;

pub(super) fn add_operation(draft: &mut Draft, operation: Operation, weight: Option<Slot>) {
    let before = &draft.estimate;
    let estimate = match &operation {
        Operation::Distinct(keys) | Operation::Group { keys, .. } => before.distinct(keys),
        Operation::Slice { length: limit, .. } | Operation::Order { limit, .. } => {
            Estimate { rows: limit.map_or(before.rows, |limit| before.rows.min(limit as f64)), ..before.clone() }
        }
    };
    draft.add(Action::Whole { operation: Rc::new(operation), weight }, estimate, draft.rows() * HASHING);
}

/// A subquery may only list or count one triple's matches by their predicate or object, which the index knows.
/// Then this replaces the steps that would find them, and gives the slot that has each row's count.
pub(super) fn read_counts_instead(draft: &mut Draft, Subquery { inner, operation, .. }: &Subquery) -> Option<Slot> {
    let is_plain_count =
        |aggregate: &Aggregate| aggregate.function == AggregateFunction::Count && aggregate.distinct.is_none();
    let keys = match operation {
        Operation::Distinct(keys) => keys,
        Operation::Group { keys, aggregates } if aggregates.iter().all(is_plain_count) => keys,
        _ => return None,
    };
    let ([Element { kind: ElementKind::Triple(pattern), binds, .. }], []) = (&inner.elements[..], &inner.modifiers[..])
    else {
        return None;
    };
    let subject = pattern.subject.slot().filter(|subject| !keys.contains(subject))?;
    let variables =
        [pattern.subject, pattern.predicate, pattern.object].iter().filter_map(|place| place.slot()).count();
    if binds.always.to_vec().len() < variables {
        return None;
    }
    let by_object = pattern.object.slot().is_some_and(|object| keys.contains(&object));
    let estimate = draft.estimate.distinct(keys);
    *draft = Draft::start(estimate.sample.width());
    draft.add(Action::Tally { pattern: *pattern, by_object }, estimate, 0.0);
    Some(subject)
}

/// If a draft's rows fix some of a subquery's keys and touch nothing else of it, each needs only its own groups.
/// Gives the slot for the rows' numbers, and the operation with that as one more key.
pub(super) fn for_each_row(subquery: &Subquery, draft: &Draft) -> Option<(Slot, Operation)> {
    let origin = subquery.origin?;
    let mut operation = subquery.operation.clone();
    let (Operation::Distinct(keys) | Operation::Group { keys, .. }) = &mut operation else { return None };
    let inner = &subquery.inner;
    let fixed_keys =
        Slots::from_iter(keys.iter().copied()).shared_with(&inner.binds.always).shared_with(&draft.binds.always);
    let touched = inner.mentions.shared_with(&draft.binds.maybe);
    keys.push(origin);
    (!touched.is_empty() && touched.is_within(&fixed_keys) && inner.can_take(&draft.joined))
        .then_some((origin, operation))
}

/// The most rows that a subquery with one key can have, if a triple has that key as its subject or object.
/// A sample cannot tell this, since it hardly ever has one of many groups twice.
pub(super) fn most_groups(Subquery { inner, operation, .. }: &Subquery, index: &TripleIndex) -> Option<u64> {
    let (Operation::Distinct(keys) | Operation::Group { keys, .. }) = operation else { return None };
    let &[key] = &keys[..] else { return None };
    let nodes_of = |element: &Element| {
        let ElementKind::Triple(pattern) = &element.kind else { return None };
        let counts = index.counts(&pattern.known_predicate?);
        let ends = [(pattern.subject, counts.subjects), (pattern.object, counts.objects)];
        ends.into_iter().find(|(place, _)| place.slot() == Some(key)).map(|(_, nodes)| nodes)
    };
    inner.elements.iter().filter_map(nodes_of).min()
}

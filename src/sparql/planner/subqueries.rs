//! Plans the solution modifier of a subquery, and finds where a count pushdown or a lateral join applies.

use super::cardinality::CardinalityEstimate;
use super::cost;
use super::partial_plan::PartialPlan;
use crate::sparql::algebra::{Aggregate, JoinOperand, OperandKind, SolutionModifier, Subquery};
use crate::sparql::operators::{CountScan, Distinct, GroupBy, OrderBy, Slice};
use crate::sparql::solutions::{VariableId, VariableSet};
use crate::store::triples::TripleIndex;
use spargebra::algebra::AggregateFunction;

pub(crate) fn add_solution_modifier(plan: &mut PartialPlan, modifier: SolutionModifier) {
    let before = &plan.estimate;
    let estimate = match &modifier {
        SolutionModifier::Distinct(keys) | SolutionModifier::Group { keys, .. } => before.distinct(keys),
        SolutionModifier::Slice { length: limit, .. } | SolutionModifier::Order { limit, .. } => CardinalityEstimate {
            rows: limit.map_or(before.rows, |limit| before.rows.min(limit as f64)),
            ..before.clone()
        },
    };
    let cost = cost::solution_modifier(plan.rows());
    match modifier {
        SolutionModifier::Distinct(keys) => plan.add(Distinct(keys), estimate, cost),
        SolutionModifier::Group { keys, aggregates } => plan.add(GroupBy { keys, aggregates }, estimate, cost),
        SolutionModifier::Slice { start, length } => plan.add(Slice { start, length }, estimate, cost),
        SolutionModifier::Order { keys, limit } => plan.add(OrderBy { keys, limit }, estimate, cost),
    }
}

/// Count pushdown. If a subquery only lists or counts one triple pattern's matches by predicate or object, this
/// replaces its plan with a [`CountScan`].
pub(crate) fn push_down_count(plan: &mut PartialPlan, subquery: &Subquery) {
    let Some((scan, keys)) = count_scan_for(subquery) else { return };
    let estimate = plan.estimate.distinct(keys);
    *plan = PartialPlan::unit(estimate.sample.width());
    plan.add(scan, estimate, 0.0);
}

/// Also gives the keys of the subquery.
fn count_scan_for(Subquery { inner, solution_modifier, .. }: &Subquery) -> Option<(CountScan, &[VariableId])> {
    let is_plain_count =
        |aggregate: &Aggregate| aggregate.function == AggregateFunction::Count && aggregate.distinct.is_none();
    let keys = match solution_modifier {
        SolutionModifier::Distinct(keys) => keys,
        SolutionModifier::Group { keys, aggregates } if aggregates.iter().all(is_plain_count) => keys,
        _ => return None,
    };
    let ([JoinOperand { kind: OperandKind::Triple(pattern), binds, .. }], []) =
        (&inner.operands[..], &inner.clauses[..])
    else {
        return None;
    };
    pattern.subject.variable().filter(|subject| !keys.contains(subject))?;
    let variables =
        [pattern.subject, pattern.predicate, pattern.object].iter().filter_map(|place| place.variable()).count();
    if binds.certain.to_vec().len() < variables {
        return None;
    }
    let by_object = pattern.object.variable().is_some_and(|object| keys.contains(&object));
    Some((CountScan { pattern: *pattern, by_object }, keys))
}

/// If a plan's rows bind some of a subquery's keys and none of its other variables, each row needs only its own groups.
/// Gives the row id variable, and the solution modifier with that as one more key.
pub(crate) fn as_lateral_join(subquery: &Subquery, plan: &PartialPlan) -> Option<(VariableId, SolutionModifier)> {
    let row_id = subquery.row_id?;
    let mut solution_modifier = subquery.solution_modifier.clone();
    let (SolutionModifier::Distinct(keys) | SolutionModifier::Group { keys, .. }) = &mut solution_modifier else {
        return None;
    };
    let inner = &subquery.inner;
    let fixed_keys = VariableSet::from_iter(keys.iter().copied())
        .intersection(&inner.binds.certain)
        .intersection(&plan.binds.certain);
    let touched = inner.mentions.intersection(&plan.binds.possible);
    keys.push(row_id);
    (!touched.is_empty() && touched.is_subset(&fixed_keys) && inner.accepts_bindings(&plan.joined))
        .then_some((row_id, solution_modifier))
}

/// The most rows that a subquery with one key can have, if a triple has that key as its subject or object.
/// A sample cannot tell this, since it hardly ever has one of many groups twice.
pub(crate) fn max_group_count(
    Subquery { inner, solution_modifier, .. }: &Subquery,
    index: &TripleIndex,
) -> Option<u64> {
    let (SolutionModifier::Distinct(keys) | SolutionModifier::Group { keys, .. }) = solution_modifier else {
        return None;
    };
    let &[key] = &keys[..] else { return None };
    let nodes_of = |operand: &JoinOperand| {
        let OperandKind::Triple(pattern) = &operand.kind else { return None };
        let counts = index.counts(&pattern.known_predicate?);
        let ends = [(pattern.subject, counts.subjects), (pattern.object, counts.objects)];
        ends.into_iter().find(|(place, _)| place.variable() == Some(key)).map(|(_, nodes)| nodes)
    };
    inner.operands.iter().filter_map(nodes_of).min()
}

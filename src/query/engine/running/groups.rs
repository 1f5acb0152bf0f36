//! `GROUP BY` and the aggregates.

use super::expansion::{Batches, Run, batch_ranges};
use crate::query::engine::algebra::Aggregate;
use crate::query::engine::keys::KeyTable;
use crate::query::engine::rows::{Rows, Slot, UNBOUND};
use crate::query::engine::values::{Builtin, Callee, QueryTerms, SortKey, integer};
use crate::store::triples::{IndexTermId, IndexedTerm, TermForm};
use spargebra::algebra::AggregateFunction;
use std::cmp::Ordering;

pub(super) fn grouped<'s>(
    keys: &[Slot],
    aggregates: &[Aggregate],
    weight: Option<Slot>,
    input: Batches<'s>,
    run: Run<'s>,
) -> impl Iterator<Item = Rows> + use<'s> {
    let start = Rows::start(run.width);
    let mut groups = KeyTable::new(keys.to_vec());
    if keys.is_empty() {
        // Without `GROUP BY` there is one group, even of no rows.
        groups.add(start.row(0));
    }
    let mut columns: Vec<Column<'s>> =
        aggregates.iter().map(|aggregate| Column::new(aggregate, keys, groups.len())).collect();
    let mut group_of_row = Vec::new();
    for batch in input {
        group_of_row.clear();
        group_of_row.extend(batch.iter().map(|row| groups.add(row)));
        for column in &mut columns {
            column.totals.resize_with(groups.len(), || Total::Empty);
            for (row, &group) in batch.iter().zip(&group_of_row) {
                column.add(row, group, weight.map_or(1, |slot| row[slot].into()), &run.terms);
            }
        }
    }
    batch_ranges(groups.len()).map(move |numbers| {
        let mut batch = Rows::with_capacity(run.width, numbers.len());
        for group in numbers {
            batch.push_changed(start.row(0), |row| {
                for (&slot, &term) in groups.slots().iter().zip(groups.key(group)) {
                    row[slot] = term;
                }
                for column in &mut columns {
                    row[column.aggregate.into] = column.result(group, &run.terms);
                }
                true
            });
        }
        batch
    })
}

/// An aggregate's value for one group, so far.
enum Total<'s> {
    Empty,
    Failed,
    Count(i64),
    Sample(IndexTermId),
    Extreme(IndexTermId, Box<SortKey<'s>>),
    /// With the number of its terms.
    Sum(Box<IndexedTerm<'s>>, i64),
    Joined(Box<IndexedTerm<'s>>),
}

/// One aggregate, for all groups.
struct Column<'s> {
    aggregate: Aggregate,
    totals: Vec<Total<'s>>,
    /// For `DISTINCT`, each group's key with each value that it has had.
    seen: Option<KeyTable>,
    addition: Callee,
    /// The terms of the small counts, which most groups have.
    small_counts: [IndexTermId; 64],
}

impl<'s> Column<'s> {
    fn new(aggregate: &Aggregate, keys: &[Slot], groups: usize) -> Self {
        Self {
            aggregate: aggregate.clone(),
            totals: (0..groups).map(|_| Total::Empty).collect(),
            seen: aggregate.distinct.as_ref().map(|slots| KeyTable::new([keys, slots].concat())),
            addition: Callee::new(Builtin::Add, 2, None),
            small_counts: [UNBOUND; 64],
        }
    }

    #[inline]
    fn add(&mut self, row: &[IndexTermId], group: usize, weight: i64, terms: &QueryTerms<'s>) {
        let value = self.aggregate.argument.map_or(0, |slot| row[slot]);
        if value == UNBOUND {
            if !self.aggregate.skips_unbound {
                self.totals[group] = Total::Failed;
            }
            return;
        }
        if self.seen.as_mut().is_some_and(|seen| !seen.insert(row)) {
            return;
        }
        if let Total::Count(count) = &mut self.totals[group] {
            *count += weight;
            return;
        }
        let total = std::mem::replace(&mut self.totals[group], Total::Failed);
        self.totals[group] = self.with_value(total, value, weight, terms).unwrap_or(Total::Failed);
    }

    fn with_value(
        &self,
        total: Total<'s>,
        value: IndexTermId,
        weight: i64,
        terms: &QueryTerms<'s>,
    ) -> Option<Total<'s>> {
        let function = &self.aggregate.function;
        Some(match (function, total) {
            (_, total @ (Total::Failed | Total::Sample(_))) => total,
            (AggregateFunction::Count, _) => Total::Count(weight),
            (AggregateFunction::Sample, _) => Total::Sample(value),
            (AggregateFunction::Min, total) => extreme(total, value, Ordering::Less, terms),
            (AggregateFunction::Max, total) => extreme(total, value, Ordering::Greater, terms),
            (AggregateFunction::GroupConcat { separator }, total) => {
                joined(total, terms.term(value)?, separator.as_deref().unwrap_or(" "))?
            }
            (_, Total::Sum(sum, count)) => {
                Total::Sum(Box::new(self.addition.calculate(vec![*sum, terms.term(value)?])?), count + 1)
            }
            _ => Total::Sum(Box::new(self.addition.calculate(vec![integer(0), terms.term(value)?])?), 1),
        })
    }

    fn result(&mut self, group: usize, terms: &QueryTerms<'s>) -> IndexTermId {
        match (std::mem::replace(&mut self.totals[group], Total::Failed), &self.aggregate.function) {
            (Total::Count(count), _) => self.count_term(count, terms),
            (Total::Sample(term) | Total::Extreme(term, _), _) => term,
            (Total::Sum(sum, count), AggregateFunction::Avg) => {
                terms.number_or_unbound(Callee::new(Builtin::Divide, 2, None).calculate(vec![*sum, integer(count)]))
            }
            (Total::Sum(term, _) | Total::Joined(term), _) => terms.number(*term),
            (Total::Empty, AggregateFunction::Count | AggregateFunction::Sum | AggregateFunction::Avg) => {
                self.count_term(0, terms)
            }
            (Total::Empty, AggregateFunction::GroupConcat { .. }) => terms.number(IndexedTerm::new(TermForm::Text, "")),
            (Total::Empty | Total::Failed, _) => UNBOUND,
        }
    }

    fn count_term(&mut self, count: i64, terms: &QueryTerms<'s>) -> IndexTermId {
        let Some(known) = self.small_counts.get_mut(count as usize) else { return terms.number(integer(count)) };
        if *known == UNBOUND {
            *known = terms.number(integer(count));
        }
        *known
    }
}

/// `wanted` is how a better value compares to the best so far.
fn extreme<'s>(total: Total<'s>, value: IndexTermId, wanted: Ordering, terms: &QueryTerms<'s>) -> Total<'s> {
    if matches!(total, Total::Extreme(best, _) if best == value) {
        return total;
    }
    let key = SortKey::of(terms.term(value));
    match &total {
        Total::Extreme(_, best) if key.order(best) != wanted => total,
        _ => Total::Extreme(value, Box::new(key)),
    }
}

/// The whole has a language only if all its parts have the same.
fn joined<'s>(total: Total<'s>, part: IndexedTerm<'s>, separator: &str) -> Option<Total<'s>> {
    if !matches!(part.form, TermForm::Text | TermForm::Tagged(_)) {
        return None;
    }
    let Total::Joined(mut whole) = total else { return Some(Total::Joined(Box::new(part))) };
    whole.text.to_mut().extend([separator, &part.text]);
    if whole.form != part.form {
        whole.form = TermForm::Text;
    }
    Some(Total::Joined(whole))
}

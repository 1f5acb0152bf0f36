//! `GROUP BY` and the aggregates.

use crate::sparql::algebra::Aggregate;
use crate::sparql::execution::{Batches, ExecutionContext, batch_ranges, lazily};
use crate::sparql::expression::{Builtin, FunctionCall, SortKey};
use crate::sparql::key_table::KeyTable;
use crate::sparql::notation::{Notation, joined};
use crate::sparql::plan::Operator;
use crate::sparql::solutions::{IdTable, SolutionRow, UNBOUND, VariableId};
use crate::sparql::terms::{QueryTerms, integer};
use crate::store::triples::{IndexTermId, IndexedTerm, TermForm};
use spargebra::algebra::AggregateFunction;
use std::cmp::Ordering;
use std::rc::Rc;

/// Hash aggregation: one solution for each distinct value of the keys, with its aggregates.
pub(crate) struct GroupBy {
    pub keys: Vec<VariableId>,
    pub aggregates: Vec<Aggregate>,
}

impl Operator for GroupBy {
    fn execute<'s>(self: Rc<Self>, input: Batches<'s>, context: ExecutionContext<'s>) -> Batches<'s> {
        lazily(move || grouped(&self.keys, &self.aggregates, input, context))
    }

    fn describe(&self, notation: &Notation<'_, '_>) -> String {
        let describe = |aggregate: &Aggregate| {
            let distinct = if aggregate.distinct.is_some() { "DISTINCT " } else { "" };
            let argument = aggregate.argument.map_or("*".to_owned(), |variable| notation.variable(variable));
            format!("{}({distinct}{argument}) as {}", aggregate.function, notation.variable(aggregate.into))
        };
        let by = if self.keys.is_empty() { "all".to_owned() } else { format!("by {}", notation.variables(&self.keys)) };
        format!("group {by}: {}", joined(self.aggregates.iter().map(describe), ", "))
    }
}

fn grouped<'s>(
    keys: &[VariableId],
    aggregates: &[Aggregate],
    input: Batches<'s>,
    context: ExecutionContext<'s>,
) -> impl Iterator<Item = IdTable> + use<'s> {
    let start = IdTable::unit(context.width);
    let mut groups = KeyTable::new(keys.to_vec());
    if keys.is_empty() {
        // Without `GROUP BY` there is one group, even of no rows.
        groups.add(start.row(0));
    }
    let mut columns: Vec<AggregateColumn<'s>> =
        aggregates.iter().map(|aggregate| AggregateColumn::new(aggregate, keys, groups.len())).collect();
    let mut group_of_row = Vec::new();
    for batch in input {
        group_of_row.clear();
        group_of_row.extend(batch.iter().map(|row| groups.add(row)));
        for column in &mut columns {
            column.accumulators.resize_with(groups.len(), || Accumulator::Empty);
            for (position, (row, &group)) in batch.iter().zip(&group_of_row).enumerate() {
                column.add(row, group, batch.multiplicity(position) as i64, &context.terms);
            }
        }
    }
    batch_ranges(groups.len()).map(move |numbers| {
        let mut batch = IdTable::with_capacity(context.width, numbers.len());
        for group in numbers {
            batch.push_changed(start.row(0), |row| {
                for (&variable, &term) in groups.variables().iter().zip(groups.key(group)) {
                    row[variable] = term;
                }
                for column in &mut columns {
                    row[column.aggregate.into] = column.result(group, &context.terms);
                }
                true
            });
        }
        batch
    })
}

/// An aggregate's value for one group, so far.
enum Accumulator<'s> {
    Empty,
    Failed,
    Count(i64),
    Sample(IndexTermId),
    Extreme(IndexTermId, Box<SortKey<'s>>),
    /// With the number of its terms.
    Sum(Box<IndexedTerm<'s>>, i64),
    Concatenation(Box<IndexedTerm<'s>>),
}

/// One aggregate, for all groups.
struct AggregateColumn<'s> {
    aggregate: Aggregate,
    accumulators: Vec<Accumulator<'s>>,
    /// For `DISTINCT`, each group's key with each value that it has had.
    seen: Option<KeyTable>,
    addition: FunctionCall,
    /// The terms of the small counts, which most groups have.
    small_counts: [IndexTermId; 64],
}

impl<'s> AggregateColumn<'s> {
    fn new(aggregate: &Aggregate, keys: &[VariableId], groups: usize) -> Self {
        Self {
            aggregate: aggregate.clone(),
            accumulators: (0..groups).map(|_| Accumulator::Empty).collect(),
            seen: aggregate.distinct.as_ref().map(|variables| KeyTable::new([keys, variables].concat())),
            addition: FunctionCall::new(Builtin::Add, 2, None),
            small_counts: [UNBOUND; 64],
        }
    }

    #[inline]
    fn add(&mut self, row: &SolutionRow, group: usize, multiplicity: i64, terms: &QueryTerms<'s>) {
        // `COUNT(*)` has no argument, and counts as if that were bound.
        let value = self.aggregate.argument.map_or(IndexTermId(0), |variable| row[variable]);
        if value == UNBOUND {
            if !self.aggregate.skips_unbound {
                self.accumulators[group] = Accumulator::Failed;
            }
            return;
        }
        if self.seen.as_mut().is_some_and(|seen| !seen.insert(row)) {
            return;
        }
        if let Accumulator::Count(count) = &mut self.accumulators[group] {
            *count += multiplicity;
            return;
        }
        let accumulator = std::mem::replace(&mut self.accumulators[group], Accumulator::Failed);
        self.accumulators[group] =
            self.with_value(accumulator, value, multiplicity, terms).unwrap_or(Accumulator::Failed);
    }

    fn with_value(
        &self,
        accumulator: Accumulator<'s>,
        value: IndexTermId,
        multiplicity: i64,
        terms: &QueryTerms<'s>,
    ) -> Option<Accumulator<'s>> {
        let function = &self.aggregate.function;
        Some(match (function, accumulator) {
            (_, accumulator @ (Accumulator::Failed | Accumulator::Sample(_))) => accumulator,
            (AggregateFunction::Count, _) => Accumulator::Count(multiplicity),
            (AggregateFunction::Sample, _) => Accumulator::Sample(value),
            (AggregateFunction::Min, accumulator) => extreme(accumulator, value, Ordering::Less, terms),
            (AggregateFunction::Max, accumulator) => extreme(accumulator, value, Ordering::Greater, terms),
            (AggregateFunction::GroupConcat { separator }, accumulator) => {
                concatenated(accumulator, terms.term(value)?, separator.as_deref().unwrap_or(" "))?
            }
            (_, Accumulator::Sum(sum, count)) => {
                Accumulator::Sum(Box::new(self.addition.calculate(vec![*sum, terms.term(value)?])?), count + 1)
            }
            _ => Accumulator::Sum(Box::new(self.addition.calculate(vec![integer(0), terms.term(value)?])?), 1),
        })
    }

    fn result(&mut self, group: usize, terms: &QueryTerms<'s>) -> IndexTermId {
        match (std::mem::replace(&mut self.accumulators[group], Accumulator::Failed), &self.aggregate.function) {
            (Accumulator::Count(count), _) => self.count_term(count, terms),
            (Accumulator::Sample(term) | Accumulator::Extreme(term, _), _) => term,
            (Accumulator::Sum(sum, count), AggregateFunction::Avg) => {
                terms.id_or_unbound(FunctionCall::new(Builtin::Divide, 2, None).calculate(vec![*sum, integer(count)]))
            }
            (Accumulator::Sum(term, _) | Accumulator::Concatenation(term), _) => terms.id_of(*term),
            (Accumulator::Empty, AggregateFunction::Count | AggregateFunction::Sum | AggregateFunction::Avg) => {
                self.count_term(0, terms)
            }
            (Accumulator::Empty, AggregateFunction::GroupConcat { .. }) => {
                terms.id_of(IndexedTerm::new(TermForm::Text, ""))
            }
            (Accumulator::Empty | Accumulator::Failed, _) => UNBOUND,
        }
    }

    fn count_term(&mut self, count: i64, terms: &QueryTerms<'s>) -> IndexTermId {
        let Some(known) = self.small_counts.get_mut(count as usize) else { return terms.id_of(integer(count)) };
        if *known == UNBOUND {
            *known = terms.id_of(integer(count));
        }
        *known
    }
}

/// `wanted` is how a better value compares to the best so far.
fn extreme<'s>(
    accumulator: Accumulator<'s>,
    value: IndexTermId,
    wanted: Ordering,
    terms: &QueryTerms<'s>,
) -> Accumulator<'s> {
    if matches!(accumulator, Accumulator::Extreme(best, _) if best == value) {
        return accumulator;
    }
    let key = SortKey::of(terms.term(value));
    match &accumulator {
        Accumulator::Extreme(_, best) if key.order(best) != wanted => accumulator,
        _ => Accumulator::Extreme(value, Box::new(key)),
    }
}

/// The whole has a language only if all its parts have the same.
fn concatenated<'s>(accumulator: Accumulator<'s>, part: IndexedTerm<'s>, separator: &str) -> Option<Accumulator<'s>> {
    if !matches!(part.form, TermForm::Text | TermForm::Tagged(_)) {
        return None;
    }
    let Accumulator::Concatenation(mut whole) = accumulator else {
        return Some(Accumulator::Concatenation(Box::new(part)));
    };
    whole.text.to_mut().extend([separator, &part.text]);
    if whole.form != part.form {
        whole.form = TermForm::Text;
    }
    Some(Accumulator::Concatenation(whole))
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::rows_through;

    #[test]
    fn each_group_has_its_own_aggregates() {
        let rows = rows_through(
            "group by",
            ":a :p 1, 2 ; :q 2 . :b :p 5 .",
            "SELECT ?s (SUM(?o) AS ?sum) (MAX(?o) AS ?max) (COUNT(DISTINCT ?o) AS ?n) { ?s ?p ?o } GROUP BY ?s",
        );
        assert_eq!(rows, ["a 5 2 2", "b 5 5 1"]);
    }

    #[test]
    fn without_keys_there_is_one_group_even_of_no_rows() {
        let rows =
            rows_through("group all", ":a :p 1 .", "SELECT (SUM(?o) AS ?sum) (MIN(?o) AS ?min) { ?s :absent ?o }");
        assert_eq!(rows, ["0 -"]);
    }
}

//! Chains the steps of a plan.

use super::expansion::{Batches, Matched, Run, each_batch, expand, lazily};
use super::nested::{OptionalRows, pass_verdict};
use super::{groups, lookups, paths, sorting};
use crate::query::engine::algebra::{Operation, Verdict};
use crate::query::engine::keys::KeyTable;
use crate::query::engine::plan::{Action, Step, Steps, Table};
use crate::query::engine::rows::{Rows, Slot, UNBOUND, unify};
use crate::query::engine::table::HashTable;
use crate::store::triples::IndexTermId;
use std::rc::Rc;

/// The rows of steps that depend on no others.
pub(in crate::query::engine) fn all_rows<'s>(steps: &[Rc<Step>], run: &Run<'s>) -> Batches<'s> {
    through(steps, Rows::start(run.width), run)
}

fn through<'s>(steps: &[Rc<Step>], batch: Rows, run: &Run<'s>) -> Batches<'s> {
    let mut batches: Batches<'s> = Box::new(std::iter::once(batch));
    for step in steps.iter().cloned() {
        let output = apply(step.action.clone(), batches, run.clone());
        batches = Box::new(output.inspect(move |batch| step.real_rows.update(|rows| rows + batch.len() as u64)));
    }
    batches
}

fn apply<'s>(action: Action, input: Batches<'s>, run: Run<'s>) -> Batches<'s> {
    match action {
        Action::Scan(scan) => lookups::scan(scan, input, &run),
        Action::Lookup(pattern) => lookups::lookup(pattern, input, &run),
        Action::Tally { pattern, by_object } => lookups::tally(pattern, by_object, input, &run),
        Action::Follow(pattern) => paths::follow(pattern, input, &run),
        Action::Filter(formula) => each_batch(input, move |batch| formula.filter(batch, &run.terms)),
        Action::Extend(slot, formula) => each_batch(input, move |batch| formula.extend(batch, slot, &run.terms)),
        Action::Join(table) => join(table, input, run),
        Action::Minus(table) => each_batch(input, move |batch| batch.retain(|row| !built(&table, &run).removes(row))),
        Action::Union(branches) => Box::new(input.flat_map(move |batch| {
            let (branches, run) = (Rc::clone(&branches), run.clone());
            (0..branches.len()).flat_map(move |branch| through(&branches[branch], batch.clone(), &run))
        })),
        Action::Optional { steps, origin } => optional(steps, origin, input, run),
        Action::Exists { steps, origin, verdict } => exists(steps, origin, verdict, input, run),
        Action::PerRow { steps, origin, outputs } => per_row(steps, origin, outputs, input, &run),
        Action::Whole { operation, weight } => lazily(move || whole(&operation, weight, input, run)),
    }
}

fn built<'t>(table: &'t Table, run: &Run<'_>) -> &'t HashTable {
    table.built.get_or_init(|| {
        let slots = &table.meeting.slots;
        let mut kept = vec![UNBOUND; slots.len().max(1)];
        let mut rows = Rows::new(kept.len());
        let by_itself = Run::new(&run.terms, run.width);
        for batch in table.steps.iter().flat_map(|steps| all_rows(steps, &by_itself)) {
            for row in batch.iter() {
                for (cell, &slot) in kept.iter_mut().zip(slots) {
                    *cell = row[slot];
                }
                rows.push(&kept);
            }
        }
        HashTable::new(&table.meeting, rows, run.width)
    })
}

fn join<'s>(table: Rc<Table>, input: Batches<'s>, run: Run<'s>) -> Batches<'s> {
    let find = {
        let (table, run) = (Rc::clone(&table), run.clone());
        move |row: &[IndexTermId]| built(&table, &run).candidates(row)
    };
    expand(input, &run.clone(), find, move |row, place| built(&table, &run).join(row, place))
}

fn optional<'s>(steps: Steps, origin: Slot, input: Batches<'s>, run: Run<'s>) -> Batches<'s> {
    let keeps_order = keep_order(&steps);
    Box::new(input.flat_map(move |mut batch| {
        let matched = Matched::numbering(&mut batch, origin);
        let extended = through(&steps, batch.clone(), &run);
        OptionalRows::new(batch, matched, extended, keeps_order)
    }))
}

fn per_row<'s>(steps: Steps, origin: Slot, outputs: Rc<[Slot]>, input: Batches<'s>, run: &Run<'s>) -> Batches<'s> {
    // A group needs all its rows, even inside an `EXISTS`.
    let run = Run::new(&run.terms, run.width);
    Box::new(input.flat_map(move |mut batch| {
        Matched::numbering(&mut batch, origin);
        let outputs = Rc::clone(&outputs);
        each_batch(through(&steps, batch.clone(), &run), move |results| {
            let mut joined = Rows::with_capacity(batch.width(), results.len());
            for result in results.iter() {
                let outer_row = batch.row(result[origin] as usize);
                joined.push_changed(outer_row, |row| outputs.iter().all(|&slot| unify(&mut row[slot], result[slot])));
            }
            *results = joined;
        })
    }))
}

/// Only a union, which runs one branch after the other, changes the order of a batch's rows.
fn keep_order(steps: &[Rc<Step>]) -> bool {
    steps.iter().all(|step| match &step.action {
        Action::Union(_) => false,
        Action::Optional { steps, .. } | Action::PerRow { steps, .. } => keep_order(steps),
        _ => true,
    })
}

fn exists<'s>(steps: Steps, origin: Slot, verdict: Verdict, input: Batches<'s>, run: Run<'s>) -> Batches<'s> {
    each_batch(input, move |batch| {
        let matched = Rc::new(Matched::numbering(batch, origin));
        let inside = Run { settled: Some(Rc::clone(&matched)), ..run.clone() };
        for found in through(&steps, batch.clone(), &inside) {
            for row in found.iter() {
                matched.note(row);
            }
        }
        pass_verdict(verdict, batch, &matched, &run.terms);
    })
}

fn whole<'s>(operation: &Operation, weight: Option<Slot>, input: Batches<'s>, run: Run<'s>) -> Batches<'s> {
    match operation {
        Operation::Distinct(slots) => {
            let mut seen = KeyTable::new(slots.clone());
            each_batch(input, move |batch| batch.retain(|row| seen.insert(row)))
        }
        Operation::Slice { start, length } => slice(*start..start.saturating_add(length.unwrap_or(usize::MAX)), input),
        Operation::Order { keys, limit } => Box::new(sorting::sorted(keys, *limit, input, &run)),
        Operation::Group { keys, aggregates } => Box::new(groups::grouped(keys, aggregates, weight, input, run)),
    }
}

fn slice(wanted: std::ops::Range<usize>, mut input: Batches<'_>) -> Batches<'_> {
    let mut position = 0;
    let batches = std::iter::from_fn(move || {
        // The steps before are not asked for more than is needed.
        let mut batch = (position < wanted.end && !wanted.is_empty()).then(|| input.next())??;
        batch.retain(|_| {
            position += 1;
            wanted.contains(&(position - 1))
        });
        Some(batch)
    });
    Box::new(batches.filter(|batch| !batch.is_empty()))
}

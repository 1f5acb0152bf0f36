//! `OPTIONAL` and `EXISTS`: steps that run other steps on each batch, and see which of its rows got any.

use super::expansion::{Batches, Matched};
use crate::query::engine::algebra::Verdict;
use crate::query::engine::rows::Rows;
use crate::query::engine::values::{QueryTerms, boolean};

/// What the nested steps give for a batch, and the batch's rows for which they give nothing.
pub(super) struct OptionalRows<'s> {
    batch: Rows,
    matched: Matched,
    extended: Batches<'s>,
    /// Whether the nested steps keep the order of the rows. Then so does this.
    keeps_order: bool,
    /// The rows before this one have been dealt with.
    next_row: usize,
}

impl<'s> OptionalRows<'s> {
    pub fn new(batch: Rows, matched: Matched, extended: Batches<'s>, keeps_order: bool) -> Self {
        Self { batch, matched, extended, keeps_order, next_row: 0 }
    }

    fn add_unmatched_before(&mut self, end: usize, output: &mut Rows) {
        for number in (self.next_row..end).filter(|&number| !self.matched.has(number)) {
            output.push(self.batch.row(number));
        }
        self.next_row = self.next_row.max(end);
    }
}

impl Iterator for OptionalRows<'_> {
    type Item = Rows;

    fn next(&mut self) -> Option<Rows> {
        let Some(extended) = self.extended.next() else {
            let mut rest = Rows::new(self.batch.width());
            self.add_unmatched_before(self.batch.len(), &mut rest);
            return (!rest.is_empty()).then_some(rest);
        };
        let mut output = Rows::with_capacity(extended.width(), extended.len().max(self.batch.len()));
        for row in extended.iter() {
            let origin = self.matched.note(row);
            if self.keeps_order {
                self.add_unmatched_before(origin, &mut output);
            }
            output.push(row);
        }
        Some(output)
    }
}

pub(super) fn pass_verdict(verdict: Verdict, batch: &mut Rows, matched: &Matched, terms: &QueryTerms<'_>) {
    let origin = matched.origin;
    match verdict {
        Verdict::KeepIf(wanted) => batch.retain(|row| matched.has(row[origin] as usize) == wanted),
        Verdict::Into(slot) => {
            let [no, yes] = [false, true].map(|answer| terms.number(boolean(answer)));
            for row in batch.iter_mut() {
                row[slot] = if matched.has(row[origin] as usize) { yes } else { no };
            }
        }
    }
}

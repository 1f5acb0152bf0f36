//! What all steps share: their batches, and the loop that makes several rows of each.

use crate::query::engine::rows::{Rows, Slot};
use crate::query::engine::values::QueryTerms;
use crate::store::triples::IndexTermId;
use std::cell::Cell;
use std::rc::Rc;

/// Enough rows to make the cost of a batch nothing, and few enough to stay in the processor's cache.
pub(super) const BATCH_ROWS: usize = 1024;
/// Every step holds a batch, so a query with thousands of variables and steps gets shorter ones.
const BATCH_CELLS: usize = 16 * BATCH_ROWS;
/// `EXISTS` needs one row, and learns of it only with its batch.
const BATCH_ROWS_IN_EXISTS: usize = 64;

/// No batch is empty.
pub(super) type Batches<'s> = Box<dyn Iterator<Item = Rows> + 's>;

/// What the steps of one run share.
#[derive(Clone)]
pub(in crate::query::engine) struct Run<'s> {
    pub(super) terms: Rc<QueryTerms<'s>>,
    pub(super) width: usize,
    /// Inside an `EXISTS`, the rows for which it is already known to hold.
    pub(super) settled: Option<Rc<Matched>>,
}

impl<'s> Run<'s> {
    pub fn new(terms: &Rc<QueryTerms<'s>>, width: usize) -> Self {
        Self { terms: Rc::clone(terms), width, settled: None }
    }

    fn batch_rows(&self) -> usize {
        let most = if self.settled.is_some() { BATCH_ROWS_IN_EXISTS } else { BATCH_ROWS };
        (BATCH_CELLS / self.width).clamp(1, most)
    }

    #[inline(always)]
    fn is_settled(&self, row: &[IndexTermId]) -> bool {
        self.settled.as_ref().is_some_and(|settled| settled.has(row[settled.origin] as usize))
    }
}

/// The rows of a batch that nested steps have given a row for.
pub(super) struct Matched {
    /// The slot in which those steps carry the number of the row.
    pub origin: Slot,
    flags: Vec<Cell<bool>>,
}

impl Matched {
    /// Writes each row's number into it.
    pub fn numbering(batch: &mut Rows, origin: Slot) -> Self {
        for (number, row) in (0..).zip(batch.iter_mut()) {
            row[origin] = number;
        }
        Self { origin, flags: vec![Cell::new(false); batch.len()] }
    }

    pub fn has(&self, number: usize) -> bool {
        self.flags[number].get()
    }

    /// Notes the origin of a row that the nested steps gave, and returns it.
    pub fn note(&self, row: &[IndexTermId]) -> usize {
        let number = row[self.origin] as usize;
        self.flags[number].set(true);
        number
    }
}

/// Gives, for each row, a copy for each thing that `find` finds for it and that `bind` can put into it.
pub(super) fn expand<'s, Found: Iterator + 's>(
    input: Batches<'s>,
    run: &Run<'s>,
    find: impl FnMut(&[IndexTermId]) -> Found + 's,
    bind: impl Fn(&mut [IndexTermId], Found::Item) -> bool + 's,
) -> Batches<'s> {
    let batch = Rows::new(run.width);
    Box::new(Expansion { input, run: run.clone(), find, bind, batch, rows_left: 0..0, interrupted: None })
}

struct Expansion<'s, Find, Bind, Found> {
    input: Batches<'s>,
    run: Run<'s>,
    find: Find,
    bind: Bind,
    batch: Rows,
    rows_left: std::ops::Range<usize>,
    /// The rest of what was found for the first of those rows, when the last batch became full.
    interrupted: Option<Found>,
}

impl<Find, Bind, Found> Expansion<'_, Find, Bind, Found>
where
    Find: FnMut(&[IndexTermId]) -> Found,
    Bind: Fn(&mut [IndexTermId], Found::Item) -> bool,
    Found: Iterator,
{
    /// Goes on until the output is full or the input's batch is used up.
    fn fill(&mut self) -> Rows {
        let mut room = self.run.batch_rows();
        let mut output = Rows::with_capacity(self.run.width, room.min(2 * self.batch.len()));
        let mut interrupted = self.interrupted.take();
        for position in self.rows_left.clone() {
            let row = self.batch.row(position);
            let resumed = interrupted.take();
            if self.run.is_settled(row) {
                continue;
            }
            let mut found = resumed.unwrap_or_else(|| (self.find)(row));
            while let Some(item) = found.next() {
                room -= usize::from(output.push_changed(row, |copy| (self.bind)(copy, item)));
                if room == 0 {
                    self.rows_left.start = position;
                    self.interrupted = Some(found);
                    return output;
                }
            }
        }
        self.rows_left = 0..0;
        output
    }
}

impl<Find, Bind, Found> Iterator for Expansion<'_, Find, Bind, Found>
where
    Find: FnMut(&[IndexTermId]) -> Found,
    Bind: Fn(&mut [IndexTermId], Found::Item) -> bool,
    Found: Iterator,
{
    type Item = Rows;

    fn next(&mut self) -> Option<Rows> {
        loop {
            if self.rows_left.is_empty() {
                self.batch = self.input.next()?;
                self.rows_left = 0..self.batch.len();
            }
            let output = self.fill();
            if !output.is_empty() {
                return Some(output);
            }
        }
    }
}

/// Changes each batch in place.
pub(super) fn each_batch<'s>(input: Batches<'s>, mut change: impl FnMut(&mut Rows) + 's) -> Batches<'s> {
    Box::new(input.filter_map(move |mut batch| {
        change(&mut batch);
        (!batch.is_empty()).then_some(batch)
    }))
}

/// Begins some work only when its first batch is asked for.
pub(super) fn lazily<'s, I: Iterator<Item = Rows> + 's>(work: impl FnOnce() -> I + 's) -> Batches<'s> {
    Box::new(std::iter::once_with(work).flatten())
}

/// The numbers below `count`, in batches.
pub(super) fn batch_ranges(count: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..count).step_by(BATCH_ROWS).map(move |start| start..count.min(start + BATCH_ROWS))
}

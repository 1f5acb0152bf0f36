//! The execution model: each operator is an iterator of batches that pulls from the one before it.
//!
//! So solutions go out as they are found, and a `LIMIT` ends the work.

use super::solutions::{IdTable, SolutionRow, VariableId};
use super::terms::QueryTerms;
use crate::store::triples::IndexTermId;
use std::cell::Cell;
use std::rc::Rc;

/// Enough rows to make the cost of a batch nothing, and few enough to stay in the processor's cache.
pub(crate) const BATCH_ROWS: usize = 1024;
/// Every operator holds a batch, so a query with thousands of variables and operators gets shorter ones.
const BATCH_CELLS: usize = 16 * BATCH_ROWS;
/// `EXISTS` needs one row, and learns of it only with its batch.
const BATCH_ROWS_IN_EXISTS: usize = 64;

/// The stream of solutions from one operator to the next. No batch is empty.
pub(crate) type Batches<'s> = Box<dyn Iterator<Item = IdTable> + 's>;

/// What the operators of one execution share.
#[derive(Clone)]
pub(crate) struct ExecutionContext<'s> {
    pub terms: Rc<QueryTerms<'s>>,
    pub width: usize,
    /// Inside an `EXISTS`, the rows for which it is already known to hold.
    pub satisfied: Option<Rc<MatchedRows>>,
}

impl<'s> ExecutionContext<'s> {
    pub fn new(terms: &Rc<QueryTerms<'s>>, width: usize) -> Self {
        Self { terms: Rc::clone(terms), width, satisfied: None }
    }

    fn batch_rows(&self) -> usize {
        let most = if self.satisfied.is_some() { BATCH_ROWS_IN_EXISTS } else { BATCH_ROWS };
        (BATCH_CELLS / self.width).clamp(1, most)
    }

    #[inline(always)]
    fn is_satisfied(&self, row: &SolutionRow) -> bool {
        self.satisfied.as_ref().is_some_and(|satisfied| satisfied.contains(satisfied.row_id.of(row)))
    }
}

/// A spare column in which the rows that a subplan derives carry the position of the row that they came from.
#[derive(Clone, Copy)]
pub(crate) struct RowIdColumn(pub VariableId);

impl RowIdColumn {
    pub fn number_rows(self, batch: &mut IdTable) {
        for (position, row) in (0..).zip(batch.iter_mut()) {
            // No operator looks such a value up in the dictionary. They only copy it, or group by it.
            row[self.0] = IndexTermId(position);
        }
    }

    #[inline(always)]
    pub fn of(self, row: &SolutionRow) -> usize {
        row[self.0].index()
    }
}

/// The rows of a batch for which a subplan has found a solution.
pub(crate) struct MatchedRows {
    pub row_id: RowIdColumn,
    flags: Vec<Cell<bool>>,
}

impl MatchedRows {
    /// Numbers the rows of the batch, none of which has matched yet.
    pub fn new(batch: &mut IdTable, row_id: RowIdColumn) -> Self {
        row_id.number_rows(batch);
        Self { row_id, flags: vec![Cell::new(false); batch.len()] }
    }

    pub fn contains(&self, position: usize) -> bool {
        self.flags[position].get()
    }

    /// Marks the row from which the subplan derived this one, and returns its position.
    pub fn mark(&self, derived: &SolutionRow) -> usize {
        let position = self.row_id.of(derived);
        self.flags[position].set(true);
        position
    }
}

/// The loop of every join: for each row, a copy for each match that `find` gives and that `bind` finds compatible.
pub(crate) fn flat_map_rows<'s, Found: Iterator + 's>(
    input: Batches<'s>,
    context: &ExecutionContext<'s>,
    find: impl FnMut(&SolutionRow) -> Found + 's,
    bind: impl Fn(&mut SolutionRow, Found::Item) -> bool + 's,
) -> Batches<'s> {
    let batch = IdTable::new(context.width);
    Box::new(FlatMapRows { input, context: context.clone(), find, bind, batch, rows_left: 0..0, interrupted: None })
}

/// The iterator of [`flat_map_rows`].
struct FlatMapRows<'s, Find, Bind, Found> {
    input: Batches<'s>,
    context: ExecutionContext<'s>,
    find: Find,
    bind: Bind,
    batch: IdTable,
    rows_left: std::ops::Range<usize>,
    /// The rest of what was found for the first of those rows, when the last batch became full.
    interrupted: Option<Found>,
}

impl<Find, Bind, Found> FlatMapRows<'_, Find, Bind, Found>
where
    Find: FnMut(&SolutionRow) -> Found,
    Bind: Fn(&mut SolutionRow, Found::Item) -> bool,
    Found: Iterator,
{
    /// Goes on until the output is full or the input's batch is used up.
    fn fill(&mut self) -> IdTable {
        let mut room = self.context.batch_rows();
        let mut output = IdTable::with_capacity(self.context.width, room.min(2 * self.batch.len()));
        let mut interrupted = self.interrupted.take();
        for position in self.rows_left.clone() {
            let row = self.batch.row(position);
            let resumed = interrupted.take();
            if self.context.is_satisfied(row) {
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

impl<Find, Bind, Found> Iterator for FlatMapRows<'_, Find, Bind, Found>
where
    Find: FnMut(&SolutionRow) -> Found,
    Bind: Fn(&mut SolutionRow, Found::Item) -> bool,
    Found: Iterator,
{
    type Item = IdTable;

    fn next(&mut self) -> Option<IdTable> {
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
pub(crate) fn map_batches<'s>(input: Batches<'s>, mut change: impl FnMut(&mut IdTable) + 's) -> Batches<'s> {
    Box::new(input.filter_map(move |mut batch| {
        change(&mut batch);
        (!batch.is_empty()).then_some(batch)
    }))
}

/// Begins some work only when its first batch is asked for.
pub(crate) fn lazily<'s, I: Iterator<Item = IdTable> + 's>(work: impl FnOnce() -> I + 's) -> Batches<'s> {
    Box::new(std::iter::once_with(work).flatten())
}

/// The numbers below `count`, in batches.
pub(crate) fn batch_ranges(count: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..count).step_by(BATCH_ROWS).map(move |start| start..count.min(start + BATCH_ROWS))
}

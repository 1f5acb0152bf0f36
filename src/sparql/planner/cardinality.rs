//! Cardinality estimation by sampling.
//!
//! Statistics alone mislead in this graph: one unit has a thousand times the mentions of another, and the selectivity
//! of a filter is in no count. So an estimate carries a sample of the rows, and each candidate operator is tried on
//! that.

use crate::sparql::key_table::KeyTable;
use crate::sparql::solutions::{IdTable, SolutionRow, UNBOUND, VariableId};
use std::rc::Rc;

/// A sample that finds nothing shows only that there is little. It counts as this many rows.
const EMPTY_SAMPLE_ROWS: f64 = 0.3;

/// About how many rows a plan gives, and a sample of them.
#[derive(Clone)]
pub(crate) struct CardinalityEstimate {
    pub rows: f64,
    /// Empty after a step that found nothing for it. From then on, the index's counts must do.
    pub sample: Rc<IdTable>,
}

impl CardinalityEstimate {
    pub fn new(rows: f64, sample: IdTable) -> Self {
        // A product of many large joins must stay a number that compares.
        Self { rows: rows.min(1e30), sample: Rc::new(sample) }
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self { rows: self.rows * factor, sample: Rc::clone(&self.sample) }
    }

    pub fn without_sample(&self, factor: f64) -> Self {
        Self::new(self.rows * factor, IdTable::new(self.sample.width()))
    }

    /// After a step that keeps some rows and binds nothing. If it keeps none of the sample, that still serves.
    pub fn filtered(&self, narrow: impl FnOnce(&mut IdTable)) -> Self {
        if self.sample.is_empty() {
            return self.scaled(0.3);
        }
        let mut kept = IdTable::clone(&self.sample);
        narrow(&mut kept);
        if kept.is_empty() {
            return self.scaled(EMPTY_SAMPLE_ROWS / self.sample.len() as f64);
        }
        Self::new(self.rows * kept.len() as f64 / self.sample.len() as f64, kept)
    }

    /// After a step with several sources of rows. Each of `sources` is a row of the sample and the number of its
    /// matches there. `bind` gets a source's position and the number of one match, and puts that into the row.
    pub fn expanded(
        &self,
        sources: &[(usize, usize)],
        mut bind: impl FnMut(usize, usize, &mut SolutionRow) -> bool,
    ) -> Self {
        let matches: usize = sources.iter().map(|&(_, count)| count).sum();
        let rows_per_match = self.rows / self.sample.len().max(1) as f64;
        let picks = sample_size(matches as f64 * rows_per_match).min(matches);
        let mut sample = IdTable::with_capacity(self.sample.width(), picks);
        let mut source = 0;
        let mut matches_before = 0;
        for pick in 0..picks {
            let wanted = stratified_position(pick, picks, matches);
            while wanted >= matches_before + sources[source].1 {
                matches_before += sources[source].1;
                source += 1;
            }
            sample.push_changed(self.sample.row(sources[source].0), |row| bind(source, wanted - matches_before, row));
        }
        let share_bound = (sample.len() as f64).max(EMPTY_SAMPLE_ROWS) / picks.max(1) as f64;
        Self::new(rows_per_match * matches.max(1) as f64 * share_bound, sample)
    }

    /// The rows of all, with a sample in which each has its share.
    pub fn sum(parts: &[Self], width: usize) -> Self {
        let rows: f64 = parts.iter().map(|part| part.rows).sum();
        let mut sample = IdTable::new(width);
        for part in parts {
            let share = (sample_size(rows) as f64 * part.rows / rows).round() as usize;
            let picks = share.min(part.sample.len());
            sample.append(
                &part.sample.select((0..picks).map(|pick| stratified_position(pick, picks, part.sample.len()))),
            );
        }
        Self::new(rows, sample)
    }

    /// After a join with rows that are not worked out yet. The two samples hardly ever agree, so they are only put
    /// together.
    pub fn joined_with(&self, other: &Self, matches_per_row: f64) -> Self {
        let mut sample = IdTable::clone(&self.sample);
        for (row, other_row) in sample.iter_mut().zip((0..other.sample.len()).cycle()) {
            for (cell, &term) in row.iter_mut().zip(other.sample.row(other_row)).filter(|(cell, _)| **cell == UNBOUND) {
                *cell = term;
            }
        }
        Self::new(self.rows * matches_per_row, sample)
    }

    /// One row for each distinct value of these variables.
    pub fn distinct(&self, variables: &[VariableId]) -> Self {
        let mut seen = KeyTable::new(variables.to_vec());
        let mut sample = IdTable::clone(&self.sample);
        sample.retain(|row| seen.insert(row));
        // Values that come again and again in a small sample are most of those that there are.
        let rows = match sample.len() {
            _ if variables.is_empty() => 1.0,
            0 => self.rows,
            found if found * 2 < self.sample.len() => self.rows.min(found as f64 * 1.5),
            found => self.rows * found as f64 / self.sample.len() as f64,
        };
        Self::new(rows, sample)
    }
}

/// The rows to sample. Estimating an operator must cost far less than executing it.
fn sample_size(rows: f64) -> usize {
    (rows / 200.0).clamp(24.0, 200.0) as usize
}

/// Stratified sampling: one position in each of `picks` equal strata. The offset varies between strata, so that
/// periodic data does not bias the sample.
fn stratified_position(pick: usize, picks: usize, length: usize) -> usize {
    let start = pick * length / picks;
    let end = (pick + 1) * length / picks;
    start + pick.wrapping_mul(0x9E37_79B9) % (end - start).max(1)
}

//! How many rows some steps give, and a few of those rows.

use crate::query::engine::keys::KeyTable;
use crate::query::engine::rows::{Rows, Slot, UNBOUND};
use crate::store::triples::IndexTermId;
use std::rc::Rc;

/// A sample that finds nothing shows only that there is little. It counts as this many rows.
const FOUND_IN_VAIN: f64 = 0.3;

#[derive(Clone)]
pub(super) struct Estimate {
    pub rows: f64,
    /// Empty after a step that found nothing for it. From then on, the index's counts must do.
    pub sample: Rc<Rows>,
}

impl Estimate {
    pub fn new(rows: f64, sample: Rows) -> Self {
        // A product of many large joins must stay a number that compares.
        Self { rows: rows.min(1e30), sample: Rc::new(sample) }
    }

    pub fn times(&self, factor: f64) -> Self {
        Self { rows: self.rows * factor, sample: Rc::clone(&self.sample) }
    }

    pub fn without_sample(&self, factor: f64) -> Self {
        Self::new(self.rows * factor, Rows::new(self.sample.width()))
    }

    /// After a step that keeps some rows and binds nothing. If it keeps none of the sample, that still serves.
    pub fn narrowed(&self, narrow: impl FnOnce(&mut Rows)) -> Self {
        if self.sample.is_empty() {
            return self.times(0.3);
        }
        let mut kept = Rows::clone(&self.sample);
        narrow(&mut kept);
        if kept.is_empty() {
            return self.times(FOUND_IN_VAIN / self.sample.len() as f64);
        }
        Self::new(self.rows * kept.len() as f64 / self.sample.len() as f64, kept)
    }

    /// After a step with several sources of rows. Each of `sources` is a row of the sample and the number of its
    /// matches there. `bind` gets a source's position and the number of one match, and puts that into the row.
    pub fn expanded(
        &self,
        sources: &[(usize, usize)],
        mut bind: impl FnMut(usize, usize, &mut [IndexTermId]) -> bool,
    ) -> Self {
        let matches: usize = sources.iter().map(|&(_, count)| count).sum();
        let rows_per_match = self.rows / self.sample.len().max(1) as f64;
        let picks = sample_size(matches as f64 * rows_per_match).min(matches);
        let mut sample = Rows::with_capacity(self.sample.width(), picks);
        let mut source = 0;
        let mut matches_before = 0;
        for pick in 0..picks {
            let wanted = spread_position(pick, picks, matches);
            while wanted >= matches_before + sources[source].1 {
                matches_before += sources[source].1;
                source += 1;
            }
            sample.push_changed(self.sample.row(sources[source].0), |row| bind(source, wanted - matches_before, row));
        }
        let share_bound = (sample.len() as f64).max(FOUND_IN_VAIN) / picks.max(1) as f64;
        Self::new(rows_per_match * matches.max(1) as f64 * share_bound, sample)
    }

    /// The rows of all, with a sample in which each has its share.
    pub fn sum(parts: &[Self], width: usize) -> Self {
        let rows: f64 = parts.iter().map(|part| part.rows).sum();
        let mut sample = Rows::new(width);
        for part in parts {
            let share = (sample_size(rows) as f64 * part.rows / rows).round() as usize;
            let picks = share.min(part.sample.len());
            sample.append(&part.sample.picked((0..picks).map(|pick| spread_position(pick, picks, part.sample.len()))));
        }
        Self::new(rows, sample)
    }

    /// After a join with rows that are not worked out yet. The two samples hardly ever agree, so they are only put together.
    pub fn paired_with(&self, other: &Self, matches_per_row: f64) -> Self {
        let mut sample = Rows::clone(&self.sample);
        for (row, other_row) in sample.iter_mut().zip((0..other.sample.len()).cycle()) {
            for (cell, &term) in row.iter_mut().zip(other.sample.row(other_row)).filter(|(cell, _)| **cell == UNBOUND) {
                *cell = term;
            }
        }
        Self::new(self.rows * matches_per_row, sample)
    }

    /// One row for each distinct value of these slots.
    pub fn distinct(&self, slots: &[Slot]) -> Self {
        let mut seen = KeyTable::new(slots.to_vec());
        let mut sample = Rows::clone(&self.sample);
        sample.retain(|row| seen.insert(row));
        // Values that come again and again in a small sample are most of those that there are.
        let rows = match sample.len() {
            _ if slots.is_empty() => 1.0,
            0 => self.rows,
            found if found * 2 < self.sample.len() => self.rows.min(found as f64 * 1.5),
            found => self.rows * found as f64 / self.sample.len() as f64,
        };
        Self::new(rows, sample)
    }
}

/// Trying steps must cost far less than taking them.
fn sample_size(rows: f64) -> usize {
    (rows / 200.0).clamp(24.0, 200.0) as usize
}

/// One position in each of `picks` equal stretches. It varies within them, or a period in the data could deceive.
fn spread_position(pick: usize, picks: usize, length: usize) -> usize {
    let start = pick * length / picks;
    let end = (pick + 1) * length / picks;
    start + pick.wrapping_mul(0x9E37_79B9) % (end - start).max(1)
}

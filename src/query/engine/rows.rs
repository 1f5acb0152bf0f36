//! Solutions as rows of term numbers. Each variable of a query has a slot, which is the same in all its rows.

use crate::store::triples::IndexTermId;

pub(super) type Slot = usize;

/// In place of a term: the variable is unbound, or the expression has failed.
pub(super) const UNBOUND: IndexTermId = IndexTermId::MAX;

#[derive(Clone)]
pub(super) struct Rows {
    /// Never 0.
    width: usize,
    cells: Vec<IndexTermId>,
}

impl Rows {
    pub fn new(width: usize) -> Self {
        Self::with_capacity(width, 0)
    }

    pub fn with_capacity(width: usize, rows: usize) -> Self {
        Self { width, cells: Vec::with_capacity(width * rows) }
    }

    /// The one solution that binds nothing, from which every query starts.
    pub fn start(width: usize) -> Self {
        Self { width, cells: vec![UNBOUND; width] }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn len(&self) -> usize {
        self.cells.len() / self.width
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    #[inline(always)]
    pub fn row(&self, position: usize) -> &[IndexTermId] {
        &self.cells[position * self.width..][..self.width]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[IndexTermId]> {
        self.cells.chunks_exact(self.width)
    }

    pub fn column(&self, slot: Slot) -> impl Iterator<Item = IndexTermId> {
        self.iter().map(move |row| row[slot])
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut [IndexTermId]> {
        self.cells.chunks_exact_mut(self.width)
    }

    #[inline(always)]
    pub fn push(&mut self, row: &[IndexTermId]) {
        self.cells.extend_from_slice(row);
    }

    /// Adds a copy of a row after `change` has had it, unless that refuses it. Says whether it was added.
    #[inline(always)]
    pub fn push_changed(&mut self, row: &[IndexTermId], change: impl FnOnce(&mut [IndexTermId]) -> bool) -> bool {
        let start = self.cells.len();
        self.push(row);
        let is_kept = change(&mut self.cells[start..]);
        if !is_kept {
            self.cells.truncate(start);
        }
        is_kept
    }

    pub fn append(&mut self, other: &Self) {
        self.cells.extend_from_slice(&other.cells);
    }

    #[inline]
    pub fn retain(&mut self, mut keep: impl FnMut(&[IndexTermId]) -> bool) {
        let mut kept = 0;
        for start in (0..self.cells.len()).step_by(self.width) {
            if keep(&self.cells[start..start + self.width]) {
                if kept < start {
                    self.cells.copy_within(start..start + self.width, kept);
                }
                kept += self.width;
            }
        }
        self.cells.truncate(kept);
    }

    pub fn picked(&self, positions: impl IntoIterator<Item = usize>) -> Self {
        let mut picked = Self::new(self.width);
        for position in positions {
            picked.push(self.row(position));
        }
        picked
    }
}

/// Binds a slot, unless it has another term already. Says whether the two agree.
#[inline(always)]
pub(super) fn unify(cell: &mut IndexTermId, term: IndexTermId) -> bool {
    if *cell == UNBOUND {
        *cell = term;
    }
    *cell == term || term == UNBOUND
}

/// A set of slots.
#[derive(Clone, Default)]
pub(super) struct Slots(Vec<u64>);

impl Slots {
    pub fn contains(&self, slot: Slot) -> bool {
        self.word(slot / 64) >> (slot % 64) & 1 == 1
    }

    fn word(&self, position: usize) -> u64 {
        self.0.get(position).copied().unwrap_or(0)
    }

    pub fn insert(&mut self, slot: Slot) {
        self.0.resize(self.0.len().max(slot / 64 + 1), 0);
        self.0[slot / 64] |= 1 << (slot % 64);
    }

    pub fn add(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        for (word, other) in self.0.iter_mut().zip(&other.0) {
            *word |= other;
        }
    }

    pub fn shared_with(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(own, other)| own & other).collect())
    }

    pub fn without(&self, other: &Self) -> Self {
        Self(self.0.iter().enumerate().map(|(position, own)| own & !other.word(position)).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    pub fn meets(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).any(|(own, other)| own & other != 0)
    }

    pub fn is_within(&self, other: &Self) -> bool {
        self.0.iter().enumerate().all(|(position, own)| own & !other.word(position) == 0)
    }

    pub fn to_vec(&self) -> Vec<Slot> {
        (0..self.0.len() * 64).filter(|&slot| self.contains(slot)).collect()
    }
}

impl FromIterator<Slot> for Slots {
    fn from_iter<I: IntoIterator<Item = Slot>>(slots: I) -> Self {
        let mut set = Self::default();
        slots.into_iter().for_each(|slot| set.insert(slot));
        set
    }
}

//! Solutions as rows of term ids. Each variable of a query has a column, which is the same in all its rows.

use crate::store::triples::IndexTermId;
use std::ops::{Index, IndexMut};

/// A variable of one query, and so a column of its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct VariableId(pub usize);

/// One solution: a term id for each variable.
pub(crate) type SolutionRow = [IndexTermId];

impl Index<VariableId> for SolutionRow {
    type Output = IndexTermId;

    #[inline(always)]
    fn index(&self, variable: VariableId) -> &IndexTermId {
        &self[variable.0]
    }
}

impl IndexMut<VariableId> for SolutionRow {
    #[inline(always)]
    fn index_mut(&mut self, variable: VariableId) -> &mut IndexTermId {
        &mut self[variable.0]
    }
}

/// In place of a term: the variable is unbound, or the expression has failed.
pub(crate) const UNBOUND: IndexTermId = IndexTermId::MAX;

/// A sequence of solutions, stored row by row.
#[derive(Clone)]
pub(crate) struct IdTable {
    /// Never 0.
    width: usize,
    cells: Vec<IndexTermId>,
    /// How many solutions each row stands for. It is empty, which means one, unless counts were read from the index.
    multiplicities: Vec<u64>,
}

impl IdTable {
    pub fn new(width: usize) -> Self {
        Self::with_capacity(width, 0)
    }

    pub fn with_capacity(width: usize, rows: usize) -> Self {
        Self { width, cells: Vec::with_capacity(width * rows), multiplicities: Vec::new() }
    }

    /// The one solution that binds nothing, from which every query starts.
    pub fn unit(width: usize) -> Self {
        Self { width, cells: vec![UNBOUND; width], multiplicities: Vec::new() }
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
    pub fn row(&self, position: usize) -> &SolutionRow {
        &self.cells[position * self.width..][..self.width]
    }

    pub fn iter(&self) -> impl Iterator<Item = &SolutionRow> {
        self.cells.chunks_exact(self.width)
    }

    pub fn column(&self, variable: VariableId) -> impl Iterator<Item = IndexTermId> {
        self.iter().map(move |row| row[variable])
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut SolutionRow> {
        self.cells.chunks_exact_mut(self.width)
    }

    #[inline(always)]
    pub fn push(&mut self, row: &SolutionRow) {
        self.cells.extend_from_slice(row);
    }

    /// Adds a copy of a row after `change` has had it, unless that refuses it. Says whether it was added.
    #[inline(always)]
    pub fn push_changed(&mut self, row: &SolutionRow, change: impl FnOnce(&mut SolutionRow) -> bool) -> bool {
        let start = self.cells.len();
        self.push(row);
        let is_kept = change(&mut self.cells[start..]);
        if !is_kept {
            self.cells.truncate(start);
        }
        is_kept
    }

    /// Adds a row that stands for several solutions. Only grouping reads that number, and any other change drops it.
    pub fn push_with_multiplicity(&mut self, row: &SolutionRow, multiplicity: u64) {
        self.push(row);
        self.multiplicities.push(multiplicity);
    }

    #[inline(always)]
    pub fn multiplicity(&self, position: usize) -> u64 {
        self.multiplicities.get(position).copied().unwrap_or(1)
    }

    pub fn append(&mut self, other: &Self) {
        self.cells.extend_from_slice(&other.cells);
    }

    #[inline]
    pub fn retain(&mut self, mut keep: impl FnMut(&SolutionRow) -> bool) {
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
        self.multiplicities.clear();
    }

    pub fn select(&self, positions: impl IntoIterator<Item = usize>) -> Self {
        let mut select = Self::new(self.width);
        for position in positions {
            select.push(self.row(position));
        }
        select
    }
}

/// Binds a variable, unless it has a term already. Returns whether the two bindings are compatible.
#[inline(always)]
pub(crate) fn unify(cell: &mut IndexTermId, term: IndexTermId) -> bool {
    if *cell == UNBOUND {
        *cell = term;
    }
    *cell == term || term == UNBOUND
}

/// A set of variables, as a bit set.
#[derive(Clone, Default)]
pub(crate) struct VariableSet(Vec<u64>);

impl VariableSet {
    pub fn contains(&self, variable: VariableId) -> bool {
        self.word(variable.0 / 64) >> (variable.0 % 64) & 1 == 1
    }

    fn word(&self, position: usize) -> u64 {
        self.0.get(position).copied().unwrap_or(0)
    }

    pub fn insert(&mut self, variable: VariableId) {
        self.0.resize(self.0.len().max(variable.0 / 64 + 1), 0);
        self.0[variable.0 / 64] |= 1 << (variable.0 % 64);
    }

    pub fn add(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        for (word, other) in self.0.iter_mut().zip(&other.0) {
            *word |= other;
        }
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(own, other)| own & other).collect())
    }

    pub fn difference(&self, other: &Self) -> Self {
        Self(self.0.iter().enumerate().map(|(position, own)| own & !other.word(position)).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    pub fn intersects(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).any(|(own, other)| own & other != 0)
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.0.iter().enumerate().all(|(position, own)| own & !other.word(position) == 0)
    }

    pub fn to_vec(&self) -> Vec<VariableId> {
        (0..self.0.len() * 64).map(VariableId).filter(|&variable| self.contains(variable)).collect()
    }
}

impl FromIterator<VariableId> for VariableSet {
    fn from_iter<I: IntoIterator<Item = VariableId>>(variables: I) -> Self {
        let mut set = Self::default();
        variables.into_iter().for_each(|variable| set.insert(variable));
        set
    }
}

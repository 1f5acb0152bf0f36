//! Solutions as rows of term numbers. Each variable of a query has a slot, which is the same in all its rows.

use crate::store::triples::TermNumber;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use std::hash::{BuildHasher, Hasher};

pub(super) type Slot = usize;

/// In place of a term: the variable is unbound, or the expression has failed.
pub(super) const UNBOUND: TermNumber = TermNumber::MAX;

#[derive(Clone)]
pub(super) struct Rows {
    /// Never 0.
    width: usize,
    cells: Vec<TermNumber>,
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
    pub fn row(&self, position: usize) -> &[TermNumber] {
        &self.cells[position * self.width..][..self.width]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[TermNumber]> {
        self.cells.chunks_exact(self.width)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut [TermNumber]> {
        self.cells.chunks_exact_mut(self.width)
    }

    #[inline(always)]
    pub fn push(&mut self, row: &[TermNumber]) {
        self.cells.extend_from_slice(row);
    }

    /// Adds a copy of a row after `change` has had it, unless that refuses it. Says whether it was added.
    #[inline(always)]
    pub fn push_changed(&mut self, row: &[TermNumber], change: impl FnOnce(&mut [TermNumber]) -> bool) -> bool {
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
    pub fn retain(&mut self, mut keep: impl FnMut(&[TermNumber]) -> bool) {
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
pub(super) fn unify(cell: &mut TermNumber, term: TermNumber) -> bool {
    if *cell == UNBOUND {
        *cell = term;
    }
    *cell == term || term == UNBOUND
}

/// Numbers the distinct values that rows have in some slots.
pub(super) struct KeyTable {
    slots: Vec<Slot>,
    hasher: RandomState,
    numbers: HashTable<u32>,
    /// The keys, one after the other.
    keys: Vec<TermNumber>,
    /// Rows with one key often come in a run.
    last: usize,
}

impl KeyTable {
    pub fn new(slots: Vec<Slot>) -> Self {
        Self { slots, hasher: RandomState::default(), numbers: HashTable::new(), keys: Vec::new(), last: 0 }
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    #[inline(always)]
    pub fn key(&self, number: usize) -> &[TermNumber] {
        &self.keys[number * self.slots.len()..][..self.slots.len()]
    }

    #[inline(always)]
    fn is_key_of(&self, number: usize, row: &[TermNumber]) -> bool {
        self.key(number).iter().zip(&self.slots).all(|(&term, &slot)| term == row[slot])
    }

    #[inline(always)]
    fn hash(hasher: &RandomState, key: impl Iterator<Item = TermNumber>) -> u64 {
        let mut hasher = hasher.build_hasher();
        key.for_each(|term| hasher.write_u32(term));
        hasher.finish()
    }

    #[inline(always)]
    fn hash_of(&self, row: &[TermNumber]) -> u64 {
        Self::hash(&self.hasher, self.slots.iter().map(|&slot| row[slot]))
    }

    #[inline(always)]
    pub fn find(&self, row: &[TermNumber]) -> Option<usize> {
        let number = self.numbers.find(self.hash_of(row), |&number| self.is_key_of(number as usize, row))?;
        Some(*number as usize)
    }

    /// The number of the row's key. A new key gets the number that [`KeyTable::len`] gave before.
    #[inline(always)]
    pub fn add(&mut self, row: &[TermNumber]) -> usize {
        let is_as_last = self.last < self.len() && self.is_key_of(self.last, row);
        if !is_as_last {
            self.last = self.find(row).unwrap_or_else(|| self.add_new(row));
        }
        self.last
    }

    /// Says whether the row's key was new.
    #[inline(always)]
    pub fn insert(&mut self, row: &[TermNumber]) -> bool {
        let next = self.len();
        self.add(row) == next
    }

    fn add_new(&mut self, row: &[TermNumber]) -> usize {
        let number = self.len();
        let hash = self.hash_of(row);
        self.keys.extend(self.slots.iter().map(|&slot| row[slot]));
        let width = self.slots.len();
        let rehash =
            |&other: &u32| Self::hash(&self.hasher, self.keys[other as usize * width..][..width].iter().copied());
        self.numbers.insert_unique(hash, number as u32, rehash);
        number
    }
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

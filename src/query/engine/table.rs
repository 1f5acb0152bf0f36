//! Rows that are kept whole, so that other rows can find those that agree with them.

use super::keys::KeyTable;
use super::rows::{Rows, Slot, Slots, UNBOUND, unify};
use crate::store::triples::IndexTermId;

/// How the rows that ask a table meet its own.
#[derive(Clone)]
pub(super) struct Meeting {
    /// The table's columns.
    pub slots: Vec<Slot>,
    /// The slots that the asking rows always bind, and those that they may bind.
    pub always: Slots,
    pub maybe: Slots,
}

pub(super) struct HashTable {
    slots: Vec<Slot>,
    /// With a column for each of `slots`.
    rows: Rows,
    keys: KeyTable,
    /// The positions of the rows, sorted by their key's number, and where those of each key begin.
    by_key: Vec<u32>,
    key_starts: Vec<u32>,
}

impl HashTable {
    /// `rows` have a column for each slot of the meeting, and the rows that will ask have this `width`.
    pub fn new(meeting: &Meeting, rows: Rows, width: usize) -> Self {
        let mut keys = KeyTable::new(key_slots(meeting, &rows));
        let mut spread = vec![UNBOUND; width];
        let mut key_of_row = Vec::with_capacity(rows.len());
        for row in rows.iter() {
            for (&slot, &term) in meeting.slots.iter().zip(row) {
                spread[slot] = term;
            }
            key_of_row.push(keys.add(&spread) as u32);
        }
        let (by_key, key_starts) = sorted_by_key(&key_of_row, keys.len());
        Self { slots: meeting.slots.clone(), rows, keys, by_key, key_starts }
    }

    /// The rows that may agree with this one, as places for [`HashTable::join`].
    #[inline]
    pub fn candidates(&self, row: &[IndexTermId]) -> std::ops::Range<usize> {
        if self.keys.slots().iter().any(|&slot| row[slot] == UNBOUND) {
            return 0..self.by_key.len();
        }
        self.keys.find(row).map_or(0..0, |key| self.key_starts[key] as usize..self.key_starts[key + 1] as usize)
    }

    #[inline]
    fn cells(&self, place: usize) -> impl Iterator<Item = (Slot, IndexTermId)> {
        self.slots.iter().copied().zip(self.rows.row(self.by_key[place] as usize).iter().copied())
    }

    /// Adds a candidate's terms to the row. Says whether the two agree.
    #[inline]
    pub fn join(&self, row: &mut [IndexTermId], place: usize) -> bool {
        self.cells(place).all(|(slot, term)| unify(&mut row[slot], term))
    }

    /// Whether `MINUS` removes the row: one of the table's agrees with it, and has a bound variable in common.
    pub fn removes(&self, row: &[IndexTermId]) -> bool {
        self.candidates(row).any(|place| {
            let in_both = || self.cells(place).filter(|&(slot, term)| term != UNBOUND && row[slot] != UNBOUND);
            in_both().all(|(slot, term)| row[slot] == term) && in_both().next().is_some()
        })
    }
}

/// A row that lacks a part of the key must look at the whole table. So the key is of slots that are always bound, if
/// there are any.
fn key_slots(meeting: &Meeting, rows: &Rows) -> Vec<Slot> {
    let full_columns_among = |asked: &Slots| -> Vec<Slot> {
        let columns = meeting.slots.iter().enumerate().filter(|&(_, &slot)| asked.contains(slot));
        columns.filter(|&(column, _)| rows.iter().all(|row| row[column] != UNBOUND)).map(|(_, &slot)| slot).collect()
    };
    let always = full_columns_among(&meeting.always);
    if always.is_empty() { full_columns_among(&meeting.maybe) } else { always }
}

/// A counting sort. Gives the positions of the rows, and where each key's begin, with one more for the end.
fn sorted_by_key(key_of_row: &[u32], keys: usize) -> (Vec<u32>, Vec<u32>) {
    let mut starts = vec![0; keys + 1];
    for &key in key_of_row {
        starts[key as usize + 1] += 1;
    }
    for key in 0..keys {
        starts[key + 1] += starts[key];
    }
    let mut next_place = starts.clone();
    let mut sorted = vec![0; key_of_row.len()];
    for (position, &key) in (0..).zip(key_of_row) {
        sorted[next_place[key as usize] as usize] = position;
        next_place[key as usize] += 1;
    }
    (sorted, starts)
}

//! A hash table that numbers the distinct values that rows have in some variables, for groups, `DISTINCT` and hash
//! joins.

use super::solutions::{SolutionRow, VariableId};
use crate::store::triples::IndexTermId;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use std::hash::{BuildHasher, Hasher};

/// Past this many keys of one term, an array with a place for every term is quicker than hashing.
const DENSE_THRESHOLD: usize = 1 << 14;

/// Gives each distinct key a number, counting from 0 in the order of first appearance.
pub(crate) struct KeyTable {
    variables: Vec<VariableId>,
    /// The keys, one after the other.
    keys: Vec<IndexTermId>,
    count: usize,
    hasher: RandomState,
    /// Each key's code and number.
    hashed: HashTable<(u64, u32)>,
    /// If it is not empty, it takes the place of `hashed`. See [`array_index`]. It holds a key's number plus one, or 0.
    by_term: Vec<u32>,
    /// Rows with one key often come in a run.
    last: usize,
}

/// The position of a term in `by_term`. `UNBOUND`, which is the greatest id, gets the first.
#[inline(always)]
fn array_index(term: IndexTermId) -> usize {
    term.0.wrapping_add(1) as usize
}

impl KeyTable {
    pub fn new(variables: Vec<VariableId>) -> Self {
        Self {
            variables,
            keys: Vec::new(),
            count: 0,
            hasher: RandomState::default(),
            hashed: HashTable::new(),
            by_term: Vec::new(),
            last: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn variables(&self) -> &[VariableId] {
        &self.variables
    }

    #[inline(always)]
    pub fn key(&self, number: usize) -> &[IndexTermId] {
        &self.keys[number * self.variables.len()..][..self.variables.len()]
    }

    #[inline(always)]
    fn is_key_of(&self, number: usize, row: &SolutionRow) -> bool {
        self.key(number).iter().zip(&self.variables).all(|(&term, &variable)| term == row[variable])
    }

    /// A key of up to two terms is its own code. That of a longer one is a hash.
    #[inline(always)]
    fn code(&self, row: &SolutionRow) -> u64 {
        if self.variables.len() <= 2 {
            return self.variables.iter().fold(0, |code, &variable| code << 32 | u64::from(row[variable].0));
        }
        let mut hasher = self.hasher.build_hasher();
        self.variables.iter().for_each(|&variable| hasher.write_u32(row[variable].0));
        hasher.finish()
    }

    #[inline(always)]
    pub fn find(&self, row: &SolutionRow) -> Option<usize> {
        if !self.by_term.is_empty() {
            return (*self.by_term.get(array_index(row[self.variables[0]]))? as usize).checked_sub(1);
        }
        let code = self.code(row);
        let is_it = |&(other, number): &(u64, u32)| {
            other == code && (self.variables.len() <= 2 || self.is_key_of(number as usize, row))
        };
        self.hashed.find(self.hasher.hash_one(code), is_it).map(|&(_, number)| number as usize)
    }

    /// The number of the row's key. A new key gets the number that [`KeyTable::len`] gave before.
    #[inline(always)]
    pub fn add(&mut self, row: &SolutionRow) -> usize {
        let is_as_last = self.last < self.count && self.is_key_of(self.last, row);
        if !is_as_last {
            self.last = self.find(row).unwrap_or_else(|| self.add_new(row));
        }
        self.last
    }

    /// Says whether the row's key was new.
    #[inline(always)]
    pub fn insert(&mut self, row: &SolutionRow) -> bool {
        let next = self.count;
        self.add(row) == next
    }

    fn add_new(&mut self, row: &SolutionRow) -> usize {
        let number = self.count;
        self.count += 1;
        self.keys.extend(self.variables.iter().map(|&variable| row[variable]));
        if self.variables.len() != 1 || number < DENSE_THRESHOLD {
            let code = self.code(row);
            let hash = |&(code, _): &(u64, u32)| self.hasher.hash_one(code);
            self.hashed.insert_unique(hash(&(code, 0)), (code, number as u32), hash);
        } else if let Some(entry) = self.by_term.get_mut(array_index(self.keys[number])) {
            *entry = number as u32 + 1;
        } else {
            self.lay_out_by_term();
        }
        number
    }

    /// Begins `by_term` anew, with room to spare. Terms are numbered without gaps, which bounds its length, and
    /// only what is touched of it takes memory.
    fn lay_out_by_term(&mut self) {
        let last_place = self.keys.iter().map(|&term| array_index(term)).max().unwrap_or(0);
        self.by_term = vec![0; 2 * last_place + 1];
        for (number_plus_one, &term) in (1..).zip(&self.keys) {
            self.by_term[array_index(term)] = number_plus_one;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparql::solutions::UNBOUND;

    #[test]
    fn keys_keep_their_numbers_as_the_table_grows() {
        for width in 1..=3 {
            let mut table = KeyTable::new((0..width).map(VariableId).collect());
            let bound_rows = || (0..100_000).map(|term| [term * 7, term, 5].map(IndexTermId));
            let rows = || [[UNBOUND, UNBOUND, IndexTermId(5)]].into_iter().chain(bound_rows());
            for _ in 0..2 {
                assert!(rows().enumerate().all(|(number, row)| table.add(&row) == number));
            }
            let absent = [8, 1, 5].map(IndexTermId);
            assert_eq!(table.find(&absent), None);
            assert!(table.insert(&absent));
            assert_eq!(table.find(&absent), Some(100_001));
        }
    }
}

//! The hash join, for `VALUES` and for patterns that are cheaper to evaluate once than for each row.

use crate::sparql::execution::{Batches, ExecutionContext, flat_map_rows};
use crate::sparql::key_table::KeyTable;
use crate::sparql::notation::Notation;
use crate::sparql::plan::{Operator, Plan};
use crate::sparql::solutions::{IdTable, SolutionRow, UNBOUND, VariableId, VariableSet, unify};
use crate::store::triples::IndexTermId;
use std::cell::OnceCell;
use std::rc::Rc;

/// Probes a hash table of the build side with each solution.
pub(crate) struct HashJoin(pub BuildSide);

impl Operator for HashJoin {
    fn execute<'s>(self: Rc<Self>, input: Batches<'s>, context: ExecutionContext<'s>) -> Batches<'s> {
        let find = {
            let join = Rc::clone(&self);
            let context = context.clone();
            move |row: &SolutionRow| join.0.table(&context).candidates(row)
        };
        flat_map_rows(input, &context.clone(), find, move |row, place| self.0.table(&context).join(row, place))
    }

    fn describe(&self, notation: &Notation<'_, '_>) -> String {
        match self.0.plan {
            Some(_) => format!("join {} with a table of", self.0.describe_keys(notation)),
            None => format!("join the values of {}", notation.variables(&self.0.keys.variables)),
        }
    }

    fn subplans(&self) -> &[Plan] {
        self.0.plan.as_slice()
    }
}

/// The side of a join that depends on no other solutions, and so is computed once.
pub(crate) struct BuildSide {
    pub keys: JoinKeys,
    /// It runs when the table is first probed. `VALUES` has none, and its table is there from the start.
    pub plan: Option<Plan>,
    pub table: OnceCell<JoinHashTable>,
}

impl BuildSide {
    pub fn table(&self, context: &ExecutionContext<'_>) -> &JoinHashTable {
        self.table.get_or_init(|| self.build(context))
    }

    fn build(&self, context: &ExecutionContext<'_>) -> JoinHashTable {
        let variables = &self.keys.variables;
        let mut projected = vec![UNBOUND; variables.len().max(1)];
        let mut rows = IdTable::new(projected.len());
        let uncorrelated = ExecutionContext::new(&context.terms, context.width);
        for batch in self.plan.iter().flat_map(|plan| plan.execute(&uncorrelated)) {
            for row in batch.iter() {
                for (cell, &variable) in projected.iter_mut().zip(variables) {
                    *cell = row[variable];
                }
                rows.push(&projected);
            }
        }
        JoinHashTable::new(&self.keys, rows, context.width)
    }

    pub fn describe_keys(&self, notation: &Notation<'_, '_>) -> String {
        let mut shared = self.keys.variables.clone();
        shared.retain(|&variable| self.keys.possible.contains(variable));
        if shared.is_empty() { "each row".to_owned() } else { format!("on {}", notation.variables(&shared)) }
    }
}

/// The variables on the two sides of a join, from which its hash key is chosen.
#[derive(Clone)]
pub(crate) struct JoinKeys {
    /// The columns of the build side.
    pub variables: Vec<VariableId>,
    /// The variables that the probing rows always bind, and those that they may bind.
    pub certain: VariableSet,
    pub possible: VariableSet,
}

/// The solutions of the build side, grouped by their join key.
pub(crate) struct JoinHashTable {
    variables: Vec<VariableId>,
    /// With a column for each of `variables`.
    rows: IdTable,
    keys: KeyTable,
    /// The positions of the rows, sorted by their key's number, and where those of each key begin.
    by_key: Vec<u32>,
    key_starts: Vec<u32>,
}

impl JoinHashTable {
    /// `rows` have a column for each variable of the build side, and the probing rows have this `width`.
    pub fn new(join_keys: &JoinKeys, rows: IdTable, width: usize) -> Self {
        let mut keys = KeyTable::new(key_variables(join_keys, &rows));
        let mut spread = vec![UNBOUND; width];
        let mut key_of_row = Vec::with_capacity(rows.len());
        for row in rows.iter() {
            for (&variable, &term) in join_keys.variables.iter().zip(row) {
                spread[variable.0] = term;
            }
            key_of_row.push(keys.add(&spread) as u32);
        }
        let (by_key, key_starts) = sorted_by_key(&key_of_row, keys.len());
        Self { variables: join_keys.variables.clone(), rows, keys, by_key, key_starts }
    }

    /// The rows that may be compatible with this one, as places for [`JoinHashTable::join`].
    #[inline]
    pub fn candidates(&self, row: &SolutionRow) -> std::ops::Range<usize> {
        if self.keys.variables().iter().any(|&variable| row[variable] == UNBOUND) {
            return 0..self.by_key.len();
        }
        self.keys.find(row).map_or(0..0, |key| self.key_starts[key] as usize..self.key_starts[key + 1] as usize)
    }

    #[inline]
    fn cells(&self, place: usize) -> impl Iterator<Item = (VariableId, IndexTermId)> {
        self.variables.iter().copied().zip(self.rows.row(self.by_key[place] as usize).iter().copied())
    }

    /// Adds a candidate's terms to the row. Returns whether the two are compatible.
    #[inline]
    pub fn join(&self, row: &mut SolutionRow, place: usize) -> bool {
        self.cells(place).all(|(variable, term)| unify(&mut row[variable], term))
    }

    /// Whether `MINUS` removes the row: one of the table's agrees with it, and has a bound variable in common.
    pub fn removes(&self, row: &SolutionRow) -> bool {
        self.candidates(row).any(|place| {
            let in_both = || self.cells(place).filter(|&(variable, term)| term != UNBOUND && row[variable] != UNBOUND);
            in_both().all(|(variable, term)| row[variable] == term) && in_both().next().is_some()
        })
    }
}

/// A row that lacks a part of the key must look at the whole table. So the key is of variables that are always bound,
/// if there are any.
fn key_variables(join_keys: &JoinKeys, rows: &IdTable) -> Vec<VariableId> {
    let full_columns_among = |probed: &VariableSet| -> Vec<VariableId> {
        let columns = join_keys.variables.iter().enumerate().filter(|&(_, &variable)| probed.contains(variable));
        columns
            .filter(|&(column, _)| rows.iter().all(|row| row[column] != UNBOUND))
            .map(|(_, &variable)| variable)
            .collect()
    };
    let certain = full_columns_among(&join_keys.certain);
    if certain.is_empty() { full_columns_among(&join_keys.possible) } else { certain }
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

#[cfg(test)]
mod tests {
    use crate::sparql::testing::rows_through;

    #[test]
    fn an_undefined_value_is_compatible_with_every_term() {
        let rows = rows_through(
            "join the values",
            ":a :p 1 . :b :p 2 .",
            "SELECT ?s ?t { ?s :p ?o VALUES (?s ?t) { (:a 'one') (UNDEF 'any') (:z 'none') } }",
        );
        assert_eq!(rows, ["a any", "a one", "b any"]);
    }

    #[test]
    fn a_sliced_subquery_is_evaluated_once() {
        let rows = rows_through(
            "with a table of",
            ":a a :T ; :p 1 . :b :p 2 ; :q 1 . :c :p 3 .",
            "SELECT ?s ?o { { SELECT * { ?s :p ?o } ORDER BY ?o LIMIT 2 } { SELECT * { ?s :p ?o } ORDER BY DESC(?o) LIMIT 2 } }",
        );
        assert_eq!(rows, ["b 2"]);
    }
}

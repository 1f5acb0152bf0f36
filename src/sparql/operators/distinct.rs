//! `DISTINCT` and `REDUCED`.

use crate::sparql::execution::{Batches, ExecutionContext, map_batches};
use crate::sparql::key_table::KeyTable;
use crate::sparql::notation::Notation;
use crate::sparql::plan::Operator;
use crate::sparql::solutions::VariableId;
use std::rc::Rc;

/// Keeps the first solution with each combination of terms in these variables.
pub(crate) struct Distinct(pub Vec<VariableId>);

impl Operator for Distinct {
    fn execute<'s>(self: Rc<Self>, input: Batches<'s>, _: ExecutionContext<'s>) -> Batches<'s> {
        let mut seen = KeyTable::new(self.0.clone());
        map_batches(input, move |batch| batch.retain(|row| seen.insert(row)))
    }

    fn describe(&self, notation: &Notation<'_, '_>) -> String {
        format!("distinct {}", notation.variables(&self.0))
    }
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::{repeated, rows_through};

    #[test]
    fn repeats_are_dropped_across_batches() {
        let graph = repeated(3000, |n| format!(":s{n} :p :o{} ; :q 1 . ", n % 2));
        assert_eq!(rows_through("distinct", &graph, "SELECT DISTINCT ?o { ?s :p ?o ; :q ?n }"), ["o0", "o1"]);
    }
}

//! `OFFSET` and `LIMIT`.

use crate::sparql::execution::{Batches, ExecutionContext};
use crate::sparql::notation::Notation;
use crate::sparql::plan::Operator;
use std::rc::Rc;

/// Skips `start` solutions, and gives at most `length` of those that follow.
pub(crate) struct Slice {
    pub start: usize,
    pub length: Option<usize>,
}

impl Operator for Slice {
    fn execute<'s>(self: Rc<Self>, mut input: Batches<'s>, _: ExecutionContext<'s>) -> Batches<'s> {
        let wanted = self.start..self.start.saturating_add(self.length.unwrap_or(usize::MAX));
        let mut position = 0;
        let batches = std::iter::from_fn(move || {
            // The operators before it are not asked for more than is needed.
            let mut batch = (position < wanted.end && !wanted.is_empty()).then(|| input.next())??;
            batch.retain(|_| {
                position += 1;
                wanted.contains(&(position - 1))
            });
            Some(batch)
        });
        Box::new(batches.filter(|batch| !batch.is_empty()))
    }

    fn describe(&self, _: &Notation<'_, '_>) -> String {
        match self.length {
            Some(length) => format!("offset {}, limit {length}", self.start),
            None => format!("offset {}", self.start),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::{repeated, rows_through};

    #[test]
    fn a_slice_may_span_two_batches() {
        let graph = repeated(3000, |n| format!(":s :p {n} . "));
        let rows =
            rows_through("offset 1023, limit 3", &graph, "SELECT ?n { :s :p ?n } ORDER BY ?n OFFSET 1023 LIMIT 3");
        assert_eq!(rows, ["1023", "1024", "1025"]);
    }

    #[test]
    fn a_limit_ends_a_cross_product_early() {
        let graph = repeated(3000, |n| format!(":s :p {n} . "));
        assert_eq!(rows_through("limit 2", &graph, "SELECT * { :s :p ?a, ?b, ?c, ?d } LIMIT 2").len(), 2);
    }
}

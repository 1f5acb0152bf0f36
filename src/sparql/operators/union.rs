//! `UNION`.

use crate::sparql::execution::{Batches, ExecutionContext};
use crate::sparql::notation::Notation;
use crate::sparql::plan::{Operator, Plan};
use std::rc::Rc;

/// Runs each of its branches on each batch.
pub(crate) struct Union(pub Vec<Plan>);

impl Operator for Union {
    fn execute<'s>(self: Rc<Self>, input: Batches<'s>, context: ExecutionContext<'s>) -> Batches<'s> {
        Box::new(input.flat_map(move |batch| {
            let union = Rc::clone(&self);
            let context = context.clone();
            (0..union.0.len()).flat_map(move |branch| union.0[branch].execute_on(batch.clone(), &context))
        }))
    }

    fn describe(&self, _: &Notation<'_, '_>) -> String {
        "either".to_owned()
    }

    fn subplans(&self) -> &[Plan] {
        &self.0
    }

    fn preserves_order(&self) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::rows_through;

    #[test]
    fn each_branch_binds_its_own_variables_and_repeats_stay() {
        let rows = rows_through(
            "either",
            ":a :p 1 ; :q 2 .",
            "SELECT ?x ?y { { :a :p ?x } UNION { :a :q ?y } UNION { :a :p ?x } }",
        );
        assert_eq!(rows, ["- 2", "1 -", "1 -"]);
    }
}

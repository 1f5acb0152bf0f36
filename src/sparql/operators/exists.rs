//! `EXISTS` and `NOT EXISTS`, as a semi-join, an anti-join or a mark join. Most cases of `MINUS` are this anti-join
//! too.

use crate::sparql::algebra::ExistsMode;
use crate::sparql::execution::{Batches, ExecutionContext, MatchedRows, RowIdColumn, map_batches};
use crate::sparql::notation::Notation;
use crate::sparql::plan::{Operator, Plan};
use crate::sparql::solutions::IdTable;
use crate::sparql::terms::boolean;
use std::rc::Rc;

/// Runs a subplan on each batch, to find out which of its rows have any solution there.
pub(crate) struct Exists {
    pub subplan: Plan,
    pub row_id: RowIdColumn,
    pub mode: ExistsMode,
}

impl Exists {
    fn matched_rows(&self, batch: &mut IdTable, context: &ExecutionContext<'_>) -> Rc<MatchedRows> {
        let matched = Rc::new(MatchedRows::new(batch, self.row_id));
        // The subplan's joins skip a row once it has matched.
        let inner_context = ExecutionContext { satisfied: Some(Rc::clone(&matched)), ..context.clone() };
        for found in self.subplan.execute_on(batch.clone(), &inner_context) {
            for row in found.iter() {
                matched.mark(row);
            }
        }
        matched
    }
}

impl Operator for Exists {
    fn execute<'s>(self: Rc<Self>, input: Batches<'s>, context: ExecutionContext<'s>) -> Batches<'s> {
        map_batches(input, move |batch| {
            let matched = self.matched_rows(batch, &context);
            match self.mode {
                ExistsMode::KeepIf(wanted) => batch.retain(|row| matched.contains(self.row_id.of(row)) == wanted),
                ExistsMode::BindTo(variable) => {
                    let [no, yes] = [false, true].map(|answer| context.terms.id_of(boolean(answer)));
                    for row in batch.iter_mut() {
                        row[variable] = if matched.contains(self.row_id.of(row)) { yes } else { no };
                    }
                }
            }
        })
    }

    fn describe(&self, notation: &Notation<'_, '_>) -> String {
        match self.mode {
            ExistsMode::KeepIf(true) => "filter exists".to_owned(),
            ExistsMode::KeepIf(false) => "filter not exists".to_owned(),
            ExistsMode::BindTo(variable) => format!("bind {} to whether there exists", notation.variable(variable)),
        }
    }

    fn subplans(&self) -> &[Plan] {
        std::slice::from_ref(&self.subplan)
    }
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::rows_through;

    #[test]
    fn a_row_is_kept_once_however_many_matches_it_has() {
        let graph = ":a a :T ; :p 1, 2 . :b a :T .";
        assert_eq!(rows_through("filter exists", graph, "SELECT ?s { ?s a :T FILTER EXISTS { ?s :p ?o } }"), ["a"]);
        assert_eq!(
            rows_through("filter not exists", graph, "SELECT ?s { ?s a :T FILTER NOT EXISTS { ?s :p ?o } }"),
            ["b"]
        );
    }

    #[test]
    fn the_answer_can_be_bound() {
        let rows = rows_through(
            "whether there exists",
            ":a a :T ; :p 1 . :b a :T .",
            "SELECT ?s ?e { ?s a :T BIND (EXISTS { ?s :p ?o } AS ?e) }",
        );
        assert_eq!(rows, ["a true", "b false"]);
    }
}

//! Runs a query on a small graph, for the unit tests of the operators and the planner.

use super::query_forms::PlannedQuery;
use crate::store::triples::TripleIndex;
use oxigraph::sparql::QueryResults;
use oxrdf::Term;

/// The result of a query.
pub(super) struct Evaluated {
    /// The cells of each row, separated by spaces: the local name of an IRI, the text of a literal, or `-` if unbound.
    pub rows: Vec<String>,
    pub plan: String,
}

/// In the graph and in the query, the empty prefix stands for `urn:x:`.
pub(super) fn evaluate(turtle: &str, select: &str) -> Evaluated {
    let index = TripleIndex::of_turtle(turtle);
    let query = spargebra::SparqlParser::new().parse_query(&format!("PREFIX : <urn:x:> {select}")).unwrap();
    let planned = PlannedQuery::new(&query, &index).unwrap();
    let QueryResults::Solutions(solutions) = planned.run() else { panic!("the query is no SELECT") };
    let cell = |term: &Option<Term>| match term {
        Some(Term::NamedNode(node)) => node.as_str().replace("urn:x:", ""),
        Some(Term::Literal(literal)) => literal.value().to_owned(),
        _ => "-".to_owned(),
    };
    let rows = solutions.map(|solution| Vec::from_iter(solution.unwrap().values().iter().map(cell)).join(" "));
    Evaluated { rows: rows.collect(), plan: planned.explanation() }
}

/// The rows of a query, whose plan must have a line with `operator` in it. They are sorted unless the query orders
/// them.
#[track_caller]
pub(super) fn rows_through(operator: &str, turtle: &str, select: &str) -> Vec<String> {
    let Evaluated { mut rows, plan } = evaluate(turtle, select);
    assert!(plan.contains(operator), "the plan has no {operator:?}:\n{plan}");
    if !select.contains("ORDER BY") {
        rows.sort();
    }
    rows
}

/// Turtle with a statement for each number below `count`.
pub(super) fn repeated(count: usize, statement: impl Fn(usize) -> String) -> String {
    (0..count).map(statement).collect()
}

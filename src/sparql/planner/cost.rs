//! The cost model. Its unit is one lookup of a node's edges in the triple index.

use crate::sparql::expression::Expr;

const LOOKUP: f64 = 1.0;
/// Writing a row.
pub(crate) const ROW: f64 = 0.3;
/// Putting a row into a hash table, or finding one there.
const HASHING: f64 = 1.0;
/// Calling a function, or comparing two values.
const CALL: f64 = 1.5;
/// A scan gives rows in the order of their objects, so later lookups of their subjects miss the processor's cache.
const CACHE_MISS: f64 = 1.0;
/// Setting out on a path from one node.
const PATH_START: f64 = 4.0 * LOOKUP;

/// Evaluating an expression for one row.
pub(crate) fn expression(expr: &Expr) -> f64 {
    ROW + CALL * expr.count(|part| matches!(part, Expr::Call(..) | Expr::Compare(..))) as f64
}

pub(crate) fn lookups(nodes: f64) -> f64 {
    nodes * LOOKUP
}

pub(crate) fn index_join(input_rows: f64, output_rows: f64) -> f64 {
    input_rows * LOOKUP + output_rows * ROW
}

/// An index join on the nodes of a scan.
pub(crate) fn index_join_after_scan(nodes: f64, output_rows: f64) -> f64 {
    nodes * LOOKUP + output_rows * (ROW + CACHE_MISS)
}

pub(crate) fn path_join(input_rows: f64, reached_per_row: f64) -> f64 {
    input_rows * (PATH_START + reached_per_row * LOOKUP)
}

/// A path join on the nodes of a scan.
pub(crate) fn path_join_after_scan(nodes: f64, output_rows: f64) -> f64 {
    nodes * PATH_START + output_rows * (LOOKUP + CACHE_MISS)
}

/// The table of `VALUES` is small and built beforehand, so probing it is cheap.
pub(crate) fn values_join(probe_rows: f64, output_rows: f64) -> f64 {
    probe_rows * HASHING / 2.0 + output_rows * ROW
}

/// `build_cost` is that of the plan that gives the build side.
pub(crate) fn hash_join(build_cost: f64, build_rows: f64, probe_rows: f64, output_rows: f64) -> f64 {
    build_cost + (2.0 * build_rows + probe_rows) * HASHING + output_rows * ROW
}

pub(crate) fn minus(build_cost: f64, build_rows: f64, probe_rows: f64) -> f64 {
    build_cost + (build_rows + probe_rows) * HASHING
}

pub(crate) fn solution_modifier(input_rows: f64) -> f64 {
    input_rows * HASHING
}

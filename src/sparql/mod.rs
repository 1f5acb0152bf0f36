//! The SPARQL engine: it answers queries from the triple index, working on term ids.
//!
//! It must give the solutions that Oxigraph gives, only sooner. A query passes through these parts:
//!
//! 1. `algebra` brings it into a normal form in which joins can be reordered, and pushes filters down.
//! 2. The `planner` estimates cardinalities, and searches for the join order of least cost.
//! 3. The `plan` is a pipeline of `operators`, through which its `execution` pulls batches of `solutions`.
//! 4. `query_forms` turns those into the result.
//!
//! What `algebra` does not take, such as `GRAPH` and `LATERAL`, is evaluated by Oxigraph, to which `dataset` presents
//! the index.

mod algebra;
mod dataset;
mod execution;
mod expression;
mod key_table;
mod notation;
mod operators;
mod plan;
mod planner;
mod query_forms;
mod solutions;
mod terms;
#[cfg(test)]
mod testing;

pub(crate) use algebra::Unsupported;
pub(crate) use dataset::IndexDataset;
pub(crate) use expression::extensions;
pub(crate) use query_forms::PlannedQuery;

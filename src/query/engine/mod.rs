//! Answers queries from the triple index, on the numbers of terms.
//!
//! It must give the rows that Oxigraph gives, and only sooner. A query passes through these parts:
//!
//! - `algebra` brings it into a form in which joins can be reordered, and pushes filters and `VALUES` down.
//! - `planning` orders the joins. It tries each possible next step on a small sample of the rows so far.
//! - `running` pulls batches of `rows` through the steps of that `plan`.
//! - `values` has the terms that a query computes, and its expressions.
//!
//! `forms` makes the answer of the rows. What `algebra` does not take, such as `GRAPH` and `LATERAL`, is
//! evaluated by Oxigraph, to which `dataset` presents the index.

mod algebra;
mod dataset;
mod explain;
mod forms;
mod keys;
mod plan;
mod planning;
mod rows;
mod running;
mod table;
mod values;

pub(super) use algebra::Unsupported;
pub(super) use dataset::IndexDataset;
pub(super) use forms::PlannedQuery;

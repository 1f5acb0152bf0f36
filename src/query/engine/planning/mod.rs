//! Chooses the steps for a block.
//!
//! Counts alone mislead in this graph: one unit has a thousand times the mentions of another, and what a filter
//! lets through is in no count. So a `draft` of a plan carries an `estimate` with a few of the rows that it
//! would give, and each possible next step is tried on those. `patterns` adds the steps that read the index,
//! `subqueries` those on all rows, `agenda` has what is left to do, and the `planner` searches for the cheapest order.

mod agenda;
mod draft;
mod estimate;
mod patterns;
mod planner;
mod subqueries;

pub(super) use planner::Planner;

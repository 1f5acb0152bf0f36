//! The query planner: from a group pattern to a physical plan.
//!
//! - `cardinality` estimates how many rows a plan gives, and `cost` what it takes to compute them.
//! - `join_order` searches for the cheapest order. It extends a `partial_plan` by one pattern at a time.
//! - `access_paths` chooses the operators for a leaf pattern, and `subqueries` those for a solution modifier.

mod access_paths;
mod cardinality;
mod cost;
mod join_order;
mod partial_plan;
mod subqueries;

pub(super) use join_order::Planner;

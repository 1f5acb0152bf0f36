//! Runs a plan. Each step is an iterator of batches that pulls from the one before, so rows go out as they are
//! found, and a `LIMIT` ends the work.
//!
//! `steps` chains them. Most give several rows for one, through an `expansion`: `lookups` in the index, `paths`,
//! and joins. `nested` runs steps inside a step. `groups` and `sorting` need all rows first.

mod expansion;
mod groups;
mod lookups;
mod nested;
mod paths;
mod sorting;
mod steps;

pub(super) use expansion::Run;
pub(super) use lookups::{Matches, scanned_predicates};
pub(super) use paths::PathWalker;
pub(super) use steps::all_rows;

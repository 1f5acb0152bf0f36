//! Runs queries in child processes.
//!
//! The server's `pool` starts them, and ends one whose query is past a limit. A `child` answers one
//! query at a time. The two exchange the `messages` on the child's standard streams.

mod child;
mod messages;
mod pool;

pub use child::work;
pub(super) use messages::Question;
pub(super) use pool::{RunningQuery, WorkerPool, WorkerSettings};

//! Runs queries in child processes.
//!
//! The server's `pool` starts the workers, and kills one whose query exceeds a limit. A worker (`child`) runs one query
//! at a time. The two use the `protocol` on the worker's standard input and output.

mod child;
mod pool;
mod protocol;

pub use child::work;
pub(super) use pool::{RunningQuery, WorkerPool, WorkerSettings};
pub(super) use protocol::WorkerQuery;

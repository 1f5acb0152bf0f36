//! Takes connections, and keeps any client from holding one for nothing.
//!
//! The `listener` gives each connection a task. Its `socket` and each `exchange` on it keep its `activity` up to date,
//! by which it is closed when it is idle or stalled. An exchange ends with a line in the `access_log`.

mod access_log;
mod activity;
mod exchange;
mod listener;
mod socket;

pub(super) use access_log::{AccessLog, LogDestination};
pub(super) use listener::Listener;

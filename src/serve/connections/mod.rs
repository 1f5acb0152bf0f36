//! Accepts connections, and closes those that are idle or stalled.
//!
//! The `listener` runs a task for each connection, and closes it according to its `activity`. Each request ends with a
//! line in the `access_log`.

mod access_log;
mod activity;
mod listener;

pub(super) use access_log::{AccessLog, LogDestination};
pub(super) use listener::Listener;

//! The write path: from an input to a published generation.
//!
//! A `load` takes the lock of the `writer`, works out the `changes`, and may be stopped by `safeguards`. Its `draft`
//! writes the next ledger, and from that the `derived` parts. One rename publishes it, and
//! `sweep` deletes what is superseded. `maintenance` has compaction, which publishes a draft in the same way, and
//! backup, which copies a generation into a new store.
//!
//! Every draft also has the records that need a `refresh`, whatever the input.

pub(super) mod changes;
mod derived;
pub(super) mod draft;
pub(super) mod load;
pub(super) mod maintenance;
mod refresh;
pub(super) mod safeguards;
mod sweep;
pub(super) mod writer;

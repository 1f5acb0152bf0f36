//! Finding damage, and going back to an earlier state.
//!
//! `verify` checks a whole store. A `restore` publishes the `difference` between a backup and what can still be known
//! of the store, its `salvage`.

mod difference;
pub(super) mod restore;
mod salvage;
pub(super) mod verify;

//! Decides what must not be published. No other stage makes that decision.
//!
//! It runs before a record is validated, written, stored or indexed, so later stages see only public data.
//!
//! - `release` decides whether a record is published at all.
//! - `files` removes from its graph every route to the content of a file that is not public.
//! - `url_matcher` detects such a file's URL in any spelling.
//!
//! The default is to withhold: a status or visibility that is not known to be public counts as not public.

mod files;
mod release;
mod url_matcher;

pub(crate) use files::{Withheld, withhold_closed_files};
pub(crate) use release::{Release, is_public_unit_status, release_of};

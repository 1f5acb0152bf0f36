//! The one stage that decides what does not go out.
//!
//! It runs before a record is validated, written, stored or indexed, so no later stage has to know of it.
//!
//! - `release` decides whether a record goes out at all.
//! - `files` takes out of its graph every way to the content of a file that is not public.
//! - `addresses` knows such a way again, however it is spelled.
//!
//! In doubt, a thing is closed: a status or visibility that is not known to be public is not.

mod addresses;
mod files;
mod release;

pub(crate) use files::{Withheld, withhold_closed_files};
pub(crate) use release::{Release, is_public_unit_status, release_of};

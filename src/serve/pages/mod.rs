//! The pages for people. Each module gathers what its template in `assets/` shows.
//!
//! `home` and `search` are one page each. A `record`'s page is made of the `fields` of its nodes, and that of a
//! `unit` lists other records too. All links are relative, so the pages work under any path.

mod fields;
pub(super) mod home;
pub(super) mod record;
pub(super) mod search;
mod unit;

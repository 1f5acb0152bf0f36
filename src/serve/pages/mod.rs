//! The pages for people. Each module gathers what its template in `assets/` shows.
//!
//! `home`, `search` and `tutorial` are one page each. A `record`'s page is made of the `fields` of its nodes and of
//! its `citation`. A `thing` that records link to has a `listing` of them, and so has a unit's record. Each list
//! shows a `summary` of its works, and leads on by an `address`. All links are relative, so the pages work under any path.
//! For machines, a record's page also has `json_ld`, the tags for Google `scholar`, and `signposts`.

mod address;
mod citation;
mod fields;
pub(super) mod home;
mod json_ld;
mod listing;
pub(super) mod record;
mod representation;
mod scholar;
pub(super) mod search;
mod signposts;
mod summary;
pub(super) mod thing;
pub(super) mod tutorial;

//! The HTML pages. Each handler builds the context for its template in `assets/`. All links are relative, so that the
//! pages work under any path prefix.
//!
//! `home`, `search` and `tutorial` are one page each. The page of a `record` shows its `fields` and its `citation`,
//! and carries `meta_tags` and other `metadata` for machines.
//! The page of an `entity` lists the works that link to it. Lists show a `summary` of
//! each work, and link to their other pages through `parameters`.

mod citation;
pub(super) mod entity;
mod fields;
pub(super) mod home;
mod meta_tags;
mod metadata;
mod parameters;
pub(super) mod record;
pub(super) mod search;
mod summary;
pub(super) mod tutorial;

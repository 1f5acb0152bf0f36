//! The generation of the store that is being served. Each load publishes a new generation, which never changes.
//!
//! The `follower` opens the latest one, and caches what is derived from all its records: the
//! `charts` of the home page and the entries of the `sitemap`.

pub(super) mod charts;
mod follower;
pub(super) mod sitemap;

pub(super) use follower::StoreFollower;
pub(super) use follower::{GenerationSerial, ServedGeneration};

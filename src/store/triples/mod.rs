//! The triple index: a generation's graph as a term dictionary and sorted adjacency lists, in memory-mapped files.
//!
//! It is derived from the ledger, and can be thrown away. It has two files, each a `segment`. `main` has the graph
//! as it was when that was last built. `recent` has the records that have changed since, and hides their old
//! triples. That is simple because a record owns its subjects. So a small load writes only `recent`, and
//! shares `main` with the generation before.
//!
//! A segment is a `dictionary` of each `term`, and the triples as an `adjacency` in each direction. All of
//! those are sections of a checked file. `build` writes the segments, and `index` reads both as one.

mod adjacency;
mod build;
mod dictionary;
mod index;
mod segment;
mod term;

pub(crate) use adjacency::Direction;
pub(super) use build::{build_temporary, write};
pub(crate) use index::{Edges, IndexedPredicate, TripleIndex};
pub(crate) use term::{IndexTermId, IndexedTerm, TermForm};

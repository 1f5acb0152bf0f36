//! A query as blocks, in which the order of the joins is free.
//!
//! `translate` makes the `block`s of Oxigraph's algebra, from the `patterns` up, with `expressions` over slots
//! that `scope` gives out. It refuses what has `leaks`. `pushdown` then moves what narrows the rows to where they are found.

mod block;
mod expressions;
mod leaks;
mod patterns;
mod pushdown;
mod scope;
mod translate;

pub(super) use block::{
    Aggregate, Binds, Block, Element, ElementKind, Modifier, ModifierKind, Operation, Subquery, Verdict,
};
pub(super) use patterns::{Path, PathPattern, Place, TriplePattern, ValueTable};
pub(super) use pushdown::push_down;
pub(super) use scope::Scope;
pub(in crate::query) use scope::Unsupported;
pub(super) use translate::Translator;

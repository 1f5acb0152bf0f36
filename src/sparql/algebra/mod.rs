//! A query in a normal form, in which the order of the joins is free.
//!
//! `translate` builds a `group` from Oxigraph's algebra, with `patterns` and `expressions` over the variable ids that
//! `scope` assigns. It leaves a query to Oxigraph if `leaks` finds that Oxigraph would scope its variables wrongly.
//! `pushdown` then moves filters towards the patterns that they read.

mod expressions;
mod group;
mod leaks;
mod patterns;
mod pushdown;
mod scope;
mod translate;

pub(super) use group::{
    Aggregate, BoundVariables, Clause, ClauseKind, ExistsMode, GroupPattern, JoinOperand, OperandKind,
    SolutionModifier, Subquery,
};
pub(super) use patterns::{InlineData, Path, PathPattern, PatternTerm, TriplePattern};
pub(super) use pushdown::push_down;
pub(crate) use scope::Unsupported;
pub(super) use scope::VariableScope;
pub(super) use translate::Translator;

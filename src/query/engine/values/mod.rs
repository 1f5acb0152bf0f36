//! Terms as values, and the expressions that compute them.
//!
//! `terms` gives every term of a query one number. An `expression` works on those, and on the text behind them
//! where it must. `comparing` and `functions` do what is common themselves, and leave the rest to Oxigraph.

mod comparing;
mod expression;
mod functions;
mod terms;

pub(super) use comparing::{Comparison, SortKey, sort_by};
pub(super) use expression::{Expr, Formula};
pub(super) use functions::{Builtin, Callee};
pub(super) use terms::{QueryTerms, boolean, integer};

//! SPARQL expressions.
//!
//! `evaluation` works on term ids, and reads a term's text only where it must. `comparison` and `functions` implement
//! the common cases, and leave the rest to Oxigraph. `extensions` has the functions that are not in the standard.

mod comparison;
mod decimals;
mod evaluation;
pub(crate) mod extensions;
mod functions;

pub(super) use comparison::{Comparison, SortKey, sort_by};
pub(super) use evaluation::{CompiledExpression, Expr};
pub(super) use functions::{Builtin, FunctionCall};

//! A validator for SHACL Core. Shapes are compiled once, and then used to validate many data graphs.
//!
//! - `compile` turns a shapes graph into the structures in `shapes`. It uses `parameters` for SHACL's syntax rules,
//!   `path` for property paths and `pattern` for regular expressions.
//! - `validate` checks a data graph and returns validation results.
//! - `explain` converts each result to a finding.

mod compile;
mod explain;
mod parameters;
mod path;
mod pattern;
mod shapes;
mod validate;

pub(crate) use shapes::ShapeUsage;
pub(crate) use shapes::Shapes;
pub(crate) use validate::GraphScope;

//! SHACL Core. Shapes are compiled once into tables of numbered terms, and then run on many graphs.
//!
//! `compile` reads a shapes graph into the tables of `shapes`, with `path` for property paths and
//! `pattern` for regular expressions. `validate` runs them on a graph and gives breaches, which
//! `explain` turns into findings. `usage` knows which shapes have had no node to check.

mod compile;
mod explain;
mod path;
mod pattern;
mod shapes;
mod usage;
mod validate;

pub(crate) use shapes::Shapes;
pub(crate) use usage::ShapeUsage;
pub(crate) use validate::GraphScope;

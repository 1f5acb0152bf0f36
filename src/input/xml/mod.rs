//! XML: cutting records out of whatever wraps them, and parsing one.

mod cut;
mod extent;
mod parse;
mod scope;

pub(super) use cut::cut;
pub(super) use parse::parse;
pub(crate) use scope::Scope;

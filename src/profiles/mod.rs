//! The application profiles: the shapes and vocabulary files, and what is read from them.
//!
//! The `loader` embeds the built-in files and compiles them, with any of the user's, into the shapes and the
//! mapping. `labels` has the names that they give to classes, properties and controlled values.

mod labels;
mod loader;

pub(crate) use labels::LABELS;
pub(crate) use loader::Profiles;
pub(crate) use loader::{BUILT_IN, DESCRIPTIVE};

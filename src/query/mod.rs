//! SPARQL queries on a store: the user's own, and the named ones in `queries/`.
//!
//! ```
//! use escidoc_rdf::query::{Query, ResultFormat};
//! use escidoc_rdf::store::{Load, Store};
//! use escidoc_rdf::{Input, Pipeline, Settings};
//!
//! # let scratch = tempfile::tempdir()?;
//! # let folder = scratch.path().join("store");
//! # Load::new(&folder).run(&Pipeline::new(Settings::new())?, &[Input::path("examples/records")], &mut ())?;
//! let query = Query::named("title-search", [("words", "tidal")])?;
//! let mut csv = Vec::new();
//! query.run(&Store::open(&folder)?, ResultFormat::Csv, &mut csv)?;
//!
//! assert!(String::from_utf8(csv)?.contains("Tidal flats"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// A `request` holds a query until it is run. Then `syntax` checks its `tokens` and parses it, and `parameters` and
// `rewrite` change its `tree`. The `sparql` engine evaluates that on the triple index, or else Oxigraph does. Both give
// an `answer`, which `results` writes. If it cannot be parsed, `mistakes` finds out why.

mod answer;
mod memory;
pub(crate) mod mistakes;
mod named;
mod parameters;
mod request;
mod results;
mod rewrite;
mod syntax;
pub(crate) mod tokens;
mod tree;
#[cfg(test)]
mod w3c_tests;

pub use answer::silence_sorting_panics;
pub use answer::{AnswerTriples, QueryAnswer, Solutions};
pub use memory::{available_memory, wait_for_memory_limit};
pub(crate) use named::with_declarations;
pub use named::{NamedQuery, Parameter, named_queries};
pub(crate) use request::ProtocolDataset;
pub use request::Query;
pub use results::ResultFormat;
pub(crate) use rewrite::MATCHES;

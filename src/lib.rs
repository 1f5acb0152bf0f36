//! Turns eSciDoc and PubMan records into RDF, validates them with SHACL and loads them into Oxigraph.
//!
//! Data flows one way, a record at a time:
//!
//! ```text
//! input -> record -> mapping -> withholding -+-> shacl -> report
//!                                            `-> work -+-> (view) -> output
//!                                                      `-> store -> search, query, serve
//! ```
//!
//! A [`Pipeline`] runs the jobs. It takes [`Input`]s, tells an [`Observer`] of each [`Finding`] and
//! returns a [`Summary`]. An [`Error`] means that the job itself could not run. [`Pipeline::records`]
//! hands out the records as [`oxrdf`] triples, and each publication as a [`work::Work`]. The folder
//! `examples` has short programs.
//!
//! ```
//! use escidoc_rdf::{Format, Input, Pipeline, Settings};
//!
//! let pipeline = Pipeline::new(Settings::new().with_base("https://data.example.org/"))?;
//! let mut triples = Vec::new();
//! let summary = pipeline.convert(&[Input::path("examples/records")], Format::NTriples, &mut triples, &mut ())?;
//!
//! assert!(summary.is_complete());
//! assert!(triples.starts_with(b"<https://data.example.org/item/"));
//! # Ok::<(), escidoc_rdf::Error>(())
//! ```
//!
//! The modules `store`, `search`, `query`, `serve` and `harvest` need the default feature `store`.

#![warn(missing_docs, missing_debug_implementations)]
// The stages also gather what only a store needs.
#![cfg_attr(not(feature = "store"), allow(dead_code, unused_imports))]

mod error;
mod file_name;
mod findings;
mod graph;
mod identifiers;
mod identity;
mod input;
mod mapping;
mod output;
mod pipeline;
mod profiles;
mod record;
mod report;
mod shacl;
mod text;
mod view;
mod withholding;
pub mod work;

#[cfg(feature = "store")]
mod cancellation;
#[cfg(feature = "store")]
mod curation;
#[cfg(all(feature = "store", any(test, fuzzing)))]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(feature = "store")]
pub mod harvest;
#[cfg(feature = "store")]
mod indexing;
#[cfg(feature = "store")]
pub mod query;
#[cfg(feature = "store")]
pub mod search;
#[cfg(feature = "store")]
pub mod serve;
#[cfg(feature = "store")]
mod sparql;
#[cfg(feature = "store")]
pub mod store;
#[cfg(feature = "store")]
mod void;

pub use error::{Error, ErrorKind, Result};
pub use findings::{Finding, Observer, Progress, RuleCount, Severity, Stage, Summary};
pub use input::Input;
pub use mapping::CoordinateOrder;
pub use output::{Format, OutputFile};
pub use pipeline::{DEFAULT_BASE, MappedRecord, OnInvalid, Pipeline, RecordStatus, Records, Settings};
pub use report::{Report, ReportFormat};
pub use text::printable;
pub use view::View;

// The crates whose types stand in our signatures, in the versions that we use.
#[cfg(feature = "store")]
pub use oxigraph;
pub use oxrdf;

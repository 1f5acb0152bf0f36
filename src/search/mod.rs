//! Finds a store's records by words, and counts them by year, genre, unit and funder.
//!
//! ```
//! use escidoc_rdf::search::Search;
//! use escidoc_rdf::store::{Load, Store};
//! use escidoc_rdf::{Input, Pipeline, Settings};
//!
//! # let scratch = tempfile::tempdir()?;
//! # let folder = scratch.path().join("store");
//! # Load::new(&folder).run(&Pipeline::new(Settings::new())?, &[Input::path("examples/records")], &mut ())?;
//! let found = Search::new("carbon TIDAL").with_year("2021").run(&Store::open(&folder)?)?;
//!
//! assert_eq!(found.hits[0].title, "Tidal flats as a store of carbon");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// A `request` parses its words into a `query`, and `ranking` scores the documents of the store's text index against it.
// `facets` narrow the hits and count them, with the spellings of `funders` grouped.
// `entities` gathers what the records say about a person,
// unit or journal, and `units` is the tree of organisational units.

mod entities;
mod facets;
mod funders;
mod query;
mod ranking;
mod request;
mod units;

pub(crate) use entities::{Entity, EntityQuery, EntityWorks};
pub use facets::{FacetCount, Facets};
pub(crate) use query::SearchQuery;
pub(crate) use ranking::Order;
pub use request::{Found, Hit, Search};
pub(crate) use request::{Holdings, records_matching};
pub(crate) use units::UnitTree;

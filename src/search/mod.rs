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

// A `request` reads its words as a `question`, and `ranking` finds the `matches` in the store's text index.
// `filters` narrow those, and `facets` count them. `things` tells what the records say of a person, unit or journal.

mod facets;
mod filters;
mod matches;
mod question;
mod ranking;
mod request;
mod things;

pub use facets::{FacetCount, Facets};
pub(crate) use matches::Order;
pub(crate) use question::Question;
pub use request::{Found, Hit, Search};
pub(crate) use request::{Holdings, records_matching};
pub(crate) use things::{Thing, ThingQuery, ThingWorks};

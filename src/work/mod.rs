//! One model of a publication: when it appeared, by whom, where, and whether it is open.
//!
//! A record's graph has the raw fields, such as six dates and any number of sources. A [`Work`] interprets them once,
//! and the search, the pages, OAI-PMH and the `work:` triples all read that interpretation.
//!
//! ```
//! use escidoc_rdf::work::Access;
//! use escidoc_rdf::{Input, Pipeline, Settings};
//!
//! let json = r#"{"objectId": "item_1", "publicState": "RELEASED", "metadata": {"genre": "BOOK_ITEM",
//!     "title": "On H<sub>2</sub>O", "datePublishedInPrint": "in press", "dateAccepted": "2024-02-03"}}"#;
//! let record = Pipeline::new(Settings::new())?.records(&[Input::bytes("item.json", json)])?.next().unwrap()?;
//! let work = record.work().unwrap();
//!
//! assert_eq!(work.title.unwrap().plain(), "On H2O");
//! assert_eq!(work.date.unwrap().year, 2024);
//! assert_eq!(work.genre.as_deref(), Some("book-item"));
//! assert_eq!(work.access, Access::Closed);
//! # Ok::<(), escidoc_rdf::Error>(())
//! ```

// `nodes` gives access to a record's triples. `date`, `creators`, `sources`, `identifiers`, `subjects`, `funding` and
// `files` each interpret one aspect of them, with the table of `genres`, and `model` puts those together. `facts`
// writes the `work:` triples.

mod creators;
mod date;
pub(crate) mod facts;
mod files;
mod funding;
mod genres;
mod identifiers;
mod model;
mod nodes;
mod sources;
mod subjects;

pub use crate::text::markup::Text;
pub use creators::{Affiliation, Creator, Role};
pub use date::WorkDate;
pub use files::{Access, WorkFile};
pub use funding::{Funding, FundingBody};
pub use identifiers::WorkIdentifier;
pub use model::Work;
pub use sources::WorkSource;

pub(crate) use creators::name_of;
pub(crate) use date::today;
pub(crate) use files::{LinkStatus, is_web_url};
pub(crate) use funding::funder_key;
pub(crate) use genres::{GenreRow, SourceKind};
pub(crate) use nodes::{RecordNode, RecordNodes, entity_linked_by, entity_path, language_of, text_of};
pub(crate) use subjects::ddc_group_label;

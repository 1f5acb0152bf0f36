//! Persistent identifiers and URLs: recognising them in untidy text, and normalising each to one IRI.
//!
//! `schemes` parses DOIs, handles, ORCID iDs and the like, and `urls` repairs URLs.

mod schemes;
pub(crate) mod urls;

pub(crate) use schemes::{IdentifierKind, PREPRINT_SERVERS, is_handle};

//! An OAI-PMH 2.0 data provider. A record's identifier is its IRI, and its datestamp is the time of the load that last
//! changed it.
//!
//! `arguments` parses a request, `provider` finds what it asks for in the store, and `response` writes the XML, with
//! each record's `sets`. Records are disseminated as RDF/XML, `dublin_core` or `openaire`; the last two share
//! `openaire_terms`.

mod arguments;
mod dublin_core;
mod openaire;
mod openaire_terms;
mod provider;
mod response;
mod sets;

pub(super) use provider::handle;

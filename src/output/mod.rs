//! Writes RDF, and the files that it goes into.
//!
//! A record has one canonical form, the N-Triples of `graph::lines`. A [`Rendering`] makes each [`Format`]
//! from that, so a record comes out the same from a conversion and from a store. [`TripleWriter`] writes
//! any other triples. They use `turtle` and `rdf_xml`, and Oxigraph's serializers for the rest.
//! An [`OutputFile`] appears whole or not at all, with the `compression` that its name asks for.

mod compression;
pub(crate) mod csv;
mod file;
mod format;
pub(crate) mod rdf_xml;
mod rendering;
pub(crate) mod turtle;
mod writers;

pub use file::OutputFile;
pub use format::Format;
pub(crate) use rendering::{PreparedRecord, Rendering};
pub(crate) use writers::TripleWriter;

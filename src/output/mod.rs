//! Serializes RDF and CSV, and writes output files.
//!
//! - `writers` has [`Rendering`], which derives every [`Format`] from a record's canonical N-Triples (`graph::lines`),
//!   so that a conversion and a store give the same bytes. Its [`TripleWriter`] writes any other triples.
//! - `turtle`, `rdf_xml` and `csv` implement those syntaxes. Oxigraph's serializers write the others.
//! - `file` has [`OutputFile`], which is written atomically and compressed according to its name.

pub(crate) mod csv;
mod file;
pub(crate) mod rdf_xml;
#[cfg(test)]
mod test_data;
pub(crate) mod turtle;
mod writers;

pub use file::OutputFile;
pub use writers::Format;
pub(crate) use writers::{PreparedRecord, Rendering, TripleWriter};

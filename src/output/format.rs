//! The RDF syntaxes, and their names.

use crate::file_name::FileName;
use oxrdfio::{JsonLdProfileSet, RdfFormat};
use std::path::Path;

/// An RDF syntax. All triples are in the default graph.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// N-Triples.
    #[default]
    NTriples,
    /// Turtle, with prefixes and grouped by subject.
    Turtle,
    /// N-Quads.
    NQuads,
    /// TriG.
    TriG,
    /// JSON-LD.
    JsonLd,
    /// RDF/XML.
    RdfXml,
}

impl Format {
    /// The format with this name or file extension.
    ///
    /// ```
    /// use escidoc_rdf::Format;
    ///
    /// assert_eq!(Format::from_name("turtle"), Some(Format::Turtle));
    /// assert_eq!(Format::from_path("dump.TTL.gz".as_ref()), Some(Format::Turtle));
    /// ```
    pub fn from_name(name: &str) -> Option<Self> {
        Some(match name {
            "ntriples" | "nt" => Self::NTriples,
            "turtle" | "ttl" => Self::Turtle,
            "nquads" | "nq" => Self::NQuads,
            "trig" => Self::TriG,
            "jsonld" | "json" => Self::JsonLd,
            "rdfxml" | "rdf" | "xml" => Self::RdfXml,
            _ => return None,
        })
    }

    /// The format that a file's extension names, before that of a compression such as `.gz`.
    pub fn from_path(path: &Path) -> Option<Self> {
        Self::from_name(&FileName::of(path).extension)
    }

    pub(crate) fn syntax(self) -> RdfFormat {
        match self {
            Self::NTriples => RdfFormat::NTriples,
            Self::Turtle => RdfFormat::Turtle,
            Self::NQuads => RdfFormat::NQuads,
            Self::TriG => RdfFormat::TriG,
            Self::JsonLd => RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() },
            Self::RdfXml => RdfFormat::RdfXml,
        }
    }
}

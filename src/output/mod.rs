//! Writes records as RDF. Each format is made from a record's canonical N-Triples, so a record
//! comes out the same from a conversion and from a store.

mod file;
pub(crate) mod lines;
pub(crate) mod turtle;

pub use file::OutputFile;

use crate::error::{Error, Result};
use crate::graph::prefixes::OF_RECORDS;
use oxrdfio::{JsonLdProfileSet, RdfFormat, RdfSerializer, WriterQuadSerializer};
use std::io::{self, Write};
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

    /// The format that a file's extension names, before any `.gz`.
    pub fn from_path(path: &Path) -> Option<Self> {
        Self::from_name(&extension(path)?)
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

    /// The part of writing a record that any thread can do. [`RecordWriter`] takes the result.
    pub(crate) fn prepare(self, lines: &str) -> String {
        if matches!(self, Self::Turtle | Self::TriG) { turtle::from_lines(lines) } else { lines.to_owned() }
    }

    /// A serializer for any triples.
    pub(crate) fn serializer(self, prefixes: &[(&str, &str)]) -> RdfSerializer {
        // In JSON-LD a prefix would also rewrite an IRI whose scheme has its name, such as geo:.
        let prefixes = prefixes.iter().filter(|_| self != Self::JsonLd);
        prefixes.fold(RdfSerializer::from_format(self.syntax()), |serializer, (prefix, iri)| {
            serializer.with_prefix(*prefix, *iri).expect("the built-in namespaces are IRIs")
        })
    }
}

/// A file's extension in lower case, before any `.gz`.
pub(crate) fn extension(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    Some(name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?.1.to_owned())
}

pub(crate) enum RecordWriter<W: Write> {
    Text(W),
    General(Box<WriterQuadSerializer<W>>),
}

impl<W: Write> RecordWriter<W> {
    pub fn new(format: Format, mut out: W) -> Result<Self> {
        match format {
            Format::JsonLd | Format::RdfXml => {
                return Ok(Self::General(Box::new(format.serializer(OF_RECORDS).for_writer(out))));
            }
            Format::Turtle | Format::TriG => out.write_all(turtle::header().as_bytes()).map_err(Error::Output)?,
            Format::NTriples | Format::NQuads => {}
        }
        Ok(Self::Text(out))
    }

    /// Takes what [`Format::prepare`] gave.
    pub fn write(&mut self, prepared: &str) -> Result<()> {
        let result = match self {
            Self::Text(out) => out.write_all(prepared.as_bytes()),
            Self::General(out) => lines::split(prepared).try_for_each(|line| out.serialize_triple(&line.to_triple()?)),
        };
        result.map_err(Error::Output)
    }

    /// Writes a document of one record.
    pub fn write_one(format: Format, lines: &str, out: W) -> Result<()> {
        let mut writer = Self::new(format, out)?;
        writer.write(&format.prepare(lines))?;
        writer.finish()
    }

    pub fn finish(self) -> Result<()> {
        let finish = || -> io::Result<()> {
            match self {
                Self::Text(mut out) => out.flush(),
                Self::General(serializer) => {
                    let mut out = serializer.finish()?;
                    out.write_all(b"\n")?;
                    out.flush()
                }
            }
        };
        finish().map_err(Error::Output)
    }
}

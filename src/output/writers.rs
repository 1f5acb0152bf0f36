//! Writers of RDF documents in any format.

use super::format::Format;
use super::rdf_xml::RdfXmlWriter;
use super::turtle;
use crate::error::{Error, Result};
use crate::graph::lines;
use crate::graph::prefixes::{Prefix, Prefixes};
use oxrdf::Triple;
use oxrdfio::{RdfSerializer, WriterQuadSerializer};
use std::io::{self, Write};

/// Writes any triples.
pub(crate) enum TripleWriter<W: Write> {
    RdfXml(RdfXmlWriter<W>),
    Other(Box<WriterQuadSerializer<W>>),
}

impl<W: Write> TripleWriter<W> {
    pub fn new(format: Format, prefixes: &[Prefix], out: W) -> io::Result<Self> {
        let prefixes = match format {
            Format::RdfXml => return RdfXmlWriter::document(prefixes, out).map(Self::RdfXml),
            // There a prefix would also rewrite an IRI whose scheme has its name, such as geo:.
            Format::JsonLd => &[],
            _ => prefixes,
        };
        let mut serializer = RdfSerializer::from_format(format.syntax());
        for (prefix, iri) in prefixes {
            serializer = serializer.with_prefix(*prefix, *iri).map_err(io::Error::other)?;
        }
        Ok(Self::Other(Box::new(serializer.for_writer(out))))
    }

    pub fn write_all<'a>(
        format: Format,
        prefixes: Prefixes,
        triples: impl IntoIterator<Item = &'a Triple>,
        out: W,
    ) -> io::Result<()> {
        let mut writer = Self::new(format, prefixes, out)?;
        for triple in triples {
            writer.write(triple)?;
        }
        writer.finish()?.flush()
    }

    pub fn write(&mut self, triple: &Triple) -> io::Result<()> {
        match self {
            Self::RdfXml(writer) => writer.write(triple),
            Self::Other(serializer) => serializer.serialize_triple(triple),
        }
    }

    pub fn finish(self) -> io::Result<W> {
        match self {
            Self::RdfXml(writer) => writer.finish(),
            Self::Other(serializer) => serializer.finish(),
        }
    }
}

/// Writes whole records.
pub(crate) enum RecordWriter<W: Write> {
    /// The prepared text is the output. N-Triples are also N-Quads, and Turtle is also TriG.
    Verbatim(W),
    ByTriple(TripleWriter<W>),
}

impl<W: Write> RecordWriter<W> {
    pub(super) fn new(format: Format, prefixes: &[Prefix], mut out: W) -> Result<Self> {
        let writer = match format {
            Format::JsonLd | Format::RdfXml => TripleWriter::new(format, prefixes, out).map(Self::ByTriple),
            Format::Turtle | Format::TriG => turtle::write_prefixes(prefixes, &mut out).map(|()| Self::Verbatim(out)),
            Format::NTriples | Format::NQuads => Ok(Self::Verbatim(out)),
        };
        writer.map_err(Error::Output)
    }

    /// Takes the text that `Rendering::prepare` gave.
    pub fn write(&mut self, prepared: &str) -> Result<()> {
        let written = match self {
            Self::Verbatim(out) => out.write_all(prepared.as_bytes()),
            Self::ByTriple(writer) => lines::split(prepared).try_for_each(|line| writer.write(&line.to_triple()?)),
        };
        written.map_err(Error::Output)
    }

    pub fn finish(self) -> Result<()> {
        let out = match self {
            Self::Verbatim(out) => Ok(out),
            Self::ByTriple(writer) => writer.finish().and_then(|mut out| out.write_all(b"\n").map(|()| out)),
        };
        out.and_then(|mut out| out.flush()).map_err(Error::Output)
    }
}

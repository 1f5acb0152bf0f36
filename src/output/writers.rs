//! Writes RDF documents in any [`Format`], from whole records or from single triples.

use super::format::Format;
use super::rdf_xml::RdfXmlWriter;
use super::turtle;
use crate::error::{Error, Result};
use crate::graph::lines;
use crate::graph::prefixes::{OF_RECORDS, Prefix, Prefixes};
use crate::view::View;
use oxrdf::Triple;
use oxrdfio::{RdfSerializer, WriterQuadSerializer};
use std::io::{self, Write};

/// How records are written: in which syntax, and through which view, if any.
#[derive(Clone, Copy)]
pub(crate) struct Rendering<'v> {
    pub format: Format,
    pub view: Option<&'v View>,
}

/// A record that is ready for a [`RecordWriter`], with its number of triples.
pub(crate) struct PreparedRecord {
    pub text: String,
    pub triples: u64,
}

impl Rendering<'_> {
    fn prefixes(&self) -> &[Prefix] {
        self.view.map_or(OF_RECORDS, View::prefixes)
    }

    pub fn writer<W: Write>(&self, out: W) -> Result<RecordWriter<W>> {
        RecordWriter::new(self.format, self.prefixes(), out)
    }

    /// Applies the view and formats the text. This is the part of writing that can run on any thread.
    pub fn prepare(&self, lines: String) -> PreparedRecord {
        let lines = match self.view {
            Some(view) => view.apply(&lines),
            None => lines,
        };
        let triples = memchr::memchr_iter(b'\n', lines.as_bytes()).count() as u64;
        let text = match self.format {
            Format::Turtle | Format::TriG => turtle::from_lines(&lines, self.prefixes()),
            _ => lines,
        };
        PreparedRecord { text, triples }
    }
}

/// Writes arbitrary triples in any [`Format`].
pub(crate) enum TripleWriter<W: Write> {
    RdfXml(RdfXmlWriter<W>),
    Other(Box<WriterQuadSerializer<W>>),
}

impl<W: Write> TripleWriter<W> {
    pub fn new(format: Format, prefixes: &[Prefix], out: W) -> io::Result<Self> {
        let prefixes = match format {
            Format::RdfXml => return RdfXmlWriter::document(prefixes, out).map(Self::RdfXml),
            // In JSON-LD a prefix would also apply to an IRI whose scheme has the same name, such as `geo:`.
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

/// Writes prepared records as one document.
pub(crate) enum RecordWriter<W: Write> {
    /// The prepared text is copied to the output. N-Triples is a subset of N-Quads, and Turtle of TriG.
    Verbatim(W),
    /// The prepared text is N-Triples, which is parsed and serialized again.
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

    /// Writes the text from [`Rendering::prepare`].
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

//! The RDF syntaxes, and writers for each that take whole records or single triples.

use super::rdf_xml::RdfXmlWriter;
use super::turtle;
use crate::error::{Error, Result};
use crate::file_name::FileName;
use crate::graph::lines;
use crate::graph::prefixes::{OF_RECORDS, Prefix, Prefixes};
use crate::view::View;
use oxrdf::Triple;
use oxrdfio::{JsonLdProfileSet, RdfFormat, RdfSerializer, WriterQuadSerializer};
use std::io::{self, Write};
use std::path::Path;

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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::test_data::{RECORD, parse};

    const FORMATS: [Format; 6] =
        [Format::NTriples, Format::Turtle, Format::NQuads, Format::TriG, Format::JsonLd, Format::RdfXml];

    fn write_triples(format: Format, triples: &[Triple]) -> String {
        let mut out = Vec::new();
        TripleWriter::write_all(format, OF_RECORDS, triples, &mut out).unwrap();
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn triples_survive_a_round_trip_in_every_format() {
        let triples = parse(Format::NTriples, RECORD);
        for format in FORMATS {
            assert_eq!(parse(format, &write_triples(format, &triples)), triples, "{format:?}");
        }
    }

    #[test]
    fn a_document_without_triples_is_valid_in_every_format() {
        for format in FORMATS {
            assert_eq!(parse(format, &write_triples(format, &[])), [], "{format:?}");
        }
    }

    #[test]
    fn several_records_form_one_document_in_every_format() {
        let records = [RECORD.to_owned(), RECORD.replace("example.org/1", "example.org/2")];
        let expected = parse(Format::NTriples, &records.concat());
        for format in FORMATS {
            let rendering = Rendering { format, view: None };
            let mut out = Vec::new();
            let mut writer = rendering.writer(&mut out).unwrap();
            let mut triple_count = 0;
            for record in &records {
                let prepared = rendering.prepare(record.clone());
                triple_count += prepared.triples;
                writer.write(&prepared.text).unwrap();
            }
            writer.finish().unwrap();

            assert_eq!(parse(format, &String::from_utf8(out).unwrap()), expected, "{format:?}");
            assert_eq!(triple_count, expected.len() as u64);
        }
    }

    #[test]
    fn a_failed_write_is_reported_in_every_format() {
        let triples = parse(Format::NTriples, RECORD);
        for format in FORMATS {
            let mut too_small = [0; 64];
            assert!(TripleWriter::write_all(format, OF_RECORDS, &triples, &mut too_small[..]).is_err(), "{format:?}");
        }
    }
}

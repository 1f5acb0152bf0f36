//! Writes the XML of an OAI-PMH response.

use super::arguments::{MetadataFormat, OaiErrorCode, OaiProtocolError};
use super::openaire_terms::DisseminatedRecord;
use super::sets::{ListedRecord, set_name};
use super::{dublin_core, openaire};
use crate::error::{Error, Result};
use crate::graph::lines;
use crate::graph::prefixes::{OF_RECORDS, RDF};
use crate::output::rdf_xml::RdfXmlWriter;
use crate::serve::http::HttpRequest;
use crate::serve::site::Site;
use crate::serve::xml::{XSI, XmlWriter};
use crate::store::{Store, time};
use crate::work::Work;
use std::collections::BTreeSet;
use std::io;

const NAMESPACE: &str = "http://www.openarchives.org/OAI/2.0/";
const SCHEMA_LOCATION: &str = "http://www.openarchives.org/OAI/2.0/ http://www.openarchives.org/OAI/2.0/OAI-PMH.xsd";
const RDF_SCHEMA: &str = "http://www.openarchives.org/OAI/2.0/rdf.xsd";

/// The content of a response: an error, or the result of a verb.
pub(super) enum OaiContent<'s> {
    Error(OaiProtocolError),
    Identify,
    Sets(BTreeSet<String>),
    MetadataFormats(Vec<MetadataFormat>),
    Record(ListedRecord<'s>, MetadataFormat),
    List {
        records: Vec<ListedRecord<'s>>,
        /// `None` for `ListIdentifiers`, which returns only headers.
        format: Option<MetadataFormat>,
        token: Option<String>,
    },
}

/// Writes the response to one request.
pub(super) struct OaiResponse<'a> {
    pub site: &'a Site,
    pub store: &'a Store,
    pub request: &'a HttpRequest,
    /// The `responseDate`, in milliseconds since 1970.
    pub date: i64,
}

impl OaiResponse<'_> {
    pub fn write(&self, content: &OaiContent<'_>) -> Result<Vec<u8>> {
        let mut xml = XmlWriter::new()?;
        let attributes = [("xmlns", NAMESPACE), ("xmlns:xsi", XSI), ("xsi:schemaLocation", SCHEMA_LOCATION)];
        xml.block("OAI-PMH", &attributes, |xml| {
            xml.line("responseDate", &[], &time::stamp(self.date))?;
            xml.line("request", &self.echoed_arguments(content), &self.base_url())?;
            self.write_content(content, xml)
        })?;
        Ok(xml.finish())
    }

    fn base_url(&self) -> String {
        format!("{}oai", self.request.root)
    }

    /// The attributes of the `request` element. The protocol forbids them for `badVerb` and `badArgument`.
    fn echoed_arguments(&self, content: &OaiContent<'_>) -> Vec<(&str, &str)> {
        if let OaiContent::Error(OaiProtocolError { code: OaiErrorCode::BadVerb | OaiErrorCode::BadArgument, .. }) =
            content
        {
            return Vec::new();
        }
        let arguments = self.request.parameters.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        // An identifier that is not a URI gets `idDoesNotExist`, but echoing it would violate the schema.
        arguments.filter(|(name, value)| *name != "identifier" || oxiri::IriRef::parse(*value).is_ok()).collect()
    }

    fn write_content(&self, content: &OaiContent<'_>, xml: &mut XmlWriter) -> Result<()> {
        let verb = self.request.parameter("verb").unwrap_or_default();
        match content {
            OaiContent::Error(error) => xml.line("error", &[("code", error.code.name())], &error.message),
            OaiContent::Identify => xml.block(verb, &[], |xml| self.write_identify(xml)),
            OaiContent::Sets(names) => xml.block(verb, &[], |xml| write_sets(names, xml)),
            OaiContent::MetadataFormats(formats) => xml.block(verb, &[], |xml| write_metadata_formats(formats, xml)),
            OaiContent::Record(record, format) => xml.block(verb, &[], |xml| self.write_record(record, *format, xml)),
            OaiContent::List { records, format, token } => xml.block(verb, &[], |xml| {
                for record in records {
                    match format {
                        Some(format) => self.write_record(record, *format, xml)?,
                        None => write_header(record, xml)?,
                    }
                }
                token.as_ref().map_or(Ok(()), |token| xml.line("resumptionToken", &[], token))
            }),
        }
    }

    fn write_identify(&self, xml: &mut XmlWriter) -> Result<()> {
        xml.line("repositoryName", &[], self.site.title())?;
        xml.line("baseURL", &[], &self.base_url())?;
        xml.line("protocolVersion", &[], "2.0")?;
        xml.line("adminEmail", &[], &self.site.settings.admin_email)?;
        xml.line("earliestDatestamp", &[], &time::stamp(self.store.first_published()))?;
        xml.line("deletedRecord", &[], "persistent")?;
        xml.line("granularity", &[], "YYYY-MM-DDThh:mm:ssZ")?;
        xml.line("compression", &[], "gzip")
    }

    fn write_record(&self, record: &ListedRecord<'_>, format: MetadataFormat, xml: &mut XmlWriter) -> Result<()> {
        xml.element("record", &[], |xml| {
            write_header(record, xml)?;
            let Some(lines) = &record.lines else { return Ok(()) };
            xml.element("metadata", &[], |xml| match format {
                MetadataFormat::DublinCore => self.disseminate(record, lines, |record| dublin_core::write(record, xml)),
                MetadataFormat::OpenAire => self.disseminate(record, lines, |record| openaire::write(record, xml)),
                MetadataFormat::Rdf => write_rdf(lines, xml).map_err(Error::Output),
            })
        })?;
        xml.line_break();
        Ok(())
    }

    fn disseminate(
        &self,
        record: &ListedRecord<'_>,
        lines: &str,
        write: impl FnOnce(&DisseminatedRecord) -> Result<()>,
    ) -> Result<()> {
        let root = self.site.settings.description.public_url.as_deref().unwrap_or(self.store.base());
        write(&DisseminatedRecord { work: Work::of_lines(lines), page: record.stored.key.iri(root) })
    }
}

fn write_sets(names: &BTreeSet<String>, xml: &mut XmlWriter) -> Result<()> {
    for name in names {
        xml.row("set", &[], &[("setSpec", name), ("setName", &set_name(name))])?;
    }
    Ok(())
}

fn write_metadata_formats(formats: &[MetadataFormat], xml: &mut XmlWriter) -> Result<()> {
    for format in formats {
        let (schema, namespace) = match format {
            MetadataFormat::DublinCore => (dublin_core::SCHEMA, dublin_core::NAMESPACE),
            MetadataFormat::Rdf => (RDF_SCHEMA, RDF),
            MetadataFormat::OpenAire => (openaire::SCHEMA, openaire::NAMESPACE),
        };
        let children = [("metadataPrefix", format.prefix()), ("schema", schema), ("metadataNamespace", namespace)];
        xml.row("metadataFormat", &[], &children)?;
    }
    Ok(())
}

fn write_header(record: &ListedRecord<'_>, xml: &mut XmlWriter) -> Result<()> {
    let status = record.lines.is_none().then_some(("status", "deleted"));
    let identifier = record.stored.iri();
    let datestamp = time::stamp(record.stored.changed_at);
    let mut children = vec![("identifier", identifier.as_str()), ("datestamp", &datestamp)];
    children.extend(record.sets().map(|name| ("setSpec", name)));
    xml.row("header", status.as_slice(), &children)
}

fn write_rdf(lines: &str, xml: &mut XmlWriter) -> io::Result<()> {
    let mut rdf = RdfXmlWriter::element(OF_RECORDS, xml.bytes())?;
    for line in lines::split(lines) {
        rdf.write(&line.to_triple()?)?;
    }
    rdf.finish()?;
    Ok(())
}

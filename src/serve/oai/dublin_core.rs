//! A record as simple Dublin Core.

use super::xml::{XSI, XmlWriter};
use crate::catalogue::{FieldValue, LABELS, RecordNodes};
use crate::error::Result;
use crate::graph::prefixes::MEDIA_TYPES;

pub(super) const NAMESPACE: &str = "http://www.openarchives.org/OAI/2.0/oai_dc/";
pub(super) const SCHEMA: &str = "http://www.openarchives.org/OAI/2.0/oai_dc.xsd";
const ELEMENTS: &str = "http://purl.org/dc/elements/1.1/";

/// An element, and the record's property that fills it.
const FROM_THE_RECORD: [(&str, &str); 10] = [
    ("dc:title", "dc:title"),
    ("dc:title", "dcterms:alternative"),
    ("dc:subject", "dc:subject"),
    ("dc:subject", "dcterms:subject"),
    ("dc:description", "dcterms:abstract"),
    ("dc:description", "dc:description"),
    ("dc:language", "dc:language"),
    ("dc:identifier", "schema:sameAs"),
    ("dc:identifier", "dc:identifier"),
    ("dc:relation", "srel:parent"),
];
/// An element, the property that leads to a part, and the part's property that fills it.
const FROM_PARTS: [(&str, &str, &str); 5] = [
    ("dc:publisher", "eterms:publishing-info", "dc:publisher"),
    ("dc:source", "dcterms:isPartOf", "dc:title"),
    ("dc:format", "dcterms:hasPart", "dc:format"),
    ("dc:relation", "dcterms:hasPart", "schema:contentUrl"),
    ("dc:rights", "dcterms:hasPart", "dcterms:license"),
];

/// Writes the element `oai_dc:dc`.
pub(super) fn write(iri: &str, lines: &str, xml: &mut XmlWriter) -> Result<()> {
    let location = format!("{NAMESPACE} {SCHEMA}");
    let attributes =
        [("xmlns:oai_dc", NAMESPACE), ("xmlns:dc", ELEMENTS), ("xmlns:xsi", XSI), ("xsi:schemaLocation", &location)];
    xml.block("oai_dc:dc", &attributes, |xml| {
        for (element, value) in elements(iri, &RecordNodes::new(lines)) {
            let language = value.language.as_deref().map(|tag| ("xml:lang", tag));
            xml.line(element, language.as_slice(), value.text.trim_start_matches(MEDIA_TYPES))?;
        }
        Ok(())
    })
}

fn elements(iri: &str, nodes: &RecordNodes<'_>) -> Vec<(&'static str, FieldValue)> {
    let mut elements = vec![("dc:identifier", FieldValue::plain(iri))];
    for (element, property) in FROM_THE_RECORD {
        elements.extend(nodes.lines(iri, property).map(|line| (element, FieldValue::of(line))));
    }
    for creator in nodes.links(iri, "eterms:creator") {
        let is_author = nodes.links(creator, "schema:roleName").all(|role| role.ends_with("/AUT"));
        let element = if is_author { "dc:creator" } else { "dc:contributor" };
        elements.extend(nodes.name(creator).map(|name| (element, FieldValue::plain(name))));
    }
    elements.extend(nodes.date(iri).map(|date| ("dc:date", FieldValue::plain(date))));
    elements.extend(nodes.kind(iri).map(|kind| ("dc:type", FieldValue::plain(LABELS.of(&kind)))));
    for (element, link, property) in FROM_PARTS {
        let lines = nodes.links(iri, link).flat_map(|part| nodes.lines(part, property));
        elements.extend(lines.map(|line| (element, FieldValue::of(line))));
    }
    elements
}

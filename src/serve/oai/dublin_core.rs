//! The metadata format `oai_dc`: simple Dublin Core. A publication also gets the terms of version 3 of the OpenAIRE
//! guidelines.

use super::openaire_terms::{DisseminatedRecord, ResourceType};
use crate::error::Result;
use crate::graph::prefixes::MEDIA_TYPES;
use crate::graph::vocab::{dc, dcterms, eterms, schema, srel};
use crate::profiles::LABELS;
use crate::serve::xml::{XSI, XmlWriter};
use crate::work::{Access, FieldValue, Funding, RecordNodes};
use oxrdf::NamedNodeRef;

pub(super) const NAMESPACE: &str = "http://www.openarchives.org/OAI/2.0/oai_dc/";
pub(super) const SCHEMA: &str = "http://www.openarchives.org/OAI/2.0/oai_dc.xsd";
const ELEMENTS: &str = "http://purl.org/dc/elements/1.1/";
const EU_REPO: &str = "info:eu-repo/";

/// An element, and the record's property that fills it.
const FROM_THE_RECORD: [(&str, NamedNodeRef<'_>); 10] = [
    ("dc:title", dc::TITLE),
    ("dc:title", dcterms::ALTERNATIVE),
    ("dc:subject", dc::SUBJECT),
    ("dc:subject", dcterms::SUBJECT),
    ("dc:description", dcterms::ABSTRACT),
    ("dc:description", dc::DESCRIPTION),
    ("dc:language", dc::LANGUAGE),
    ("dc:identifier", schema::SAME_AS),
    ("dc:identifier", dc::IDENTIFIER),
    ("dc:relation", srel::PARENT),
];
/// An element, the property that leads to a part, and the part's property that fills it.
const FROM_PARTS: [(&str, NamedNodeRef<'_>, NamedNodeRef<'_>); 5] = [
    ("dc:publisher", eterms::PUBLISHING_INFO, dc::PUBLISHER),
    ("dc:source", dcterms::IS_PART_OF, dc::TITLE),
    ("dc:format", dcterms::HAS_PART, dc::FORMAT),
    ("dc:relation", dcterms::HAS_PART, schema::CONTENT_URL),
    ("dc:rights", dcterms::HAS_PART, dcterms::LICENSE),
];

/// Writes the element `oai_dc:dc`.
pub(super) fn write(record: &DisseminatedRecord<'_>, xml: &mut XmlWriter) -> Result<()> {
    let location = format!("{NAMESPACE} {SCHEMA}");
    let attributes =
        [("xmlns:oai_dc", NAMESPACE), ("xmlns:dc", ELEMENTS), ("xmlns:xsi", XSI), ("xsi:schemaLocation", &location)];
    let mut all = elements(record.work.iri, record.work.nodes);
    if record.page != record.work.iri {
        all.push(("dc:identifier", FieldValue::plain(&record.page)));
    }
    if record.work.is_publication() {
        add_openaire_terms(record, &mut all);
    }
    xml.block("oai_dc:dc", &attributes, |xml| {
        for (element, value) in all {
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
    for creator in nodes.links(iri, eterms::CREATOR) {
        let is_author = nodes.links(creator, schema::ROLE_NAME).all(|role| role.ends_with("/AUT"));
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

/// The type and the access right are inserted first, because harvesters read the first `dc:type` and `dc:rights`.
fn add_openaire_terms(record: &DisseminatedRecord<'_>, elements: &mut Vec<(&'static str, FieldValue)>) {
    let work = record.work;
    let term = |path: String| FieldValue::plain(format!("{EU_REPO}{path}"));
    let access = match record.access {
        Access::Open => "openAccess",
        Access::Embargoed(_) => "embargoedAccess",
        Access::Restricted => "restrictedAccess",
        Access::Closed => "closedAccess",
    };
    elements.insert(0, ("dc:type", term(format!("semantics/{}", ResourceType::of(work).semantics))));
    elements.insert(1, ("dc:rights", term(format!("semantics/{access}"))));
    if work.nodes.date(work.iri).is_none() {
        elements.extend(work.day_or_that_of_event().map(|day| ("dc:date", FieldValue::plain(day))));
    }
    if let Access::Embargoed(end) = record.access {
        elements.push(("dc:date", term(format!("date/embargoEnd/{end}"))));
    }
    elements.extend(work.fundings().iter().filter_map(grant_agreement).map(|grant| ("dc:relation", term(grant))));
    for other in record.alternate_identifiers().iter().filter(|other| !other.scheme.is_empty()) {
        elements.push(("dc:relation", term(format!("semantics/altIdentifier/{}/{}", other.scheme, other.id))));
    }
}

/// `grantAgreement/Funder/Programme/Id/Jurisdiction/Name/Acronym`, with those left empty that the record does not have.
fn grant_agreement(funding: &Funding) -> Option<String> {
    let programme = funding.programme.as_ref().map_or("", |programme| &programme.code);
    let mut parts = vec!["grantAgreement", &funding.funder.code, programme, funding.grant_id.as_ref()?];
    if let Some(name) = &funding.project {
        parts.extend(["", name, ""]);
    }
    Some(Vec::from_iter(parts.iter().map(|part| part.replace('/', "%2F"))).join("/"))
}

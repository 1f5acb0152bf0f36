//! The metadata format `oai_openaire`: version 4.0 of the OpenAIRE Guidelines for Literature Repositories.

use super::openaire_terms::{DisseminatedRecord, ResourceType};
use crate::error::Result;
use crate::graph::prefixes::local_name;
use crate::graph::vocab::{dc, dcterms, eterms, profile, schema};
use crate::identifiers::IdentifierKind;
use crate::serve::xml::{XSI, XmlWriter};
use crate::work::{Access, FieldValue, Funding, RecordNodes, Work, WorkFile};
use oxrdf::NamedNodeRef;

pub(super) const NAMESPACE: &str = "http://namespace.openaire.eu/schema/oaire/";
pub(super) const SCHEMA: &str = "https://www.openaire.eu/schema/repo-lit/4.0/openaire.xsd";
const COAR: &str = "http://purl.org/coar/";
/// DataCite's value for a mandatory field that the record leaves empty.
const UNAVAILABLE: &str = "(:unav)";

/// The content categories of full texts, each with its COAR version code and label, from the latest stage to the
/// earliest.
const VERSIONS: [(&str, &str, &str); 3] = [
    ("publisher-version", "c_970fb48d4fbd8a85", "VoR"),
    ("post-print", "c_ab4af688f83e57aa", "AM"),
    ("pre-print", "c_71e4c1898caa6e32", "SMUR"),
];
/// An element, and the property of the source that fills it.
const CITATION: [(&str, NamedNodeRef<'_>); 5] = [
    ("oaire:citationTitle", dc::TITLE),
    ("oaire:citationVolume", eterms::VOLUME),
    ("oaire:citationIssue", eterms::ISSUE),
    ("oaire:citationStartPage", eterms::START_PAGE),
    ("oaire:citationEndPage", eterms::END_PAGE),
];

/// Writes the element `oaire:resource`.
pub(super) fn write(record: &DisseminatedRecord<'_>, xml: &mut XmlWriter) -> Result<()> {
    let work = record.work;
    let location = format!("{NAMESPACE} {SCHEMA}");
    let attributes = [
        ("xmlns:oaire", NAMESPACE),
        ("xmlns:datacite", "http://datacite.org/schema/kernel-4"),
        ("xmlns:dc", "http://purl.org/dc/elements/1.1/"),
        ("xmlns:xsi", XSI),
        ("xsi:schemaLocation", &location),
    ];
    xml.block("oaire:resource", &attributes, |xml| {
        xml.block("datacite:titles", &[], |xml| write_titles(work, xml))?;
        write_creators(work, xml)?;
        xml.list("oaire:fundingReferences", &work.fundings(), write_funding)?;
        write_identifiers(record, xml)?;
        xml.block("datacite:dates", &[], |xml| write_dates(record, xml))?;
        write_type_and_rights(record, xml)?;
        write_descriptions(work, xml)?;
        write_files(work, xml)?;
        write_citation(work, xml)
    })
}

fn write_text(name: &str, attribute: Option<(&str, &str)>, value: &FieldValue, xml: &mut XmlWriter) -> Result<()> {
    let language = value.language.as_deref().map(|tag| ("xml:lang", tag));
    xml.line(name, &Vec::from_iter(attribute.into_iter().chain(language)), &value.text)
}

fn write_titles(work: Work<'_>, xml: &mut XmlWriter) -> Result<()> {
    let Work { nodes, iri } = work;
    let mut titles: Vec<FieldValue> = nodes.lines(iri, dc::TITLE).map(FieldValue::of).collect();
    if titles.is_empty() {
        titles.push(FieldValue::plain(UNAVAILABLE));
    }
    for title in &titles {
        write_text("datacite:title", None, title, xml)?;
    }
    let is_subtitle = |node: &&str| nodes.links(node, schema::PROPERTY_ID).any(|kind| local_name(kind) == "SUBTITLE");
    let qualifiers = nodes.links(iri, schema::ADDITIONAL_PROPERTY).filter(is_subtitle);
    let subtitles: Vec<String> = qualifiers.flat_map(|node| nodes.texts(node, schema::VALUE)).collect();
    for title in nodes.lines(iri, dcterms::ALTERNATIVE).map(FieldValue::of) {
        let kind = if subtitles.contains(&title.text) { "Subtitle" } else { "AlternativeTitle" };
        write_text("datacite:title", Some(("titleType", kind)), &title, xml)?;
    }
    Ok(())
}

fn write_creators(work: Work<'_>, xml: &mut XmlWriter) -> Result<()> {
    let main = work.main_creators();
    xml.block("datacite:creators", &[], |xml| {
        if main.is_empty() {
            return xml.row("datacite:creator", &[], &[("datacite:creatorName", UNAVAILABLE)]);
        }
        for node in &main {
            xml.block("datacite:creator", &[], |xml| write_agent("datacite:creatorName", work.nodes, node, xml))?;
        }
        Ok(())
    })?;
    let main = foldhash::HashSet::from_iter(main);
    let others: Vec<&str> = work.creators().filter(|node| !main.contains(node)).collect();
    xml.list("datacite:contributors", &others, |node, xml| {
        let kind = match work.role(node) {
            "EDT" => "Editor",
            "SAD" => "Supervisor",
            "PRO" => "Producer",
            _ => "Other",
        };
        let content = |xml: &mut XmlWriter| write_agent("datacite:contributorName", work.nodes, node, xml);
        xml.block("datacite:contributor", &[("contributorType", kind)], content)
    })
}

fn write_agent(name_element: &str, nodes: &RecordNodes<'_>, node: &str, xml: &mut XmlWriter) -> Result<()> {
    let kind = if nodes.has_class(node, profile::ORGANIZATION) { "Organizational" } else { "Personal" };
    xml.line(name_element, &[("nameType", kind)], nodes.name(node).as_deref().unwrap_or(UNAVAILABLE))?;
    xml.line_if("datacite:givenName", nodes.text(node, eterms::GIVEN_NAME))?;
    xml.line_if("datacite:familyName", nodes.text(node, eterms::FAMILY_NAME))?;
    if let Some(link) = nodes.identifier_link(node, IdentifierKind::Orcid) {
        let scheme = [("nameIdentifierScheme", "ORCID"), ("schemeURI", "https://orcid.org")];
        xml.line("datacite:nameIdentifier", &scheme, local_name(link))?;
    }
    for affiliation in nodes.links(node, schema::AFFILIATION) {
        xml.line_if("datacite:affiliation", nodes.name(affiliation))?;
    }
    Ok(())
}

fn write_funding(funding: &Funding, xml: &mut XmlWriter) -> Result<()> {
    xml.block("oaire:fundingReference", &[], |xml| {
        xml.line("oaire:funderName", &[], &funding.funder.name)?;
        xml.line_if("oaire:fundingStream", funding.programme.as_ref().map(|programme| &programme.name))?;
        xml.line_if("oaire:awardNumber", funding.grant_id.as_ref())?;
        xml.line_if("oaire:awardTitle", funding.project.as_ref())
    })
}

fn write_identifiers(record: &DisseminatedRecord<'_>, xml: &mut XmlWriter) -> Result<()> {
    let work = record.work;
    let mut others =
        Vec::from_iter(record.alternate_identifiers().into_iter().map(|other| (other.datacite_type, other.id)));
    if let Some(handle) = work.handle() {
        xml.line("datacite:identifier", &[("identifierType", "HANDLE")], handle)?;
        others.push(("URL", record.page.clone()));
    } else {
        xml.line("datacite:identifier", &[("identifierType", "URL")], &record.page)?;
    }
    xml.list("datacite:alternateIdentifiers", &others, |(kind, id), xml| {
        xml.line("datacite:alternateIdentifier", &[("alternateIdentifierType", kind)], id)
    })?;

    let mut of_sources = Vec::new();
    for source in work.nodes.links(work.iri, dcterms::IS_PART_OF) {
        of_sources.extend(work.nodes.typed_identifiers(source).filter(|(kind, _)| matches!(*kind, "ISSN" | "ISBN")));
    }
    xml.list("datacite:relatedIdentifiers", &of_sources, |(kind, id), xml| {
        xml.line("datacite:relatedIdentifier", &[("relatedIdentifierType", kind), ("relationType", "IsPartOf")], id)
    })
}

fn write_dates(record: &DisseminatedRecord<'_>, xml: &mut XmlWriter) -> Result<()> {
    let work = record.work;
    let issued = work.day_or_that_of_event();
    xml.line("datacite:date", &[("dateType", "Issued")], issued.as_deref().unwrap_or(UNAVAILABLE))?;
    let Access::Embargoed(end) = record.access else { return Ok(()) };
    if let Some(start) = work.nodes.readable_day(work.iri, dcterms::DATE_ACCEPTED) {
        xml.line("datacite:date", &[("dateType", "Accepted")], &start)?;
    }
    xml.line("datacite:date", &[("dateType", "Available")], &end.to_string())
}

fn access_right(access: Access) -> (String, &'static str) {
    let (code, label) = match access {
        Access::Open => ("c_abf2", "open access"),
        Access::Embargoed(_) => ("c_f1cf", "embargoed access"),
        Access::Restricted => ("c_16ec", "restricted access"),
        Access::Closed => ("c_14cb", "metadata only access"),
    };
    (format!("{COAR}access_right/{code}"), label)
}

fn write_type_and_rights(record: &DisseminatedRecord<'_>, xml: &mut XmlWriter) -> Result<()> {
    let kind = ResourceType::of(record.work);
    let uri = format!("{COAR}resource_type/{}", kind.code);
    xml.line("oaire:resourceType", &[("resourceTypeGeneral", kind.general()), ("uri", &uri)], kind.label)?;
    let (uri, label) = access_right(record.access);
    xml.line("datacite:rights", &[("rightsURI", &uri)], label)
}

fn write_descriptions(work: Work<'_>, xml: &mut XmlWriter) -> Result<()> {
    let values = |property| work.nodes.lines(work.iri, property).map(FieldValue::of);
    for language in values(dc::LANGUAGE) {
        xml.line("dc:language", &[], &language.text)?;
    }
    xml.line_if("dc:publisher", work.publisher())?;
    for summary in values(dcterms::ABSTRACT) {
        write_text("dc:description", None, &summary, xml)?;
    }
    let subjects = Vec::from_iter(values(dc::SUBJECT).chain(values(dcterms::SUBJECT)));
    xml.list("datacite:subjects", &subjects, |subject, xml| write_text("datacite:subject", None, subject, xml))
}

fn write_files(work: Work<'_>, xml: &mut XmlWriter) -> Result<()> {
    for file in work.files() {
        write_file(file, xml)?;
    }
    // The version and the licence are both taken from one open full text: the one at the latest stage.
    let rank_of = |file: &WorkFile<'_>| VERSIONS.iter().position(|(category, ..)| file.category() == Some(category));
    let open_texts = work.files().filter(WorkFile::is_open_full_text);
    let Some(best) = open_texts.min_by_key(|file| rank_of(file).unwrap_or(VERSIONS.len())) else { return Ok(()) };
    if let Some((_, code, label)) = rank_of(&best).map(|rank| VERSIONS[rank]) {
        xml.line("oaire:version", &[("uri", &format!("{COAR}version/{code}"))], label)?;
    }
    let Some(license) = work.nodes.text(best.node, dcterms::LICENSE) else { return Ok(()) };
    let uri = WorkFile::is_http_url(&license).then_some(("uri", license.as_str()));
    xml.line("oaire:licenseCondition", uri.as_slice(), &license)
}

fn write_file(file: WorkFile<'_>, xml: &mut XmlWriter) -> Result<()> {
    let Some(url) = file.public_url() else { return Ok(()) };
    let object_type = match file.category() {
        _ if file.is_full_text() => "fulltext",
        Some("research-data") => "dataset",
        Some("code") => "software",
        _ => "other",
    };
    let (right, _) = access_right(if file.is_behind_paywall() { Access::Restricted } else { Access::Open });
    let mut attributes = vec![("accessRightsURI", right.as_str()), ("objectType", object_type)];
    attributes.extend(file.media_type().map(|media_type| ("mimeType", media_type)));
    xml.line("oaire:file", &attributes, url)
}

fn write_citation(work: Work<'_>, xml: &mut XmlWriter) -> Result<()> {
    for (element, property) in CITATION {
        xml.line_if(element, work.of_source(property))?;
    }
    let Some(event) = work.event() else { return Ok(()) };
    xml.line_if("oaire:citationConferencePlace", work.nodes.text(event, eterms::PLACE))?;
    xml.line_if("oaire:citationConferenceDate", work.nodes.readable_day(event, eterms::START_DATE))
}

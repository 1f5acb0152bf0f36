//! The metadata format `oai_openaire`: version 4.0 of the OpenAIRE Guidelines for Literature Repositories.

use super::openaire_terms::DisseminatedRecord;
use crate::error::Result;
use crate::graph::prefixes::local_name;
use crate::serve::xml::{XSI, XmlWriter};
use crate::work::{Access, Creator, Funding, LinkStatus, Role, Text, Work, WorkFile, is_web_url};

pub(super) const NAMESPACE: &str = "http://namespace.openaire.eu/schema/oaire/";
pub(super) const SCHEMA: &str = "https://www.openaire.eu/schema/repo-lit/4.0/openaire.xsd";
const COAR: &str = "http://purl.org/coar/";
/// DataCite's value for a mandatory field that the record leaves empty.
const UNAVAILABLE: &str = "(:unav)";

/// The content categories of full texts, each with its COAR version code and label.
const VERSIONS: [(&str, &str, &str); 3] = [
    ("publisher-version", "c_970fb48d4fbd8a85", "VoR"),
    ("post-print", "c_ab4af688f83e57aa", "AM"),
    ("pre-print", "c_71e4c1898caa6e32", "SMUR"),
];

/// Writes the element `oaire:resource`.
pub(super) fn write(record: &DisseminatedRecord, xml: &mut XmlWriter) -> Result<()> {
    let work = &record.work;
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
        xml.list("oaire:fundingReferences", &work.funding, write_funding)?;
        write_identifiers(record, xml)?;
        xml.block("datacite:dates", &[], |xml| write_dates(work, xml))?;
        write_type_and_rights(work, xml)?;
        write_descriptions(work, xml)?;
        write_files(work, xml)?;
        write_citation(work, xml)
    })
}

fn write_text(name: &str, attribute: Option<(&str, &str)>, text: &Text, xml: &mut XmlWriter) -> Result<()> {
    let language = text.language().map(|tag| ("xml:lang", tag));
    xml.line(name, &Vec::from_iter(attribute.into_iter().chain(language)), text.plain())
}

fn write_titles(work: &Work, xml: &mut XmlWriter) -> Result<()> {
    match &work.title {
        Some(title) => write_text("datacite:title", None, title, xml)?,
        None => xml.line("datacite:title", &[], UNAVAILABLE)?,
    }
    let subtitle = work.subtitle.iter().map(|title| ("Subtitle", title));
    for (kind, title) in subtitle.chain(work.other_titles.iter().map(|title| ("AlternativeTitle", title))) {
        write_text("datacite:title", Some(("titleType", kind)), title, xml)?;
    }
    Ok(())
}

fn write_creators(work: &Work, xml: &mut XmlWriter) -> Result<()> {
    xml.block("datacite:creators", &[], |xml| {
        if work.creators.is_empty() {
            return xml.row("datacite:creator", &[], &[("datacite:creatorName", UNAVAILABLE)]);
        }
        for creator in work.main_creators() {
            xml.block("datacite:creator", &[], |xml| write_agent("datacite:creatorName", creator, xml))?;
        }
        Ok(())
    })?;
    xml.list("datacite:contributors", &Vec::from_iter(work.contributors()), |contributor, xml| {
        let kind = match &contributor.role {
            Role::Editor => "Editor",
            Role::Other(role) if role == "advisor" => "Supervisor",
            Role::Other(role) if role == "producer" => "Producer",
            _ => "Other",
        };
        let content = |xml: &mut XmlWriter| write_agent("datacite:contributorName", contributor, xml);
        xml.block("datacite:contributor", &[("contributorType", kind)], content)
    })
}

fn write_agent(name_element: &str, creator: &Creator, xml: &mut XmlWriter) -> Result<()> {
    let kind = if creator.is_organization { "Organizational" } else { "Personal" };
    xml.line(name_element, &[("nameType", kind)], creator.name.as_deref().unwrap_or(UNAVAILABLE))?;
    xml.line_if("datacite:givenName", creator.given_name.as_ref())?;
    xml.line_if("datacite:familyName", creator.family_name.as_ref())?;
    if let Some(link) = &creator.orcid {
        let scheme = [("nameIdentifierScheme", "ORCID"), ("schemeURI", "https://orcid.org")];
        xml.line("datacite:nameIdentifier", &scheme, local_name(link))?;
    }
    for affiliation in &creator.affiliations {
        xml.line_if("datacite:affiliation", affiliation.name.as_ref())?;
    }
    Ok(())
}

fn write_funding(funding: &Funding, xml: &mut XmlWriter) -> Result<()> {
    xml.block("oaire:fundingReference", &[], |xml| {
        xml.line("oaire:funderName", &[], &funding.funder.name)?;
        if let Some(id) = funding.funder.crossref_id() {
            xml.line("oaire:funderIdentifier", &[("funderIdentifierType", "Crossref Funder ID")], &id)?;
        }
        xml.line_if("oaire:fundingStream", funding.programme.as_ref().map(|programme| &programme.name))?;
        xml.line_if("oaire:awardNumber", funding.grant_id.as_ref())?;
        xml.line_if("oaire:awardTitle", funding.project.as_ref())
    })
}

fn write_identifiers(record: &DisseminatedRecord, xml: &mut XmlWriter) -> Result<()> {
    let work = &record.work;
    let mut others = Vec::from_iter(record.alternate_identifiers().map(|other| (other.datacite_type, other.id)));
    if let Some(handle) = &work.handle {
        xml.line("datacite:identifier", &[("identifierType", "HANDLE")], handle)?;
        others.push(("URL", &record.page));
    } else {
        xml.line("datacite:identifier", &[("identifierType", "URL")], &record.page)?;
    }
    xml.list("datacite:alternateIdentifiers", &others, |(kind, id), xml| {
        xml.line("datacite:alternateIdentifier", &[("alternateIdentifierType", kind)], id)
    })?;

    let of_sources = work.all_sources().flat_map(|source| &source.identifiers);
    let of_sources =
        of_sources.filter(|id| matches!(&*id.scheme, "ISSN" | "ISBN") || id.scheme == "DOI" && id.url.is_some());
    let preprints = work.related_identifiers.iter().map(|id| (id, "IsVersionOf"));
    let related = Vec::from_iter(of_sources.map(|id| (id, "IsPartOf")).chain(preprints));
    xml.list("datacite:relatedIdentifiers", &related, |(id, relation), xml| {
        let attributes = [("relatedIdentifierType", id.scheme.as_str()), ("relationType", relation)];
        xml.line("datacite:relatedIdentifier", &attributes, &id.value)
    })
}

/// In these guidelines, `Accepted` is the start of an embargo and `Available` its end.
fn write_dates(work: &Work, xml: &mut XmlWriter) -> Result<()> {
    let issued = work.date.map(|date| date.to_string());
    xml.line("datacite:date", &[("dateType", "Issued")], issued.as_deref().unwrap_or(UNAVAILABLE))?;
    let Access::Embargoed(end) = &work.access else { return Ok(()) };
    if let Some(start) = &issued {
        xml.line("datacite:date", &[("dateType", "Accepted")], start)?;
    }
    xml.line("datacite:date", &[("dateType", "Available")], end)
}

fn access_right(access: &Access) -> (String, &'static str) {
    let (code, label) = match access {
        Access::Open => ("c_abf2", "open access"),
        Access::Embargoed(_) => ("c_f1cf", "embargoed access"),
        Access::Restricted => ("c_16ec", "restricted access"),
        Access::Closed => ("c_14cb", "metadata only access"),
    };
    (format!("{COAR}access_right/{code}"), label)
}

fn write_type_and_rights(work: &Work, xml: &mut XmlWriter) -> Result<()> {
    let genre = work.genre_row;
    let uri = format!("{COAR}resource_type/{}", genre.coar_type);
    xml.line("oaire:resourceType", &[("resourceTypeGeneral", genre.coar_general), ("uri", &uri)], genre.coar_label)?;
    let (uri, label) = access_right(&work.access);
    xml.line("datacite:rights", &[("rightsURI", &uri)], label)
}

fn write_descriptions(work: &Work, xml: &mut XmlWriter) -> Result<()> {
    for language in &work.languages {
        xml.line("dc:language", &[], language)?;
    }
    xml.line_if("dc:publisher", work.publisher.as_ref())?;
    for summary in &work.abstracts {
        write_text("dc:description", None, summary, xml)?;
    }
    xml.list("datacite:subjects", &work.keywords, |keyword, xml| write_text("datacite:subject", None, keyword, xml))
}

fn write_files(work: &Work, xml: &mut XmlWriter) -> Result<()> {
    for file in &work.files {
        write_file(file, xml)?;
    }
    let category = work.main_content().filter(|file| file.is_open()).and_then(|file| file.category.as_deref());
    if let Some((_, code, label)) = VERSIONS.iter().find(|(of_version, ..)| category == Some(of_version)) {
        xml.line("oaire:version", &[("uri", &format!("{COAR}version/{code}"))], label)?;
    }
    let Some(license) = work.license() else { return Ok(()) };
    let uri = is_web_url(license).then_some(("uri", license));
    xml.line("oaire:licenseCondition", uri.as_slice(), license)
}

fn write_file(file: &WorkFile, xml: &mut XmlWriter) -> Result<()> {
    let Some(url) = &file.url else { return Ok(()) };
    let object_type = match file.category.as_deref() {
        _ if file.is_full_text() => "fulltext",
        Some("research-data") => "dataset",
        Some("code") => "software",
        _ => "other",
    };
    let right = match file.status {
        Some(LinkStatus::Open) => Some(access_right(&Access::Open).0),
        Some(LinkStatus::Paywalled) => Some(access_right(&Access::Restricted).0),
        Some(LinkStatus::Unknown) | None => None,
    };
    let mut attributes = Vec::from_iter(right.as_deref().map(|right| ("accessRightsURI", right)));
    attributes.push(("objectType", object_type));
    attributes.extend(file.media_type.as_deref().map(|media_type| ("mimeType", media_type)));
    xml.line("oaire:file", &attributes, url)
}

/// The format has no place for an article number but the first page.
fn write_citation(work: &Work, xml: &mut XmlWriter) -> Result<()> {
    let source = work.source.as_ref().or(work.series.as_ref());
    xml.line_if("oaire:citationTitle", source.and_then(|source| source.title.as_ref()).map(Text::plain))?;
    xml.line_if("oaire:citationVolume", work.volume.as_ref())?;
    xml.line_if("oaire:citationIssue", work.issue.as_ref())?;
    xml.line_if("oaire:citationStartPage", work.first_page.as_ref().or(work.article_number.as_ref()))?;
    xml.line_if("oaire:citationEndPage", work.last_page.as_ref())?;
    xml.line_if("oaire:citationEdition", work.edition.as_ref())?;
    let Some(event) = &work.event else { return Ok(()) };
    xml.line_if("oaire:citationConferencePlace", event.place.as_ref())?;
    xml.line_if("oaire:citationConferenceDate", event.start.map(|start| start.to_string()))
}

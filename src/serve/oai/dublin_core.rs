//! The metadata format `oai_dc`: simple Dublin Core. A publication also gets the terms of version 3 of the OpenAIRE
//! guidelines.

use super::openaire_terms::DisseminatedRecord;
use crate::error::Result;
use crate::serve::xml::{XSI, XmlWriter};
use crate::work::{Access, Funding, SourceKind, Text, Work, WorkIdentifier, WorkSource};
use foldhash::HashSet;

pub(super) const NAMESPACE: &str = "http://www.openarchives.org/OAI/2.0/oai_dc/";
pub(super) const SCHEMA: &str = "http://www.openarchives.org/OAI/2.0/oai_dc.xsd";
const ELEMENTS: &str = "http://purl.org/dc/elements/1.1/";
const EU_REPO: &str = "info:eu-repo/";

/// The elements of one record, each with its text and language.
#[derive(Default)]
struct DublinCoreElements<'w>(Vec<(&'static str, String, Option<&'w str>)>);

impl<'w> DublinCoreElements<'w> {
    fn add(&mut self, element: &'static str, values: impl IntoIterator<Item = impl Into<String>>) {
        self.0.extend(values.into_iter().map(|value| (element, value.into(), None)));
    }

    fn add_texts(&mut self, element: &'static str, texts: impl IntoIterator<Item = &'w Text>) {
        self.0.extend(texts.into_iter().map(|text| (element, text.plain().to_owned(), text.language())));
    }

    fn add_term(&mut self, element: &'static str, path: &str) {
        self.add(element, [format!("{EU_REPO}{path}")]);
    }
}

/// Writes the element `oai_dc:dc`.
pub(super) fn write(record: &DisseminatedRecord, xml: &mut XmlWriter) -> Result<()> {
    let location = format!("{NAMESPACE} {SCHEMA}");
    let attributes =
        [("xmlns:oai_dc", NAMESPACE), ("xmlns:dc", ELEMENTS), ("xmlns:xsi", XSI), ("xsi:schemaLocation", &location)];
    let mut elements = DublinCoreElements::default();
    // Harvesters read the first `dc:type` and the first `dc:rights`.
    if record.work.is_publication {
        add_type_and_access(&record.work, &mut elements);
    }
    add_description(record, &mut elements);
    if record.work.is_publication {
        add_guideline_terms(record, &mut elements);
    }
    xml.block("oai_dc:dc", &attributes, |xml| {
        let mut written = HashSet::default();
        for entry @ (element, text, language) in &elements.0 {
            // Two creators may have the same name.
            if written.insert(entry) || matches!(*element, "dc:creator" | "dc:contributor") {
                xml.line(element, language.map(|tag| ("xml:lang", tag)).as_slice(), text)?;
            }
        }
        Ok(())
    })
}

fn add_type_and_access(work: &Work, elements: &mut DublinCoreElements<'_>) {
    let access = match work.access {
        Access::Open => "openAccess",
        Access::Embargoed(_) => "embargoedAccess",
        Access::Restricted => "restrictedAccess",
        Access::Closed => "closedAccess",
    };
    elements.add_term("dc:type", &format!("semantics/{}", work.genre_row.eu_repo_type));
    elements.add_term("dc:rights", &format!("semantics/{access}"));
}

fn add_description<'w>(record: &'w DisseminatedRecord, elements: &mut DublinCoreElements<'w>) {
    let work = &record.work;
    elements.add("dc:identifier", [&work.iri]);
    elements.add_texts("dc:title", work.title.iter().chain(&work.subtitle).chain(&work.other_titles));
    elements.add_texts("dc:subject", &work.keywords);
    elements.add_texts("dc:description", work.abstracts.iter().chain(&work.descriptions));
    elements.add("dc:language", &work.languages);
    elements.add("dc:identifier", work.identifiers.iter().map(identifier_statement));
    elements.add("dc:identifier", work.doi.iter().chain([&record.page]));
    elements.add("dc:creator", work.main_creators().filter_map(|creator| creator.name.as_ref()));
    elements.add("dc:contributor", work.contributors().filter_map(|creator| creator.name.as_ref()));
    elements.add("dc:date", work.date.map(|date| date.to_string()));
    elements.add("dc:type", &work.kind_label);
    elements.add("dc:publisher", &work.publisher);
    for (position, source) in work.all_sources().enumerate() {
        elements.add("dc:source", source_statement(work, source, position == 0));
    }
    elements.add("dc:format", work.files.iter().filter_map(|file| file.media_type.as_ref()));
    elements.add("dc:relation", &work.parents);
    elements.add("dc:relation", work.files.iter().filter_map(|file| file.url.as_ref()));
    elements.add("dc:relation", work.related_identifiers.iter().filter_map(|id| id.url.as_ref()));
    elements.add("dc:rights", work.license());
}

/// Its link, or else its value. A bare number says nothing without its scheme, as in `EDOC: 320296`.
fn identifier_statement(id: &WorkIdentifier) -> String {
    let is_bare_number = id.value.bytes().all(|byte| byte.is_ascii_digit());
    match (&id.url, id.scheme.as_str()) {
        (Some(url), _) => url.clone(),
        (None, scheme) if is_bare_number && !matches!(scheme, "" | "ISBN" | "ISSN") => {
            format!("{scheme}: {}", id.value)
        }
        _ => id.value.clone(),
    }
}

/// Such as `Journal of Mud, 4(2), 10-19. ISSN 1234-5679`. The work's place is given with its first source.
fn source_statement(work: &Work, source: &WorkSource, is_first: bool) -> Option<String> {
    let place =
        if is_first { [work.volume_and_issue(), work.pages_or_number("-")] } else { [source.volume.clone(), None] };
    // A book's title is often entered with a full stop. That of a journal may be an abbreviation.
    let stops: &[char] = if source.kind == Some(SourceKind::Book) { &['.'] } else { &[] };
    let title = source.title.as_ref().map(|title| title.plain().trim_end_matches(stops).to_owned());
    let mut statement = Vec::from_iter([title].into_iter().chain(place).flatten()).join(", ");
    for id in source.identifiers.iter().filter(|id| matches!(&*id.scheme, "ISSN" | "ISBN")) {
        let separator = if statement.ends_with('.') { " " } else { ". " };
        statement.extend([if statement.is_empty() { "" } else { separator }, &id.scheme, " ", &id.value]);
    }
    (!statement.is_empty()).then_some(statement)
}

fn add_guideline_terms(record: &DisseminatedRecord, elements: &mut DublinCoreElements<'_>) {
    let work = &record.work;
    if let Access::Embargoed(end) = &work.access {
        elements.add_term("dc:date", &format!("date/embargoEnd/{end}"));
    }
    for grant in work.funding.iter().filter_map(grant_agreement) {
        elements.add_term("dc:relation", &grant);
    }
    for other in record.alternate_identifiers().filter(|other| !other.scheme.is_empty()) {
        elements.add_term("dc:relation", &format!("semantics/altIdentifier/{}/{}", other.scheme, other.id));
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

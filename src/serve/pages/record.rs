//! Serves a record at its IRI, as RDF or as an HTML page with a bibliographic reference.

use super::entity::EntityListing;
use super::fields::{DisplayValue, FieldRow, RecordFields};
use super::metadata::{citation_tags, embedded_json_ld, link_header, signposts};
use crate::error::Result;
use crate::graph::prefixes::local_name;
use crate::graph::vocab::{bibo, dc, dcterms, eterms, schema, srel};
use crate::identifiers::IdentifierKind;
use crate::output::{Format, Rendering};
use crate::profiles::LABELS;
use crate::record::{RecordKey, RecordKind};
use crate::search::Entity;
use crate::serve::http::{HandlerResult, HttpError, HttpRequest, Representation, ok, set_header};
use crate::serve::site::Site;
use crate::text::markup::{self, html, literal_html};
use crate::text::templates::render;
use crate::view::View;
use crate::work::{FieldValue, RecordNodes, Work, WorkFile};
use axum::http::{StatusCode, header};
use oxrdf::NamedNodeRef;
use serde::Serialize;
use serde_json::{Value, json};

/// The parts of a record that get a heading, in order.
const SECTIONS: [(NamedNodeRef<'_>, &str); 5] = [
    (dcterms::IS_PART_OF, "Published in"),
    (bibo::PRESENTED_AT, "Event"),
    (dcterms::REFERENCES, "Legal case"),
    (schema::FUNDING, "Funding"),
    (dcterms::HAS_PART, "Files"),
];
/// The properties that are shown directly below the title.
const HEADER_PROPERTIES: [NamedNodeRef<'_>; 2] = [eterms::CREATOR, srel::PARENT];

/// Serves the record with this key. A deleted record gets 410.
pub fn handle(site: &Site, request: &HttpRequest, key: &RecordKey) -> HandlerResult {
    let generation = site.follower.latest();
    let store = &generation.store;
    let Some(record) = store.record(key)? else {
        return Err(HttpError::new(StatusCode::NOT_FOUND, format!("The store has no record {key}")));
    };
    let Some(lines) = record.lines()? else {
        return Err(HttpError::new(StatusCode::GONE, format!("The record {key} has been withdrawn or removed")));
    };
    let iri = &record.iri();
    let nodes = &RecordNodes::new(&lines);
    let work = Work { nodes, iri };
    let view_lines = View::schema().apply(&lines);
    let view = RecordNodes::new(&view_lines);
    let signposts = if work.is_publication() { signposts(work, &view, &key.iri(&request.root)) } else { Vec::new() };

    let mut response = match request.preference().choose_representation()? {
        (media_type, Representation::Rdf(format)) => ok(media_type, as_rdf(&lines, format)?),
        (media_type, Representation::Html) => {
            let page = RecordPage { key, iri, fields: RecordFields { store, nodes } };
            let mut context = page.context(site.title(), request)?;
            context["json_ld_html"] = embedded_json_ld(&view, iri).into();
            context["citation_tags"] = json!(if work.is_publication() { citation_tags(work) } else { Vec::new() });
            context["signposts"] = json!(signposts);
            ok(media_type, render("record.html", &context)?)
        }
    };
    // A client that only wants the signposts may accept any format, so every representation has the header.
    if !signposts.is_empty() {
        set_header(&mut response, header::LINK, &link_header(&signposts));
    }
    Ok(response)
}

fn as_rdf(lines: &str, format: Format) -> Result<Vec<u8>> {
    let rendering = Rendering { format, view: None };
    let mut body = Vec::new();
    let mut writer = rendering.writer(&mut body)?;
    writer.write(&rendering.prepare(lines.to_owned()).text)?;
    writer.finish()?;
    Ok(body)
}

/// A creator as the page displays it.
#[derive(Serialize)]
struct DisplayCreator<'a> {
    name: DisplayValue,
    role: Option<String>,
    orcid: Option<&'a str>,
    affiliations: Vec<DisplayValue>,
}

/// A heading from [`SECTIONS`], with the nested nodes below it.
#[derive(Serialize)]
struct PageSection<'a> {
    heading: &'static str,
    entries: Vec<SectionEntry<'a>>,
}

/// One nested node in a section, such as a source or a file.
#[derive(Serialize)]
struct SectionEntry<'a> {
    /// The fragment of the node's IRI. As the element's id, it makes that IRI lead to this place on the page.
    id: &'a str,
    name_html: Option<String>,
    /// The URL of the entity that the node is a mention of, such as a journal.
    href: Option<String>,
    rows: Vec<FieldRow>,
}

/// Builds the template context for `record.html`.
struct RecordPage<'a> {
    key: &'a RecordKey,
    iri: &'a str,
    fields: RecordFields<'a>,
}

impl<'a> RecordPage<'a> {
    fn context(&self, site_title: &str, request: &HttpRequest) -> Result<Value> {
        let Self { key, iri, fields } = self;
        let nodes = fields.nodes;
        let work = Work { nodes, iri };
        let title = work.title().unwrap_or_else(|| key.to_string());
        let shown_elsewhere = [&HEADER_PROPERTIES[..], &SECTIONS.map(|(property, _)| property)].concat();
        let as_unit = Entity { store: fields.store, path: key.as_str() };
        let listing = (key.kind() == RecordKind::Unit).then(|| EntityListing::load(as_unit, false, request)?.context());
        let abstracts = nodes.lines(iri, dcterms::ABSTRACT).map(FieldValue::of);
        let abstracts =
            abstracts.map(|value| json!({"html": markup::html(&value.text, &[]), "language": value.language}));
        Ok(json!({
            "site": site_title,
            "up": "../",
            "iri": iri,
            "title": markup::plain(&title),
            "title_html": markup::html(&title, &[]),
            "kind": nodes.kind(iri).as_deref().map(|kind| LABELS.of(kind)),
            "date": nodes.date(iri),
            "citation_html": work.is_publication().then(|| citation_html(work)),
            "open_files": Vec::from_iter(work.files().filter_map(open_file)),
            "doi": work.doi(),
            "abstracts": Vec::from_iter(abstracts),
            "parents": fields.values(iri, srel::PARENT)?,
            "creators": Vec::from_iter(work.creators().map(|node| self.creator(node))),
            "details": fields.rows(iri, &shown_elsewhere)?,
            "sections": self.sections()?,
            "listing": listing.transpose()?,
        }))
    }

    fn sections(&self) -> Result<Vec<PageSection<'a>>> {
        let nodes = &self.fields.nodes;
        let mut sections = Vec::new();
        for (property, heading) in SECTIONS {
            let mut entries = Vec::new();
            for part in nodes.links(self.iri, property) {
                let rows = self.fields.rows(part, &[])?;
                let name_html = nodes.name(part).map(|name| markup::html(&name, &[]));
                entries.push(SectionEntry { id: local_name(part), name_html, href: self.fields.page_of(part), rows });
            }
            if !entries.is_empty() {
                sections.push(PageSection { heading, entries });
            }
        }
        Ok(sections)
    }

    fn creator(&self, node: &str) -> DisplayCreator<'a> {
        let nodes = self.fields.nodes;
        DisplayCreator {
            name: self.agent(node),
            role: nodes.text(node, schema::ROLE_NAME).map(|role| LABELS.of(&role).to_owned()),
            orcid: nodes.identifier_link(node, IdentifierKind::Orcid),
            affiliations: nodes.links(node, schema::AFFILIATION).map(|affiliation| self.agent(affiliation)).collect(),
        }
    }

    /// A person or organisation by the name that this record gives, with a link to its page if it has one.
    fn agent(&self, node: &str) -> DisplayValue {
        let name = self.fields.nodes.name(node).unwrap_or_else(|| "Unnamed".to_owned());
        DisplayValue { href: self.fields.page_of(node), ..DisplayValue::plain(name) }
    }
}

fn open_file(file: WorkFile<'_>) -> Option<DisplayValue> {
    Some(DisplayValue {
        href: Some(file.public_url()?.to_owned()),
        text: file.nodes.name(file.node).unwrap_or_else(|| "File".to_owned()),
        note: file.nodes.text(file.node, eterms::CONTENT_CATEGORY).map(|category| LABELS.of(&category).to_owned()),
        language: None,
    })
}

/// A longer list of creators is shortened with "et al."
const MAX_NAMES: usize = 20;

/// The reference as HTML, in which all text is escaped.
pub(super) fn citation_html(work: Work<'_>) -> String {
    let year = work.year().unwrap_or_else(|| "n.d.".to_owned());
    let title = work.title().map(|title| html(&title, &[]));
    let mut sentences = match names(work) {
        Some(names) => vec![Some(format!("{} ({year})", literal_html(&names, &[]))), title],
        None => vec![Some(format!("{} ({year})", title.unwrap_or_default()))],
    };
    sentences.push(place_in_source(work).or_else(|| event(work)));
    // A journal's publisher is not cited.
    let publisher = work.publisher().filter(|_| work.of_source(eterms::VOLUME).is_none());
    sentences.push(publisher.map(|publisher| literal_html(&publisher, &[])));

    let mut line = String::new();
    for sentence in sentences.into_iter().flatten() {
        line.extend([sentence.as_str(), if sentence.ends_with(['.', '?', '!']) { " " } else { ". " }]);
    }
    line += &literal_html(work.doi().unwrap_or_default(), &[]);
    line.trim().to_owned()
}

fn names(work: Work<'_>) -> Option<String> {
    let creators = work.main_creators();
    let names: Vec<String> = creators.iter().take(MAX_NAMES).filter_map(|node| short_name(work.nodes, node)).collect();
    let list = match &names[..] {
        [] => return None,
        _ if creators.len() > MAX_NAMES => format!("{}, et al.", names.join(", ")),
        [only] => only.clone(),
        [others @ .., last] => format!("{}, & {last}", others.join(", ")),
    };
    Some(match (work.role(creators[0]), creators.len()) {
        ("EDT", 1) => list + " (Ed.)",
        ("EDT", _) => list + " (Eds.)",
        _ => list,
    })
}

/// A name with initials, such as `Okonkwo, A. N.`
fn short_name(nodes: &RecordNodes<'_>, node: &str) -> Option<String> {
    let family = nodes.text(node, eterms::FAMILY_NAME);
    let Some((family, given)) = family.zip(nodes.text(node, eterms::GIVEN_NAME)) else { return nodes.name(node) };
    let first_letters = given.split([' ', '.']).filter_map(|name| name.chars().next());
    let initials: Vec<String> = first_letters.map(|letter| format!("{letter}.")).collect();
    Some(format!("{family}, {}", initials.join(" ")))
}

/// The source with volume, issue and pages, such as `<cite>Journal</cite>, 12(3), 1–10`.
fn place_in_source(work: Work<'_>) -> Option<String> {
    let mut parts = vec![format!("<cite>{}</cite>", html(&work.of_source(dc::TITLE)?, &[]))];
    let issue = work.of_source(eterms::ISSUE).map(|issue| format!("({issue})"));
    let volume_and_issue = [work.of_source(eterms::VOLUME), issue].into_iter().flatten().collect();
    let pages = [eterms::START_PAGE, eterms::END_PAGE].into_iter().filter_map(|end| work.of_source(end));
    let numbers: [String; 2] = [volume_and_issue, Vec::from_iter(pages).join("–")];
    parts.extend(numbers.iter().filter(|text| !text.is_empty()).map(|text| literal_html(text, &[])));
    Some(parts.join(", "))
}

fn event(work: Work<'_>) -> Option<String> {
    let event = work.event()?;
    let facts = [dc::TITLE, eterms::PLACE].into_iter().filter_map(|property| work.nodes.text(event, property));
    Some(literal_html(&Vec::from_iter(facts).join(", "), &[])).filter(|text| !text.is_empty())
}

//! Serves a record at its IRI, as RDF or as an HTML page.

use super::citation::citation_html;
use super::entity::EntityListing;
use super::fields::{DisplayValue, FieldRow, RecordFields};
use super::meta_tags::meta_tags;
use super::metadata::{embedded_json_ld, link_header, signposts};
use crate::error::Result;
use crate::graph::prefixes::local_name;
use crate::graph::vocab::{bibo, dcterms, eterms, schema, srel};
use crate::output::{Format, Rendering};
use crate::profiles::LABELS;
use crate::record::{RecordKey, RecordKind};
use crate::search::Entity;
use crate::serve::http::{HandlerResult, HttpError, HttpRequest, Representation, ok, set_header};
use crate::serve::site::Site;
use crate::text::templates::render;
use crate::view::View;
use crate::work::{Access, Creator, RecordNode, RecordNodes, Text, Work, WorkFile, name_of};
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
    let nodes = RecordNodes::new(&lines);
    let work = &Work::of(nodes.root());
    let signposts = if work.is_publication { signposts(work, &key.iri(&request.root)) } else { Vec::new() };

    let mut response = match request.preference().choose_representation()? {
        (media_type, Representation::Rdf(format)) => ok(media_type, as_rdf(&lines, format)?),
        (media_type, Representation::Html) => {
            let page = RecordPage { key, record: nodes.root(), work, fields: RecordFields { store } };
            let mut context = page.context(site.title(), request)?;
            let view = View::schema().apply(&lines);
            context["json_ld_html"] = embedded_json_ld(&RecordNodes::new(&view), &work.iri).into();
            context["meta_tags"] = json!(if work.is_publication { meta_tags(work) } else { Vec::new() });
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
    role: Option<&'a str>,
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
    record: RecordNode<'a>,
    work: &'a Work,
    fields: RecordFields<'a>,
}

impl<'a> RecordPage<'a> {
    fn context(&self, site_title: &str, request: &HttpRequest) -> Result<Value> {
        let Self { key, record, work, fields } = self;
        let title = work.title.clone().unwrap_or_else(|| Text::verbatim(key.to_string()));
        let as_unit = Entity { store: fields.store, path: key.as_str() };
        let listing = (key.kind() == RecordKind::Unit).then(|| EntityListing::load(as_unit, false, request)?.context());
        let abstracts = work.abstracts.iter().map(|text| json!({"html": text.html(), "language": text.language()}));
        Ok(json!({
            "site": site_title,
            "up": "../",
            "iri": work.iri,
            "title": title.plain(),
            "title_html": title.html(),
            "subtitle_html": work.distinct_subtitle().map(Text::html),
            "kind": work.kind_label,
            "date": work.date.map(|date| date.to_string()).or_else(|| work.date_as_written.clone()),
            "is_open": work.is_open(),
            "embargo_end": if let Access::Embargoed(end) = &work.access { Some(end) } else { None },
            "citation_html": work.is_publication.then(|| citation_html(work)),
            "open_files": Vec::from_iter(work.files.iter().filter(|file| file.is_open()).map(button_of)),
            "doi": work.doi_url(),
            "preprints": Vec::from_iter(work.related_identifiers.iter().flat_map(|preprint| &preprint.url)),
            "abstracts": Vec::from_iter(abstracts),
            "parents": fields.values(*record, srel::PARENT)?,
            "creators": Vec::from_iter(work.creators.iter().map(|creator| self.creator(creator))),
            "details": self.details()?,
            "sections": self.sections()?,
            "listing": listing.transpose()?,
        }))
    }

    /// The graph links a preprint as the same work. The page has a button for it in place of that row.
    fn details(&self) -> Result<Vec<FieldRow>> {
        let shown_elsewhere = [&HEADER_PROPERTIES[..], &SECTIONS.map(|(property, _)| property)].concat();
        let preprints = &self.work.related_identifiers;
        let mut rows = self.fields.rows(self.record, &shown_elsewhere)?;
        for (_, values) in &mut rows {
            values.retain(|value| value.href.is_none() || preprints.iter().all(|preprint| preprint.url != value.href));
        }
        rows.retain(|(_, values)| !values.is_empty());
        Ok(rows)
    }

    fn sections(&self) -> Result<Vec<PageSection<'a>>> {
        let main_source = self.work.source.as_ref().map(|source| source.node.as_str());
        let mut sections = Vec::new();
        for (property, heading) in SECTIONS {
            let mut parts: Vec<RecordNode<'a>> = self.record.parts(property).collect();
            parts.sort_by_key(|part| Some(part.iri) != main_source);
            let entries = parts.into_iter().map(|part| self.entry(part)).collect::<Result<Vec<_>>>()?;
            if !entries.is_empty() {
                sections.push(PageSection { heading, entries });
            }
        }
        Ok(sections)
    }

    fn entry(&self, part: RecordNode<'a>) -> Result<SectionEntry<'a>> {
        let name = part.title().or_else(|| name_of(part).map(Text::verbatim));
        Ok(SectionEntry {
            id: local_name(part.iri),
            name_html: name.map(|name| name.html()),
            href: self.fields.page_of(part),
            rows: self.fields.rows(part, &[])?,
        })
    }

    fn creator(&self, creator: &'a Creator) -> DisplayCreator<'a> {
        let affiliations = creator.affiliations.iter();
        DisplayCreator {
            name: self.agent(creator.name.as_deref(), creator.iri.as_deref()),
            role: creator.role_label.as_deref(),
            orcid: creator.orcid.as_deref(),
            affiliations: affiliations.map(|unit| self.agent(unit.name.as_deref(), unit.iri.as_deref())).collect(),
        }
    }

    /// A person or organisation by the name that this record gives, with a link to its page if it has one.
    fn agent(&self, name: Option<&str>, iri: Option<&str>) -> DisplayValue {
        let href = iri.and_then(|iri| self.fields.page_at(iri));
        DisplayValue { href, ..DisplayValue::plain(name.unwrap_or("Unnamed")) }
    }
}

fn button_of(file: &WorkFile) -> DisplayValue {
    DisplayValue {
        href: file.url.clone(),
        note: file.category.as_deref().map(|category| LABELS.of_notation(category).to_owned()),
        ..DisplayValue::plain(file.name.as_deref().unwrap_or("File"))
    }
}

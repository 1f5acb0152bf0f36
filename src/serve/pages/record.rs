//! A record at its own address: as RDF, or as a page to read.

use super::fields::{FieldRow, RecordFields, ShownValue};
use super::unit::UnitLists;
use crate::error::Result;
use crate::graph::prefixes::local_name;
use crate::output::{Format, RecordWriter};
use crate::record::{RecordKey, RecordKind};
use crate::serve::http::{HTML, HttpRequest, Offer, RDF_OFFERS, Refusal, Reply, ok};
use crate::serve::nodes::RecordNodes;
use crate::serve::site::Site;
use crate::templates::render;
use axum::http::StatusCode;
use serde::Serialize;
use serde_json::{Value, json};

/// The parts of a record that get a heading, in order.
const SECTIONS: [(&str, &str); 5] = [
    ("dcterms:isPartOf", "Published in"),
    ("bibo:presentedAt", "Event"),
    ("dcterms:references", "Legal case"),
    ("schema:funding", "Funding"),
    ("dcterms:hasPart", "Files"),
];
/// The properties that stand below the title.
const IN_THE_HEAD: [&str; 2] = ["eterms:creator", "srel:parent"];

#[derive(Clone, Copy, PartialEq)]
enum Representation {
    Rdf(Format),
    Page,
}

impl Representation {
    fn asked_for(request: &HttpRequest) -> Result<Offer<Self>, Refusal> {
        let mut offers = RDF_OFFERS.map(|(media_type, format)| (media_type, Self::Rdf(format))).to_vec();
        offers.push((HTML, Self::Page));
        request.preference().choose(&offers, |name| match name {
            "html" => Some(Self::Page),
            _ => Format::from_name(name).map(Self::Rdf),
        })
    }
}

pub(in crate::serve) fn answer(site: &Site, request: &HttpRequest, key: &RecordKey) -> Reply {
    let generation = site.follower.latest();
    let store = &generation.store;
    let Some(record) = store.record(key)? else {
        return Err(Refusal::new(StatusCode::NOT_FOUND, format!("The store has no record {key}")));
    };
    let Some(lines) = record.lines()? else {
        return Err(Refusal::new(StatusCode::GONE, format!("The record {key} has been withdrawn or removed")));
    };
    match Representation::asked_for(request)? {
        (media_type, Representation::Rdf(format)) => Ok(ok(media_type, as_rdf(&lines, format)?)),
        (media_type, Representation::Page) => {
            let fields = RecordFields { store, labels: &site.labels, nodes: RecordNodes::new(&lines) };
            let page = RecordPage { key, iri: record.iri(), fields };
            let number = request.argument("page").and_then(|number| number.parse().ok()).unwrap_or(1).max(1);
            Ok(ok(media_type, render("record.html", &page.context(site.title(), number)?)?))
        }
    }
}

fn as_rdf(lines: &str, format: Format) -> Result<Vec<u8>> {
    let mut body = Vec::new();
    let mut writer = RecordWriter::new(format, &mut body)?;
    writer.write(&format.prepare(lines))?;
    writer.finish()?;
    Ok(body)
}

#[derive(Serialize)]
struct ShownCreator<'a> {
    name: ShownValue,
    role: Option<String>,
    orcid: Option<&'a str>,
    affiliations: Vec<ShownValue>,
}

#[derive(Serialize)]
struct PageSection<'a> {
    heading: &'static str,
    entries: Vec<SectionEntry<'a>>,
}

#[derive(Serialize)]
struct SectionEntry<'a> {
    /// The fragment of the part's IRI, which so leads to this place.
    id: &'a str,
    name: Option<String>,
    rows: Vec<FieldRow>,
}

struct RecordPage<'a> {
    key: &'a RecordKey,
    iri: String,
    fields: RecordFields<'a>,
}

impl<'a> RecordPage<'a> {
    /// `page` is the page of a unit's publications.
    fn context(&self, site_title: &str, page: usize) -> Result<Value> {
        let Self { key, iri, fields } = self;
        let nodes = &fields.nodes;
        let creators = nodes.links(iri, "eterms:creator").map(|node| self.creator(node));
        let with_own_place = [&IN_THE_HEAD[..], &SECTIONS.map(|(property, _)| property)].concat();
        let unit = (key.kind() == RecordKind::Unit).then(|| UnitLists::gather(fields.store, iri, page));
        Ok(json!({
            "site": site_title,
            "up": "../",
            "iri": iri,
            "title": nodes.name(iri).unwrap_or_else(|| key.to_string()),
            "kind": nodes.kind(iri).as_deref().map(|kind| fields.labels.of(kind)),
            "date": nodes.date(iri),
            "abstracts": fields.values(iri, "dcterms:abstract")?,
            "parents": fields.values(iri, "srel:parent")?,
            "creators": creators.collect::<Result<Vec<_>>>()?,
            "details": fields.rows(iri, &with_own_place)?,
            "sections": self.sections()?,
            "unit": unit.transpose()?,
        }))
    }

    fn sections(&self) -> Result<Vec<PageSection<'a>>> {
        let nodes = &self.fields.nodes;
        let mut sections = Vec::new();
        for (property, heading) in SECTIONS {
            let mut entries = Vec::new();
            for part in nodes.links(&self.iri, property) {
                let rows = self.fields.rows(part, &[])?;
                entries.push(SectionEntry { id: local_name(part), name: nodes.name(part), rows });
            }
            if !entries.is_empty() {
                sections.push(PageSection { heading, entries });
            }
        }
        Ok(sections)
    }

    fn creator(&self, node: &str) -> Result<ShownCreator<'a>> {
        let nodes = &self.fields.nodes;
        let affiliations = nodes.links(node, "schema:affiliation").map(|affiliation| self.agent(affiliation));
        Ok(ShownCreator {
            name: self.agent(node)?,
            role: nodes.text(node, "schema:roleName").map(|role| self.fields.labels.of(&role).to_owned()),
            orcid: nodes.links(node, "schema:sameAs").find(|iri| iri.starts_with("https://orcid.org/")),
            affiliations: affiliations.collect::<Result<_>>()?,
        })
    }

    /// A person or organisation by the name that this record gives, with a link if it is a unit in the store.
    fn agent(&self, node: &str) -> Result<ShownValue> {
        let nodes = &self.fields.nodes;
        let mut shown = ShownValue::plain(nodes.name(node).unwrap_or_else(|| "Unnamed".to_owned()));
        if let Some(unit) = nodes.links(node, "schema:sameAs").find_map(|iri| self.fields.unit_key(iri)) {
            shown.href = ShownValue::of_record(self.fields.store, &unit)?.href;
        }
        Ok(shown)
    }
}

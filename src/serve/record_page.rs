//! A record as a page to read.

use super::Shared;
use super::http::{Call, Refusal};
use super::labels::Labels;
use super::nodes::{Nodes, value};
use crate::error::{Error, Result};
use crate::graph::known;
use crate::graph::prefixes::{MEDIA_TYPES, local_name};
use crate::output::lines::Line;
use crate::store::Store;
use oxrdf::NamedNodeRef;
use serde::Serialize;
use serde_json::json;
use std::collections::BTreeSet;

const PUBLICATIONS_A_PAGE: usize = 50;

/// The parts of a record that get a heading, in order.
const SECTIONS: [(&str, &str); 5] = [
    ("dcterms:isPartOf", "Published in"),
    ("bibo:presentedAt", "Event"),
    ("dcterms:references", "Legal case"),
    ("schema:funding", "Funding"),
    ("dcterms:hasPart", "Files"),
];
/// The properties that the page shows in another place, or that only repeat others.
const ELSEWHERE: [&str; 7] = [
    "rdf:type",
    "dc:title",
    "dcterms:abstract",
    "schema:position",
    "schema:additionalProperty",
    "ags:dateStart",
    "ags:dateEnd",
];

#[derive(Default, Serialize)]
struct Text {
    text: String,
    href: Option<String>,
    language: Option<String>,
    note: Option<String>,
}

struct Page<'a> {
    store: &'a Store,
    labels: &'a Labels,
    nodes: Nodes<'a>,
}

impl Page<'_> {
    /// Another record, by its title if the store has it.
    fn record(&self, key: &str) -> Result<Text> {
        let ledger = &self.store.ledger;
        let Some(content) = ledger.index.get(key)?.and_then(|entry| entry.content) else {
            return Ok(Text { text: key.to_owned(), ..Text::default() });
        };
        let (lines, iri) = (ledger.packs.lines(&content)?, [self.store.base(), key].concat());
        let nodes = Nodes::new(&lines);
        let note = nodes.date(&iri).filter(|_| !key.starts_with("ou/"));
        Ok(Text {
            text: nodes.name(&iri).unwrap_or_else(|| key.to_owned()),
            href: Some(format!("../{key}")),
            language: None,
            note,
        })
    }

    fn show(&self, line: &Line<'_>) -> Result<Text> {
        let (text, language) = value(line);
        let Some(iri) = line.iri() else {
            let note = line
                .typed()
                .and_then(|(_, datatype)| datatype.strip_prefix(crate::graph::prefixes::ETERMS))
                .map(str::to_owned);
            return Ok(Text { text, language, note, href: None });
        };
        let label = self.labels.get(iri).or(iri.strip_prefix(MEDIA_TYPES));
        Ok(match (iri.strip_prefix(self.store.base()), label) {
            (_, Some(label)) => Text { text: label.to_owned(), ..Text::default() },
            (Some(key), _) if key.starts_with("ou/") => self.record(key)?,
            (Some(key), _) if key.starts_with("context/") || key.starts_with("cone/") => {
                Text { text: key.to_owned(), ..Text::default() }
            }
            // Any other scheme, such as javascript:, stays text.
            _ => Text {
                href: ["http://", "https://", "ftp://"].iter().any(|s| iri.starts_with(s)).then(|| text.clone()),
                text,
                ..Text::default()
            },
        })
    }

    /// A node's fields, with those of its own parts. `above` is the label of the part that it is.
    fn rows(
        &self,
        node: &str,
        skip: &dyn Fn(&str) -> bool,
        above: &str,
        rows: &mut Vec<(String, Vec<Text>)>,
    ) -> Result<()> {
        let mut fields: Vec<_> = self.nodes.about(node).iter().filter(|(property, _)| !skip(property)).collect();
        fields.sort_by_key(|(_, line)| self.labels.place(line.predicate));
        for (property, line) in fields {
            let own = self.labels.of(line.predicate);
            let label = if above.is_empty() { own.to_owned() } else { format!("{above}: {}", own.to_lowercase()) };
            let part = line.iri().filter(|iri| iri.len() > node.len() && !self.nodes.about(iri).is_empty());
            let name = part.and_then(|part| self.nodes.name(part));
            let shown = if part.is_some() {
                name.clone().map(|text| Text { text, ..Text::default() })
            } else {
                Some(self.show(line)?)
            };
            match rows.last_mut() {
                Some((last, values)) if *last == label => values.extend(shown),
                _ => rows.extend(shown.map(|shown| (label, vec![shown]))),
            }
            if let Some(part) = part.filter(|_| property != "eterms:creator") {
                self.rows(
                    part,
                    &|property| ELSEWHERE.contains(&property),
                    if name.is_some() { own } else { "" },
                    rows,
                )?;
            }
        }
        Ok(())
    }

    fn creator(&self, node: &str) -> Result<serde_json::Value> {
        let unit = |node| -> Result<Option<String>> {
            let mut units =
                self.nodes.links(node, "schema:sameAs").filter_map(|iri| iri.strip_prefix(self.store.base()));
            Ok(units
                .find(|key| key.starts_with("ou/"))
                .map(|key| self.record(key))
                .transpose()?
                .and_then(|unit| unit.href))
        };
        let named = |node| {
            Ok(Text {
                text: self.nodes.name(node).unwrap_or_else(|| "Unnamed".to_owned()),
                href: unit(node)?,
                ..Text::default()
            })
        };
        let affiliations: Vec<Text> = self.nodes.links(node, "schema:affiliation").map(named).collect::<Result<_>>()?;
        let role = self.nodes.text(node, "schema:roleName").map(|role| self.labels.of(&role).to_owned());
        let orcid = self.nodes.links(node, "schema:sameAs").find(|iri| iri.starts_with("https://orcid.org/"));
        Ok(json!({"name": named(node)?, "role": role, "orcid": orcid, "affiliations": affiliations}))
    }

    /// The keys of the records that link to a node by one of these properties.
    fn linking(&self, iri: &str, properties: &[&str]) -> Result<BTreeSet<String>> {
        let mut keys = BTreeSet::new();
        for property in properties.iter().map(|property| NamedNodeRef::new_unchecked(property)) {
            for quad in self.store.graph()?.quads_for_pattern(
                None,
                Some(property),
                Some(NamedNodeRef::new_unchecked(iri).into()),
                None,
            ) {
                if let oxrdf::NamedOrBlankNode::NamedNode(node) =
                    quad.map_err(|error| Error::Query(error.to_string()))?.subject
                {
                    keys.extend(
                        node.as_str()
                            .strip_prefix(self.store.base())
                            .and_then(|key| key.split('#').next())
                            .map(str::to_owned),
                    );
                }
            }
        }
        Ok(keys)
    }

    fn unit(&self, iri: &str, page: usize) -> Result<serde_json::Value> {
        let records =
            |keys: &mut dyn Iterator<Item = &String>| keys.map(|key| self.record(key)).collect::<Result<Vec<_>>>();
        let mut children = records(&mut self.linking(iri, &[known::iri(known::SREL_PARENT)])?.iter())?;
        children.sort_by(|a, b| a.text.cmp(&b.text));
        let mut keys = Vec::from_iter(self.linking(iri, &[known::iri(known::SCHEMA_SAME_AS)])?);
        // Higher numbers are newer records.
        keys.sort_by(|a, b| (b.len(), b).cmp(&(a.len(), a)));
        let skipped = (page - 1).saturating_mul(PUBLICATIONS_A_PAGE);
        let publications = records(&mut keys.iter().skip(skipped).take(PUBLICATIONS_A_PAGE))?;
        let has_next = keys.len().saturating_sub(skipped) > PUBLICATIONS_A_PAGE;
        Ok(
            json!({"children": children, "publications": publications, "total": keys.len(), "page": page, "has_next": has_next}),
        )
    }
}

pub(super) fn render(shared: &Shared, store: &Store, call: &Call, key: &str, lines: &str) -> Result<String, Refusal> {
    let (page, iri) = (Page { store, labels: &shared.labels, nodes: Nodes::new(lines) }, [store.base(), key].concat());
    let (nodes, mut details, mut sections) = (&page.nodes, Vec::new(), Vec::new());
    let has_own_place = |property: &str| {
        ELSEWHERE.contains(&property)
            || SECTIONS.iter().any(|(name, _)| *name == property)
            || matches!(property, "eterms:creator" | "srel:parent")
    };
    page.rows(&iri, &has_own_place, "", &mut details)?;
    for (property, heading) in SECTIONS {
        let mut entries = Vec::new();
        for part in nodes.links(&iri, property) {
            let mut rows = Vec::new();
            page.rows(part, &|property| ELSEWHERE.contains(&property), "", &mut rows)?;
            entries.push(json!({"id": local_name(part), "name": nodes.name(part), "rows": rows}));
        }
        sections.extend((!entries.is_empty()).then(|| json!({"heading": heading, "entries": entries})));
    }
    let shown = |property| nodes.lines(&iri, property).map(|line| page.show(line)).collect::<Result<Vec<_>>>();
    let number = call.argument("page").and_then(|page| page.parse::<u32>().ok()).unwrap_or(1).max(1);
    let kind = nodes.text(&iri, "dcterms:type").or_else(|| nodes.text(&iri, "rdf:type"));
    let context = json!({
        "site": shared.server.description.title(), "up": "../", "iri": iri,
        "title": nodes.name(&iri).unwrap_or_else(|| key.to_owned()), "kind": kind.as_deref().map(|kind| shared.labels.of(kind)),
        "date": nodes.date(&iri), "abstracts": shown("dcterms:abstract")?, "parents": shown("srel:parent")?,
        "creators": nodes.links(&iri, "eterms:creator").map(|node| page.creator(node)).collect::<Result<Vec<_>>>()?,
        "details": details, "sections": sections, "unit": key.starts_with("ou/").then(|| page.unit(&iri, number as usize)).transpose()?,
    });
    Ok(crate::pages::render("record.html", &context)?)
}

//! The values of a record's nodes, as a page shows them.

use crate::error::Result;
use crate::graph::lines::Line;
use crate::graph::prefixes::{ETERMS, MEDIA_TYPES};
use crate::record::{RecordKey, RecordKind};
use crate::serve::labels::Labels;
use crate::serve::nodes::{FieldValue, NodeField, RecordNodes};
use crate::store::Store;
use serde::Serialize;

/// The properties that a page shows in another place, or that only repeat others.
const ELSEWHERE: [&str; 7] = [
    "rdf:type",
    "dc:title",
    "dcterms:abstract",
    "schema:position",
    "schema:additionalProperty",
    "ags:dateStart",
    "ags:dateEnd",
];
/// An IRI with any other start, such as `javascript:`, stays text.
const LINKED_SCHEMES: [&str; 3] = ["http://", "https://", "ftp://"];
/// The folders under the base in which nothing has a page.
const WITHOUT_PAGES: [&str; 2] = ["context/", "cone/"];

#[derive(Default, Serialize)]
pub(super) struct ShownValue {
    pub text: String,
    pub href: Option<String>,
    pub language: Option<String>,
    /// It stands beside the text, in small letters.
    pub note: Option<String>,
}

impl ShownValue {
    pub fn plain(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    /// Another record, by its title and with a link if the store has it.
    pub fn of_record(store: &Store, key: &RecordKey) -> Result<Self> {
        let Some(lines) = store.lines_of(key)? else { return Ok(Self::plain(key.as_str())) };
        let nodes = RecordNodes::new(&lines);
        let iri = key.iri(store.base());
        Ok(Self {
            text: nodes.name(&iri).unwrap_or_else(|| key.to_string()),
            href: Some(format!("../{key}")),
            language: None,
            note: nodes.date(&iri).filter(|_| key.kind() != RecordKind::Unit),
        })
    }
}

/// A label, and the values that stand beside it.
pub(super) type FieldRow = (String, Vec<ShownValue>);

pub(super) struct RecordFields<'a> {
    pub store: &'a Store,
    pub labels: &'a Labels,
    pub nodes: RecordNodes<'a>,
}

impl RecordFields<'_> {
    pub fn values(&self, node: &str, property: &'static str) -> Result<Vec<ShownValue>> {
        self.nodes.lines(node, property).map(|line| self.value(line)).collect()
    }

    fn value(&self, line: &Line<'_>) -> Result<ShownValue> {
        if let Some(iri) = line.iri() {
            return self.link(iri);
        }
        let FieldValue { text, language } = FieldValue::of(line);
        // Such a datatype is the kind of an identifier or subject, such as `ISBN`.
        let note = line.typed().and_then(|(_, datatype)| datatype.strip_prefix(ETERMS));
        Ok(ShownValue { text, language, note: note.map(str::to_owned), href: None })
    }

    fn link(&self, iri: &str) -> Result<ShownValue> {
        if let Some(label) = self.labels.get(iri).or(iri.strip_prefix(MEDIA_TYPES)) {
            return Ok(ShownValue::plain(label));
        }
        if let Some(unit) = self.unit_key(iri) {
            return ShownValue::of_record(self.store, &unit);
        }
        let path = iri.strip_prefix(self.store.base()).unwrap_or_default();
        if WITHOUT_PAGES.iter().any(|folder| path.starts_with(folder)) {
            return Ok(ShownValue::plain(path));
        }
        let may_link = LINKED_SCHEMES.iter().any(|scheme| iri.starts_with(scheme));
        Ok(ShownValue { href: may_link.then(|| iri.to_owned()), ..ShownValue::plain(iri) })
    }

    pub fn unit_key(&self, iri: &str) -> Option<RecordKey> {
        RecordKey::of_iri(iri, self.store.base()).filter(|key| key.kind() == RecordKind::Unit)
    }

    /// A node's fields and those of its parts, but for the properties in `left_out`.
    pub fn rows(&self, node: &str, left_out: &[&str]) -> Result<Vec<FieldRow>> {
        let mut rows = Vec::new();
        self.add_rows(node, left_out, None, &mut rows)?;
        Ok(rows)
    }

    /// `heading` stands before each label. It is that of the named part that the node is.
    fn add_rows(&self, node: &str, left_out: &[&str], heading: Option<&str>, rows: &mut Vec<FieldRow>) -> Result<()> {
        let is_shown = |field: &&NodeField<'_>| !ELSEWHERE.iter().chain(left_out).any(|name| *name == field.property);
        let mut fields: Vec<_> = self.nodes.about(node).iter().filter(is_shown).collect();
        fields.sort_by_key(|field| self.labels.place(field.line.predicate));
        for NodeField { property, line } in fields {
            let own_label = self.labels.of(line.predicate);
            let label = match heading {
                Some(heading) => format!("{heading}: {}", own_label.to_lowercase()),
                None => own_label.to_owned(),
            };
            let Some(part) = self.part_of(node, line) else {
                add_value(rows, label, self.value(line)?);
                continue;
            };
            let name = self.nodes.name(part);
            if let Some(name) = &name {
                add_value(rows, label, ShownValue::plain(name));
            }
            // The name of a source's creator is enough.
            if property != "eterms:creator" {
                self.add_rows(part, &[], name.map(|_| own_label), rows)?;
            }
        }
        Ok(())
    }

    /// A part's IRI is longer than that of its node, so following these never leads in a circle.
    fn part_of<'l>(&self, node: &str, line: &Line<'l>) -> Option<&'l str> {
        line.iri().filter(|iri| iri.len() > node.len() && !self.nodes.about(iri).is_empty())
    }
}

/// Values that follow one another under one label share a row.
fn add_value(rows: &mut Vec<FieldRow>, label: String, value: ShownValue) {
    match rows.last_mut() {
        Some((last_label, values)) if *last_label == label => values.push(value),
        _ => rows.push((label, vec![value])),
    }
}

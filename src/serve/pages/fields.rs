//! The values of a record's nodes, as a page shows them.

use super::thing::name_without_words;
use crate::error::Result;
use crate::graph::lines::Line;
use crate::graph::prefixes::{ETERMS, MEDIA_TYPES};
use crate::graph::vocab::{ags, dc, dcterms, eterms, geo, rdf, schema};
use crate::profiles::LABELS;
use crate::search::Entity;
use crate::store::Store;
use crate::work::{FieldValue, RecordNodes, WorkFile, entity_linked_by};
use oxrdf::NamedNodeRef;
use serde::Serialize;

/// The properties that a page shows in another place, or that only repeat others.
const ELSEWHERE: [NamedNodeRef<'_>; 8] = [
    rdf::TYPE,
    dc::TITLE,
    dcterms::ABSTRACT,
    schema::POSITION,
    schema::ADDITIONAL_PROPERTY,
    geo::HAS_GEOMETRY,
    ags::DATE_START,
    ags::DATE_END,
];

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
}

/// A label, and the values that stand beside it.
pub(super) type FieldRow = (String, Vec<ShownValue>);

pub(super) struct RecordFields<'a> {
    pub store: &'a Store,
    pub nodes: &'a RecordNodes<'a>,
}

impl RecordFields<'_> {
    pub fn values(&self, node: &str, property: NamedNodeRef<'static>) -> Result<Vec<ShownValue>> {
        self.nodes.lines(node, property).map(|line| self.value(line)).collect()
    }

    fn value(&self, line: &Line<'_>) -> Result<ShownValue> {
        if let Some(iri) = line.iri() {
            return self.link(line, iri);
        }
        let FieldValue { text, language } = FieldValue::of(line);
        // Such a datatype is the kind of an identifier or subject, such as `ISBN`.
        let note = line.typed().and_then(|(_, datatype)| datatype.strip_prefix(ETERMS));
        Ok(ShownValue { text, language, note: note.map(str::to_owned), href: None })
    }

    fn link(&self, line: &Line<'_>, iri: &str) -> Result<ShownValue> {
        if let Some(label) = LABELS.get(iri).or(iri.strip_prefix(MEDIA_TYPES)) {
            return Ok(ShownValue::plain(label));
        }
        let Some(path) = entity_linked_by(line, self.store.base()) else {
            let href = WorkFile::is_web_address(iri).then(|| iri.to_owned());
            return Ok(ShownValue { href, ..ShownValue::plain(iri) });
        };
        let name = Entity { store: self.store, path }.name_if_indexed()?.unwrap_or_else(|| name_without_words(path));
        Ok(ShownValue { href: Some(format!("../{path}")), ..ShownValue::plain(name) })
    }

    /// The page of the person, unit or journal that a node is a mention of.
    pub fn page_of(&self, node: &str) -> Option<String> {
        let path =
            self.nodes.lines(node, schema::SAME_AS).find_map(|line| entity_linked_by(line, self.store.base()))?;
        Some(format!("../{path}"))
    }

    /// A node's fields and those of its parts, but for the properties in `left_out`.
    pub fn rows(&self, node: &str, left_out: &[NamedNodeRef<'_>]) -> Result<Vec<FieldRow>> {
        let mut rows = Vec::new();
        self.add_rows(node, left_out, None, &mut rows)?;
        Ok(rows)
    }

    /// `heading` stands before each label. It is that of the named part that the node is.
    fn add_rows(
        &self,
        node: &str,
        left_out: &[NamedNodeRef<'_>],
        heading: Option<&str>,
        rows: &mut Vec<FieldRow>,
    ) -> Result<()> {
        let is_shown = |line: &&Line<'_>| !ELSEWHERE.iter().chain(left_out).any(|name| line.predicate == *name);
        let mut lines: Vec<_> = self.nodes.about(node).iter().filter(is_shown).collect();
        lines.sort_by_key(|line| LABELS.place(line.predicate));
        for line in lines {
            let own_label = LABELS.of(line.predicate);
            let label = match heading {
                Some(heading) => format!("{heading}: {}", own_label.to_lowercase()),
                None => own_label.to_owned(),
            };
            let Some(part) = self.nodes.part(line) else {
                add_value(rows, label, self.value(line)?);
                continue;
            };
            let name = self.nodes.name(part);
            if let Some(name) = &name {
                add_value(rows, label, ShownValue { href: self.page_of(part), ..ShownValue::plain(name) });
            }
            // The name of a source's creator is enough.
            if line.predicate != eterms::CREATOR {
                self.add_rows(part, &[], name.map(|_| own_label), rows)?;
            }
        }
        Ok(())
    }
}

/// Values that follow one another under one label share a row.
fn add_value(rows: &mut Vec<FieldRow>, label: String, value: ShownValue) {
    match rows.last_mut() {
        Some((last_label, values)) if *last_label == label => values.push(value),
        _ => rows.push((label, vec![value])),
    }
}

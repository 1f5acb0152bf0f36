//! Turns the properties of a record's nodes into labelled rows for its page.

use super::entity::fallback_name;
use crate::error::Result;
use crate::graph::lines::Line;
use crate::graph::prefixes::{ETERMS, MEDIA_TYPES};
use crate::graph::vocab::{ags, dc, dcterms, eterms, geo, rdf, schema, work};
use crate::profiles::LABELS;
use crate::search::Entity;
use crate::store::Store;
use crate::text::markup;
use crate::work::{RecordNode, entity_linked_by, entity_path, facts, is_web_url, language_of, name_of, text_of};
use oxrdf::NamedNodeRef;
use serde::Serialize;

/// The properties that get no row, because the page shows them elsewhere or they repeat other properties.
const HIDDEN_PROPERTIES: [NamedNodeRef<'_>; 10] = [
    rdf::TYPE,
    dc::TITLE,
    dcterms::ABSTRACT,
    schema::POSITION,
    schema::ADDITIONAL_PROPERTY,
    geo::HAS_GEOMETRY,
    ags::DATE_START,
    ags::DATE_END,
    work::CONTEXT_NAME,
    work::STORAGE,
];

/// A value as a page displays it, with an optional link.
#[derive(Default, Serialize)]
pub(super) struct DisplayValue {
    pub text: String,
    pub href: Option<String>,
    pub language: Option<String>,
    /// A remark that is shown beside the text, in small type.
    pub note: Option<String>,
}

impl DisplayValue {
    pub fn plain(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }
}

/// A label, and the values that stand beside it.
pub(super) type FieldRow = (String, Vec<DisplayValue>);

/// Reads a record's values for display, and looks up the names of the entities that they link to.
pub(super) struct RecordFields<'a> {
    pub store: &'a Store,
}

impl RecordFields<'_> {
    pub fn values(&self, node: RecordNode<'_>, property: NamedNodeRef<'static>) -> Result<Vec<DisplayValue>> {
        node.values(property).map(|line| self.value(line)).collect()
    }

    fn value(&self, line: &Line<'_>) -> Result<DisplayValue> {
        if let Some(iri) = line.iri() {
            return self.link(line, iri);
        }
        let text = markup::plain(text_of(line)).into_owned();
        let language = language_of(line).map(str::to_owned);
        // A datatype in the eterms namespace is the type of an identifier or subject, such as `ISBN`.
        let note = line.typed().and_then(|(_, datatype)| datatype.strip_prefix(ETERMS));
        Ok(DisplayValue { text, language, note: note.map(str::to_owned), href: None })
    }

    fn link(&self, line: &Line<'_>, iri: &str) -> Result<DisplayValue> {
        if let Some(label) = LABELS.get(iri).or(iri.strip_prefix(MEDIA_TYPES)) {
            return Ok(DisplayValue::plain(label));
        }
        let Some(path) = entity_linked_by(line, self.store.base()) else {
            let href = is_web_url(iri).then(|| iri.to_owned());
            return Ok(DisplayValue { href, ..DisplayValue::plain(iri) });
        };
        let name = Entity { store: self.store, path }.name_if_indexed()?.unwrap_or_else(|| fallback_name(path));
        Ok(DisplayValue { href: Some(format!("../{path}")), ..DisplayValue::plain(name) })
    }

    /// The page of the person, unit or journal that a node is a mention of.
    pub fn page_of(&self, node: RecordNode<'_>) -> Option<String> {
        node.links(schema::SAME_AS).find_map(|iri| self.page_at(iri))
    }

    /// The page of an entity, if it is under the store's base.
    pub fn page_at(&self, iri: &str) -> Option<String> {
        Some(format!("../{}", entity_path(iri, self.store.base())?))
    }

    /// The rows for a node and its nested nodes, except for the properties in `left_out`.
    pub fn rows(&self, node: RecordNode<'_>, left_out: &[NamedNodeRef<'_>]) -> Result<Vec<FieldRow>> {
        let mut rows = Vec::new();
        self.add_rows(node, left_out, None, &mut rows)?;
        Ok(rows)
    }

    /// `heading` is put in front of each label. For a nested node that has a name, it is the label of the property that
    /// leads to it.
    fn add_rows(
        &self,
        node: RecordNode<'_>,
        left_out: &[NamedNodeRef<'_>],
        heading: Option<&str>,
        rows: &mut Vec<FieldRow>,
    ) -> Result<()> {
        let is_shown = |line: &&Line<'_>| !HIDDEN_PROPERTIES.iter().chain(left_out).any(|name| line.predicate == *name);
        let mut lines: Vec<_> = node.lines.iter().filter(is_shown).filter(|line| !facts::is_derived(line)).collect();
        lines.sort_by_key(|line| LABELS.place(line.predicate));
        for line in lines {
            let own_label = LABELS.of(line.predicate);
            let label = match heading {
                Some(heading) => format!("{heading}: {}", own_label.to_lowercase()),
                None => own_label.to_owned(),
            };
            let Some(part) = node.part_linked_by(line) else {
                add_value(rows, label, self.value(line)?);
                continue;
            };
            let name = name_of(part);
            if let Some(name) = &name {
                add_value(rows, label, DisplayValue { href: self.page_of(part), ..DisplayValue::plain(name) });
            }
            // For the creator of a source, only the name is shown.
            if line.predicate != eterms::CREATOR {
                self.add_rows(part, &[], name.map(|_| own_label), rows)?;
            }
        }
        Ok(())
    }
}

/// Consecutive values with the same label share a row.
fn add_value(rows: &mut Vec<FieldRow>, label: String, value: DisplayValue) {
    match rows.last_mut() {
        Some((last_label, values)) if *last_label == label => values.push(value),
        _ => rows.push((label, vec![value])),
    }
}

//! What a unit's page shows of other records: the units below it, and its publications.

use super::fields::ShownValue;
use crate::error::Result;
use crate::graph::known;
use crate::record::RecordKey;
use crate::store::Store;
use serde::Serialize;
use std::cmp::Reverse;

const PUBLICATIONS_A_PAGE: usize = 50;

#[derive(Serialize)]
pub(super) struct UnitLists {
    children: Vec<ShownValue>,
    /// Those on this page.
    publications: Vec<ShownValue>,
    total: usize,
    /// Counted from 1.
    page: usize,
    has_next: bool,
}

impl UnitLists {
    pub fn gather(store: &Store, unit: &str, page: usize) -> Result<Self> {
        let shown = |key: &RecordKey| ShownValue::of_record(store, key);
        let children = store.records_linking_to(unit, known::iri(known::SREL_PARENT))?;
        let mut children: Vec<ShownValue> = children.iter().map(shown).collect::<Result<_>>()?;
        children.sort_by(|a, b| a.text.cmp(&b.text));

        let all = store.records_linking_to(unit, known::iri(known::SCHEMA_SAME_AS))?;
        let mut newest_first = Vec::from_iter(&all);
        // Higher numbers are newer records, and a longer number is a higher one.
        newest_first.sort_by_key(|key| Reverse((key.as_str().len(), *key)));
        let skipped = (page - 1).saturating_mul(PUBLICATIONS_A_PAGE);
        let on_page = newest_first.into_iter().skip(skipped).take(PUBLICATIONS_A_PAGE);
        Ok(Self {
            children,
            publications: on_page.map(shown).collect::<Result<_>>()?,
            total: all.len(),
            page,
            has_next: all.len().saturating_sub(skipped) > PUBLICATIONS_A_PAGE,
        })
    }
}

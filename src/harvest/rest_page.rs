//! Parses the ids and the hit count from a page of PubMan's search, and works out the position of the next page.
//!
//! A page has the form `{"numberOfRecords": 12, "records": [{"data": {"objectId": …}, "persistenceId": …}, …]}`, or
//! is a bare array of records. The count covers all hits of the query, and `records` is missing if there are none.
//!
//! Lists use keyset pagination: they are sorted by `objectId` and paged by a range on it, so the pages do not shift
//! when a record is added or removed. Each hit is one version of an item, and a page may end between an item's
//! release and its draft. The next page therefore starts at the last id again.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Value, json};

/// A pagination cursor. It is saved in the harvest's progress file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum ListPosition {
    #[default]
    Start,
    /// At the first hit with this id.
    At(String),
    /// Partway through the hits with this id, which are enough to fill a page.
    Within { id: String, skipped: u64 },
    /// At the first hit with a greater id.
    After(String),
}

impl ListPosition {
    /// The bounds of a range query on `objectId`.
    pub fn range(&self) -> Option<Value> {
        match self {
            Self::Start => None,
            Self::At(id) => Some(json!({"gte": id})),
            Self::Within { id, .. } => Some(json!({"gte": id, "lte": id})),
            Self::After(id) => Some(json!({"gt": id})),
        }
    }

    pub fn skipped(&self) -> u64 {
        if let Self::Within { skipped, .. } = self { *skipped } else { 0 }
    }

    /// Whether an id is within [`ListPosition::range`].
    fn contains(&self, other: &str) -> bool {
        match self {
            Self::Start => true,
            Self::At(id) => other >= id.as_str(),
            Self::Within { id, .. } => other == id,
            Self::After(id) => other > id.as_str(),
        }
    }
}

/// One version of a record in a search result.
pub(super) struct SearchHit {
    pub id: Option<String>,
    /// Distinguishes this hit from all others, including other versions with the same id.
    pub key: String,
}

/// What paging needs to know about a search response.
pub(super) struct SearchPage {
    pub hits: Vec<SearchHit>,
    /// The number of hits of the query on all pages.
    pub total: Option<u64>,
}

/// The top level of a response, with its records still unparsed.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct SearchResponse<'a> {
    number_of_records: Option<u64>,
    #[serde(borrow)]
    records: Option<Vec<&'a RawValue>>,
}

/// The fields that identify a hit. No others are decoded, so invalid text in them does not make the page unreadable.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct HitFields {
    object_id: Option<String>,
    version_number: Option<u64>,
    persistence_id: Option<String>,
    data: Option<Box<HitFields>>,
}

impl SearchHit {
    fn read(json: &RawValue) -> Self {
        let mut fields: HitFields = serde_json::from_str(json.get()).unwrap_or_default();
        let persistence_id = fields.persistence_id.take();
        let record = fields.data.take().map_or(fields, |data| *data);
        let key = match (persistence_id, &record.object_id) {
            (Some(key), _) => key,
            (None, Some(id)) => format!("{id}_{}", record.version_number.unwrap_or(0)),
            (None, None) => json.get().to_owned(),
        };
        Self { id: record.object_id, key }
    }
}

impl SearchPage {
    pub fn read(body: &[u8]) -> Result<Self, String> {
        let text = String::from_utf8_lossy(body);
        let response = if text.trim_start().starts_with('[') {
            serde_json::from_str(&text).map(|records| SearchResponse { number_of_records: None, records })
        } else {
            serde_json::from_str(&text)
        };
        let response = response.map_err(|error| format!("the answer is no JSON list of records ({error})"))?;
        if response.records.is_none() && response.number_of_records.is_none() {
            return Err("the answer is no list of records".to_owned());
        }
        let hits = response.records.into_iter().flatten().map(SearchHit::read).collect();
        Ok(Self { hits, total: response.number_of_records })
    }

    /// Returns the position after this page, which was requested at `position`, or `None` at the end of the list.
    pub fn next_position(&self, position: &ListPosition) -> Result<Option<ListPosition>, String> {
        let reached = position.skipped() + self.hits.len() as u64;
        let is_last = self.total.map_or(self.hits.is_empty(), |total| reached >= total);
        let ids: Vec<&str> = self.hits.iter().filter_map(|hit| hit.id.as_deref()).collect();
        // Pagination relies on both the order and the range. A list that fits on one page does not need to be sorted.
        let is_whole_list = is_last && *position == ListPosition::Start;
        if !is_whole_list && !ids.is_sorted() {
            return Err("the page is not sorted by objectId".to_owned());
        }
        if !ids.iter().all(|id| position.contains(id)) {
            return Err("the page is not within the range of objectId that was asked for".to_owned());
        }
        if is_last {
            let ListPosition::Within { id, .. } = position else { return Ok(None) };
            return Ok(Some(ListPosition::After(id.clone())));
        }
        let Some(&last) = ids.last() else {
            return Err(format!("the page is empty, though the server counts {} records", self.total.unwrap_or(0)));
        };
        let id = last.to_owned();
        let has_one_id = ids[0] == last;
        Ok(Some(if has_one_id { ListPosition::Within { id, skipped: reached } } else { ListPosition::At(id) }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    fn page(ids: &[&str], total: Option<u64>) -> SearchPage {
        let hits = ids.iter().map(|id| SearchHit { id: Some(id.to_string()), key: String::new() });
        SearchPage { hits: hits.collect(), total }
    }

    #[test]
    fn every_hit_is_reached_wherever_a_page_ends() {
        let ids = ["a", "a", "b", "c", "c", "c", "c", "d", "e", "e"];
        for (size, is_counted) in (1..12).flat_map(|size| [(size, true), (size, false)]) {
            let mut seen = BTreeSet::new();
            let mut next = Some(ListPosition::Start);
            while let Some(position) = next {
                let in_range: Vec<usize> = (0..ids.len()).filter(|&hit| position.contains(ids[hit])).collect();
                let sent = in_range.iter().skip(position.skipped() as usize).take(size);
                seen.extend(sent.clone().copied());
                let sent: Vec<&str> = sent.map(|&hit| ids[hit]).collect();
                next = page(&sent, is_counted.then_some(in_range.len() as u64)).next_position(&position).unwrap();
            }
            assert_eq!(seen.len(), ids.len(), "pages of {size}");
        }
    }

    #[test]
    fn a_page_that_could_hide_a_gap_is_refused() {
        let position = ListPosition::At("b".to_owned());
        for (ids, cause) in [(&["c", "b"][..], "sorted"), (&["a", "b"], "range"), (&[], "empty")] {
            assert!(page(ids, Some(9)).next_position(&position).unwrap_err().contains(cause));
        }
    }

    #[test]
    fn invalid_text_in_a_record_does_not_hide_its_id() {
        let body = b"{\"records\": [{\"data\": {\"title\": \"\\ud835 \xff\", \"objectId\": \"item_5\"}}]}";
        assert_eq!(SearchPage::read(body).unwrap().hits[0].id.as_deref(), Some("item_5"));
    }
}

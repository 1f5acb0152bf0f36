//! Harvests over PubMan's REST API: first the items, then the items that changed in the meantime, and then the units.

use super::client::{Client, FetchedPage};
use super::rest_page::{ListPosition, SearchPage};
use super::source::Source;
use super::spool::Spool;
use crate::error::{Error, Result};
use crate::findings::{Observer, Progress, Stage};
use crate::store::{parse_time, time};
use serde_json::{Value, json};
use std::collections::HashSet;

/// How far an incremental query reaches back before the checkpoint. PubMan dates a release before it indexes it, and
/// in between it may wait for a handle to be registered for each file.
const LOOK_BACK_MILLIS: i64 = 10 * 60 * 1000;

/// The lists, in the order in which they are fetched.
const ITEMS: usize = 0;
const CHANGED_MEANWHILE: usize = 1;
const UNITS: usize = 2;

/// A query for the documents of one search index that match all filters.
struct IndexQuery {
    /// `items` or `ous`.
    index: &'static str,
    filters: Vec<Value>,
}

impl IndexQuery {
    fn of_items(source: &Source, changed_since: Option<&str>) -> Self {
        let mut filters = Vec::new();
        if let Some(context) = &source.context {
            filters.push(json!({"term": {"context.objectId": context}}));
        }
        if let Some(unit) = &source.unit {
            let of_a_person = json!({"term": {"metadata.creators.person.organizations.identifierPath": unit}});
            let of_an_organization = json!({"term": {"metadata.creators.organization.identifierPath": unit}});
            filters.push(json!({"bool": {"should": [of_a_person, of_an_organization], "minimum_should_match": 1}}));
        }
        if let Some(since) = changed_since.and_then(|since| parse_time(since).ok()) {
            let earlier = time::stamp(time::millis(since) - LOOK_BACK_MILLIS);
            filters.push(json!({"range": {"lastModificationDate": {"gte": earlier}}}));
        }
        // An administrator's search also returns a full-text document for each file. Those have no id.
        filters.push(json!({"exists": {"field": "objectId"}}));
        Self { index: "items", filters }
    }

    fn of_units() -> Self {
        Self { index: "ous", filters: Vec::new() }
    }

    fn request_body(&self, position: &ListPosition, size: u64) -> Value {
        let mut filters = self.filters.clone();
        if let Some(range) = position.range() {
            filters.push(json!({"range": {"objectId": range}}));
        }
        let condition =
            if filters.is_empty() { json!({"match_all": {}}) } else { json!({"bool": {"filter": filters}}) };
        json!({"query": condition, "size": size, "from": position.skipped(), "sort": [{"objectId": {"order": "asc"}}]})
    }
}

/// The keys of the hits that have been fetched.
type SeenHits = HashSet<String>;

/// Fetches the pages of a PubMan source into the spool.
pub(super) struct RestHarvest<'a> {
    pub source: &'a Source,
    pub page_size: u64,
    pub client: &'a Client<'a>,
    pub spool: &'a mut Spool,
    pub observer: &'a mut dyn Observer,
}

impl RestHarvest<'_> {
    pub fn fetch(mut self) -> Result<()> {
        if self.spool.progress.list <= CHANGED_MEANWHILE {
            self.fetch_items()?;
        }
        if self.spool.progress.list == UNITS && self.source.takes_units {
            self.fetch_units()?;
        }
        Ok(())
    }

    fn fetch_items(&mut self) -> Result<()> {
        let items = IndexQuery::of_items(self.source, self.spool.progress.since.as_deref());
        let mut seen = self.spooled_hits(ITEMS)?;
        let expected = match self.spool.progress.list {
            ITEMS => self.fetch_and_count(&items, &mut seen)?,
            _ => self.count(&items)?,
        };
        self.spool.progress.list = CHANGED_MEANWHILE;
        self.spool.write_progress()?;

        // Items may have been added before the current position, or have changed since an earlier run fetched them.
        if self.spool.is_resumed || seen.len() < expected {
            let changed = IndexQuery::of_items(self.source, self.spool.progress.started_at.as_deref());
            self.fetch_list(&changed, &mut SeenHits::new())?;
            seen.extend(self.spooled_hits(CHANGED_MEANWHILE)?);
        }
        self.check_is_complete(ITEMS, &seen, expected)?;
        self.spool.finish_list()
    }

    fn fetch_units(&mut self) -> Result<()> {
        let mut seen = self.spooled_hits(UNITS)?;
        let expected = self.fetch_and_count(&IndexQuery::of_units(), &mut seen)?;
        self.check_is_complete(UNITS, &seen, expected)?;
        self.spool.finish_list()
    }

    /// The hits on the pages of a list that are already in the spool.
    fn spooled_hits(&self, list: usize) -> Result<SeenHits> {
        let mut seen = SeenHits::new();
        for body in self.spool.bodies(list) {
            let page = SearchPage::read(&body?).map_err(Error::Harvest)?;
            seen.extend(page.hits.into_iter().map(|hit| hit.key));
        }
        Ok(seen)
    }

    /// Fails if the server counts more hits than its pages contained, and makes the next run restart at `list`.
    fn check_is_complete(&mut self, list: usize, seen: &SeenHits, expected: usize) -> Result<()> {
        if seen.len() >= expected {
            return Ok(());
        }
        self.spool.rewind_to(list);
        self.spool.write_progress()?;
        let url = &self.source.url;
        Err(Error::Harvest(format!("{url}: the server counts {expected} records, but its pages held {}", seen.len())))
    }

    /// Fetches the rest of the current list, and returns the number of hits that the entire list should have.
    fn fetch_and_count(&mut self, query: &IndexQuery, seen: &mut SeenHits) -> Result<usize> {
        let last_position = self.fetch_list(query, seen)?;
        let was_one_page = last_position == ListPosition::Start;
        if was_one_page { Ok(seen.len()) } else { self.count(query) }
    }

    fn count(&mut self, query: &IndexQuery) -> Result<usize> {
        let (_, page) = self.request(query, &ListPosition::Start, 0, Ok)?;
        Ok(page.total.unwrap_or(0) as usize)
    }

    /// Fetches the rest of the current list into the spool, and returns the position of its last page.
    fn fetch_list(&mut self, query: &IndexQuery, seen: &mut SeenHits) -> Result<ListPosition> {
        let saved = self.spool.progress.position.as_deref();
        let mut position: ListPosition = saved.and_then(|saved| serde_json::from_str(saved).ok()).unwrap_or_default();
        let mut expects_more = false;
        loop {
            let (fetched, (page, next)) = self.request(query, &position, self.page_size, |page| {
                // An index that is being rebuilt returns no hits, which must not be mistaken for the end of the list.
                if expects_more && page.hits.is_empty() {
                    return Err("the page is empty, though the one before promised more".to_owned());
                }
                let next = page.next_position(&position)?;
                Ok((page, next))
            })?;
            let has_new_hits = self.process_page(&fetched, &page, seen)?;
            let Some(next) = next else {
                self.spool.progress.position = None;
                return Ok(position);
            };
            let stays_within_an_id = position.skipped() > 0 && next.skipped() > 0;
            if stays_within_an_id && !has_new_hits {
                return Err(Error::Harvest(format!("{}: the server's pages do not move on", self.source.url)));
            }
            self.spool.advance_to(json!(next).to_string())?;
            expects_more = page.total.is_some() && matches!(next, ListPosition::At(_));
            position = next;
        }
    }

    /// Spools a page if it has any new hit, and returns whether it has.
    fn process_page(&mut self, fetched: &FetchedPage, page: &SearchPage, seen: &mut SeenHits) -> Result<bool> {
        let progress = &mut self.spool.progress;
        if progress.list == ITEMS && progress.position.is_none() {
            progress.started_at = fetched.requested_at.map(|requested_at| time::stamp(time::millis(requested_at)));
        }
        if progress.position.is_none() {
            progress.expected_records = page.total;
        }
        let seen_before = seen.len();
        seen.extend(page.hits.iter().map(|hit| hit.key.clone()));
        self.observer.progress(&Progress {
            stage: Stage::Fetching,
            done: seen.len() as u64,
            total: progress.expected_records,
        });
        let has_new_hits = seen.len() > seen_before;
        if has_new_hits {
            self.spool.add_page(&fetched.body, "json")?;
        }
        Ok(has_new_hits)
    }

    fn request<T>(
        &mut self,
        query: &IndexQuery,
        position: &ListPosition,
        size: u64,
        interpret: impl Fn(SearchPage) -> Result<T, String>,
    ) -> Result<(FetchedPage, T)> {
        let url = format!("{}/rest/{}/search", self.source.url, query.index);
        let body = query.request_body(position, size).to_string();
        self.client.fetch(&url, Some(&body), self.observer, |fetched| {
            let mut page = SearchPage::read(&fetched.body)?;
            page.total = page.total.or(fetched.total);
            interpret(page)
        })
    }
}

//! PubMan's REST API. Pages are asked for by offset, which shifts when a record goes. So each page
//! must begin with a record that is known already, or else the harvest steps back.

use super::client::{Answer, Client};
use super::{Harvest, Spool};
use crate::error::{Error, Result};
use crate::finding::{Observer, Progress, Stage};
use crate::store::time;
use serde_json::{Value, json};
use std::collections::HashSet;

/// A change may take this long to show in a search.
const INDEX_DELAY_MS: i64 = 2000;
/// The pages in a row that may bring no new record.
const MAX_IDLE: u32 = 40;

/// The lists, in the order in which they are fetched.
const ITEMS: usize = 0;
const CHANGED_MEANWHILE: usize = 1;
const UNITS: usize = 2;

struct Page {
    ids: Vec<String>,
    total: Option<u64>,
}

fn outline(body: &[u8]) -> Result<Page, String> {
    let page: Value = serde_json::from_slice(body).map_err(|error| format!("the answer is no JSON ({error})"))?;
    let total = page["numberOfRecords"].as_u64();
    let records = page.as_array().or(page["records"].as_array());
    if records.is_none() && total.is_none() {
        return Err("the answer is no list of records".to_owned());
    }
    let id = |record: &Value| {
        record.get("data").unwrap_or(record)["objectId"].as_str().map_or_else(|| record.to_string(), str::to_owned)
    };
    Ok(Page { ids: records.into_iter().flatten().map(id).collect(), total })
}

fn query(harvest: &Harvest, since: Option<&str>) -> Value {
    let mut filters = Vec::new();
    filters.extend(harvest.context.as_ref().map(|id| json!({"term": {"context.objectId": id}})));
    filters.extend(harvest.unit.as_ref().map(|id| {
        let paths =
            ["metadata.creators.person.organizations.identifierPath", "metadata.creators.organization.identifierPath"];
        json!({"bool": {"should": paths.map(|path| json!({"term": {path: id}})), "minimum_should_match": 1}})
    }));
    filters.extend(since.map(|since| json!({"range": {"lastModificationDate": {"gte": since}}})));
    if filters.is_empty() { json!({"match_all": {}}) } else { json!({"bool": {"filter": filters}}) }
}

pub(super) fn fetch(
    harvest: &Harvest,
    client: &Client<'_>,
    spool: &mut Spool,
    observer: &mut dyn Observer,
) -> Result<()> {
    let mut pager = Pager { harvest, client, spool, observer };
    let mut shortfall = None;
    if pager.spool.progress.list == ITEMS {
        let query = query(harvest, pager.spool.progress.since.as_deref());
        shortfall = Some(pager.list(Some(&query))?).filter(|(seen, total)| (seen.len() as u64) < *total);
    }
    // Records that came in behind the offset, or changed since an earlier run fetched them.
    let is_due = shortfall.is_some() || pager.spool.is_resumed;
    if let Some(began) =
        pager.spool.progress.began.clone().filter(|_| is_due && pager.spool.progress.list == CHANGED_MEANWHILE)
    {
        let (changed, _) = pager.list(Some(&query(harvest, Some(&began))))?;
        shortfall.iter_mut().for_each(|(seen, _)| seen.extend(changed.iter().cloned()));
    }
    if let Some((seen, total)) = shortfall.filter(|(seen, total)| (seen.len() as u64) < *total) {
        pager.spool.progress.list = ITEMS;
        pager.spool.advance(Some("0".to_owned()))?;
        return Err(Error::Harvest(format!(
            "{}: the server counts {total} items, but its pages held {}",
            harvest.url,
            seen.len()
        )));
    }
    pager.spool.progress.list = pager.spool.progress.list.max(UNITS);
    if harvest.units && pager.spool.progress.list == UNITS {
        pager.list(None)?;
    }
    Ok(())
}

struct Pager<'a> {
    harvest: &'a Harvest,
    client: &'a Client<'a>,
    spool: &'a mut Spool,
    observer: &'a mut dyn Observer,
}

impl Pager<'_> {
    fn page(&mut self, query: Option<&Value>, from: u64) -> Result<(Answer, Page)> {
        let (server, size) = (&self.harvest.url, self.harvest.page_size);
        let (url, body) = match query {
            Some(query) => {
                let body =
                    json!({"query": query, "size": size, "from": from, "sort": [{"objectId": {"order": "asc"}}]});
                (format!("{server}/rest/items/search"), Some(body.to_string()))
            }
            None => (format!("{server}/rest/ous?size={size}&from={from}"), None),
        };
        self.client.fetch(&url, body.as_deref(), self.observer, |answer| {
            let Page { ids, total } = outline(&answer.body)?;
            match total.or(answer.total) {
                Some(total) if ids.is_empty() && from < total => {
                    Err(format!("the page at {from} of {total} records is empty"))
                }
                total => Ok(Page { ids, total }),
            }
        })
    }

    /// Fetches the items that a query finds, or without one the units. Gives their ids and the server's count.
    fn list(&mut self, query: Option<&Value>) -> Result<(HashSet<String>, u64)> {
        let mut seen = HashSet::new();
        for body in self.spool.bodies(self.spool.progress.list) {
            seen.extend(outline(&body?).map_err(Error::Harvest)?.ids);
        }
        let mut next: u64 =
            self.spool.progress.position.as_ref().and_then(|position| position.parse().ok()).unwrap_or(0);
        let (mut overlap, mut idle) = (1, 0);
        while idle < MAX_IDLE {
            let from = next.saturating_sub(overlap);
            let (answer, Page { ids, total }) = self.page(query, from)?;
            if self.spool.progress.began.is_none() && self.spool.progress.list == ITEMS && seen.is_empty() {
                self.spool.progress.began = answer.asked_at.map(|at| time::stamp(time::millis(at) - INDEX_DELAY_MS));
            }
            idle += 1;
            if from > 0 && overlap > 0 && !ids.first().is_some_and(|first| seen.contains(first)) {
                overlap *= 2;
                continue;
            }
            let (before, length) = (seen.len(), ids.len() as u64);
            seen.extend(ids);
            if seen.len() > before {
                self.spool.keep(&answer.body, "json")?;
            }
            let is_stuck = length <= overlap.min(1) && from + length <= next;
            idle = if seen.len() > before || length > 1 && from + length > next { 0 } else { idle };
            let is_last = total
                .map_or(length == 0 || seen.len() == before && from + length >= next, |total| from + length >= total);
            // A server that gives one record a page leaves no room for an overlap.
            (next, overlap) = (from + length, u64::from(!is_stuck || idle < 2));
            self.spool.advance((!is_last).then(|| next.to_string()))?;
            self.observer.progress(&Progress { stage: Stage::Fetching, done: next, total });
            if is_last {
                return Ok((seen, total.unwrap_or(0)));
            }
        }
        Err(Error::Harvest(format!("{}: the server's pages do not move on from record {next}", self.harvest.url)))
    }
}

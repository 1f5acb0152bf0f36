//! What the page of a person, unit, journal or context shows of other records.

use super::address::PageAddress;
use super::summary::WorkSummary;
use crate::error::Result;
use crate::search::{Entity, EntityQuery, EntityWorks, Order, SearchQuery};
use crate::serve::charts::year_bars;
use crate::serve::http::HttpRequest;
use serde_json::{Value, json};

const PAGE_SIZE: usize = 50;
const ARGUMENTS: [&str; 6] = ["list", "year", "order", "page", "sub-units", "co-authors"];

pub(super) struct Listing<'r> {
    thing: Entity<'r>,
    address: PageAddress<'r>,
    pub works: EntityWorks,
}

impl<'r> Listing<'r> {
    pub fn gather(thing: Entity<'r>, is_person: bool, request: &'r HttpRequest) -> Result<Self> {
        let address = PageAddress::new(request, &ARGUMENTS);
        let query = EntityQuery {
            lists_mentions: address.get("list") == Some("mentions"),
            year: address.get("year"),
            order: if address.get("order") == Some("newest") { Order::Best } else { Order::Title },
            page: address.page("page"),
            page_size: PAGE_SIZE,
            children_page: address.page("sub-units"),
            co_authors_page: is_person.then(|| address.page("co-authors")),
        };
        Ok(Self { works: thing.works(&query)?, thing, address })
    }

    pub fn context(&self) -> Result<Value> {
        let Self { thing, address, works } = self;
        let summaries = works.keys.iter().map(|key| WorkSummary::of(key, thing.store, &SearchQuery::default()));
        let is_newest_first = address.get("order") == Some("newest");
        Ok(json!({
            "facts": works,
            "works": summaries.collect::<Result<Vec<_>>>()?,
            "years": year_bars(&works.years, |year| format!("?year={year}#works")),
            "lists_mentions": address.get("list") == Some("mentions") || works.total == 0 && works.mentions > 0,
            "year": address.get("year"),
            "all_years": address.with("year", ""),
            "is_newest_first": is_newest_first,
            "other_order": address.with("order", if is_newest_first { "" } else { "newest" }),
            "unit": thing.path.starts_with("ou/").then_some(thing.path),
            "pager": address.pager("page", works.listed as usize, PAGE_SIZE),
            "children_pager": address.pager("sub-units", works.all_children, PAGE_SIZE),
            "co_author_pager": address.pager("co-authors", works.all_co_authors, PAGE_SIZE),
        }))
    }
}

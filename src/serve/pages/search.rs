//! The search, as a page or as JSON.

use super::address::PageAddress;
use super::summary::WorkSummary;
use crate::error::Result;
use crate::profiles::LABELS;
use crate::record::RecordKey;
use crate::search::{Entity, FacetCount, Found, Search, SearchQuery};
use crate::serve::http::{HTML, HttpRequest, Offer, Reply, ok};
use crate::serve::site::Site;
use crate::store::Store;
use crate::text::templates::render;
use serde_json::{Value, json};
use std::io;

const ARGUMENTS: [&str; 7] = ["q", "year", "genre", "unit", "funder", "open", "page"];

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Page,
    Json,
}

const OFFERS: [Offer<Form>; 2] = [(HTML, Form::Page), ("application/json", Form::Json)];

pub(in crate::serve) fn answer(site: &Site, request: &HttpRequest) -> Reply {
    let generation = site.follower.latest();
    let store = &generation.store;
    let address = PageAddress::new(request, &ARGUMENTS);
    let search = search_for(&address);
    let found = search.run(store)?;
    let form = request.preference().choose(&OFFERS, |name| (name == "json").then_some(Form::Json));
    if let Ok((media_type, Form::Json)) = form {
        return Ok(ok(media_type, serde_json::to_vec(&found).map_err(io::Error::from)?));
    }
    let words = address.get("q").unwrap_or_default();
    let context = json!({
        "site": site.title(),
        "up": "./",
        "words": words,
        "total": found.total,
        "ignored_words": found.ignored_words,
        "max_words": Search::MAX_WORDS,
        "works": summaries(&found, words, store)?,
        "filters": chosen_filters(&address, &search, store)?,
        "facets": facet_lists(&address, &found),
        "pager": address.pager("page", found.total as usize, Search::PAGE_SIZE),
    });
    Ok(ok(HTML, render("search.html", &context)?))
}

fn is_yes(value: &str) -> bool {
    !["false", "0", "no", "off"].contains(&&*value.to_ascii_lowercase())
}

fn search_for(address: &PageAddress<'_>) -> Search {
    let argument = |name| address.get(name).unwrap_or_default();
    let search = Search::new(argument("q"))
        .with_year(argument("year"))
        .with_genre(argument("genre"))
        .with_unit(argument("unit"))
        .with_funder(argument("funder"))
        .with_page(address.page("page"));
    match address.get("open") {
        Some(value) => search.with_open(is_yes(value)),
        None => search,
    }
}

fn summaries(found: &Found, words: &str, store: &Store) -> Result<Vec<WorkSummary>> {
    let question = SearchQuery::parse(words).limited();
    let keys = found.hits.iter().filter_map(|hit| RecordKey::of_iri(&hit.iri, store.base()));
    keys.map(|key| WorkSummary::of(&key, store, &question)).collect()
}

/// Each with the link that takes it away.
fn chosen_filters(address: &PageAddress<'_>, search: &Search, store: &Store) -> Result<Vec<Value>> {
    let unit = search.unit_key(store.base()).map(|path| Entity { store, path: &path }.name()).transpose()?;
    let open = |value| if is_yes(value) { "Open full text" } else { "No open full text" };
    let labels = [
        ("year", address.get("year")),
        ("genre", address.get("genre").map(|genre| LABELS.of_notation(genre))),
        ("unit", unit.as_deref()),
        ("funder", address.get("funder")),
        ("open", address.get("open").map(open)),
    ];
    let chosen = labels.into_iter().filter_map(|(name, label)| Some((name, label?)));
    Ok(chosen.map(|(name, label)| json!({"label": label, "href": address.with(name, "")})).collect())
}

fn facet_lists(address: &PageAddress<'_>, found: &Found) -> Vec<Value> {
    let facets = &found.facets;
    let all = [
        ("open", "Access", &facets.open),
        ("year", "Year", &facets.year),
        ("genre", "Genre", &facets.genre),
        ("unit", "Unit", &facets.unit),
        ("funder", "Funder", &facets.funder),
    ];
    let mut lists = Vec::new();
    for (name, heading, counts) in all {
        // Only a unit can be narrowed further.
        if counts.is_empty() || name != "unit" && address.get(name).is_some() {
            continue;
        }
        let link = |facet: &FacetCount| json!([facet.label, facet.count, address.with(name, &facet.value)]);
        lists.push(json!({"name": name, "heading": heading, "values": Vec::from_iter(counts.iter().map(link))}));
    }
    lists
}

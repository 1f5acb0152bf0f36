//! The search, as an HTML page or as JSON.

use super::parameters::PageParameters;
use super::summary::WorkSummary;
use crate::error::Result;
use crate::profiles::LABELS;
use crate::record::RecordKey;
use crate::search::{Entity, FacetCount, Found, Search, SearchQuery};
use crate::serve::http::{HTML, HandlerResult, HttpRequest, Offer, ok};
use crate::serve::site::Site;
use crate::store::Store;
use crate::text::templates::render;
use serde_json::{Value, json};
use std::io;

const PARAMETERS: [&str; 7] = ["q", "year", "genre", "unit", "funder", "open", "page"];

/// The formats of a search response.
#[derive(Clone, Copy, PartialEq)]
enum SearchFormat {
    Html,
    Json,
}

const OFFERS: [Offer<SearchFormat>; 2] = [(HTML, SearchFormat::Html), ("application/json", SearchFormat::Json)];

/// Serves `/search`.
pub fn handle(site: &Site, request: &HttpRequest) -> HandlerResult {
    let generation = site.follower.latest();
    let store = &generation.store;
    let parameters = PageParameters::new(request, &PARAMETERS);
    let search = search_for(&parameters);
    let found = search.run(store)?;
    let format = request.preference().choose(&OFFERS, |name| (name == "json").then_some(SearchFormat::Json));
    if let Ok((media_type, SearchFormat::Json)) = format {
        return Ok(ok(media_type, serde_json::to_vec(&found).map_err(io::Error::from)?));
    }
    let words = parameters.get("q").unwrap_or_default();
    let context = json!({
        "site": site.title(),
        "up": "./",
        "words": words,
        "total": found.total,
        "ignored_words": found.ignored_words,
        "max_words": Search::MAX_WORDS,
        "works": summaries(&found, words, store)?,
        "filters": active_filters(&parameters, &search, store)?,
        "facets": facet_lists(&parameters, &found),
        "pager": parameters.pager("page", found.total as usize, Search::PAGE_SIZE),
    });
    Ok(ok(HTML, render("search.html", &context)?))
}

fn parse_flag(value: &str) -> bool {
    !["false", "0", "no", "off"].contains(&&*value.to_ascii_lowercase())
}

fn search_for(parameters: &PageParameters<'_>) -> Search {
    let parameter = |name| parameters.get(name).unwrap_or_default();
    let search = Search::new(parameter("q"))
        .with_year(parameter("year"))
        .with_genre(parameter("genre"))
        .with_unit(parameter("unit"))
        .with_funder(parameter("funder"))
        .with_page(parameters.page("page"));
    match parameters.get("open") {
        Some(value) => search.with_open(parse_flag(value)),
        None => search,
    }
}

fn summaries(found: &Found, words: &str, store: &Store) -> Result<Vec<WorkSummary>> {
    let query = SearchQuery::parse(words).limited();
    let keys = found.hits.iter().filter_map(|hit| RecordKey::of_iri(&hit.iri, store.base()));
    keys.map(|key| WorkSummary::of(&key, store, &query)).collect()
}

/// The active filters, each with the link that removes it.
fn active_filters(parameters: &PageParameters<'_>, search: &Search, store: &Store) -> Result<Vec<Value>> {
    let unit = search.unit_key(store.base()).map(|path| Entity { store, path: &path }.name()).transpose()?;
    let open = |value| if parse_flag(value) { "Open full text" } else { "No open full text" };
    let labels = [
        ("year", parameters.get("year")),
        ("genre", parameters.get("genre").map(|genre| LABELS.of_notation(genre))),
        ("unit", unit.as_deref()),
        ("funder", parameters.get("funder")),
        ("open", parameters.get("open").map(open)),
    ];
    let chosen = labels.into_iter().filter_map(|(name, label)| Some((name, label?)));
    Ok(chosen.map(|(name, label)| json!({"label": label, "href": parameters.with(name, "")})).collect())
}

fn facet_lists(parameters: &PageParameters<'_>, found: &Found) -> Vec<Value> {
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
        // A facet that is already filtered on is hidden, except for the unit, which can be narrowed to a sub-unit.
        if counts.is_empty() || name != "unit" && parameters.get(name).is_some() {
            continue;
        }
        let link = |facet: &FacetCount| json!([facet.label, facet.count, parameters.with(name, &facet.value)]);
        lists.push(json!({"name": name, "heading": heading, "values": Vec::from_iter(counts.iter().map(link))}));
    }
    lists
}

//! The home page, with its charts and the query editor's examples and completions.

use crate::graph::prefixes;
use crate::profiles::LABELS;
use crate::query::{MATCHES, NamedQuery, named_queries};
use crate::search::Holdings;
use crate::serve::generation::ServedGeneration;
use crate::serve::generation::charts::HoldingsCharts;
use crate::serve::http::{HTML, HandlerResult, ok};
use crate::serve::site::Site;
use crate::text::templates::render;
use crate::void::Partitions;
use serde_json::{Value, json};
use std::collections::BTreeSet;

/// Without a text index, the charts are computed inline for at most this many records. For a larger store the browser
/// fetches them separately.
const MAX_RECORDS_FOR_INLINE_CHARTS: u64 = 5000;

/// Serves `/`.
pub fn page(site: &Site) -> HandlerResult {
    let generation = site.follower.latest();
    let store = &generation.store;
    let description = &site.settings.description;
    let are_charts_ready = store.has_text_index()
        || store.record_count() <= MAX_RECORDS_FOR_INLINE_CHARTS
        || generation.holdings.get().is_some();
    let examples: Vec<Value> = named_queries().iter().map(example).collect();
    let context = json!({
        "site": site.title(),
        "up": "./",
        "description": description.description,
        "publisher": description.publisher,
        "license": description.license,
        "base": store.base(),
        "triples": store.triple_count(),
        "profiles": store.records_by_profile(),
        "loaded": store.last_load_time().split('T').next(),
        "holdings": are_charts_ready.then(|| holdings(&generation)),
        "examples": examples,
    });
    Ok(ok(HTML, render("home.html", &context)?))
}

/// Serves `/holdings`: the fragment of the home page that has the charts.
pub fn charts(site: &Site) -> HandlerResult {
    let generation = site.follower.latest();
    Ok(ok(HTML, render("holdings.html", &json!({"holdings": holdings(&generation)}))?))
}

/// The generation's charts, or `None` if its works cannot be counted.
fn holdings(generation: &ServedGeneration) -> Option<&HoldingsCharts> {
    let count = || Ok(HoldingsCharts::of(&Holdings::count(&generation.store)?));
    generation.holdings.get_or_try_init(count).ok()
}

/// Serves `/completions` for the query editor: the standard prefixes, and the classes and properties of the vocabulary
/// and the store.
pub fn completions(site: &Site) -> HandlerResult {
    let partitions = Partitions::of(&site.follower.latest().store)?;
    let classes: BTreeSet<&String> = LABELS.classes.iter().chain(partitions.classes.keys()).collect();
    let mut properties: BTreeSet<&str> = LABELS.properties.iter().map(String::as_str).collect();
    properties.extend(partitions.properties.keys().map(String::as_str).chain([MATCHES]));
    let prefixes: Vec<String> = prefixes::all().map(|(prefix, iri)| format!("{prefix}: <{iri}>")).collect();
    Ok(ok("application/json", json!({"prefixes": prefixes, "class": classes, "property": properties}).to_string()))
}

fn example(query: &NamedQuery) -> Value {
    json!({"name": query.name, "description": query.description, "text": query.as_example()})
}

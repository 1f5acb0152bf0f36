//! The first page, with its charts and the editor's example queries.

use crate::graph::prefixes;
use crate::profiles::LABELS;
use crate::query::{MATCHES, NamedQuery, named_queries};
use crate::search::Holdings;
use crate::serve::charts::HoldingsCharts;
use crate::serve::generation::ServedGeneration;
use crate::serve::http::{HTML, Reply, ok};
use crate::serve::site::Site;
use crate::text::templates::render;
use crate::void::Partitions;
use serde_json::{Value, json};
use std::collections::BTreeSet;

/// Without a text index, the page waits for the charts of this many records. Past it the page fetches them.
const QUICK_RECORDS: u64 = 5000;

pub(in crate::serve) fn page(site: &Site) -> Reply {
    let generation = site.follower.latest();
    let store = &generation.store;
    let description = &site.settings.description;
    let are_charts_ready =
        store.has_text_index() || store.record_count() <= QUICK_RECORDS || generation.holdings.get().is_some();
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

/// The part of the page that has the charts.
pub(in crate::serve) fn charts(site: &Site) -> Reply {
    let generation = site.follower.latest();
    Ok(ok(HTML, render("holdings.html", &json!({"holdings": holdings(&generation)}))?))
}

/// `None` if they cannot be counted.
fn holdings(generation: &ServedGeneration) -> Option<&HoldingsCharts> {
    let count = || Ok(HoldingsCharts::of(&Holdings::count(&generation.store)?));
    generation.holdings.get_or_try_init(count).ok()
}

/// What the editor completes: the standard prefixes, and the classes and properties of the vocabulary and the store.
pub(in crate::serve) fn completions(site: &Site) -> Reply {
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

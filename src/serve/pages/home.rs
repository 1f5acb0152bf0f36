//! The first page, with its charts and the editor's example queries.

use crate::graph::prefixes;
use crate::query::{NamedQuery, named_queries};
use crate::serve::follower::ServedGeneration;
use crate::serve::holdings::Holdings;
use crate::serve::http::{HTML, Reply, ok};
use crate::serve::site::Site;
use crate::templates::render;
use serde_json::{Value, json};

/// Up to this many records the charts are counted while the page waits. Past it the page fetches them.
const QUICK_RECORDS: u64 = 5000;

pub(in crate::serve) fn page(site: &Site) -> Reply {
    let generation = site.follower.latest();
    let store = &generation.store;
    let description = &site.settings.description;
    let are_charts_ready = store.record_count() <= QUICK_RECORDS || generation.holdings.get().is_some();
    let examples: Vec<Value> = named_queries().iter().map(example).collect();
    let context = json!({
        "site": site.title(),
        "up": "./",
        "publisher": description.publisher,
        "license": description.license,
        "base": store.base(),
        "triples": store.triple_count(),
        "profiles": store.records_by_profile(),
        "loaded": store.last_load_time().split('T').next(),
        "holdings": are_charts_ready.then(|| holdings(site, &generation)),
        "examples": examples,
    });
    Ok(ok(HTML, render("home.html", &context)?))
}

/// The part of the page that has the charts.
pub(in crate::serve) fn charts(site: &Site) -> Reply {
    let generation = site.follower.latest();
    Ok(ok(HTML, render("holdings.html", &json!({"holdings": holdings(site, &generation)}))?))
}

fn holdings<'g>(site: &Site, generation: &'g ServedGeneration) -> Option<&'g Holdings> {
    let count = || Holdings::count(&generation.store, &site.labels, site.settings.workers.uses_index).ok();
    generation.holdings.get_or_init(count).as_ref()
}

/// A named query as the editor shows it: with its prefixes declared, so that it can be copied to anywhere.
fn example(query: &NamedQuery) -> Value {
    let body_start = query.text.find("\nSELECT").map_or(0, |line_break| line_break + 1);
    let (comment, body) = query.text.split_at(body_start);
    let comment: String = comment.split_inclusive('\n').filter(|line| !line.starts_with("# param")).collect();

    let mut text = comment.trim_end_matches(['#', '\n']).to_owned() + "\n";
    if !query.parameters.is_empty() {
        text += "# Put your own values into the VALUES lines.\n";
    }
    for (prefix, iri) in prefixes::all().filter(|(prefix, _)| body.contains(&format!("{prefix}:"))) {
        text += &format!("PREFIX {prefix}: <{iri}>\n");
    }
    text += body;
    json!({"name": query.name, "description": query.description, "text": text})
}

//! The first page, its charts and its title search.

use super::http::{Call, HTML, Reply, ok};
use super::pool::Running;
use super::worker::{Ask, MAX_HITS, Task};
use super::{Generation, Shared};
use crate::error::Result;
use crate::graph::prefixes;
use crate::pages::render;
use crate::query::{Query, ResultFormat, named_queries};
use crate::store::Store;
use serde::Serialize;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The most columns of the chart by year, and rows of the chart by genre. The rest are summed up.
const MAX_YEARS: usize = 40;
const MAX_GENRES: usize = 8;

#[derive(Serialize)]
pub(super) struct Holdings {
    years: Vec<(String, u64)>,
    undated: u64,
    genres: Vec<(String, u64)>,
}

/// The rows of a result in SPARQL's JSON, each cell as its plain value.
fn rows(json: &[u8]) -> Vec<BTreeMap<String, String>> {
    let result: Value = serde_json::from_slice(json).unwrap_or_default();
    let row = |row: &Value| {
        Some(
            row.as_object()?
                .iter()
                .map(|(name, cell)| (name.clone(), cell["value"].as_str().unwrap_or_default().to_owned()))
                .collect(),
        )
    };
    result["results"]["bindings"].as_array().into_iter().flatten().filter_map(row).collect()
}

fn count(store: &Store, labels: &super::labels::Labels) -> Result<Holdings> {
    let mut json = Vec::new();
    Query::named("output-by-year", [])?.run(store, ResultFormat::Json, &mut json)?;
    let (mut by_year, mut by_genre, mut undated) = (BTreeMap::<u32, u64>::new(), BTreeMap::<String, u64>::new(), 0);
    for row in rows(&json) {
        let count: u64 = row.get("publications").and_then(|count| count.parse().ok()).unwrap_or(0);
        *row.get("year")
            .and_then(|year| year.parse().ok())
            .map_or(&mut undated, |year| by_year.entry(year).or_default()) += count;
        *by_genre.entry(row.get("genre").map_or("No genre", |genre| labels.of(genre)).to_owned()).or_default() += count;
    }
    let mut years = Vec::new();
    if let Some((&first, &last)) = by_year.keys().next().zip(by_year.keys().next_back()) {
        // Every year gets a column, unless a slip such as 2201 would then push the real ones out.
        let all: Vec<u32> = if ((last - first) as usize) < MAX_YEARS {
            (first..=last).collect()
        } else {
            by_year.keys().copied().collect()
        };
        years = all.iter().map(|year| (year.to_string(), by_year.get(year).copied().unwrap_or(0))).collect();
    }
    if years.len() > MAX_YEARS {
        let early: Vec<_> = years.drain(..=years.len() - MAX_YEARS).collect();
        years.insert(0, (format!("≤{}", early[early.len() - 1].0), early.iter().map(|(_, count)| count).sum()));
    }
    let mut genres: Vec<_> = by_genre.into_iter().collect();
    genres.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    if genres.len() > MAX_GENRES {
        let rest = genres.drain(MAX_GENRES - 1..).map(|(_, count)| count).sum();
        genres.push(("All others".to_owned(), rest));
    }
    Ok(Holdings { years, undated, genres })
}

/// Counted once for each generation. That takes seconds in a large store.
fn counted<'a>(shared: &Shared, generation: &'a Generation) -> Option<&'a Holdings> {
    generation.holdings.get_or_init(|| count(&generation.store, &shared.labels).ok()).as_ref()
}

/// Up to this many records the charts are counted while the page waits. Past it the page fetches them.
const QUICK_RECORDS: u64 = 5000;

pub(super) fn page(shared: &Shared, generation: &Generation) -> Reply {
    let (state, description) = (&generation.store.ledger.state, &shared.server.description);
    let is_ready = state.records <= QUICK_RECORDS || generation.holdings.get().is_some();
    let declared = |text: &str| -> String {
        prefixes::all()
            .filter(|(prefix, _)| text.contains(&format!("{prefix}:")))
            .map(|(prefix, iri)| format!("PREFIX {prefix}: <{iri}>\n"))
            .collect()
    };
    let examples = named_queries().into_iter().map(|query| {
        let (comment, body) = query.text.split_at(query.text.find("\nSELECT").map_or(0, |at| at + 1));
        let comment: String = comment.split_inclusive('\n').filter(|line| !line.starts_with("# param")).collect();
        let hint = if query.parameters.is_empty() { "" } else { "# Put your own values into the VALUES lines.\n" };
        json!({"name": query.name, "description": query.description, "text": format!("{}\n{hint}{}{body}", comment.trim_end_matches(['#', '\n']), declared(body))})
    });
    let context = json!({
        "site": description.title(), "up": "./", "publisher": description.publisher, "license": description.license,
        "base": state.base, "triples": state.triples, "profiles": state.profiles, "loaded": state.last_load.time.get(..10),
        "holdings": is_ready.then(|| counted(shared, generation)), "examples": examples.collect::<Vec<_>>(),
    });
    Ok(ok(HTML, render("home.html", &context)?))
}

pub(super) fn holdings(shared: &Shared, generation: &Generation) -> Reply {
    Ok(ok(HTML, render("holdings.html", &json!({"holdings": counted(shared, generation)}))?))
}

pub(super) async fn search(shared: &Arc<Shared>, call: &Call) -> Reply {
    let (words, mut json) = (call.argument("q").unwrap_or_default().trim(), Vec::new());
    if !words.is_empty() {
        let mut running =
            Running::start(shared, Task { ask: Ask::TitleSearch(words.to_owned()), accept: String::new() }).await?;
        while let Some(chunk) = running.next().await? {
            json.extend(chunk);
        }
    }
    let (generation, mut hits) = (shared.server.generation(), rows(&json));
    let is_cut = hits.len() > MAX_HITS;
    hits.truncate(MAX_HITS);
    for iri in hits.iter_mut().filter_map(|hit| hit.get_mut("publication")) {
        *iri = iri.strip_prefix(generation.store.base()).unwrap_or_default().to_owned();
    }
    let context =
        json!({"site": shared.server.description.title(), "up": "./", "words": words, "hits": hits, "is_cut": is_cut});
    Ok(ok(HTML, render("search.html", &context)?))
}

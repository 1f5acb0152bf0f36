//! The tutorial, which leads from a keyword search to writing SPARQL. Its queries are in `assets/tutorial/`.

use crate::query::with_declarations;
use crate::search::Search;
use crate::serve::http::{HTML, HandlerResult, HttpRequest, ok};
use crate::serve::site::Site;
use crate::store::Store;
use crate::text::templates::render;
use crate::text::{markup, words};
use oxrdf::Literal;
use serde_json::{Value, json};

/// The search literal in the query files, which is replaced with the reader's topic.
const SAMPLE_WORDS: &str = "\"tidal\"";
const STEPS: [&str; 4] = [
    include_str!("../../../assets/tutorial/1-titles.rq"),
    include_str!("../../../assets/tutorial/2-creators.rq"),
    include_str!("../../../assets/tutorial/3-counts.rq"),
    include_str!("../../../assets/tutorial/4-other-works.rq"),
];

/// Serves `/tutorial`.
pub fn handle(site: &Site, request: &HttpRequest) -> HandlerResult {
    let generation = site.follower.latest();
    let store = &generation.store;
    let topic = match request.parameter("q").map(str::trim).filter(|words| !words.is_empty()) {
        Some(words) => words.to_owned(),
        None => default_topic(store)?,
    };
    let step = |text: &str| -> Value {
        let text = text.replace(SAMPLE_WORDS, &Literal::new_simple_literal(&topic).to_string());
        json!({"shown": text.trim(), "whole": with_declarations(&text)})
    };
    let context = json!({"site": site.title(), "up": "./", "topic": topic, "steps": STEPS.map(step)});
    Ok(ok(HTML, render("tutorial.html", &context)?))
}

/// The default topic: the longest word of the newest title, so that the queries have results in any store.
fn default_topic(store: &Store) -> crate::error::Result<String> {
    let newest = Search::new("").with_page_size(1).run(store)?.hits.pop();
    let title = newest.map(|hit| hit.title).unwrap_or_default();
    let longest = words::split(&markup::plain(title)).max_by_key(|word| word.plain.len());
    Ok(longest.map(|word| word.plain).unwrap_or_default())
}

//! The page that leads from a search to a query of one's own. Its queries are in `assets/tutorial/`.

use crate::query::with_declarations;
use crate::search::Search;
use crate::serve::http::{HTML, HttpRequest, Reply, ok};
use crate::serve::site::Site;
use crate::store::Store;
use crate::text::templates::render;
use crate::text::words;
use oxrdf::Literal;
use serde_json::{Value, json};

/// The words for which the files ask, as they stand in them.
const SAMPLE_WORDS: &str = "\"tidal\"";
const STEPS: [&str; 4] = [
    include_str!("../../../assets/tutorial/1-titles.rq"),
    include_str!("../../../assets/tutorial/2-creators.rq"),
    include_str!("../../../assets/tutorial/3-counts.rq"),
    include_str!("../../../assets/tutorial/4-other-works.rq"),
];

pub(in crate::serve) fn page(site: &Site, request: &HttpRequest) -> Reply {
    let generation = site.follower.latest();
    let store = &generation.store;
    let topic = match request.argument("q").map(str::trim).filter(|words| !words.is_empty()) {
        Some(words) => words.to_owned(),
        None => word_with_hits(store)?,
    };
    let step = |text: &str| -> Value {
        let text = text.replace(SAMPLE_WORDS, &Literal::new_simple_literal(&topic).to_string());
        json!({"shown": text.trim(), "whole": with_declarations(&text)})
    };
    let context = json!({"site": site.title(), "up": "./", "topic": topic, "steps": STEPS.map(step)});
    Ok(ok(HTML, render("tutorial.html", &context)?))
}

/// The longest word of the newest title, so that the steps have an answer in any store.
fn word_with_hits(store: &Store) -> crate::error::Result<String> {
    let newest = Search::new("").with_page_size(1).run(store)?.hits.pop();
    let title = newest.map(|hit| hit.title).unwrap_or_default();
    let longest = words::split(&title).max_by_key(|word| word.plain.len());
    Ok(longest.map(|word| word.plain).unwrap_or_default())
}

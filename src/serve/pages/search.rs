//! The search in titles.

use crate::serve::http::{HTML, HttpRequest, Refusal, Reply, ok};
use crate::serve::site::Site;
use crate::serve::workers::Question;
use crate::templates::render;
use serde::Serialize;
use serde_json::{Value, json};
use std::io;

const MAX_HITS: usize = 100;

#[derive(Serialize)]
struct SearchHit {
    /// Its key, which is its address relative to the page.
    publication: String,
    title: String,
    date: String,
}

pub(in crate::serve) async fn page(site: &Site, request: &HttpRequest) -> Reply {
    let words = request.argument("q").unwrap_or_default().trim();
    let mut hits = if words.is_empty() { Vec::new() } else { find(site, words).await? };
    let is_cut = hits.len() > MAX_HITS;
    hits.truncate(MAX_HITS);
    let context = json!({"site": site.title(), "up": "./", "words": words, "hits": hits, "is_cut": is_cut});
    Ok(ok(HTML, render("search.html", &context)?))
}

/// Gives one hit more than is shown, which tells that there are more.
async fn find(site: &Site, words: &str) -> Result<Vec<SearchHit>, Refusal> {
    let question = Question::TitleSearch { words: words.to_owned(), limit: MAX_HITS + 1 };
    let mut running = site.workers.start(question, &site.follower).await?;
    let mut answer = Vec::new();
    while let Some(chunk) = running.next_chunk().await? {
        answer.extend(chunk);
    }
    let answer: Value = serde_json::from_slice(&answer).map_err(io::Error::from)?;
    let mut hits = Vec::new();
    for row in answer["results"]["bindings"].as_array().into_iter().flatten() {
        let cell = |column: &str| row[column]["value"].as_str().unwrap_or_default();
        let key = cell("publication").strip_prefix(running.base()).unwrap_or_default();
        hits.push(SearchHit {
            publication: key.to_owned(),
            title: cell("title").to_owned(),
            date: cell("date").to_owned(),
        });
    }
    Ok(hits)
}

//! Summarises a record for a list of results, with the query's terms highlighted.

use crate::error::Result;
use crate::graph::vocab::dc;
use crate::indexing::{SearchDocument, TextField};
use crate::profiles::LABELS;
use crate::record::RecordKey;
use crate::search::SearchQuery;
use crate::store::Store;
use crate::text::markup;
use crate::work::{RecordNodes, Work};
use serde::Serialize;

const SHOWN_CREATORS: usize = 5;
/// The bytes of context in an excerpt, before and after its first match.
const EXCERPT_BEFORE: usize = 80;
const EXCERPT_AFTER: usize = 160;

/// One entry in a list of works. The fields that end in `_html` are escaped, and have the query's terms highlighted.
#[derive(Serialize)]
pub(super) struct WorkSummary {
    key: String,
    title_html: String,
    creators_html: String,
    source_html: Option<String>,
    kind: Option<String>,
    year: Option<String>,
    is_open: bool,
    /// An excerpt with the terms that occur in none of the fields above, if there are such terms.
    excerpt_html: Option<String>,
}

impl WorkSummary {
    pub fn of(key: &RecordKey, store: &Store, query: &SearchQuery) -> Result<Self> {
        let lines = store.lines_of(key)?.unwrap_or_default();
        let nodes = RecordNodes::new(&lines);
        let iri = key.iri(store.base());
        let work = Work { nodes: &nodes, iri: &iri };
        let title = work.title().unwrap_or_else(|| key.to_string());
        let creators = creator_line(work);
        let source = work.of_source(dc::TITLE);
        let unmatched = query.terms_missing_from(&title, &[&creators, source.as_deref().unwrap_or_default()]);
        Ok(Self {
            key: key.to_string(),
            title_html: markup::html(&title, &query.highlights(&title, true)),
            creators_html: markup::literal_html(&creators, &query.highlights(&creators, false)),
            source_html: source.map(|source| markup::html(&source, &query.highlights(&source, false))),
            kind: nodes.kind(&iri).map(|kind| LABELS.of(&kind).to_owned()),
            year: work.year().filter(|_| work.is_publication()),
            is_open: work.is_open(),
            excerpt_html: unmatched.and_then(|query| excerpt(work, store.base(), &query)),
        })
    }
}

fn creator_line(work: Work<'_>) -> String {
    let creators = work.main_creators();
    let names: Vec<String> = creators.iter().take(SHOWN_CREATORS).filter_map(|node| work.nodes.name(node)).collect();
    match creators.len().saturating_sub(SHOWN_CREATORS) {
        0 => names.join("; "),
        others => format!("{} and {others} more", names.join("; ")),
    }
}

fn excerpt(work: Work<'_>, base: &str, query: &SearchQuery) -> Option<String> {
    SearchDocument::of(work, base).texts.into_iter().find_map(|(field, text)| {
        let is_title = field == TextField::Title;
        let first = query.highlights(&text, is_title).into_iter().next()?;
        let before = &text[..text.floor_char_boundary(first.start.saturating_sub(EXCERPT_BEFORE))];
        let after = &text[text.floor_char_boundary(first.end + EXCERPT_AFTER)..];
        let mut shown = &text[before.len()..text.len() - after.len()];
        // Drop the partial words at either end, unless the script has no spaces.
        if !before.is_empty() {
            shown = shown[..first.start - before.len()].find(' ').map_or(shown, |space| &shown[space + 1..]);
        }
        if !after.is_empty() {
            let last_space = shown.rfind(' ').filter(|space| shown.len() - space < EXCERPT_AFTER / 2);
            shown = &shown[..last_space.unwrap_or(shown.len())];
        }
        let dots = |left_out: &str| if left_out.is_empty() { "" } else { " … " };
        Some([dots(before), &markup::html(shown, &query.highlights(shown, is_title)), dots(after)].concat())
    })
}

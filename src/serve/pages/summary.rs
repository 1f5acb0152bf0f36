//! Summarises a record for a list of results, with the query's terms highlighted.

use crate::error::Result;
use crate::indexing::{SearchDocument, TextField};
use crate::record::RecordKey;
use crate::search::SearchQuery;
use crate::store::Store;
use crate::text::markup;
use crate::work::{Text, Work};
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
    subtitle_html: Option<String>,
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
        let work = Work::of_lines(&lines);
        let title = work.title.clone().unwrap_or_else(|| Text::verbatim(key.to_string()));
        let creators = creator_line(&work);
        let source = work.source.as_ref().or(work.series.as_ref()).and_then(|source| source.title.as_ref());
        let full_title = work.full_title().unwrap_or_default();
        let unmatched = query.terms_missing_from(full_title.plain(), &[&creators, source.map_or("", Text::plain)]);
        let as_title = |title: &Text| title.highlighted(&query.highlights(title.plain(), true));
        Ok(Self {
            key: key.to_string(),
            title_html: as_title(&title),
            subtitle_html: work.distinct_subtitle().map(as_title),
            creators_html: markup::highlighted(&creators, &query.highlights(&creators, false)),
            source_html: source.map(|source| source.highlighted(&query.highlights(source.plain(), false))),
            year: work.date.filter(|_| work.is_publication).map(|date| date.year_text()),
            is_open: work.is_open(),
            excerpt_html: unmatched.and_then(|query| excerpt(&lines, store.base(), &query)),
            kind: work.kind_label,
        })
    }
}

fn creator_line(work: &Work) -> String {
    let creators = Vec::from_iter(work.main_creators());
    let names: Vec<&str> = creators.iter().take(SHOWN_CREATORS).filter_map(|creator| creator.name.as_deref()).collect();
    match creators.len().saturating_sub(SHOWN_CREATORS) {
        0 => names.join("; "),
        others => format!("{} and {others} more", names.join("; ")),
    }
}

fn excerpt(lines: &str, base: &str, query: &SearchQuery) -> Option<String> {
    SearchDocument::of(lines, base).texts.into_iter().find_map(|(field, text)| {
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
        Some([dots(before), &markup::highlighted(shown, &query.highlights(shown, is_title)), dots(after)].concat())
    })
}

//! The `citation_*` tags that Google Scholar and Zotero read.

use crate::graph::vocab::{dc, eterms};
use crate::identifiers::IdentifierKind;
use crate::text::markup;
use crate::work::{Work, WorkFile};
use oxrdf::NamedNodeRef;

/// A tag, and the property of the source that fills it.
const FROM_SOURCE: [(&str, NamedNodeRef<'_>); 4] = [
    ("volume", eterms::VOLUME),
    ("issue", eterms::ISSUE),
    ("firstpage", eterms::START_PAGE),
    ("lastpage", eterms::END_PAGE),
];
const LINKED: [(&str, IdentifierKind); 3] =
    [("doi", IdentifierKind::Doi), ("pmid", IdentifierKind::Pmid), ("arxiv_id", IdentifierKind::Arxiv)];

/// Each tag's name after `citation_`, with its text.
pub(super) fn citation_tags(work: Work<'_>) -> Vec<(&'static str, String)> {
    let Work { nodes, iri } = work;
    let mut tags = Vec::new();
    let mut add = |name, text: Option<String>| tags.extend(text.map(|text| (name, text)));

    add("title", work.title().map(|title| markup::plain(&title)));
    for (name, role) in [("author", "AUT"), ("editor", "EDT")] {
        work.creators_in_role(role).into_iter().for_each(|creator| add(name, nodes.name(creator)));
    }
    add("publication_date", work.day_or_that_of_event().map(|day| scholar_date(&day)));
    for (name, text) in place_of_publication(work) {
        add(name, text.map(|text| markup::plain(&text)));
    }
    for (name, property) in FROM_SOURCE {
        add(name, work.of_source(property));
    }
    for (name, kind) in [("issn", "ISSN"), ("isbn", "ISBN")] {
        let holders = [iri].into_iter().chain(work.source());
        holders.flat_map(|node| nodes.identifiers_of_type(node, kind)).for_each(|id| add(name, Some(id)));
    }
    for (name, kind) in LINKED {
        add(name, work.bare_identifiers(kind).into_iter().next());
    }
    add("language", nodes.text(iri, dc::LANGUAGE));
    for file in work.files().filter(is_open_pdf) {
        add("pdf_url", file.public_url().map(str::to_owned));
    }
    tags
}

/// `2020/9/14`, or only the year.
fn scholar_date(day: &str) -> String {
    match day.split('-').collect::<Vec<_>>()[..] {
        [year, month, day] => [year, month.trim_start_matches('0'), day.trim_start_matches('0')].join("/"),
        [year, ..] => year.to_owned(),
        [] => String::new(),
    }
}

/// Their readers tell the kind of work by which of these tags it has.
fn place_of_publication(work: Work<'_>) -> Vec<(&'static str, Option<String>)> {
    let source = work.of_source(dc::TITLE);
    let publisher = ("publisher", work.publisher());
    let is_in_journal = work.source().is_some_and(|iri| Work { iri, ..work }.genre().as_deref() == Some("journal"));
    match work.genre().as_deref().unwrap_or_default() {
        "thesis" => vec![("dissertation_institution", work.publisher())],
        "report" | "paper" => {
            let number = work.nodes.identifiers_of_type(work.iri, "REPORT_NR").next();
            vec![("technical_report_institution", work.publisher()), ("technical_report_number", number)]
        }
        "conference-paper" | "poster" | "talk-at-event" | "meeting-abstract" if !is_in_journal => {
            let event = work.event().and_then(|event| work.nodes.name(event));
            vec![("conference_title", event.or(source)), publisher]
        }
        genre if genre == "book-item" || genre.starts_with("contribution-to-") => {
            vec![("inbook_title", source), publisher]
        }
        genre if is_in_journal || genre.ends_with("article") => vec![("journal_title", source), publisher],
        _ => vec![publisher],
    }
}

fn is_open_pdf(file: &WorkFile<'_>) -> bool {
    let is_named_so = || file.public_url().is_some_and(|url| url.to_ascii_lowercase().ends_with(".pdf"));
    file.is_open_full_text() && file.media_type().map_or_else(is_named_so, |stated| stated == "application/pdf")
}

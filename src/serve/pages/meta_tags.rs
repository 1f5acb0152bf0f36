//! The `meta` elements on a work's page that Google Scholar and Zotero read. Most are those of Highwire Press.

use crate::work::{Role, SourceKind, Text, Work, WorkDate, WorkFile};

/// Pairs of a name and a content.
#[derive(Default)]
struct MetaTags(Vec<(&'static str, String)>);

impl MetaTags {
    fn add(&mut self, name: &'static str, contents: impl IntoIterator<Item = impl ToString>) {
        self.0.extend(contents.into_iter().map(|content| (name, content.to_string())));
    }
}

pub(super) fn meta_tags(work: &Work) -> Vec<(&'static str, String)> {
    let mut tags = MetaTags::default();
    tags.add("citation_title", work.full_title());
    add_creators(work, &mut tags);
    tags.add("citation_publication_date", work.date.map(scholar_date));
    add_place_of_publication(work, &mut tags);
    tags.add("citation_series_title", work.series.iter().flat_map(|series| &series.title));
    tags.add("citation_volume", &work.volume);
    tags.add("citation_issue", &work.issue);
    // Publishers give an article number as the first page too.
    tags.add("citation_firstpage", work.first_page.as_ref().or(work.article_number.as_ref()));
    tags.add("citation_lastpage", &work.last_page);
    add_identifiers(work, &mut tags);
    tags.add("citation_language", work.languages.first());
    tags.add("citation_abstract", work.abstracts.first().map(|text| text.plain().replace('\n', " ")));
    let keywords = Vec::from_iter(work.keywords.iter().map(Text::plain)).join("; ");
    tags.add("citation_keywords", Some(keywords).filter(|keywords| !keywords.is_empty()));
    tags.add("citation_pdf_url", work.files.iter().filter(|file| is_open_pdf(file)).flat_map(|file| &file.url));
    // Zotero guesses the type from the tags above, and takes this one where they leave it open.
    tags.add("DC.type", [work.genre_row.zotero_type]);
    tags.0
}

/// Google Scholar ignores a page without `citation_author`, so the editors stand there if there is no author. Zotero
/// restores their role from the tag that EPrints uses.
fn add_creators(work: &Work, tags: &mut MetaTags) {
    tags.add("citation_author", work.main_creators().flat_map(|creator| &creator.name));
    let main_editors = work.main_creators().filter(|creator| creator.role == Role::Editor);
    tags.add("eprints.editors_name", main_editors.flat_map(|editor| &editor.name));
    let book = work.source.iter().filter(|source| source.kind == Some(SourceKind::Book));
    let others = work.contributors().chain(book.flat_map(|book| &book.creators));
    tags.add("citation_editor", others.filter(|creator| creator.role == Role::Editor).flat_map(|editor| &editor.name));
}

/// Formats a date as `2020/9/14`, or as the year alone if it is incomplete.
fn scholar_date(date: WorkDate) -> String {
    match (date.month, date.day) {
        (Some(month), Some(day)) => format!("{}/{month}/{day}", date.year_text()),
        _ => date.year_text(),
    }
}

/// Consumers infer the type of a work from which of these tags are present.
fn add_place_of_publication(work: &Work, tags: &mut MetaTags) {
    let source = work.source.as_ref().and_then(|source| source.title.as_ref()).map(Text::plain);
    let source_kind = work.source.as_ref().and_then(|source| source.kind);
    let is_in_periodical = matches!(source_kind, Some(SourceKind::Periodical | SourceKind::Issue));
    match work.genre_row.zotero_type {
        "thesis" => {
            tags.add("citation_dissertation_name", work.full_title());
            return tags.add("citation_dissertation_institution", &work.publisher);
        }
        "report" => {
            tags.add("citation_technical_report_institution", &work.publisher);
            let number = work.identifiers_of("REPORT_NR").next();
            return tags.add("citation_technical_report_number", number.map(|number| &number.value));
        }
        "conferencePaper" | "presentation" if !is_in_periodical => {
            let event = work.event.as_ref().and_then(|event| event.title.as_deref());
            tags.add("citation_conference_title", event.or(source));
            tags.add("citation_inbook_title", source);
        }
        "bookSection" => tags.add("citation_inbook_title", source),
        _ if is_in_periodical || work.genre_row.appears_in == Some(SourceKind::Periodical) => {
            tags.add("citation_journal_title", source);
        }
        _ => {}
    }
    tags.add("citation_publisher", &work.publisher);
}

fn add_identifiers(work: &Work, tags: &mut MetaTags) {
    for (name, scheme) in [("citation_issn", "ISSN"), ("citation_isbn", "ISBN")] {
        let of_sources = work.source.iter().chain(&work.series).flat_map(|source| &source.identifiers);
        let identifiers = work.identifiers.iter().chain(of_sources).filter(|id| id.scheme == scheme);
        tags.add(name, identifiers.map(|id| &id.value));
    }
    tags.add("citation_doi", &work.doi);
    for (name, scheme) in [("citation_pmid", "PMID"), ("citation_arxiv_id", "ARXIV")] {
        tags.add(name, work.identifiers_of(scheme).find(|id| id.url.is_some()).map(|id| &id.value));
    }
}

fn is_open_pdf(file: &WorkFile) -> bool {
    let is_named_so = || file.url.as_ref().is_some_and(|url| url.to_ascii_lowercase().ends_with(".pdf"));
    let is_pdf = file.media_type.as_ref().map_or_else(is_named_so, |stated| stated == "application/pdf");
    file.is_main_content && file.is_open() && is_pdf
}

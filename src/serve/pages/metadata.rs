//! The machine-readable metadata on a record's page: JSON-LD, Google Scholar's meta tags, and FAIR Signposting.

use crate::graph::lines::Line;
use crate::graph::prefixes::local_name;
use crate::graph::vocab::{dc, dcterms, eterms, rdf};
use crate::identifiers::IdentifierKind;
use crate::serve::http::iri_to_uri;
use crate::text::markup;
use crate::work::{FieldValue, RecordNodes, Work, WorkFile};
use foldhash::HashSet;
use oxrdf::NamedNodeRef;
use serde::Serialize;
use serde_json::{Map, Value, json};

/// The properties whose string values schema.org's context reads as IRIs.
const IRI_PROPERTIES: [&str; 3] = ["sameAs", "contentUrl", "license"];
/// A tag, and the property of the source that fills it.
const FROM_SOURCE: [(&str, NamedNodeRef<'_>); 4] = [
    ("volume", eterms::VOLUME),
    ("issue", eterms::ISSUE),
    ("firstpage", eterms::START_PAGE),
    ("lastpage", eterms::END_PAGE),
];
/// A tag, and the kind of identifier that fills it.
const IDENTIFIER_TAGS: [(&str, IdentifierKind); 3] =
    [("doi", IdentifierKind::Doi), ("pmid", IdentifierKind::Pmid), ("arxiv_id", IdentifierKind::Arxiv)];
/// The limit on the `Link` header. With the other headers it stays under 4 KB, which is nginx's default limit.
const MAX_HEADER_BYTES: usize = 3300;
/// Each value of `?format=`, with its media type.
const DESCRIBED_BY_FORMATS: [(&str, &str); 3] =
    [("turtle", "text/turtle"), ("jsonld", "application/ld+json"), ("rdfxml", "application/rdf+xml")];

/// A record's schema.org view as the JSON-LD that search engines read: nested, with short keys and plain strings.
///
/// It is escaped so that no text in it can close the `script` element that it is embedded in.
pub(super) fn embedded_json_ld(view: &RecordNodes<'_>, iri: &str) -> String {
    let mut document = JsonLdBuilder { view, written: HashSet::default() }.node(iri);
    document["@context"] = json!("https://schema.org");
    document.to_string().replace('<', "\\u003c").replace('>', "\\u003e").replace('&', "\\u0026")
}

/// Builds nested JSON-LD objects. A node that has already been written is referred to by its `@id` alone.
struct JsonLdBuilder<'a> {
    view: &'a RecordNodes<'a>,
    written: HashSet<&'a str>,
}

impl<'a> JsonLdBuilder<'a> {
    fn node(&mut self, iri: &'a str) -> Value {
        let mut node = Map::from_iter([("@id".to_owned(), json!(iri))]);
        let lines = if self.written.insert(iri) { self.view.about(iri) } else { &[] };
        for of_property in lines.chunk_by(|a, b| a.predicate == b.predicate) {
            let predicate = of_property[0].predicate;
            let key = if predicate == rdf::TYPE { "@type" } else { local_name(predicate) };
            let mut values: Vec<Value> = of_property.iter().map(|line| self.value(key, line)).collect();
            node.insert(key.to_owned(), if values.len() == 1 { values.remove(0) } else { values.into() });
        }
        node.into()
    }

    fn value(&mut self, key: &str, line: &Line<'a>) -> Value {
        match line.iri() {
            Some(class) if key == "@type" => local_name(class).into(),
            Some(iri) if !IRI_PROPERTIES.contains(&key) => self.node(iri),
            _ => {
                let text = FieldValue::of(line).text;
                let native = match line.typed().map(|(_, datatype)| local_name(datatype)) {
                    Some("integer") => text.parse::<i64>().ok().map(Value::from),
                    Some("boolean") => Some((text == "true").into()),
                    _ => None,
                };
                native.unwrap_or_else(|| text.into())
            }
        }
    }
}

/// The `citation_*` meta tags that Google Scholar and Zotero read, as pairs of the name after `citation_` and the
/// content.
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
    for (name, kind) in IDENTIFIER_TAGS {
        add(name, work.bare_identifiers(kind).into_iter().next());
    }
    add("language", nodes.text(iri, dc::LANGUAGE));
    for file in work.files().filter(is_open_pdf) {
        add("pdf_url", file.public_url().map(str::to_owned));
    }
    tags
}

/// Formats a date as `2020/9/14`, or as the year alone if it is incomplete.
fn scholar_date(day: &str) -> String {
    match day.split('-').collect::<Vec<_>>()[..] {
        [year, month, day] => [year, month.trim_start_matches('0'), day.trim_start_matches('0')].join("/"),
        [year, ..] => year.to_owned(),
        [] => String::new(),
    }
}

/// The tags that say where a work was published. Their consumers infer the type of the work from which of them are
/// present.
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

/// A typed link from a work's page, as in level 1 of FAIR Signposting.
#[derive(Serialize)]
pub(super) struct Signpost<'a> {
    href: String,
    rel: &'static str,
    media_type: Option<&'a str>,
}

impl<'a> Signpost<'a> {
    fn new(rel: &'static str, target: &str, media_type: Option<&'a str>) -> Self {
        Self { href: iri_to_uri(target), rel, media_type }
    }

    fn in_header(&self) -> String {
        let media_type = self.media_type.map(|media_type| format!("; type=\"{media_type}\"")).unwrap_or_default();
        format!("<{}>; rel=\"{}\"{media_type}", self.href, self.rel)
    }
}

/// A work's signposts, the most important first. `view` is the work in schema.org's terms, and `page` is the URL of its
/// page.
pub(super) fn signposts<'a>(work: Work<'a>, view: &RecordNodes<'_>, page: &str) -> Vec<Signpost<'a>> {
    let mut all = Vec::from_iter(work.handle().or_else(|| work.doi()).map(|link| Signpost::new("cite-as", link, None)));
    for class in view.links(work.iri, rdf::TYPE).map(local_name).chain(["AboutPage"]) {
        all.push(Signpost::new("type", &format!("https://schema.org/{class}"), None));
    }
    for (format, media_type) in DESCRIBED_BY_FORMATS {
        all.push(Signpost::new("describedby", &format!("{page}?format={format}"), Some(media_type)));
    }
    all.extend(sole_license(work).map(|license| Signpost::new("license", license, None)));
    for file in work.files() {
        let media_type = file.media_type().unwrap_or("application/octet-stream");
        all.extend(file.public_url().map(|url| Signpost::new("item", url, Some(media_type))));
    }
    let orcids = work.creators_in_role("AUT").into_iter();
    let orcids = orcids.filter_map(|author| work.nodes.identifier_link(author, IdentifierKind::Orcid));
    all.extend(orcids.map(|orcid| Signpost::new("author", orcid, None)));

    let mut seen = HashSet::default();
    all.retain(|signpost| seen.insert((signpost.rel, signpost.href.clone())));
    all
}

/// A work has a licence only if all its open full texts have the same.
fn sole_license(work: Work<'_>) -> Option<&str> {
    let open_texts = work.files().filter(WorkFile::is_open_full_text);
    let mut licenses = open_texts.map(|file| work.nodes.links(file.node, dcterms::LICENSE).next());
    let first = licenses.next()??;
    (licenses.all(|other| other == Some(first)) && WorkFile::is_http_url(first)).then_some(first)
}

/// A `Link` header with as many signposts as fit. The HTML page has all of them.
pub(super) fn link_header(signposts: &[Signpost<'_>]) -> String {
    let mut header = String::new();
    for link in signposts.iter().map(Signpost::in_header) {
        let separator = if header.is_empty() { "" } else { ", " };
        if header.len() + separator.len() + link.len() <= MAX_HEADER_BYTES {
            header.extend([separator, &link]);
        }
    }
    header
}

//! The machine-readable metadata on a record's page: JSON-LD and FAIR Signposting.

use crate::graph::lines::Line;
use crate::graph::prefixes::local_name;
use crate::graph::vocab::rdf;
use crate::serve::http::iri_to_uri;
use crate::work::{RecordNodes, Role, Work, is_web_url, text_of};
use foldhash::HashSet;
use serde::Serialize;
use serde_json::{Map, Value, json};

/// The properties whose string values schema.org's context reads as IRIs.
const IRI_PROPERTIES: [&str; 3] = ["sameAs", "contentUrl", "license"];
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
        let lines = if self.written.insert(iri) { self.view.node(iri).lines } else { &[] };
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
                let text = text_of(line).into_owned();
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

/// A work's signposts, the most important first. `page` is the URL of its page.
pub(super) fn signposts<'a>(work: &'a Work, page: &str) -> Vec<Signpost<'a>> {
    let persistent_id = work.handle.as_deref().or(work.doi_url());
    let mut all = Vec::from_iter(persistent_id.map(|link| Signpost::new("cite-as", link, None)));
    for class in [work.genre_row.schema_class, "AboutPage"] {
        all.push(Signpost::new("type", &format!("https://schema.org/{class}"), None));
    }
    for (format, media_type) in DESCRIBED_BY_FORMATS {
        all.push(Signpost::new("describedby", &format!("{page}?format={format}"), Some(media_type)));
    }
    all.extend(sole_license(work).map(|license| Signpost::new("license", license, None)));
    for file in work.files.iter().filter(|file| file.is_open()) {
        let media_type = file.media_type.as_deref().unwrap_or("application/octet-stream");
        all.extend(file.url.as_ref().map(|url| Signpost::new("item", url, Some(media_type))));
    }
    let authors = work.creators.iter().filter(|creator| creator.role == Role::Author);
    all.extend(authors.flat_map(|author| &author.orcid).map(|orcid| Signpost::new("author", orcid, None)));

    let mut seen = HashSet::default();
    all.retain(|signpost| seen.insert((signpost.rel, signpost.href.clone())));
    all
}

/// The signpost applies to every item, so the licence must be that of each open version of the work.
fn sole_license(work: &Work) -> Option<&str> {
    let license = work.license().filter(|license| work.is_open() && is_web_url(license))?;
    let mut open_versions = work.files.iter().filter(|file| file.is_main_content && file.is_open());
    open_versions.all(|file| file.license.as_deref() == Some(license)).then_some(license)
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

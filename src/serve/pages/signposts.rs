//! FAIR Signposting, level 1: typed links from a work's page.

use crate::graph::prefixes::local_name;
use crate::graph::vocab::{dcterms, rdf};
use crate::identifiers::IdentifierKind;
use crate::serve::http::ascii_address;
use crate::work::{RecordNodes, Work, WorkFile};
use foldhash::HashSet;
use serde::Serialize;

/// With the other headers this stays under 4 KB, which is all that nginx takes by default.
const MAX_HEADER_BYTES: usize = 3300;
/// Each value of `?format=`, with its media type.
const DESCRIPTIONS: [(&str, &str); 3] =
    [("turtle", "text/turtle"), ("jsonld", "application/ld+json"), ("rdfxml", "application/rdf+xml")];

#[derive(Serialize)]
pub(super) struct Signpost<'a> {
    href: String,
    rel: &'static str,
    media_type: Option<&'a str>,
}

impl<'a> Signpost<'a> {
    fn new(rel: &'static str, target: &str, media_type: Option<&'a str>) -> Self {
        Self { href: ascii_address(target), rel, media_type }
    }

    fn in_header(&self) -> String {
        let media_type = self.media_type.map(|media_type| format!("; type=\"{media_type}\"")).unwrap_or_default();
        format!("<{}>; rel=\"{}\"{media_type}", self.href, self.rel)
    }
}

/// The most important come first. `view` is the work in schema.org's terms, and `page` is its address.
pub(super) fn signposts<'a>(work: Work<'a>, view: &RecordNodes<'_>, page: &str) -> Vec<Signpost<'a>> {
    let mut all = Vec::from_iter(work.handle().or_else(|| work.doi()).map(|link| Signpost::new("cite-as", link, None)));
    for class in view.links(work.iri, rdf::TYPE).map(local_name).chain(["AboutPage"]) {
        all.push(Signpost::new("type", &format!("https://schema.org/{class}"), None));
    }
    for (format, media_type) in DESCRIPTIONS {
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
    (licenses.all(|other| other == Some(first)) && WorkFile::is_web_address(first)).then_some(first)
}

/// Those that fit. The page itself has them all.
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

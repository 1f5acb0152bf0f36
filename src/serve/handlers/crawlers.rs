//! The handlers for web crawlers: `robots.txt` and the sitemaps.

use crate::serve::generation::sitemap::{MAX_URLS, NAMESPACE, SitemapEntries};
use crate::serve::http::{HandlerResult, HttpError, HttpRequest, iri_to_uri, ok};
use crate::serve::site::Site;
use crate::serve::xml::XmlWriter;
use axum::body::Body;
use axum::http::StatusCode;
use std::convert::Infallible;

/// Serves `robots.txt`, which keeps crawlers away from queries and searches.
pub fn robots(request: &HttpRequest) -> HandlerResult {
    let root = iri_to_uri(&request.root);
    let sub_path = root.splitn(4, '/').nth(3).unwrap_or_default();
    let rules = format!("User-agent: *\nDisallow: /{sub_path}sparql\nDisallow: /{sub_path}search\n");
    Ok(ok("text/plain", format!("{rules}\nSitemap: {root}sitemap.xml\n")))
}

/// Parses the number in a path such as `sitemap-2.xml`.
pub fn sitemap_part(path: &str) -> Option<usize> {
    path.strip_prefix("sitemap-")?.strip_suffix(".xml")?.parse().ok()
}

/// Serves the sitemap with the number `part`. Without a number, serves the only sitemap, or the sitemap index if there
/// are several.
pub fn sitemap(site: &Site, request: &HttpRequest, part: Option<usize>) -> HandlerResult {
    let generation = site.follower.latest();
    let store = &generation.store;
    let root = iri_to_uri(&request.root);
    let parts = (store.record_count() as usize).div_ceil(MAX_URLS).max(1);
    match part {
        None if parts > 1 => {
            let mut xml = XmlWriter::new()?;
            xml.block("sitemapindex", &[("xmlns", NAMESPACE)], |xml| {
                (1..=parts)
                    .try_for_each(|part| xml.row("sitemap", &[], &[("loc", &format!("{root}sitemap-{part}.xml"))]))
            })?;
            Ok(ok("application/xml", xml.finish()))
        }
        Some(part) if !(1..=parts).contains(&part) => {
            Err(HttpError::new(StatusCode::NOT_FOUND, format!("The sitemaps are numbered from 1 to {parts}")))
        }
        _ => {
            let entries = generation.sitemap.get_or_try_init(|| SitemapEntries::read(store))?;
            let chunks = entries.sitemap(part.unwrap_or(1), root).map(Ok::<_, Infallible>);
            Ok(ok("application/xml", Body::from_stream(tokio_stream::iter(chunks))))
        }
    }
}

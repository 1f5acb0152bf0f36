//! `robots.txt` and the sitemaps.

use super::http::{HttpRequest, Refusal, Reply, ascii_address, ok};
use super::site::Site;
use super::sitemap::{MAX_ADDRESSES, NAMESPACE, SitemapEntries};
use super::xml::XmlWriter;
use axum::body::Body;
use axum::http::StatusCode;
use std::convert::Infallible;

pub(super) fn robots(request: &HttpRequest) -> Reply {
    let root = ascii_address(&request.root);
    let sub_path = root.splitn(4, '/').nth(3).unwrap_or_default();
    let rules = format!("User-agent: *\nDisallow: /{sub_path}sparql\nDisallow: /{sub_path}search\n");
    Ok(ok("text/plain", format!("{rules}\nSitemap: {root}sitemap.xml\n")))
}

/// The number of the part in a name such as `sitemap-2.xml`.
pub(super) fn sitemap_part(path: &str) -> Option<usize> {
    path.strip_prefix("sitemap-")?.strip_suffix(".xml")?.parse().ok()
}

/// Without a `part` it is the only sitemap, or the index of them all.
pub(super) fn sitemap(site: &Site, request: &HttpRequest, part: Option<usize>) -> Reply {
    let generation = site.follower.latest();
    let store = &generation.store;
    let root = ascii_address(&request.root);
    let parts = (store.record_count() as usize).div_ceil(MAX_ADDRESSES).max(1);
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
            Err(Refusal::new(StatusCode::NOT_FOUND, format!("The sitemaps are numbered from 1 to {parts}")))
        }
        _ => {
            let entries = generation.sitemap.get_or_try_init(|| SitemapEntries::read(store))?;
            let chunks = entries.sitemap(part.unwrap_or(1), root).map(Ok::<_, Infallible>);
            Ok(ok("application/xml", Body::from_stream(tokio_stream::iter(chunks))))
        }
    }
}

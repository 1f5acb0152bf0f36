//! `robots.txt` and the sitemaps.

use super::http::{HttpRequest, Refusal, Reply, ascii_address, ok};
use super::site::Site;
use super::xml::XmlWriter;
use crate::error::Result;
use crate::store::{ChangeFilter, Store, time};
use axum::http::StatusCode;

const NAMESPACE: &str = "http://www.sitemaps.org/schemas/sitemap/0.9";
/// The limits of sitemaps.org.
const MAX_ADDRESSES: u64 = 50_000;
const MAX_ADDRESS_BYTES: usize = 2047;

pub(super) fn robots(request: &HttpRequest) -> Reply {
    let root = ascii_address(&request.root);
    let sub_path = root.splitn(4, '/').nth(3).unwrap_or_default();
    let rules = format!("User-agent: *\nDisallow: /{sub_path}sparql\nDisallow: /{sub_path}search\n");
    Ok(ok("text/plain", format!("{rules}\nSitemap: {root}sitemap.xml\n")))
}

/// The number of the part in a name such as `sitemap-2.xml`.
pub(super) fn sitemap_part(path: &str) -> Option<u64> {
    path.strip_prefix("sitemap-")?.strip_suffix(".xml")?.parse().ok()
}

/// Without a `part` it is the only sitemap, or the index of them all.
pub(super) fn sitemap(site: &Site, request: &HttpRequest, part: Option<u64>) -> Reply {
    let generation = site.follower.latest();
    let store = &generation.store;
    let root = ascii_address(&request.root);
    let parts = store.record_count().div_ceil(MAX_ADDRESSES).max(1);
    let mut xml = XmlWriter::new()?;
    match part {
        None if parts > 1 => xml.block("sitemapindex", &[("xmlns", NAMESPACE)], |xml| {
            (1..=parts).try_for_each(|part| xml.row("sitemap", &[], &[("loc", &format!("{root}sitemap-{part}.xml"))]))
        })?,
        Some(part) if !(1..=parts).contains(&part) => {
            return Err(Refusal::new(StatusCode::NOT_FOUND, format!("The sitemaps are numbered from 1 to {parts}")));
        }
        _ => {
            xml.block("urlset", &[("xmlns", NAMESPACE)], |xml| write_addresses(store, &root, part.unwrap_or(1), xml))?
        }
    }
    Ok(ok("application/xml", xml.finish()))
}

fn write_addresses(store: &Store, root: &str, part: u64, xml: &mut XmlWriter) -> Result<()> {
    let places = (part - 1) * MAX_ADDRESSES..part * MAX_ADDRESSES;
    let all = store.changes(ChangeFilter::default(), None)?;
    let live = all.filter(|record| !record.as_ref().is_ok_and(|record| record.is_deleted()));
    let mut is_empty = true;
    for (place, record) in (0..places.end).zip(live) {
        let record = record?;
        let address = [root, record.key.as_str()].concat();
        if places.contains(&place) && address.len() <= MAX_ADDRESS_BYTES {
            xml.row("url", &[], &[("loc", &address), ("lastmod", &time::stamp(record.changed_at))])?;
            is_empty = false;
        }
    }
    // A sitemap must list something.
    if is_empty { xml.row("url", &[], &[("loc", root)]) } else { Ok(()) }
}

//! The sitemaps of a generation. All requests share one list of its records, from which each response is streamed.

use crate::error::Result;
use crate::store::{ChangeFilter, Store, time};
use quick_xml::escape::escape;
use std::ops::Range;
use std::sync::Arc;

pub const NAMESPACE: &str = "http://www.sitemaps.org/schemas/sitemap/0.9";
/// The limits of sitemaps.org.
pub const MAX_URLS: usize = 50_000;
const MAX_URL_BYTES: usize = 2047;
const URLS_PER_CHUNK: usize = 200;

/// The records that are not deleted, in key order. Clones share the list.
#[derive(Clone)]
pub struct SitemapEntries(Arc<[SitemapEntry]>);

/// One `<url>` of a sitemap.
struct SitemapEntry {
    key: Box<str>,
    /// Shared by all records of one load.
    datestamp: Arc<str>,
}

impl SitemapEntries {
    pub fn read(store: &Store) -> Result<Self> {
        let mut datestamps = foldhash::HashMap::default();
        let mut entries = Vec::new();
        for record in store.changes(ChangeFilter::default(), None) {
            let record = record?;
            if !record.is_deleted() {
                let datestamp =
                    datestamps.entry(record.changed_at).or_insert_with(|| time::stamp(record.changed_at).into());
                entries.push(SitemapEntry { key: record.key.as_str().into(), datestamp: Arc::clone(datestamp) });
            }
        }
        Ok(Self(entries.into()))
    }

    /// The XML of the sitemap with this number, in chunks. Sitemaps are numbered from 1.
    pub fn sitemap(&self, number: usize, root: String) -> impl Iterator<Item = String> + use<> {
        let end = self.0.len().min(number * MAX_URLS);
        let range = end.min((number - 1) * MAX_URLS)..end;
        let mut head = format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<urlset xmlns=\"{NAMESPACE}\">\n");
        // The schema requires at least one URL.
        if self.listed(range.clone(), &root).next().is_none() {
            head += &format!("<url><loc>{}</loc></url>\n", escape(&root));
        }
        let entries = self.clone();
        let chunk = move |start: usize| entries.url_elements(start..end.min(start + URLS_PER_CHUNK), &root);
        let chunks = range.step_by(URLS_PER_CHUNK).map(chunk);
        [head].into_iter().chain(chunks).chain(["</urlset>\n".to_owned()])
    }

    /// The entries in the range whose URLs are within the length limit.
    fn listed(&self, range: Range<usize>, root: &str) -> impl Iterator<Item = &SitemapEntry> {
        self.0[range].iter().filter(|entry| root.len() + entry.key.len() <= MAX_URL_BYTES)
    }

    fn url_elements(&self, range: Range<usize>, root: &str) -> String {
        let escaped_root = escape(root);
        let mut url_elements = String::new();
        for SitemapEntry { key, datestamp } in self.listed(range, root) {
            url_elements.extend([
                "<url><loc>",
                &escaped_root,
                &escape(&**key),
                "</loc><lastmod>",
                datestamp,
                "</lastmod></url>\n",
            ]);
        }
        url_elements
    }
}

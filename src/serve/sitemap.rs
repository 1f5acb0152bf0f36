//! The sitemaps of a generation. One list of its records serves all requests, and each is written from that as it is sent.

use crate::error::Result;
use crate::store::{ChangeFilter, Store, time};
use quick_xml::escape::escape;
use std::ops::Range;
use std::sync::Arc;

pub(super) const NAMESPACE: &str = "http://www.sitemaps.org/schemas/sitemap/0.9";
/// The limits of sitemaps.org.
pub(super) const MAX_ADDRESSES: usize = 50_000;
const MAX_ADDRESS_BYTES: usize = 2047;
const ADDRESSES_PER_CHUNK: usize = 200;

/// Each live record, in the order of the keys. A clone shares them.
#[derive(Clone)]
pub(super) struct SitemapEntries(Arc<[SitemapEntry]>);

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

    /// The XML of a sitemap, in chunks. They are numbered from 1.
    pub fn sitemap(&self, number: usize, root: String) -> impl Iterator<Item = String> + use<> {
        let end = self.0.len().min(number * MAX_ADDRESSES);
        let places = end.min((number - 1) * MAX_ADDRESSES)..end;
        let mut head = format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<urlset xmlns=\"{NAMESPACE}\">\n");
        // A sitemap must list something.
        if self.listed(places.clone(), &root).next().is_none() {
            head += &format!("<url><loc>{}</loc></url>\n", escape(&root));
        }
        let entries = self.clone();
        let chunk = move |start: usize| entries.rows(start..end.min(start + ADDRESSES_PER_CHUNK), &root);
        let chunks = places.step_by(ADDRESSES_PER_CHUNK).map(chunk);
        [head].into_iter().chain(chunks).chain(["</urlset>\n".to_owned()])
    }

    fn listed(&self, places: Range<usize>, root: &str) -> impl Iterator<Item = &SitemapEntry> {
        self.0[places].iter().filter(|entry| root.len() + entry.key.len() <= MAX_ADDRESS_BYTES)
    }

    fn rows(&self, places: Range<usize>, root: &str) -> String {
        let escaped_root = escape(root);
        let mut rows = String::new();
        for SitemapEntry { key, datestamp } in self.listed(places, root) {
            rows.extend([
                "<url><loc>",
                &escaped_root,
                &escape(&**key),
                "</loc><lastmod>",
                datestamp,
                "</lastmod></url>\n",
            ]);
        }
        rows
    }
}

//! The handlers that serve data to programs. HTML pages and OAI-PMH have their own modules, `pages` and `oai`.
//!
//! `sparql` is the endpoint, `dumps` sends all records at once, and `descriptions` describes both in RDF. `crawlers`
//! serves `robots.txt` and the sitemaps, and `static_files` the files that are compiled into the program.

pub(super) mod crawlers;
pub(super) mod descriptions;
pub(super) mod dumps;
pub(super) mod sparql;
pub(super) mod static_files;

//! Fetches a repository's records and loads them. The pages wait in the store's folder until all are
//! there, so a failed harvest changes no record and the next one goes on where it stopped.
//!
//! ```no_run
//! use escidoc_rdf::harvest::{Harvest, Protocol};
//! use escidoc_rdf::{Pipeline, Settings};
//!
//! let harvest = Harvest::new("https://repository.example.org/oai", Protocol::OaiPmh)?;
//! let loaded = harvest.run("store", &Pipeline::new(Settings::new())?, &mut ())?;
//! println!("{} records are new", loaded.added.len());
//! # Ok::<(), escidoc_rdf::Error>(())
//! ```

mod client;
mod oai;
mod rest;
mod spool;

pub(crate) use spool::discard_pages;

use crate::error::{Error, Result};
use crate::finding::Observer;
use crate::pipeline::Pipeline;
use crate::store::{Load, Loaded, Source, Writer};
use client::Client;
use spool::Spool;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// How a repository is asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protocol {
    /// PubMan's REST API.
    Rest,
    /// OAI-PMH 2.0.
    OaiPmh,
}

/// A repository, and what to take from it. Another address, context, unit, prefix or set is another source.
#[derive(Clone)]
#[must_use]
pub struct Harvest {
    url: String,
    protocol: Protocol,
    context: Option<String>,
    unit: Option<String>,
    units: bool,
    prefix: String,
    sets: Vec<String>,
    full: bool,
    save: Option<PathBuf>,
    token: Option<String>,
    ca_file: Option<PathBuf>,
    page_size: u64,
    retries: u32,
    timeout: Duration,
}

impl Harvest {
    /// A harvest of everything at this address: PubMan's server, or an OAI-PMH base URL.
    pub fn new(url: &str, protocol: Protocol) -> Result<Self> {
        let parsed = oxiri::Iri::parse(url)
            .ok()
            .filter(|iri| matches!(iri.scheme(), "http" | "https") && iri.fragment().is_none());
        match parsed.as_ref().and_then(|iri| iri.authority()) {
            _ if url.split('/').nth(2).is_some_and(|authority| authority.contains('@')) => {
                return Err(Error::Setting(
                    "the address must hold no user name or password; pass a token instead".to_owned(),
                ));
            }
            None | Some("") => return Err(Error::Setting(format!("{url:?} is no http or https address"))),
            Some(_) => {}
        }
        let url = match protocol {
            Protocol::Rest => url.trim_end_matches('/').trim_end_matches("/items/search").trim_end_matches("/rest"),
            Protocol::OaiPmh => url.trim_end_matches('?'),
        };
        Ok(Self {
            url: url.to_owned(),
            protocol,
            context: None,
            unit: None,
            units: true,
            prefix: "escidoc".to_owned(),
            sets: Vec::new(),
            full: false,
            save: None,
            token: None,
            ca_file: None,
            page_size: 500,
            retries: 5,
            timeout: Duration::from_secs(120),
        })
    }

    /// REST: only the items of this context.
    pub fn with_context(self, id: &str) -> Self {
        Self { context: Some(format!("ctx_{}", crate::mapping::links::split_id(id).0)), ..self }
    }

    /// REST: only the items with a creator in this unit or below it.
    pub fn with_unit(self, id: &str) -> Self {
        Self { unit: Some(format!("ou_{}", crate::mapping::links::split_id(id).0)), ..self }
    }

    /// REST: whether the units are fetched too. They are by default.
    pub fn with_units(self, units: bool) -> Self {
        Self { units, ..self }
    }

    /// REST: the records to ask for at a time. The default is 500.
    pub fn with_page_size(self, page_size: u64) -> Self {
        Self { page_size: page_size.max(2), ..self }
    }

    /// OAI-PMH: the metadata prefix. The default is `escidoc`.
    pub fn with_prefix(self, prefix: impl Into<String>) -> Self {
        Self { prefix: prefix.into(), ..self }
    }

    /// OAI-PMH: only this set. Several sets add up.
    pub fn with_set(mut self, set: impl Into<String>) -> Self {
        self.sets.push(set.into());
        self.sets.sort();
        self
    }

    /// Takes everything again, and removes what has gone from this source.
    pub fn with_full(self, full: bool) -> Self {
        Self { full, ..self }
    }

    /// Keeps the raw pages in this folder, from which a load reads them.
    pub fn with_save(self, folder: impl Into<PathBuf>) -> Self {
        Self { save: Some(folder.into()), ..self }
    }

    /// The value of the `Authorization` header. It goes to this address's host and port alone.
    pub fn with_token(self, token: &str) -> Self {
        Self { token: Some(token.trim().to_owned()).filter(|token| !token.is_empty()), ..self }
    }

    /// Trusts the certificates in this PEM file, in place of the built-in ones.
    pub fn with_ca_file(self, path: impl Into<PathBuf>) -> Self {
        Self { ca_file: Some(path.into()), ..self }
    }

    /// How often a request is repeated after a failure. The default is 5.
    pub fn with_retries(self, retries: u32) -> Self {
        Self { retries, ..self }
    }

    /// The time that one request may take. The default is two minutes.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// The name under which the store remembers this source.
    fn source_id(&self) -> String {
        let (context, unit) = (self.context.as_deref().unwrap_or_default(), self.unit.as_deref().unwrap_or_default());
        let identity = match self.protocol {
            Protocol::Rest => format!("rest {} {context} {unit} {}", self.url, self.units),
            Protocol::OaiPmh => format!("oai {} {} {}", self.url, self.prefix, self.sets.join(" ")),
        };
        format!("{:016x}", xxhash_rust::xxh3::xxh3_64(identity.as_bytes()))
    }

    /// Fetches what has changed since the last complete run, and loads it.
    pub fn run(&self, store: impl AsRef<Path>, pipeline: &Pipeline, observer: &mut dyn Observer) -> Result<Loaded> {
        let (client, id) = (Client::new(self)?, self.source_id());
        let (writer, old) = Writer::lock(store.as_ref(), pipeline.base())?;
        let mut spool = Spool::open(&writer.folder, &id, self.full, old.is_none(), self.save.as_deref())?;
        let fetched = match self.protocol {
            Protocol::Rest => rest::fetch(self, &client, &mut spool, observer),
            Protocol::OaiPmh => oai::fetch(self, &client, &mut spool, observer),
        };
        fetched.map_err(|error| match error {
            Error::Harvest(cause) => Error::Harvest(format!(
                "{}; the store is as it was, and the next run goes on from here",
                client.scrubbed(&cause)
            )),
            other => other,
        })?;
        let source = Source { id, is_complete: spool.progress.since.is_none() };
        let mut loaded = Load::new(&writer.folder).run_locked(
            Some(&writer),
            old.as_ref(),
            Some(&source),
            pipeline,
            &spool.pages(),
            observer,
        )?;
        loaded.prune_refused = self.full && !loaded.summary.is_readable();
        spool.finish(!loaded.summary.refused)?;
        Ok(loaded)
    }
}

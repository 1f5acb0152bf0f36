//! Fetches a repository's records and loads them. The pages are kept in the store's folder until all of them have
//! arrived, so a failed harvest changes no record, and the next run resumes where it stopped.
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

// `rest` and `oai` page through the lists of a `source`. They send requests through the `client`, parse only what
// paging needs (`rest_page`, `oai_page`), and save each page in the `spool`. The records are parsed later, by the
// load. A harvest deletes records and advances its checkpoint only after it has received the complete lists.

mod client;
mod oai;
mod oai_page;
mod rest;
mod rest_page;
mod source;
mod spool;

pub use source::Protocol;

use crate::error::{AtPath, Error, Result};
use crate::findings::{Code, Finding, Observer, RuleCount};
use crate::pipeline::Pipeline;
use crate::record::ObjectId;
use crate::store::{HarvestSource, LoadOptions, LoadSession, Loaded, RemovalLimit, RunKind, harvest_folder};
use client::{AuthToken, Client, ClientSettings};
use source::Source;
use spool::{HarvestMode, Spool};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A repository, and what to fetch from it. A store tracks each combination of address, context, unit, prefix and
/// sets as a separate source.
#[derive(Clone, Debug)]
#[must_use]
pub struct Harvest {
    source: Source,
    client: ClientSettings,
    is_full: bool,
    save: Option<PathBuf>,
    page_size: u64,
    options: LoadOptions,
}

impl Harvest {
    /// A harvest of everything at this address: PubMan's server, or an OAI-PMH base URL.
    pub fn new(url: &str, protocol: Protocol) -> Result<Self> {
        Ok(Self {
            source: Source::new(url, protocol)?,
            client: ClientSettings { token: None, ca_file: None, retries: 5, timeout: Duration::from_secs(120) },
            is_full: false,
            save: None,
            page_size: 250,
            options: LoadOptions::default(),
        })
    }

    /// REST: only the items of this context.
    pub fn with_context(mut self, id: &str) -> Self {
        self.source.context = Some(format!("ctx_{}", ObjectId::parse(id).bare));
        self
    }

    /// REST: only the items with a creator in this unit or below it.
    pub fn with_unit(mut self, id: &str) -> Self {
        self.source.unit = Some(format!("ou_{}", ObjectId::parse(id).bare));
        self
    }

    /// REST: whether the units are fetched too. They are by default.
    pub fn with_units(mut self, units: bool) -> Self {
        self.source.takes_units = units;
        self
    }

    /// REST: the records to ask for at a time. The default is 250, past which PubMan logs a warning.
    pub fn with_page_size(self, page_size: u64) -> Self {
        Self { page_size: page_size.max(2), ..self }
    }

    /// OAI-PMH: the metadata prefix. The default is `escidoc`.
    pub fn with_prefix(mut self, prefix: impl Into<String>) -> Self {
        self.source.prefix = prefix.into();
        self
    }

    /// OAI-PMH: only this set. Several sets add up.
    pub fn with_set(mut self, set: impl Into<String>) -> Self {
        self.source.sets.push(set.into());
        self.source.sets.sort();
        self
    }

    /// Fetches everything again, and removes the records that this source no longer has.
    pub fn with_full(self, full: bool) -> Self {
        Self { is_full: full, ..self }
    }

    /// [Stops](Loaded::stopped_by) a harvest that would remove more than this. By default there is no limit.
    pub fn with_max_removed(mut self, limit: RemovalLimit) -> Self {
        self.options.max_removed = Some(limit);
        self
    }

    /// Fetches the records and works out the changes, but writes nothing to the store.
    pub fn with_dry_run(mut self, dry_run: bool) -> Self {
        self.options.dry_run = dry_run;
        self
    }

    /// Keeps the raw pages in this folder, from which a load reads them.
    pub fn with_save(self, folder: impl Into<PathBuf>) -> Self {
        Self { save: Some(folder.into()), ..self }
    }

    /// The value of the `Authorization` header. It goes to this address's host and port alone.
    pub fn with_token(mut self, token: &str) -> Self {
        self.client.token = AuthToken::new(token);
        self
    }

    /// Trusts the certificates in this PEM file, in place of the built-in ones.
    pub fn with_ca_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.client.ca_file = Some(path.into());
        self
    }

    /// How often a request is repeated after a failure. The default is 5.
    pub fn with_retries(mut self, retries: u32) -> Self {
        self.client.retries = retries;
        self
    }

    /// The time that one request may take. The default is two minutes.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.client.timeout = timeout;
        self
    }

    /// Fetches what has changed since the last complete run, and loads it. Unless the pipeline's
    /// settings name a content base, the relative links of files lead to the harvested server.
    pub fn run(&self, store: impl AsRef<Path>, pipeline: &Pipeline, observer: &mut dyn Observer) -> Result<Loaded> {
        let store = store.as_ref();
        LoadSession::run(store, pipeline.base(), self.options, RunKind::Harvest, |session| {
            self.fetch_and_load(session, &harvest_folder(store), pipeline, observer)
        })
    }

    fn fetch_and_load(
        &self,
        session: &LoadSession,
        harvests: &Path,
        pipeline: &Pipeline,
        observer: &mut dyn Observer,
    ) -> Result<Loaded> {
        let client = Client::new(&self.source, &self.client)?;
        let pipeline = self.with_server_links(pipeline)?;
        let mode = match (self.is_full, session.has_generation()) {
            (true, _) => HarvestMode::Full,
            (false, false) => HarvestMode::Initial,
            (false, true) => HarvestMode::Incremental,
        };
        let id = self.source.id();
        let scratch = self.options.dry_run.then(tempfile::tempdir).transpose().at(&std::env::temp_dir())?;
        let pages = scratch.as_ref().map_or(harvests, |scratch| scratch.path());
        let mut spool = Spool::open(harvests, pages, &id, mode, self.save.as_deref())?;
        self.fetch(&client, &mut spool, observer)?;

        let has_complete_lists = !spool.progress.has_incomplete_list;
        let source = HarvestSource { id, is_complete: has_complete_lists && spool.progress.since.is_none() };
        let mut loaded = session.load(Some(&source), &pipeline, &spool.pages(), observer)?;
        if !has_complete_lists {
            self.report_incomplete_list(&mut loaded, observer)?;
        }
        loaded.prune_refused = self.is_full && !loaded.summary.is_readable();
        let was_applied = !self.options.dry_run && !loaded.summary.refused && loaded.stopped_by.is_none();
        // A run that changes nothing writes nothing, not even a checkpoint. The earlier checkpoint still covers every
        // later change.
        let needs_checkpoint = || loaded.has_published || !spool.has_earlier_checkpoint();
        if has_complete_lists && was_applied && needs_checkpoint() {
            spool.advance_checkpoint()?;
        }
        spool.discard()?;
        Ok(loaded)
    }

    fn with_server_links(&self, pipeline: &Pipeline) -> Result<Pipeline> {
        let origin = source::origin(&self.source.url).unwrap_or_default();
        let pubman = (self.source.protocol == Protocol::Rest).then_some(&*self.source.url);
        pipeline.for_server(&origin, pubman)
    }

    fn fetch(&self, client: &Client<'_>, spool: &mut Spool, observer: &mut dyn Observer) -> Result<()> {
        let source = &self.source;
        let fetched = match source.protocol {
            Protocol::Rest => rest::RestHarvest { source, page_size: self.page_size, client, spool, observer }.fetch(),
            Protocol::OaiPmh => oai::OaiHarvest { source, client, spool, observer }.fetch(),
        };
        let Err(Error::Harvest(cause)) = fetched else { return fetched };
        let cause = client.redact_token(&cause);
        let resume_hint = if self.options.dry_run { "" } else { ", and the next run goes on from here" };
        Err(Error::Harvest(format!("{cause}; the store is as it was{resume_hint}")))
    }

    fn report_incomplete_list(&self, loaded: &mut Loaded, observer: &mut dyn Observer) -> Result<()> {
        let message = "The list broke off at the same place as in the last run. What came is loaded, \
                       nothing is removed, and the next run asks for the same again";
        let finding = Finding::new(Code::IncompleteList, message).at(&self.source.url, 1);
        observer.finding(&finding).map_err(Error::Output)?;
        loaded.summary.file_faults += 1;
        loaded.summary.findings.insert(0, RuleCount { severity: finding.severity, code: finding.code, count: 1 });
        Ok(())
    }
}

//! `harvest`.

use super::Outcome;
use super::console::say;
use super::flags::{Checking, seconds};
use super::store::{begin, finish};
use clap::Args;
use escidoc_rdf::Error;
use escidoc_rdf::harvest::{self, Protocol};
use std::path::PathBuf;
use std::time::Duration;

/// Fetch records from a repository and load them
///
/// The first run takes everything, and later runs what has changed. A token for the Authorization
/// header is read from the environment variable ESCIDOC_RDF_TOKEN.
#[derive(Args)]
#[command(after_help = "\
Examples:
  escidoc-rdf harvest https://pubman.example.org --store store --base https://data.example.org/
  escidoc-rdf harvest https://pubman.example.org --store store --unit ou_20 --full
  escidoc-rdf harvest https://pubman.example.org/oai --protocol oai-pmh --store store --save pages/

A token for the Authorization header is read from ESCIDOC_RDF_TOKEN.")]
pub struct Harvest {
    /// PubMan's server, or the base URL of an OAI-PMH provider
    url: String,
    /// The store's folder, which is made if it is missing
    #[arg(long, value_name = "DIR")]
    store: PathBuf,
    /// How to ask
    #[arg(long, default_value = "rest", value_parser = ["rest", "oai-pmh"])]
    protocol: String,
    /// Take everything again, and remove what has gone from this source
    #[arg(long)]
    full: bool,
    /// Keep the raw pages in this folder, which load reads
    #[arg(long, value_name = "DIR")]
    save: Option<PathBuf>,
    /// rest: only the items of this context
    #[arg(long, value_name = "ID")]
    context: Option<String>,
    /// rest: only the items with a creator in this unit or below it
    #[arg(long, value_name = "ID")]
    unit: Option<String>,
    /// rest: fetch no units
    #[arg(long)]
    no_units: bool,
    /// rest: the records to ask for at a time
    #[arg(long, value_name = "N", default_value_t = 500, value_parser = clap::value_parser!(u64).range(2..=5000))]
    page_size: u64,
    /// oai-pmh: the metadata prefix [default: escidoc]
    #[arg(long, value_name = "PREFIX")]
    prefix: Option<String>,
    /// oai-pmh: only this set; repeatable
    #[arg(long, value_name = "SET")]
    set: Vec<String>,
    /// How often a request is repeated after a failure
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(..=100))]
    retries: u32,
    /// The time that one request may take
    #[arg(long, value_name = "SECONDS", default_value = "120", value_parser = seconds)]
    timeout: Duration,
    /// Trust the certificates in this PEM file [default: $SSL_CERT_FILE, or else Mozilla's list]
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
    #[command(flatten)]
    checking: Checking,
}

impl Harvest {
    fn harvest(&self) -> escidoc_rdf::Result<harvest::Harvest> {
        let protocol = if self.protocol == "rest" { Protocol::Rest } else { Protocol::OaiPmh };
        if protocol == Protocol::Rest && (self.prefix.is_some() || !self.set.is_empty()) {
            return Err(Error::Setting("--prefix and --set need --protocol oai-pmh".to_owned()));
        } else if protocol == Protocol::OaiPmh && (self.context.is_some() || self.unit.is_some() || self.no_units) {
            return Err(Error::Setting(
                "--context, --unit and --no-units need --protocol rest; OAI-PMH has --set".to_owned(),
            ));
        }
        let mut job = harvest::Harvest::new(&self.url, protocol)?
            .with_full(self.full)
            .with_units(!self.no_units)
            .with_page_size(self.page_size)
            .with_retries(self.retries)
            .with_timeout(self.timeout)
            .with_token(&std::env::var_os("ESCIDOC_RDF_TOKEN").unwrap_or_default().to_string_lossy());
        job = self.context.as_deref().into_iter().fold(job, harvest::Harvest::with_context);
        job = self.unit.as_deref().into_iter().fold(job, harvest::Harvest::with_unit);
        job = self.prefix.iter().fold(job, harvest::Harvest::with_prefix);
        job = self.set.iter().fold(job, harvest::Harvest::with_set);
        job = self.save.iter().fold(job, harvest::Harvest::with_save);
        let system = || std::env::var_os("SSL_CERT_FILE").map(PathBuf::from).filter(|path| path.is_file());
        Ok(self.ca_file.clone().or_else(system).into_iter().fold(job, harvest::Harvest::with_ca_file))
    }

    pub fn run(self) -> Outcome {
        let (job, (pipeline, mut console)) = (self.harvest()?, begin(&self.store, &self.checking, &[])?);
        let loaded = job.run(&self.store, &pipeline, &mut console)?;
        let is_complete = finish(&loaded, console, self.checking.reading.quiet, false)?;
        if loaded.prune_refused {
            say("Some records were unreadable, so none was removed for being absent\n");
        }
        Ok(is_complete)
    }
}

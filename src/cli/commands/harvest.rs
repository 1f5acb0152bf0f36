//! The `harvest` command.

use super::load::{SafeguardFlags, pipeline_for};
use crate::cli::exit_status::ExitStatus;
use crate::cli::flags::PipelineFlags;
use crate::cli::output::job_files::JobFiles;
use crate::cli::output::terminal::print_stderr;
use crate::cli::store_flags::seconds;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use escidoc_rdf::harvest::{Harvest, Protocol};
use escidoc_rdf::store::RunKind;
use escidoc_rdf::{Error, Result};
use std::path::PathBuf;
use std::time::Duration;

fn protocol() -> impl TypedValueParser<Value = Protocol> {
    PossibleValuesParser::new(["rest", "oai-pmh"]).map(|name| match &*name {
        "oai-pmh" => Protocol::OaiPmh,
        _ => Protocol::Rest,
    })
}

/// Fetch records from a repository and load them
///
/// The first run takes everything, and later runs what has changed. A token for the Authorization
/// header is read from the environment variable ESCIDOC_RDF_TOKEN.
#[derive(Args)]
#[command(after_help = "\
Examples:
  escidoc-rdf harvest https://pubman.example.org --store store --base https://data.example.org/
  escidoc-rdf harvest https://pubman.example.org --store store --unit ou_20 --full --max-removed 5%
  escidoc-rdf harvest https://pubman.example.org/oai --protocol oai-pmh --store store --save pages/

A token for the Authorization header is read from ESCIDOC_RDF_TOKEN.")]
pub struct HarvestArgs {
    /// PubMan's server, or the base URL of an OAI-PMH provider
    url: String,
    /// The store's folder, which is made if it is missing
    #[arg(long, env = "ESCIDOC_RDF_STORE", value_name = "DIR")]
    store: PathBuf,
    /// How to ask
    #[arg(long, default_value = "rest", value_parser = protocol())]
    protocol: Protocol,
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
    #[arg(long, value_name = "N", default_value_t = 250, value_parser = clap::value_parser!(u64).range(2..=5000))]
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
    safeguards: SafeguardFlags,
    #[command(flatten)]
    flags: PipelineFlags,
}

impl HarvestArgs {
    pub fn run(self) -> Result<ExitStatus> {
        let (job, pipeline, mut console) = self.safeguards.prepare(&self.store, RunKind::Harvest, || {
            self.check_flags_fit_protocol()?;
            let job = self.job()?;
            let pipeline = pipeline_for(&self.store, &self.flags)?;
            let files_read = [&self.flags.records.shapes, self.ca_file.as_slice()].concat();
            let console = self.flags.console(&mut JobFiles::new(&[], &files_read))?;
            Ok((job, pipeline, console))
        })?;

        let loaded = job.run(&self.store, &pipeline, &mut console)?;

        let status = self.safeguards.report(&loaded, console, RunKind::Harvest, self.flags.records.quiet)?;
        if loaded.prune_refused {
            print_stderr("Some records were unreadable or did not come, so none was removed for being absent\n");
        }
        Ok(status)
    }

    fn check_flags_fit_protocol(&self) -> Result<()> {
        let has_oai_flag = self.prefix.is_some() || !self.set.is_empty();
        let has_rest_flag = self.context.is_some() || self.unit.is_some() || self.no_units;
        let message = match self.protocol {
            Protocol::Rest if has_oai_flag => "--prefix and --set need --protocol oai-pmh",
            Protocol::OaiPmh if has_rest_flag => {
                "--context, --unit and --no-units need --protocol rest; OAI-PMH has --set"
            }
            _ => return Ok(()),
        };
        Err(Error::Setting(message.to_owned()))
    }

    fn job(&self) -> Result<Harvest> {
        let token = std::env::var_os("ESCIDOC_RDF_TOKEN").unwrap_or_default();
        let mut job = Harvest::new(&self.url, self.protocol)?
            .with_full(self.full)
            .with_dry_run(self.safeguards.dry_run)
            .with_units(!self.no_units)
            .with_page_size(self.page_size)
            .with_retries(self.retries)
            .with_timeout(self.timeout)
            .with_token(&token.to_string_lossy());
        if let Some(limit) = self.safeguards.max_removed {
            job = job.with_max_removed(limit);
        }
        if let Some(context) = &self.context {
            job = job.with_context(context);
        }
        if let Some(unit) = &self.unit {
            job = job.with_unit(unit);
        }
        if let Some(prefix) = &self.prefix {
            job = job.with_prefix(prefix);
        }
        for set in &self.set {
            job = job.with_set(set);
        }
        if let Some(folder) = &self.save {
            job = job.with_save(folder);
        }
        if let Some(file) = self.ca_file.clone().or_else(system_ca_file) {
            job = job.with_ca_file(file);
        }
        Ok(job)
    }
}

fn system_ca_file() -> Option<PathBuf> {
    let file = PathBuf::from(std::env::var_os("SSL_CERT_FILE")?);
    file.is_file().then_some(file)
}

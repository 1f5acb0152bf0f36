//! The `stats`, `backup` and `compact` commands.

use super::changes::note_upgrade;
use crate::cli::exit_status::ExitStatus;
use crate::cli::output::console::Console;
use crate::cli::output::terminal::{print_stderr, print_stdout};
use clap::Args;
use escidoc_rdf::store::{self, History, Store};
use escidoc_rdf::{Error, Result};
use serde::Serialize;
use std::fmt::Display;
use std::path::PathBuf;

/// Show what a store holds
#[derive(Args)]
#[command(
    after_help = "Examples:\n  escidoc-rdf stats --store store\n  escidoc-rdf stats --store store --history --format json"
)]
pub struct StatsArgs {
    /// The store's folder
    #[arg(long, env = "ESCIDOC_RDF_STORE", value_name = "DIR")]
    store: PathBuf,
    /// Show the latest loads, harvests and restores, with their outcomes, counts and findings
    #[arg(long)]
    history: bool,
    /// The form of the figures
    #[arg(long, default_value = "text", value_parser = ["text", "json"])]
    format: String,
    /// The same as --format json
    #[arg(long)]
    json: bool,
}

impl StatsArgs {
    pub fn run(self) -> Result<ExitStatus> {
        let store = Store::open(&self.store);
        if !self.history {
            return self.show(&store?.stats());
        }
        let history = History::read(&self.store)?;
        // A store that is damaged, or whose first harvest has failed, still has a history.
        if history.runs().is_empty() {
            store?;
        }
        self.show(&history)
    }

    fn show(&self, figures: &(impl Serialize + Display)) -> Result<ExitStatus> {
        if self.json || self.format == "json" {
            let json = serde_json::to_string_pretty(figures).map_err(|error| Error::Output(error.into()))?;
            print_stdout(json + "\n")?;
        } else {
            print_stdout(figures.to_string())?;
        }
        Ok(ExitStatus::Done)
    }
}

/// Copy a store, while others read and load
///
/// The copy is a store of its own. It is verified as it is made, and `restore` brings its records back.
#[derive(Args)]
#[command(after_help = "Examples:\n  escidoc-rdf backup --store store backups/monday")]
pub struct BackupArgs {
    /// The store's folder
    #[arg(long, env = "ESCIDOC_RDF_STORE", value_name = "DIR")]
    store: PathBuf,
    /// The folder for the copy, which must be missing or empty
    target: PathBuf,
}

impl BackupArgs {
    pub fn run(self) -> Result<ExitStatus> {
        let store = Store::open(&self.store)?;
        store.backup(&self.target)?;
        print_stderr(&format!("Records copied: {}\n", store.stats().records));
        Ok(ExitStatus::Done)
    }
}

/// Rebuild a store, so that the text of withdrawn and replaced records is gone from the disk
#[derive(Args)]
#[command(after_help = "Examples:\n  escidoc-rdf compact --store store")]
pub struct CompactArgs {
    /// The store's folder
    #[arg(long, env = "ESCIDOC_RDF_STORE", value_name = "DIR")]
    store: PathBuf,
    /// Print no progress and no summary
    #[arg(short, long)]
    quiet: bool,
}

impl CompactArgs {
    pub fn run(self) -> Result<ExitStatus> {
        let mut console = Console::new(self.quiet);
        let done = store::compact(&self.store, &mut console)?;
        let megabytes = |bytes: u64| format!("{:.1} MB", bytes as f64 / 1e6);
        let mut summary =
            format!("Compacted from {} to {}\n", megabytes(done.bytes_before), megabytes(done.bytes_after));
        if done.dropped_undo {
            summary += "The previous ledger is dropped, so `restore` can no longer undo the last change\n";
        }
        console.close(&summary);
        note_upgrade(done.upgraded);
        if done.generations_held > 0 {
            print_stderr(
                "A reader still holds an old generation, whose text stays on disk; \
                 compact again when it has finished\n",
            );
        }
        if done.generations_in_doubt > 0 {
            print_stderr(
                "The folder `generations` holds one that is not provably this store's, whose text stays on disk; \
                 look at it, and move it away\n",
            );
        }
        Ok(ExitStatus::done_if(done.generations_held == 0 && done.generations_in_doubt == 0))
    }
}

//! `load`, and what it shares with `harvest`.

use super::changes::{print_changes, say_changes, say_republications, say_stopped};
use super::console::Console;
use super::flags::Checking;
use super::job_files::JobFiles;
use super::status::Status;
use super::terminal::say;
use clap::Args;
use escidoc_rdf::store::{self, History, Loaded, RemovalLimit, RunKind, Store};
use escidoc_rdf::{Pipeline, Result, printable};
use std::path::{Path, PathBuf};

/// Load records into a store, all or nothing
///
/// A record replaces the one with its id, unless that is newer. A withdrawn record is removed.
#[derive(Args)]
#[command(after_help = "\
Examples:
  escidoc-rdf load export/ --store store --base https://data.example.org/
  escidoc-rdf load tonight.tar.gz --store store --prune --max-removed 5% --report findings.html
  escidoc-rdf load tonight.tar.gz --store store --prune --dry-run")]
pub struct Load {
    /// XML or JSON files, archives of them, folders, or - for the standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The store's folder, which is made if it is missing
    #[arg(long, env = "ESCIDOC_RDF_STORE", value_name = "DIR")]
    store: PathBuf,
    /// The input is complete: remove the records of its kinds that it no longer has
    #[arg(long)]
    prune: bool,
    /// Take the input's records even where the store has a higher version
    #[arg(long)]
    force: bool,
    /// Let --force bring back withdrawn records, and links to files that have since been closed
    #[arg(long, requires = "force")]
    republish: bool,
    #[command(flatten)]
    caution: Caution,
    #[command(flatten)]
    checking: Checking,
}

impl Load {
    pub fn run(self) -> Result<Status> {
        let mut files = JobFiles::new(&self.inputs, &self.checking.reading.shapes);
        let (pipeline, mut console) = self.caution.prepare(&self.store, RunKind::Load, || {
            Ok((pipeline_for(&self.store, &self.checking)?, self.checking.console(&mut files)?))
        })?;
        let mut load = store::Load::new(&self.store)
            .with_prune(self.prune)
            .with_force(self.force)
            .with_republish(self.republish)
            .with_dry_run(self.caution.dry_run);
        if let Some(limit) = self.caution.max_removed {
            load = load.with_max_removed(limit);
        }

        let loaded = load.run(&pipeline, files.inputs(), &mut console)?;

        let status = self.caution.report(&loaded, console, RunKind::Load, self.checking.reading.quiet)?;
        if loaded.prune_refused {
            say("--prune is refused, because some input was unreadable; the store is as it was. \
                 Mend it, or load without --prune\n");
        }
        Ok(status)
    }
}

/// Records that go into a store take its base.
pub fn pipeline_for(store: &Path, checking: &Checking) -> Result<Pipeline> {
    let store = Store::open_if_loaded(store)?;
    checking.pipeline(store.as_ref().map(Store::base))
}

/// The flags that keep a load or a harvest from doing harm.
#[derive(Args)]
pub struct Caution {
    /// Refuse to remove more records than this for being absent, such as 200 or 5%; a percentage always allows ten
    #[arg(long, env = "ESCIDOC_RDF_MAX_REMOVED", value_name = "N|N%")]
    pub max_removed: Option<RemovalLimit>,
    /// Print what would be added, changed and removed, and change nothing
    #[arg(long)]
    pub dry_run: bool,
}

impl Caution {
    /// Does what must precede a run. If that fails, so has the run, and the store's history says so.
    pub fn prepare<T>(&self, store: &Path, command: RunKind, prepare: impl FnOnce() -> Result<T>) -> Result<T> {
        prepare().inspect_err(|error| {
            if !self.dry_run {
                let _ = History::record_failure(store, command, error);
            }
        })
    }

    /// Ends the console with the summary, and with what the run has added, changed and removed.
    pub fn report(&self, loaded: &Loaded, console: Console, command: RunKind, quiet: bool) -> Result<Status> {
        console.finish(&loaded.summary, "taken")?;
        let changes = [&loaded.added[..], &loaded.changed, &loaded.removed];
        let has_happened = !self.dry_run && loaded.stopped_by.is_none();
        if loaded.summary.refused {
            say("The store is as it was, because there are violations and --on-invalid is fail\n");
        } else if !quiet {
            say_changes(command, has_happened, changes, loaded.unchanged);
        }
        if self.dry_run {
            print_changes(changes)?;
        }
        say_republications(&loaded.republished, has_happened);
        if let Some(error) = &loaded.history_error {
            say(&format!("warning: this run is missing from the store's history: {}\n", printable(error)));
        }
        if let Some(safeguard) = loaded.stopped_by {
            return Ok(say_stopped(safeguard));
        }
        if loaded.is_large_removal {
            let (verb, advice) =
                if has_happened { ("were", "`escidoc-rdf restore` undoes this, and ") } else { ("would be", "") };
            say(&format!(
                "warning: {} records, over 5% of the store, {verb} removed for being absent from the input; \
                 {advice}--max-removed sets a limit\n",
                loaded.absent
            ));
        }
        Ok(Status::done_if(loaded.summary.is_complete()))
    }
}

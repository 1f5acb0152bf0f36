//! The `load` command, and the parts of it that `harvest` shares.

use super::changes::{note_upgrade, print_change_list, report_change_counts, report_safeguard, warn_of_republications};
use crate::cli::exit_status::ExitStatus;
use crate::cli::flags::PipelineFlags;
use crate::cli::output::console::Console;
use crate::cli::output::job_files::JobFiles;
use crate::cli::output::terminal::print_stderr;
use clap::Args;
use escidoc_rdf::store::{History, Load, Loaded, RemovalLimit, RunKind, Store};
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
pub struct LoadArgs {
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
    safeguards: SafeguardFlags,
    #[command(flatten)]
    flags: PipelineFlags,
}

impl LoadArgs {
    pub fn run(self) -> Result<ExitStatus> {
        let mut files = JobFiles::new(&self.inputs, &self.flags.records.shapes);
        let (pipeline, mut console) = self.safeguards.prepare(&self.store, RunKind::Load, || {
            let pipeline = pipeline_for(&self.store, &self.flags)?;
            let console = self.flags.console(&mut files)?;
            Ok((pipeline, console))
        })?;
        let mut load = Load::new(&self.store)
            .with_prune(self.prune)
            .with_force(self.force)
            .with_republish(self.republish)
            .with_dry_run(self.safeguards.dry_run);
        if let Some(limit) = self.safeguards.max_removed {
            load = load.with_max_removed(limit);
        }

        let loaded = load.run(&pipeline, files.inputs(), &mut console)?;

        let status = self.safeguards.report(&loaded, console, RunKind::Load, self.flags.records.quiet)?;
        if loaded.prune_refused {
            print_stderr(
                "--prune is refused, because some input was unreadable; the store is as it was. \
                 Mend it, or load without --prune\n",
            );
        }
        Ok(status)
    }
}

/// The pipeline for records that go into a store. They take the store's base IRI by default.
pub fn pipeline_for(store: &Path, flags: &PipelineFlags) -> Result<Pipeline> {
    let store = Store::open_if_loaded(store)?;
    flags.pipeline(store.as_ref().map(Store::base))
}

/// The flags that keep a load or a harvest from doing harm.
#[derive(Args)]
pub struct SafeguardFlags {
    /// Refuse to remove more records than this for being absent, such as 200 or 5%; a percentage always allows ten
    #[arg(long, env = "ESCIDOC_RDF_MAX_REMOVED", value_name = "N|N%")]
    pub max_removed: Option<RemovalLimit>,
    /// Print what would be added, changed and removed, and change nothing
    #[arg(long)]
    pub dry_run: bool,
}

impl SafeguardFlags {
    /// Runs the setup of a load or harvest. A failure is recorded as a failed run in the store's history.
    pub fn prepare<T>(&self, store: &Path, command: RunKind, prepare: impl FnOnce() -> Result<T>) -> Result<T> {
        prepare().inspect_err(|error| {
            if !self.dry_run {
                let _ = History::record_failure(store, command, error);
            }
        })
    }

    /// Prints the summary, what the run added, changed and removed, and any warnings.
    pub fn report(&self, loaded: &Loaded, console: Console, command: RunKind, quiet: bool) -> Result<ExitStatus> {
        console.finish(&loaded.summary, "taken")?;
        let changes = [&loaded.added[..], &loaded.changed, &loaded.removed];
        let was_applied = !self.dry_run && loaded.stopped_by.is_none();
        if loaded.summary.refused {
            print_stderr("The store is as it was, because there are violations and --on-invalid is fail\n");
        } else if !quiet {
            report_change_counts(command, was_applied, changes, loaded.unchanged);
        }
        if self.dry_run {
            print_change_list(changes)?;
        }
        warn_of_republications(&loaded.republished, was_applied);
        note_upgrade(loaded.upgraded);
        if let Some(error) = &loaded.history_error {
            print_stderr(&format!("warning: this run is missing from the store's history: {}\n", printable(error)));
        }
        if let Some(safeguard) = loaded.stopped_by {
            return Ok(report_safeguard(safeguard));
        }
        if loaded.is_large_removal {
            let (verb, advice) =
                if was_applied { ("were", "`escidoc-rdf restore` undoes this, and ") } else { ("would be", "") };
            print_stderr(&format!(
                "warning: {} records, over 5% of the store, {verb} removed for being absent from the input; \
                 {advice}--max-removed sets a limit\n",
                loaded.absent
            ));
        }
        Ok(ExitStatus::done_if(loaded.summary.is_complete()))
    }
}

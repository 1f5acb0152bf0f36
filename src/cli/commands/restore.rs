//! The `restore` and `verify` commands.

use super::changes::{note_upgrade, print_change_list, report_change_counts, report_safeguard, warn_of_republications};
use crate::cli::exit_status::ExitStatus;
use crate::cli::output::console::Console;
use crate::cli::output::terminal::{print_stderr, print_stdout};
use clap::Args;
use escidoc_rdf::store::{self, Restore, RunKind};
use escidoc_rdf::{Result, printable};
use std::path::PathBuf;

/// Undo the last load or harvest, or give a store the records of a backup
///
/// It works in place, also over a damaged store. Followers of OAI-PMH and of export --since receive every difference.
#[derive(Args)]
#[command(after_help = "\
Examples:
  escidoc-rdf restore --store store --dry-run
  escidoc-rdf restore --store store
  escidoc-rdf restore --store store backups/monday")]
pub struct RestoreArgs {
    /// The store's folder
    #[arg(long, env = "ESCIDOC_RDF_STORE", value_name = "DIR")]
    store: PathBuf,
    /// A backup of the store [default: the store as it was before its last change]
    backup: Option<PathBuf>,
    /// Bring back withdrawn records, and links to files that have since been closed
    #[arg(long)]
    republish: bool,
    /// Print what would be added, changed and removed, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Print no progress and no summary
    #[arg(short, long)]
    quiet: bool,
}

impl RestoreArgs {
    pub fn run(self) -> Result<ExitStatus> {
        let restore = match &self.backup {
            Some(backup) => Restore::from_backup(&self.store, backup),
            None => Restore::undo(&self.store),
        };
        let restore = restore.with_republish(self.republish).with_dry_run(self.dry_run);

        let restored = restore.run(&mut Console::new(self.quiet))?;

        let changes = [&restored.added[..], &restored.changed, &restored.removed];
        let was_applied = !self.dry_run && restored.stopped_by.is_none();
        if !self.quiet {
            report_change_counts(RunKind::Restore, was_applied, changes, restored.unchanged);
        }
        if self.dry_run {
            print_change_list(changes)?;
        }
        warn_of_republications(&restored.republished, was_applied);
        if restored.was_damaged && !restored.republished.is_empty() {
            print_stderr(
                "note: the store is damaged, so a record or link that is gone counts as closed where its entry is lost\n",
            );
        } else if restored.was_damaged && was_applied && !self.quiet {
            print_stderr("The store was damaged, and has been built anew\n");
        }
        if was_applied {
            note_upgrade(restored.upgraded);
        }
        if restored.followers_must_restart {
            print_stderr(
                "warning: there is no readable ledger that says what this store had, so followers of OAI-PMH and of \
                 `export --since` must start again\n",
            );
        }
        if restored.may_have_republished {
            print_stderr(
                "warning: the store is too damaged to tell all that has been withdrawn or closed since the backup. \
                 Load or harvest before you publish it\n",
            );
        }
        Ok(restored.stopped_by.map_or(ExitStatus::Done, report_safeguard))
    }
}

/// Read every file of a store, and check the ledger, the database and the indexes against each other
///
/// It ends with status 1 if anything is damaged, and says how to repair it.
#[derive(Args)]
#[command(after_help = "Examples:\n  escidoc-rdf verify --store store\n  escidoc-rdf verify --store backups/monday")]
pub struct VerifyArgs {
    /// The store's folder
    #[arg(long, env = "ESCIDOC_RDF_STORE", value_name = "DIR")]
    store: PathBuf,
    /// Print only what is damaged
    #[arg(short, long)]
    quiet: bool,
}

impl VerifyArgs {
    pub fn run(self) -> Result<ExitStatus> {
        let found = store::verify(&self.store, &mut Console::new(self.quiet))?;
        for damage in &found.damage {
            print_stderr(&format!("{}\n", printable(&damage.to_string())));
        }
        if found.damage.is_empty() && !self.quiet {
            print_stdout(format!("The store is sound: {} records, {} triples\n", found.records, found.triples))?;
            if found.lacks_checksums {
                print_stderr(
                    "note: the ledger is of format 1 and has no checksums; the next load, harvest or compact adds them\n",
                );
            }
        }
        Ok(ExitStatus::done_if(found.damage.is_empty()))
    }
}

//! `load`, and what it shares with `harvest`.

use super::console::Console;
use super::flags::Checking;
use super::job_files::JobFiles;
use super::status::Status;
use super::terminal::{print, say};
use clap::Args;
use escidoc_rdf::store::{self, Loaded, Store};
use escidoc_rdf::{Pipeline, Result};
use std::path::{Path, PathBuf};

/// Load records into a store, all or nothing
///
/// A record replaces the one with its id, unless that is newer. A withdrawn record is removed.
#[derive(Args)]
#[command(after_help = "\
Examples:
  escidoc-rdf load export/ --store store --base https://data.example.org/
  escidoc-rdf load tonight.tar.gz --store store --prune --report findings.html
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
    /// Print what would be added, changed and removed, and change nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    checking: Checking,
}

impl Load {
    pub fn run(self) -> Result<Status> {
        let pipeline = pipeline_for(&self.store, &self.checking)?;
        let mut files = JobFiles::new(&self.inputs, &self.checking.reading.shapes);
        let mut console = self.checking.console(&mut files)?;

        let load = store::Load::new(&self.store).with_prune(self.prune).with_dry_run(self.dry_run);
        let loaded = load.run(&pipeline, files.inputs(), &mut console)?;

        let subject = if self.dry_run { "A load would have" } else { "Store:" };
        tell_of_load(&loaded, console, subject, self.checking.reading.quiet)?;
        if loaded.prune_refused {
            say("--prune is refused, because some input was unreadable; the store is as it was. \
                 Mend it, or load without --prune\n");
        }
        if self.dry_run {
            print(list_of_changes(&loaded))?;
        }
        Ok(Status::done_if(loaded.summary.is_complete()))
    }
}

/// Records that go into a store take its base.
pub fn pipeline_for(store: &Path, checking: &Checking) -> Result<Pipeline> {
    let store = Store::open_if_loaded(store)?;
    checking.pipeline(store.as_ref().map(Store::base))
}

/// Ends the console with the summary, and with what `subject` has added, changed and removed.
pub fn tell_of_load(loaded: &Loaded, console: Console, subject: &str, quiet: bool) -> Result<()> {
    console.finish(&loaded.summary, "taken")?;
    if loaded.summary.refused {
        say("The store is as it was, because there are violations and --on-invalid is fail\n");
    } else if !quiet {
        let added = loaded.added.len();
        let changed = loaded.changed.len();
        let removed = loaded.removed.len();
        say(&format!(
            "{subject} {added} added, {changed} changed, {removed} removed, {} unchanged\n",
            loaded.unchanged
        ));
    }
    Ok(())
}

fn list_of_changes(loaded: &Loaded) -> String {
    let mut list = String::new();
    for (verb, iris) in [("add", &loaded.added), ("change", &loaded.changed), ("remove", &loaded.removed)] {
        for iri in iris {
            list += &format!("{verb} {iri}\n");
        }
    }
    list
}

//! `load`, `export`, `stats`, `backup` and `compact`.

use super::console::{Console, say};
use super::destination::Destination;
use super::flags::{Checking, RdfOutput, inputs};
use super::serve::Describing;
use super::{Outcome, print};
use clap::Args;
use escidoc_rdf::store::{self, Loaded, Selection, Store};
use escidoc_rdf::{Error, Format, Pipeline, Result};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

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
    #[arg(long, value_name = "DIR")]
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

/// Begins a job whose records go into a store, and so take its base.
pub fn begin(store: &Path, checking: &Checking, sources: &[PathBuf]) -> Result<(Pipeline, Console)> {
    checking.begin(Store::open_if_loaded(store)?.as_ref().map(Store::base), sources)
}

pub fn finish(loaded: &Loaded, console: Console, quiet: bool, dry_run: bool) -> Outcome {
    let Loaded { summary, added, changed, removed, unchanged, .. } = loaded;
    console.finish(summary, "taken")?;
    if summary.refused {
        say("The store is as it was, because there are violations and --on-invalid is fail\n");
    } else if !quiet {
        let (subject, counts) =
            (if dry_run { "A load would have" } else { "Store:" }, [added, changed, removed].map(Vec::len));
        say(&format!(
            "{subject} {} added, {} changed, {} removed, {unchanged} unchanged\n",
            counts[0], counts[1], counts[2]
        ));
    }
    Ok(summary.is_complete())
}

impl Load {
    pub fn run(self) -> Outcome {
        let (pipeline, mut console) = begin(&self.store, &self.checking, &self.inputs)?;
        let load = store::Load::new(&self.store).with_prune(self.prune).with_dry_run(self.dry_run);
        let loaded = load.run(&pipeline, &inputs(&self.inputs), &mut console)?;
        let is_complete = finish(&loaded, console, self.checking.reading.quiet, self.dry_run)?;
        if loaded.prune_refused {
            say(
                "--prune is refused, because some input was unreadable; the store is as it was. Mend it, or load without --prune\n",
            );
        }
        if self.dry_run {
            let lists = [("add", &loaded.added), ("change", &loaded.changed), ("remove", &loaded.removed)];
            print(
                lists
                    .iter()
                    .flat_map(|(verb, iris)| iris.iter().map(move |iri| format!("{verb} {iri}\n")))
                    .collect::<String>(),
            )?;
        }
        Ok(is_complete)
    }
}

/// Write a store's records as RDF
#[derive(Args)]
#[command(after_help = "\
Examples:
  escidoc-rdf export --store store -o dump.nt.gz
  escidoc-rdf export --store store --since 2026-03-13 -o changed.ttl --deleted deleted.txt
  escidoc-rdf export --store store --profile event --format turtle")]
pub struct Export {
    /// The store's folder
    #[arg(long, value_name = "DIR")]
    store: PathBuf,
    #[command(flatten)]
    rdf: RdfOutput,
    /// Only the records that a load changed at this time or later, such as 2026-03-13T10:15:00Z
    #[arg(long, value_name = "DATE", value_parser = store::parse_time)]
    since: Option<SystemTime>,
    /// Write the IRIs of the withdrawn and removed records to this file, one a line
    #[arg(long, value_name = "FILE")]
    deleted: Option<PathBuf>,
    /// Only the records that are or hold this profile, such as event or legal-case; repeatable
    #[arg(long, value_name = "NAME")]
    profile: Vec<String>,
    /// Print no progress and no summary
    #[arg(short, long)]
    quiet: bool,
    /// Write a description of the whole store in VoID and DCAT to this file [default format: turtle]
    #[arg(long, value_name = "FILE")]
    void: Option<PathBuf>,
    #[command(flatten)]
    describing: Describing,
}

impl Export {
    pub fn run(self) -> Outcome {
        let (store, description) = (Store::open(&self.store)?, self.describing.description()?);
        let selection = self.profile.iter().fold(Selection::new(), Selection::with_profile);
        let selection = self.since.into_iter().fold(selection, Selection::with_since);
        let (mut out, mut console) = (Destination::open(self.rdf.output.as_deref(), &[])?, Console::new(self.quiet));
        let mut deleted = self
            .deleted
            .as_deref()
            .map(|path| Destination::open(Some(path), self.rdf.output.as_slice()))
            .transpose()?;
        let others = [self.rdf.output.as_slice(), self.deleted.as_slice()].concat();
        let mut void = self.void.as_deref().map(|path| Destination::open(Some(path), &others)).transpose()?;
        let exported = store.export(&selection, self.rdf.format(), &mut out, &mut console)?;
        let gone = deleted.as_mut().map(|file| store.export_deleted(&selection, file)).transpose()?;
        if let Some((file, path)) = void.as_mut().zip(self.void) {
            store.describe(&description, Format::from_path(&path).unwrap_or(Format::Turtle), file)?;
        }
        [Some(out), deleted, void].into_iter().flatten().try_for_each(Destination::commit)?;
        let gone = gone.map(|count| format!("; deleted records listed: {count}")).unwrap_or_default();
        console.close(&format!("Records written: {}, with {} triples{gone}\n", exported.records, exported.triples));
        Ok(true)
    }
}

/// Show what a store holds
#[derive(Args)]
#[command(after_help = "Examples:\n  escidoc-rdf stats --store store\n  escidoc-rdf stats --store store --format json")]
pub struct Stats {
    /// The store's folder
    #[arg(long, value_name = "DIR")]
    store: PathBuf,
    /// The form of the figures
    #[arg(long, default_value = "text", value_parser = ["text", "json"])]
    format: String,
    /// The same as --format json
    #[arg(long)]
    json: bool,
}

impl Stats {
    pub fn run(self) -> Outcome {
        let stats = Store::open(&self.store)?.stats();
        if self.json || self.format == "json" {
            return print(serde_json::to_string_pretty(&stats).map_err(|error| Error::Output(error.into()))? + "\n");
        }
        print(stats.to_string())
    }
}

/// Copy a store, while others read and load
///
/// The copy is a store of its own. To restore it, use it, or back it up to where the store was.
#[derive(Args)]
#[command(after_help = "Examples:\n  escidoc-rdf backup --store store backups/monday")]
pub struct Backup {
    /// The store's folder
    #[arg(long, value_name = "DIR")]
    store: PathBuf,
    /// The folder for the copy, which must be missing or empty
    target: PathBuf,
}

impl Backup {
    pub fn run(self) -> Outcome {
        let store = Store::open(&self.store)?;
        store.backup(&self.target)?;
        say(&format!("Records copied: {}\n", store.stats().records));
        Ok(true)
    }
}

/// Rebuild a store, so that the text of withdrawn and replaced records is gone from the disk
#[derive(Args)]
#[command(after_help = "Examples:\n  escidoc-rdf compact --store store")]
pub struct Compact {
    /// The store's folder
    #[arg(long, value_name = "DIR")]
    store: PathBuf,
    /// Print no progress and no summary
    #[arg(short, long)]
    quiet: bool,
}

impl Compact {
    pub fn run(self) -> Outcome {
        let mut console = Console::new(self.quiet);
        let done = store::compact(&self.store, &mut console)?;
        console.close(&format!(
            "Compacted from {:.1} MB to {:.1} MB\n",
            done.bytes_before as f64 / 1e6,
            done.bytes_after as f64 / 1e6
        ));
        if done.generations_held > 0 {
            say(
                "A reader still holds an old generation, whose text stays on disk; compact again when it has finished\n",
            );
        }
        Ok(done.generations_held == 0)
    }
}

//! The `export` command.

use crate::cli::exit_status::ExitStatus;
use crate::cli::flags::RdfOutputFlags;
use crate::cli::output::console::Console;
use crate::cli::output::destination::Destination;
use crate::cli::output::job_files::{JobFiles, OutputKind, warn_of_unknown_extension};
use crate::cli::store_flags::DescriptionFlags;
use clap::Args;
use escidoc_rdf::store::{self, Selection, Store};
use escidoc_rdf::{Format, Result};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// Write a store's records as RDF
#[derive(Args)]
#[command(after_help = "\
Examples:
  escidoc-rdf export --store store -o dump.nt.gz
  escidoc-rdf export --store store --since 2026-03-13 -o changed.ttl --deleted deleted.txt
  escidoc-rdf export --store store --profile event --format turtle")]
pub struct ExportArgs {
    /// The store's folder
    #[arg(long, env = "ESCIDOC_RDF_STORE", value_name = "DIR")]
    store: PathBuf,
    #[command(flatten)]
    rdf: RdfOutputFlags,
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
    metadata: DescriptionFlags,
}

impl ExportArgs {
    pub fn run(self) -> Result<ExitStatus> {
        let store = Store::open(&self.store)?;
        let description = self.metadata.description()?;
        let selection = self.selection()?;
        let mut files = JobFiles::new(&[], self.rdf.view_file().as_slice());
        let has_several_outputs = self.deleted.is_some() || self.void.is_some();
        let mut open = |path: Option<&Path>| -> Result<Destination> {
            Ok(files.open_output(path, OutputKind::FromStore)?.with_ignore_broken_pipe(has_several_outputs))
        };
        let mut records = open(self.rdf.output.as_deref())?;
        let mut deleted = self.deleted.as_deref().map(|path| open(Some(path))).transpose()?;
        let mut void = self.void.as_deref().map(|path| open(Some(path))).transpose()?;
        let mut console = Console::new(self.quiet);

        let exported = store.export(&selection, self.rdf.choose_format(), &mut records, &mut console)?;
        let mut summary = format!("Records written: {}, with {} triples", exported.records, exported.triples);
        if let Some(deleted) = &mut deleted {
            let count = store.export_deleted(&selection, deleted)?;
            summary += &format!("; deleted records listed: {count}");
        }
        if let Some(void) = &mut void {
            store.describe(&description, self.choose_void_format(), void)?;
        }
        if self.since.is_some() {
            summary +=
                &format!("\nTo miss no change, go on with --since {}", store::format_time(store.complete_until()));
        }

        // No file is committed until all of them are written.
        for destination in [Some(records), deleted, void].into_iter().flatten() {
            destination.commit()?;
        }
        console.close(&(summary + "\n"));
        Ok(ExitStatus::Done)
    }

    fn selection(&self) -> Result<Selection> {
        let mut selection = Selection::new();
        for profile in &self.profile {
            selection = selection.with_profile(profile);
        }
        if let Some(time) = self.since {
            selection = selection.with_since(time);
        }
        if let Some(view) = self.rdf.view()? {
            selection = selection.with_view(view);
        }
        Ok(selection)
    }

    fn choose_void_format(&self) -> Format {
        self.void.as_deref().and_then(Format::from_path).unwrap_or_else(|| {
            warn_of_unknown_extension(self.void.as_deref(), "Turtle", "choose with an extension such as .ttl");
            Format::Turtle
        })
    }
}

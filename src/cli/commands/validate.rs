//! The `validate` command.

use crate::cli::exit_status::ExitStatus;
use crate::cli::flags::RecordFlags;
use crate::cli::output::console::Console;
use crate::cli::output::job_files::{JobFiles, OutputKind, warn_of_unknown_extension};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use escidoc_rdf::{Input, ReportFormat, Result, Summary};
use std::path::PathBuf;

fn report_format() -> impl TypedValueParser<Value = ReportFormat> {
    let names = PossibleValuesParser::new(["text", "jsonl", "csv", "turtle", "html"]);
    names.map(|name| ReportFormat::from_name(&name).unwrap_or_default())
}

/// Check records, RDF files or a store, and report what to mend
///
/// Records are validated one at a time. A file with an RDF extension is validated as one graph.
#[derive(Args)]
#[command(after_help = "\
Examples:
  escidoc-rdf validate export/
  escidoc-rdf validate export/ --shapes institute.ttl -o report.html
  escidoc-rdf validate data.ttl --shapes shapes.ttl --no-builtin-shapes --format turtle
  escidoc-rdf validate --store store")]
pub struct ValidateArgs {
    /// XML, JSON or RDF files, archives of records, folders, or - for the standard input
    #[arg(value_name = "INPUT")]
    #[cfg_attr(feature = "store", arg(required_unless_present = "store"))]
    #[cfg_attr(not(feature = "store"), arg(required = true))]
    inputs: Vec<PathBuf>,
    /// Check across the records of this store: missing units, cycles of units, shared DOIs
    #[cfg(feature = "store")]
    #[arg(long, value_name = "DIR", conflicts_with_all = ["inputs", "shapes"])]
    store: Option<PathBuf>,
    /// Write the report to this file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The report's format [default: by the extension of -o, or else text]
    #[arg(long, value_parser = report_format())]
    format: Option<ReportFormat>,
    /// Run only the shapes of --shapes
    #[arg(long, requires = "shapes")]
    no_builtin_shapes: bool,
    #[command(flatten)]
    records: RecordFlags,
}

impl ValidateArgs {
    pub fn run(self) -> Result<ExitStatus> {
        let mut files = JobFiles::new(&self.inputs, &self.records.shapes);
        let out = files.open_output(self.output.as_deref(), OutputKind::Report)?;
        let out = out.with_ignore_broken_pipe(self.records.rejects.is_some());
        let report = self.records.report(self.choose_format(), out);
        let mut console = Console::new(self.records.quiet).with_report(report);

        let summary = self.check(files.inputs(), &mut console)?;

        console.finish(&summary, "checked")?;
        Ok(ExitStatus::done_if(summary.is_complete() && !summary.has_violations()))
    }

    fn choose_format(&self) -> ReportFormat {
        let named = self.format.or_else(|| ReportFormat::from_path(self.output.as_ref()?));
        if named.is_none() {
            warn_of_unknown_extension(self.output.as_deref(), "text", "choose with --format");
        }
        named.unwrap_or_default()
    }

    fn check(&self, inputs: &[Input], console: &mut Console) -> Result<Summary> {
        #[cfg(feature = "store")]
        if let Some(store) = &self.store {
            return escidoc_rdf::store::Store::open(store)?.check(console);
        }
        let settings = self.records.settings(None).with_built_in_shapes(!self.no_builtin_shapes);
        self.records.pipeline(settings)?.validate(inputs, console)
    }
}

//! `convert` and `validate`.

use super::Outcome;
use super::console::{Console, say};
use super::destination::Destination;
use super::flags::{Checking, RdfOutput, Reading, inputs};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use escidoc_rdf::{OnInvalid, ReportFormat};
use std::path::PathBuf;

/// Write records as RDF
#[derive(Args)]
#[command(after_help = "\
Examples:
  escidoc-rdf convert item.xml --format turtle
  escidoc-rdf convert export/ --base https://data.example.org/ -o dump.nt.gz --report findings.html
  escidoc-rdf convert export.zip --on-invalid skip --rejects rejects/ -o clean.ttl")]
pub struct Convert {
    /// XML or JSON files, archives of them, folders, or - for the standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    rdf: RdfOutput,
    #[command(flatten)]
    checking: Checking,
}

impl Convert {
    pub fn run(self) -> Outcome {
        let (pipeline, mut console) =
            self.checking.begin(None, &[&self.inputs[..], self.rdf.output.as_slice()].concat())?;
        let mut out = Destination::open(self.rdf.output.as_deref(), &self.inputs)?;
        if self.checking.on_invalid() == OnInvalid::Fail {
            out = out.held()?;
        }
        let summary = pipeline.convert(&inputs(&self.inputs), self.rdf.format(), &mut out, &mut console)?;
        // A mistyped path must not replace yesterday's dump with an empty one.
        let is_void = summary.read == summary.unreadable
            && !summary.is_readable()
            && self.rdf.output.as_ref().is_some_and(|path| path.is_file());
        if !summary.refused && !is_void {
            out.commit()?;
        }
        console.finish(&summary, if summary.refused { "valid" } else { "written" })?;
        if summary.refused {
            say("Nothing was written, because there are violations and --on-invalid is fail\n");
        } else if is_void {
            say("No record could be read, so the output file stays as it was\n");
        }
        Ok(summary.is_complete())
    }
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
pub struct Validate {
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
    #[arg(long, value_parser = PossibleValuesParser::new(["text", "jsonl", "csv", "turtle", "html"])
        .map(|name| ReportFormat::from_name(&name).unwrap_or_default()))]
    format: Option<ReportFormat>,
    /// Run only the shapes of --shapes
    #[arg(long, requires = "shapes")]
    no_builtin_shapes: bool,
    #[command(flatten)]
    reading: Reading,
}

impl Validate {
    pub fn run(self) -> Outcome {
        let format = self.format.or_else(|| ReportFormat::from_path(self.output.as_ref()?)).unwrap_or_default();
        let report = self.reading.report(format, Destination::open(self.output.as_deref(), &self.inputs)?);
        let mut console = Console::new(self.reading.quiet).with_report(report);
        let summary = self.check(&mut console)?;
        console.finish(&summary, "checked")?;
        Ok(summary.is_complete() && !summary.has_violations())
    }

    fn check(&self, console: &mut Console) -> escidoc_rdf::Result<escidoc_rdf::Summary> {
        #[cfg(feature = "store")]
        if let Some(store) = &self.store {
            return escidoc_rdf::store::Store::open(store)?.check(console);
        }
        let settings = self.reading.settings(None).with_built_in_shapes(!self.no_builtin_shapes);
        self.reading.pipeline(settings)?.validate(&inputs(&self.inputs), console)
    }
}

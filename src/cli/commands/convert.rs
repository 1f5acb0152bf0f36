//! The `convert` command.

use crate::cli::exit_status::ExitStatus;
use crate::cli::flags::{PipelineFlags, RdfOutputFlags};
use crate::cli::output::job_files::{JobFiles, OutputKind};
use crate::cli::output::terminal::print_stderr;
use clap::Args;
use escidoc_rdf::{OnInvalid, Result, Summary};
use std::path::PathBuf;

/// Write records as RDF
#[derive(Args)]
#[command(after_help = "\
Examples:
  escidoc-rdf convert item.xml --format turtle
  escidoc-rdf convert export/ --base https://data.example.org/ -o dump.nt.gz --report findings.html
  escidoc-rdf convert export/ --vocabulary schema -o schema.ttl
  escidoc-rdf convert export.zip --on-invalid skip --rejects rejects/ -o clean.ttl")]
pub struct ConvertArgs {
    /// XML or JSON files, archives of them, folders, or - for the standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    rdf: RdfOutputFlags,
    #[command(flatten)]
    flags: PipelineFlags,
}

impl ConvertArgs {
    pub fn run(self) -> Result<ExitStatus> {
        let Self { inputs, rdf, flags } = &self;
        let pipeline = flags.pipeline(None)?;
        let view = rdf.view()?;
        let mut files = JobFiles::new(inputs, &[&flags.records.shapes, rdf.view_file().as_slice()].concat());
        let mut console = flags.console(&mut files)?;
        let has_other_outputs = flags.report.is_some() || flags.records.rejects.is_some();
        let mut out =
            files.open_output(rdf.output.as_deref(), OutputKind::Records)?.with_ignore_broken_pipe(has_other_outputs);
        if flags.on_invalid == OnInvalid::Fail {
            out = out.deferred()?;
        }

        let format = rdf.choose_format();
        let summary = match &view {
            Some(view) => pipeline.convert_to_view(files.inputs(), view, format, &mut out, &mut console)?,
            None => pipeline.convert(files.inputs(), format, &mut out, &mut console)?,
        };

        let discard_reason = self.reason_to_discard_output(&summary);
        if discard_reason.is_none() {
            out.commit()?;
        }
        console.finish(&summary, if summary.refused { "valid" } else { "written" })?;
        if let Some(reason) = discard_reason {
            print_stderr(reason);
        }
        Ok(ExitStatus::done_if(summary.is_complete()))
    }

    /// The message that explains why the output is not committed, if there is such a reason.
    fn reason_to_discard_output(&self, summary: &Summary) -> Option<&'static str> {
        let has_read_nothing = summary.read == summary.unreadable && !summary.is_readable();
        let replaces_file = self.rdf.output.as_ref().is_some_and(|path| path.is_file());
        if summary.refused {
            Some("Nothing was written, because there are violations and --on-invalid is fail\n")
        } else if has_read_nothing && replaces_file {
            // A mistyped path must not replace yesterday's dump with an empty one.
            Some("No record could be read, so the output file stays as it was\n")
        } else {
            None
        }
    }
}

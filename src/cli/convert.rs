//! `convert`.

use super::earlier_output::OutputKind;
use super::flags::{Checking, RdfOutput};
use super::job_files::JobFiles;
use super::status::Status;
use super::terminal::say;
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
    pub fn run(self) -> Result<Status> {
        let Self { inputs, rdf, checking } = &self;
        let pipeline = checking.pipeline(None)?;
        let view = rdf.view()?;
        let mut files = JobFiles::new(inputs, &[&checking.reading.shapes, rdf.view_file().as_slice()].concat());
        let mut console = checking.console(&mut files)?;
        let has_other_results = checking.report.is_some() || checking.reading.rejects.is_some();
        let mut out =
            files.open_output(rdf.output.as_deref(), OutputKind::Records)?.beside_other_results(has_other_results);
        if checking.on_invalid == OnInvalid::Fail {
            out = out.held()?;
        }

        let format = rdf.choose_format();
        let summary = match &view {
            Some(view) => pipeline.convert_to_view(files.inputs(), view, format, &mut out, &mut console)?,
            None => pipeline.convert(files.inputs(), format, &mut out, &mut console)?,
        };

        let objection = self.objection_to_output(&summary);
        if objection.is_none() {
            out.commit()?;
        }
        console.finish(&summary, if summary.refused { "valid" } else { "written" })?;
        if let Some(objection) = objection {
            say(objection);
        }
        Ok(Status::done_if(summary.is_complete()))
    }

    fn objection_to_output(&self, summary: &Summary) -> Option<&'static str> {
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

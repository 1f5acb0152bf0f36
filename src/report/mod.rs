//! Writes findings as a report, for people or for programs.
//!
//! A [`Report`] passes each finding to the writer for its format: `text`, `turtle` or `html`. JSON Lines and CSV need
//! no state, and are written here. `labels` names rules and subjects in the text and HTML formats.

mod html;
mod labels;
mod text;
mod turtle;

use crate::error::{Error, Result};
use crate::file_name::FileName;
use crate::findings::{Finding, Observer, Summary};
use crate::output::csv::{self, CsvCells};
use html::HtmlReport;
use std::fmt;
use std::io::{self, Write};
use std::path::Path;
use text::TextReport;
use turtle::TurtleReport;

/// The form of a [`Report`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReportFormat {
    /// For a terminal: the first findings of each rule with their source lines, then counts.
    #[default]
    Text,
    /// One JSON object a line.
    JsonLines,
    /// CSV with a header.
    Csv,
    /// A `sh:ValidationReport`.
    Turtle,
    /// One page that needs no other file.
    Html,
}

impl ReportFormat {
    /// The format with this name or file extension.
    pub fn from_name(name: &str) -> Option<Self> {
        Some(match name {
            "text" | "txt" => Self::Text,
            "jsonl" | "ndjson" | "json" => Self::JsonLines,
            "csv" => Self::Csv,
            "turtle" | "ttl" => Self::Turtle,
            "html" | "htm" => Self::Html,
            _ => return None,
        })
    }

    /// The format that a file's extension names, before that of a compression such as `.gz`.
    pub fn from_path(path: &Path) -> Option<Self> {
        Self::from_name(&FileName::of(path).extension)
    }
}

/// An [`Observer`] that writes the findings as they come. Its memory does not grow with them.
///
/// ```
/// use escidoc_rdf::{Input, Pipeline, Report, ReportFormat, Settings};
///
/// let mut report = Report::new(ReportFormat::Csv, Vec::new());
/// let summary = Pipeline::new(Settings::new())?.validate(&[Input::bytes("empty.xml", "")], &mut report)?;
/// let csv = String::from_utf8(report.finish(&summary)?)?;
///
/// assert!(csv.lines().nth(1).unwrap().starts_with("violation,empty-file,"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Report<W: Write> {
    out: W,
    format: ReportFormat,
    csv_cells: CsvCells,
    has_begun: bool,
    text: TextReport,
    turtle: TurtleReport,
    html: HtmlReport,
}

impl<W: Write> fmt::Debug for Report<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report").field("format", &self.format).finish_non_exhaustive()
    }
}

const CSV_COLUMNS: [&str; 9] = ["severity", "code", "message", "file", "line", "record", "node", "path", "value"];

impl<W: Write> Report<W> {
    /// Begins a report.
    pub fn new(format: ReportFormat, out: W) -> Self {
        Self {
            out,
            format,
            csv_cells: CsvCells::Guarded,
            has_begun: false,
            text: TextReport::default(),
            turtle: TurtleReport::new(),
            html: HtmlReport::default(),
        }
    }

    /// Whether text shows every finding, and not only the first of each rule.
    #[must_use]
    pub fn with_all_findings(mut self, all: bool) -> Self {
        self.text.shows_all = all;
        self
    }

    /// Whether CSV cells stay exact. By default one that a spreadsheet would run gets a `'` in front.
    #[must_use]
    pub fn with_exact_csv(self, exact_csv: bool) -> Self {
        Self { csv_cells: if exact_csv { CsvCells::Exact } else { CsvCells::Guarded }, ..self }
    }

    /// Writes the header on the first call. [`Report::new`] cannot do that, because it cannot return an error.
    fn begin(&mut self) -> io::Result<()> {
        if std::mem::replace(&mut self.has_begun, true) {
            return Ok(());
        }
        match self.format {
            ReportFormat::Csv => csv::write_row(&mut self.out, CSV_COLUMNS, CsvCells::Exact),
            ReportFormat::Turtle => self.turtle.begin(&mut self.out),
            ReportFormat::Text | ReportFormat::JsonLines | ReportFormat::Html => Ok(()),
        }
    }

    fn end(&mut self, summary: &Summary) -> io::Result<()> {
        self.begin()?;
        match self.format {
            ReportFormat::Text => self.text.finish(&mut self.out)?,
            ReportFormat::Turtle => self.turtle.finish(&mut self.out)?,
            ReportFormat::Html => self.html.write(summary, &mut self.out)?,
            ReportFormat::JsonLines | ReportFormat::Csv => {}
        }
        self.out.flush()
    }

    /// Ends the report, and gives the writer back.
    pub fn finish(mut self, summary: &Summary) -> Result<W> {
        self.end(summary).map_err(Error::Output)?;
        Ok(self.out)
    }

    fn write_csv_row(&mut self, finding: &Finding) -> io::Result<()> {
        let severity = finding.severity.to_string();
        let line = finding.line.to_string();
        let required = [&severity, &finding.code, &finding.message, &finding.file, &line].map(String::as_str);
        let optional = [&finding.record, &finding.node, &finding.path, &finding.value];
        let optional = optional.map(|cell| cell.as_deref().unwrap_or_default());
        csv::write_row(&mut self.out, required.into_iter().chain(optional), self.csv_cells)
    }
}

impl<W: Write> Observer for Report<W> {
    fn finding(&mut self, finding: &Finding) -> io::Result<()> {
        self.begin()?;
        match self.format {
            ReportFormat::Text => self.text.add(finding, &mut self.out),
            ReportFormat::JsonLines => {
                serde_json::to_writer(&mut self.out, finding)?;
                self.out.write_all(b"\n")
            }
            ReportFormat::Csv => self.write_csv_row(finding),
            ReportFormat::Turtle => self.turtle.add(finding, &mut self.out),
            ReportFormat::Html => {
                self.html.add(finding);
                Ok(())
            }
        }
    }
}

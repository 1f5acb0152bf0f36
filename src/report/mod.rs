//! Writes findings for people and for programs.

mod html;
mod text;
mod turtle;

use crate::error::{Error, Result};
use crate::finding::{Finding, Observer};
use crate::pipeline::Summary;
use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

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

    /// The format that a file's extension names, before any `.gz`.
    pub fn from_path(path: &Path) -> Option<Self> {
        Self::from_name(&crate::output::extension(path)?)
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
    exact_csv: bool,
    has_begun: bool,
    text: text::Text,
    turtle: turtle::Turtle,
    page: html::Page,
}

const COLUMNS: [&str; 9] = ["severity", "code", "message", "file", "line", "record", "node", "path", "value"];

impl<W: Write> Report<W> {
    /// Begins a report.
    pub fn new(format: ReportFormat, out: W) -> Self {
        let (text, turtle, page) = Default::default();
        Self { out, format, exact_csv: false, has_begun: false, text, turtle, page }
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
        Self { exact_csv, ..self }
    }

    fn begin(&mut self) -> io::Result<()> {
        match self.format {
            _ if std::mem::replace(&mut self.has_begun, true) => Ok(()),
            ReportFormat::Csv => write_csv_row(&mut self.out, COLUMNS, true),
            ReportFormat::Turtle => turtle::begin(&mut self.out),
            _ => Ok(()),
        }
    }

    /// Ends the report, and gives the writer back.
    pub fn finish(mut self, summary: &Summary) -> Result<W> {
        let ending = self.begin().and_then(|()| match self.format {
            ReportFormat::Text => self.text.finish(&mut self.out),
            ReportFormat::Turtle => self.turtle.finish(&mut self.out),
            ReportFormat::Html => self.page.write(summary, &mut self.out),
            ReportFormat::JsonLines | ReportFormat::Csv => Ok(()),
        });
        ending.and_then(|()| self.out.flush()).map_err(Error::Output)?;
        Ok(self.out)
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
            ReportFormat::Csv => {
                let (severity, line) = (finding.severity.to_string(), finding.line.to_string());
                let always = [&severity, &finding.code, &finding.message, &finding.file, &line].map(String::as_str);
                let optional = [&finding.record, &finding.node, &finding.path, &finding.value];
                let cells = always.into_iter().chain(optional.map(|cell| cell.as_deref().unwrap_or_default()));
                write_csv_row(&mut self.out, cells, self.exact_csv)
            }
            ReportFormat::Turtle => self.turtle.add(finding, &mut self.out),
            ReportFormat::Html => {
                self.page.add(finding);
                Ok(())
            }
        }
    }
}

/// Writes one row of RFC 4180. Unless it is to be `exact`, no cell begins like a formula.
pub(crate) fn write_csv_row<'a>(
    out: &mut dyn Write,
    cells: impl IntoIterator<Item = &'a str>,
    exact: bool,
) -> io::Result<()> {
    let mut row = String::new();
    for (index, cell) in cells.into_iter().enumerate() {
        let is_number = || cell.parse::<f64>().is_ok_and(f64::is_finite);
        let is_formula = cell.starts_with(['\t', '\r', '\n'])
            || cell.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        let guard = if !exact && is_formula && !is_number() { "'" } else { "" };
        // Some spreadsheets split at semicolons and tabs too.
        let quote =
            if cell.contains([',', '"', '\r', '\n']) || !exact && cell.contains([';', '\t']) { "\"" } else { "" };
        row.extend([if index == 0 { "" } else { "," }, quote, guard, &cell.replace('"', "\"\""), quote]);
    }
    write!(out, "{row}\r\n")
}

/// Text on one line, with nothing in it that a terminal would act on.
///
/// ```
/// assert_eq!(escidoc_rdf::printable("a\u{1b}[2J\nb"), "a\\u{1b}[2J b");
/// ```
pub fn printable(text: &str) -> Cow<'_, str> {
    let acts = |c: char| {
        c.is_control() || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}')
    };
    if !text.contains(acts) {
        return Cow::Borrowed(text);
    }
    let mut out = String::new();
    for c in text.chars() {
        match c {
            '\n' | '\r' | '\t' => out.push(' '),
            _ if acts(c) => out.extend(c.escape_unicode()),
            _ => out.push(c),
        }
    }
    Cow::Owned(out)
}

/// What findings are grouped by. Shapes without an IRI share their codes, so their paths tell them apart.
fn rule(finding: &Finding) -> Cow<'_, str> {
    match &finding.path {
        Some(path) if finding.code.starts_with("shacl-") => format!("{} on {path}", finding.code).into(),
        _ => finding.code.as_str().into(),
    }
}

/// A finding's node, or else its record, without the base: `ou/20`, `item/7#event-1`.
fn subject(finding: &Finding) -> Option<&str> {
    let iri = finding.node.as_ref().or(finding.record.as_ref())?;
    let base = finding.record.as_ref().and_then(|record| {
        let kind = ["item/", "ou/", "record/"].iter().filter_map(|kind| record.rfind(kind)).max()?;
        Some(&record[..kind])
    });
    Some(base.and_then(|base| iri.strip_prefix(base)).unwrap_or(iri))
}

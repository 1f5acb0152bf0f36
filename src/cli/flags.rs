//! The flags that several commands share.

use super::console::{Console, say};
use super::destination::Destination;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use escidoc_rdf::{
    CoordinateOrder, DEFAULT_BASE, Format, Input, OnInvalid, Pipeline, Report, ReportFormat, Result, Settings,
};
use std::path::{Path, PathBuf};

pub const RDF_FORMATS: [&str; 6] = ["ntriples", "turtle", "nquads", "trig", "jsonld", "rdfxml"];

pub fn inputs(paths: &[PathBuf]) -> Vec<Input> {
    paths.iter().map(|path| if path == Path::new("-") { Input::stdin() } else { Input::path(path) }).collect()
}

#[cfg(feature = "store")]
pub fn seconds(text: &str) -> Result<std::time::Duration, &'static str> {
    let seconds = text.parse::<f64>().ok().filter(|seconds| *seconds > 0.0 && *seconds <= 1e7);
    seconds.map(std::time::Duration::from_secs_f64).ok_or("give a number of seconds, above 0 and up to ten million")
}

#[derive(Args)]
pub struct RdfOutput {
    /// Write to this file, which appears whole or not at all; .gz compresses it
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The RDF format [default: by the extension of -o, or else ntriples]
    #[arg(long, value_parser = PossibleValuesParser::new(RDF_FORMATS).map(|name| Format::from_name(&name).unwrap_or_default()))]
    format: Option<Format>,
}

impl RdfOutput {
    pub fn format(&self) -> Format {
        self.format.or_else(|| Format::from_path(self.output.as_ref()?)).unwrap_or_default()
    }
}

/// How records are read, mapped and checked.
#[derive(Args)]
#[command(next_help_heading = "Records")]
pub struct Reading {
    /// The start of every record's IRI [default: the store's, or else https://example.org/]
    #[arg(long, value_name = "IRI")]
    base: Option<String>,
    /// Add the SHACL shapes in this file, which may also define a profile; repeatable
    #[arg(long, value_name = "FILE")]
    shapes: Vec<PathBuf>,
    /// Take pending, submitted and in-revision items too
    #[arg(long)]
    include_unreleased: bool,
    /// The start of links to CoNE persons and journals [default: {base}cone/]
    #[arg(long, value_name = "IRI")]
    cone_base: Option<String>,
    /// The server that files' relative links lead to [default: the base]
    #[arg(long, value_name = "IRI")]
    content_base: Option<String>,
    /// The unit that stands for all outside organisations, and gets no link
    #[arg(long, value_name = "ID", default_value = "persistent22")]
    external_unit: String,
    /// The order of a unit's coordinates, where both are in range
    #[arg(long, value_name = "ORDER", default_value = "lat-lon", value_parser = ["lat-lon", "lon-lat"])]
    coordinate_order: String,
    /// Keep each invalid or unreadable record that is left out as a file in this folder
    #[arg(long, value_name = "DIR")]
    rejects: Option<PathBuf>,
    /// The threads that work on records [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    jobs: Option<u16>,
    /// Print only what makes input unreadable: no progress, other findings or summary
    #[arg(short, long)]
    pub quiet: bool,
    /// In text, show every finding and not only the first five of each rule
    #[arg(long)]
    all_findings: bool,
    /// In CSV, put no ' before a cell that a spreadsheet would run as a formula
    #[arg(long)]
    exact_csv: bool,
}

impl Reading {
    /// `stored_base` is that of the store that the records go into, if it exists.
    pub fn settings(&self, stored_base: Option<&str>) -> Settings {
        let order = if self.coordinate_order == "lon-lat" {
            CoordinateOrder::LongitudeFirst
        } else {
            CoordinateOrder::LatitudeFirst
        };
        let mut settings = Settings::new()
            .with_base(self.base.as_deref().or(stored_base).unwrap_or(DEFAULT_BASE))
            .with_unreleased(self.include_unreleased)
            .with_external_unit(&self.external_unit)
            .with_coordinate_order(order)
            .with_jobs(self.jobs.unwrap_or(0).into());
        settings = self.shapes.iter().fold(settings, Settings::with_shapes);
        settings = self.cone_base.iter().fold(settings, Settings::with_cone_base);
        settings = self.content_base.iter().fold(settings, Settings::with_content_base);
        self.rejects.iter().fold(settings, Settings::with_rejects)
    }

    pub fn pipeline(&self, settings: Settings) -> Result<Pipeline> {
        let pipeline = Pipeline::new(settings)?;
        if self.base.is_none() && pipeline.base() == DEFAULT_BASE && !self.quiet {
            say(&format!("note: IRIs begin with {DEFAULT_BASE}; set your own with --base\n"));
        }
        Ok(pipeline)
    }

    pub fn report(&self, format: ReportFormat, destination: Destination) -> Report<Destination> {
        Report::new(format, destination).with_all_findings(self.all_findings).with_exact_csv(self.exact_csv)
    }
}

/// What is done about findings, where records go somewhere.
#[derive(Args)]
#[command(next_help_heading = "Records")]
pub struct Checking {
    /// Write the findings to this file too: .txt, .jsonl, .csv, .ttl or .html
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Keep a record that has a violation, skip it, or fail and leave the output or store as it was
    #[arg(long, value_name = "WHAT", default_value = "keep", value_parser = ["keep", "skip", "fail"])]
    on_invalid: String,
    #[command(flatten)]
    pub reading: Reading,
}

impl Checking {
    pub fn on_invalid(&self) -> OnInvalid {
        match &*self.on_invalid {
            "skip" => OnInvalid::Skip,
            "fail" => OnInvalid::Fail,
            _ => OnInvalid::Keep,
        }
    }

    /// `sources` are the files that the report must not replace.
    pub fn begin(&self, stored_base: Option<&str>, sources: &[PathBuf]) -> Result<(Pipeline, Console)> {
        let pipeline = self.reading.pipeline(self.reading.settings(stored_base).with_on_invalid(self.on_invalid()))?;
        let mut console = Console::new(self.reading.quiet).with_findings(self.reading.all_findings);
        if let Some(path) = &self.report {
            let format = ReportFormat::from_path(path).unwrap_or_default();
            console = console.with_report(self.reading.report(format, Destination::open(Some(path), sources)?));
        }
        Ok((pipeline, console))
    }
}

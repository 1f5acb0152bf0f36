//! The flags that several commands share.

use super::output::console::Console;
use super::output::destination::Destination;
use super::output::job_files::{JobFiles, OutputKind, warn_of_unknown_extension};
use super::output::terminal::print_stderr;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use escidoc_rdf::{
    CoordinateOrder, DEFAULT_BASE, Error, Format, OnInvalid, Pipeline, Report, ReportFormat, Result, Settings, View,
};
use std::path::PathBuf;

pub const RDF_FORMATS: [&str; 6] = ["ntriples", "turtle", "nquads", "trig", "jsonld", "rdfxml"];

fn rdf_format() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(RDF_FORMATS).map(|name| Format::from_name(&name).unwrap_or_default())
}

fn coordinate_order() -> impl TypedValueParser<Value = CoordinateOrder> {
    PossibleValuesParser::new(["lat-lon", "lon-lat"]).map(|name| match &*name {
        "lon-lat" => CoordinateOrder::LongitudeFirst,
        _ => CoordinateOrder::LatitudeFirst,
    })
}

fn on_invalid() -> impl TypedValueParser<Value = OnInvalid> {
    PossibleValuesParser::new(["keep", "skip", "fail"]).map(|name| match &*name {
        "skip" => OnInvalid::Skip,
        "fail" => OnInvalid::Fail,
        _ => OnInvalid::Keep,
    })
}

/// Where records are written, and how.
#[derive(Args)]
pub struct RdfOutputFlags {
    /// Write to this file, which appears whole or not at all; .gz, .bz2, .xz, .zst or .zip compresses it
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The RDF format [default: by the extension of -o, or else ntriples]
    #[arg(long, value_parser = rdf_format())]
    format: Option<Format>,
    /// Write each record in other terms: `schema` for schema.org's, or a file with a view of your own
    #[arg(long, value_name = "schema|FILE")]
    vocabulary: Option<PathBuf>,
}

impl RdfOutputFlags {
    /// The view's file, unless it is the built-in one.
    pub fn view_file(&self) -> Option<PathBuf> {
        self.vocabulary.clone().filter(|name| name.as_os_str() != "schema")
    }

    pub fn view(&self) -> Result<Option<View>> {
        match self.view_file() {
            Some(path) if !path.exists() => Err(Error::Setting(format!(
                "{}: no such file; --vocabulary takes `schema` or a view's file",
                path.display()
            ))),
            Some(path) => View::from_file(path).map(Some),
            None => Ok(self.vocabulary.as_ref().map(|_| View::schema())),
        }
    }

    /// The format to write. Warns if a file is written in the default format because its name implies none.
    pub fn choose_format(&self) -> Format {
        let named = self.format.or_else(|| Format::from_path(self.output.as_ref()?));
        if named.is_none() {
            warn_of_unknown_extension(self.output.as_deref(), "N-Triples", "choose with --format");
        }
        named.unwrap_or_default()
    }
}

/// How records are read, mapped and checked.
#[derive(Args)]
#[command(next_help_heading = "Records")]
pub struct RecordFlags {
    /// The start of every record's IRI [default: the store's, or else https://example.org/]
    #[arg(long, env = "ESCIDOC_RDF_BASE", value_name = "IRI")]
    base: Option<String>,
    /// Add the SHACL shapes in this file, which may also define a profile; repeatable
    #[arg(long, value_name = "FILE")]
    pub shapes: Vec<PathBuf>,
    /// Take pending, submitted and in-revision items too, and units that are not opened
    #[arg(long)]
    include_unreleased: bool,
    /// Publish the local tags in which this regular expression finds a match [default: none]
    #[arg(long, env = "ESCIDOC_RDF_LOCAL_TAGS", value_name = "REGEX")]
    local_tags: Option<String>,
    /// The start of links to CoNE persons and journals [default: {base}cone/]
    #[arg(long, env = "ESCIDOC_RDF_CONE_BASE", value_name = "IRI")]
    cone_base: Option<String>,
    /// The server that files' relative links lead to [default: the base, or the harvested server]
    #[arg(long, env = "ESCIDOC_RDF_CONTENT_BASE", value_name = "IRI")]
    content_base: Option<String>,
    /// The unit that stands for all outside organisations, and gets no link
    #[arg(long, value_name = "ID", default_value = "persistent22")]
    external_unit: String,
    /// The order of a unit's coordinates, where both are in range
    #[arg(long, value_name = "ORDER", default_value = "lat-lon", value_parser = coordinate_order())]
    coordinate_order: CoordinateOrder,
    /// Keep each invalid or unreadable record that is left out as a file in this folder
    #[arg(long, value_name = "DIR")]
    pub rejects: Option<PathBuf>,
    /// The threads that work on records [default: one for each core]
    #[arg(short, long, env = "ESCIDOC_RDF_JOBS", value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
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

impl RecordFlags {
    /// `stored_base` is the base IRI of the store that the records go into, if that exists.
    pub fn settings(&self, stored_base: Option<&str>) -> Settings {
        let mut settings = Settings::new()
            .with_base(self.base.as_deref().or(stored_base).unwrap_or(DEFAULT_BASE))
            .with_unreleased(self.include_unreleased)
            .with_external_unit(&self.external_unit)
            .with_coordinate_order(self.coordinate_order)
            .with_jobs(self.jobs.unwrap_or(0).into());
        for file in &self.shapes {
            settings = settings.with_shapes(file);
        }
        if let Some(pattern) = &self.local_tags {
            settings = settings.with_local_tags(pattern);
        }
        if let Some(iri) = &self.cone_base {
            settings = settings.with_cone_base(iri);
        }
        if let Some(iri) = &self.content_base {
            settings = settings.with_content_base(iri);
        }
        if let Some(folder) = &self.rejects {
            settings = settings.with_rejects(folder);
        }
        settings
    }

    pub fn pipeline(&self, settings: Settings) -> Result<Pipeline> {
        let pipeline = Pipeline::new(settings)?;
        if self.base.is_none() && pipeline.base() == DEFAULT_BASE && !self.quiet {
            print_stderr(&format!("note: IRIs begin with {DEFAULT_BASE}; set your own with --base\n"));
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
pub struct PipelineFlags {
    /// Write the findings to this file too: .txt, .jsonl, .csv, .ttl or .html
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Keep a record that has a violation, skip it, or fail and leave the output or store as it was
    #[arg(long, value_name = "WHAT", default_value = "keep", value_parser = on_invalid())]
    pub on_invalid: OnInvalid,
    #[command(flatten)]
    pub records: RecordFlags,
}

impl PipelineFlags {
    pub fn pipeline(&self, stored_base: Option<&str>) -> Result<Pipeline> {
        let settings = self.records.settings(stored_base).with_on_invalid(self.on_invalid);
        self.records.pipeline(settings)
    }

    /// A console that shows the findings, and writes them to the report if one is asked for.
    pub fn console(&self, files: &mut JobFiles) -> Result<Console> {
        let console = Console::new(self.records.quiet).with_findings(self.records.all_findings);
        let Some(path) = &self.report else { return Ok(console) };
        let destination = files.open_output(Some(path), OutputKind::Report)?.with_ignore_broken_pipe(true);
        let format = ReportFormat::from_path(path).unwrap_or_else(|| {
            warn_of_unknown_extension(Some(path), "text", "choose with .txt, .jsonl, .csv, .ttl or .html");
            ReportFormat::Text
        });
        Ok(console.with_report(self.records.report(format, destination)))
    }
}

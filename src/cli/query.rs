//! `query`.

use super::console::say;
use super::destination::{Destination, abandon};
use super::flags::{RDF_FORMATS, seconds};
use super::{Outcome, print};
use clap::builder::PossibleValuesParser;
use clap::{ArgGroup, Args};
use escidoc_rdf::query::{self, ResultFormat, named_queries};
use escidoc_rdf::store::Store;
use escidoc_rdf::{Error, Format, Result};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// Ask a store with SPARQL, or with a named query
///
/// The standard prefixes (dc:, dcterms:, eterms:, profile:, schema: and more) need no declaration.
#[derive(Args)]
#[command(group = ArgGroup::new("what").required(true), after_help = "\
Examples:
  escidoc-rdf query --list
  escidoc-rdf query --store store --named unit-publications --param unit=10
  escidoc-rdf query --store store 'SELECT ?title { ?work a profile:publication ; dc:title ?title }'
  escidoc-rdf query --store store --file mine.rq --format csv > answer.csv")]
pub struct Query {
    /// The store's folder
    #[arg(long, value_name = "DIR", required_unless_present = "list")]
    store: Option<PathBuf>,
    /// The query
    #[arg(group = "what")]
    sparql: Option<String>,
    /// Read the query from this file, or from the standard input for -
    #[arg(long, value_name = "FILE", group = "what")]
    file: Option<PathBuf>,
    /// Run a query that comes with the program
    #[arg(long, value_name = "NAME", group = "what")]
    named: Option<String>,
    /// A value for the named query; repeatable
    #[arg(long, value_name = "KEY=VALUE", conflicts_with_all = ["sparql", "file", "list"], value_parser = pair)]
    param: Vec<(String, String)>,
    /// List the named queries and their parameters
    #[arg(long, group = "what")]
    list: bool,
    /// Write to this file, which appears whole or not at all
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The form of the results [default: by the extension of -o, or else a table, or ntriples for a graph]
    #[arg(long, value_parser = PossibleValuesParser::new(["table", "csv", "tsv", "json", "xml"].into_iter().chain(RDF_FORMATS)))]
    format: Option<String>,
    /// In CSV, put no ' before a cell that a spreadsheet would run as a formula
    #[arg(long)]
    exact_csv: bool,
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.to_owned(), value.to_owned())).ok_or("write it as KEY=VALUE")
}

fn list() -> String {
    let mut text = String::new();
    for query in named_queries() {
        text += &format!("{}\n    {}\n", query.name, query.description);
        for query::Parameter { name, description, example, required, .. } in query.parameters {
            let example = if example.contains(' ') { format!("'{example}'") } else { example.to_owned() };
            text +=
                &format!("    --param {name}={example}  {description}{}\n", if required { "" } else { " (optional)" });
        }
    }
    text
}

impl Query {
    fn query(&self) -> Result<query::Query> {
        match (&self.named, &self.file) {
            (Some(name), _) => query::Query::named(name, self.param.iter().map(|(key, value)| (&**key, &**value))),
            (_, Some(path)) => {
                let text = if path == Path::new("-") {
                    io::read_to_string(io::stdin())
                } else {
                    std::fs::read_to_string(path)
                };
                text.map(query::Query::new).map_err(|source| Error::File { path: path.clone(), source })
            }
            _ => Ok(query::Query::new(self.sparql.clone().unwrap_or_default())),
        }
    }

    fn format(&self) -> ResultFormat {
        let terminal = || terminal_size::terminal_size_of(io::stdout()).map(|(width, _)| usize::from(width.0));
        let stated =
            std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok()).filter(|&columns| columns > 0);
        let width =
            stated.or_else(terminal).or(io::stdout().is_terminal().then_some(80)).filter(|_| self.output.is_none());
        let name = self.output.as_ref().map(|path| path.to_string_lossy().to_lowercase()).unwrap_or_default();
        match self.format.as_deref().or(name.trim_end_matches(".gz").rsplit_once('.').map(|(_, extension)| extension)) {
            Some("table") => ResultFormat::Table(width),
            Some("csv") if self.exact_csv => ResultFormat::ExactCsv,
            Some("csv") => ResultFormat::Csv,
            Some("tsv") => ResultFormat::Tsv,
            Some("json") => ResultFormat::Json,
            Some("xml") => ResultFormat::Xml,
            name => name.and_then(Format::from_name).map_or(ResultFormat::Natural(width), ResultFormat::Rdf),
        }
    }

    pub fn run(self) -> Outcome {
        let Some(folder) = self.store.as_ref().filter(|_| !self.list) else { return print(list()) };
        let (query, store) = (self.query()?, Store::open(folder)?);
        let mut out = Destination::open(self.output.as_deref(), self.file.as_slice())?;
        // Oxigraph cannot stop a query that has ceased to read the store, so the process ends instead.
        let (running, ended) = mpsc::channel::<()>();
        if let Some(limit) = self.timeout {
            std::thread::spawn(move || {
                if ended.recv_timeout(limit) == Err(RecvTimeoutError::Timeout) {
                    say(&format!(
                        "error: the query timed out after {} s (--timeout); any output is incomplete\n",
                        limit.as_secs_f64()
                    ));
                    abandon(2);
                }
            });
        }
        query.run(&store, self.format(), &mut out).map_err(|error| match (error, &self.file) {
            (Error::Query(message), Some(file)) => Error::Query(format!("{}: {message}", file.display())),
            (error, _) => error,
        })?;
        drop(running);
        out.commit().map(|()| true)
    }
}

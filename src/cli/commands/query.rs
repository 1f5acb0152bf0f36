//! The `query` command.

use crate::cli::exit_status::ExitStatus;
use crate::cli::flags::RDF_FORMATS;
use crate::cli::output::destination::{clean_up_and_exit, is_standard_stream};
use crate::cli::output::job_files::{JobFiles, OutputKind, warn_of_unknown_extension};
use crate::cli::output::terminal::{print_stderr, print_stdout};
use crate::cli::store_flags::{check_for_index, seconds};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args};
use escidoc_rdf::query::{self, Parameter, Query, ResultFormat, named_queries};
use escidoc_rdf::store::Store;
use escidoc_rdf::{Error, Result};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, TryRecvError};
use std::time::Duration;

fn result_format() -> impl TypedValueParser<Value = ResultFormat> {
    let names = ["table", "csv", "tsv", "json", "xml"].into_iter().chain(RDF_FORMATS);
    PossibleValuesParser::new(names).map(|name| ResultFormat::from_name(&name).unwrap_or(ResultFormat::Natural(None)))
}

fn key_value(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("write it as KEY=VALUE")?;
    Ok((key.to_owned(), value.to_owned()))
}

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
pub struct QueryArgs {
    /// The store's folder
    #[arg(long, env = "ESCIDOC_RDF_STORE", value_name = "DIR", required_unless_present = "list")]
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
    #[arg(long, value_name = "KEY=VALUE", conflicts_with_all = ["sparql", "file", "list"], value_parser = key_value)]
    param: Vec<(String, String)>,
    /// List the named queries and their parameters
    #[arg(long, group = "what")]
    list: bool,
    /// Write to this file, which appears whole or not at all
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The form of the results [default: by the extension of -o, or else a table, or ntriples for a graph]
    #[arg(long, value_parser = result_format())]
    format: Option<ResultFormat>,
    /// In CSV, put no ' before a cell that a spreadsheet would run as a formula
    #[arg(long)]
    exact_csv: bool,
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Give up at this much memory, on Linux [default: three quarters of what is available]
    #[arg(long, env = "ESCIDOC_RDF_QUERY_MEMORY", value_name = "MB", value_parser = clap::value_parser!(u64).range(64..))]
    query_memory: Option<u64>,
    /// Run the query, and print its plan with the estimated and real rows of each step in place of the results
    #[arg(long, conflicts_with_all = ["list", "format"])]
    explain: bool,
    /// Use plain Oxigraph, without the store's index and the planner
    #[arg(long)]
    no_index: bool,
}

impl QueryArgs {
    pub fn run(self) -> Result<ExitStatus> {
        let Some(folder) = self.store.as_ref().filter(|_| !self.list) else {
            print_stdout(list_of_named_queries())?;
            return Ok(ExitStatus::Done);
        };
        let query = self.query()?.with_index(!self.no_index);
        let store = Store::open(folder)?;
        let mut files = JobFiles::new(&[], self.file.as_slice());
        let mut out = files.open_output(self.output.as_deref(), OutputKind::FromStore)?;

        let memory_limit = self.query_memory.or_else(|| Some(query::available_memory()? / 4 * 3));
        let watchdogs = [self.timeout.map(Watchdog::of_time), memory_limit.map(Watchdog::of_memory)];
        let uses_index = !self.no_index && check_for_index(&store);
        self.write_result(&query, &store, &mut out).map_err(|error| self.add_file_name(error))?;
        drop(watchdogs);

        // Damage is only detected while the index is read.
        if uses_index && !store.has_triple_index() {
            print_stderr(
                "warning: the store's index is damaged, and was not used; `escidoc-rdf compact` builds it anew\n",
            );
        }
        out.commit()?;
        Ok(ExitStatus::Done)
    }

    fn write_result(&self, query: &Query, store: &Store, out: &mut impl Write) -> Result<()> {
        if self.explain {
            return out.write_all(query.explain(store)?.as_bytes()).map_err(Error::Output);
        }
        query.run(store, self.choose_format(), out)
    }

    fn query(&self) -> Result<Query> {
        if let Some(name) = &self.named {
            let values = self.param.iter().map(|(key, value)| (key.as_str(), value.as_str()));
            return Query::named(name, values);
        }
        let text = match &self.file {
            Some(path) => read_text(path)?,
            None => self.sparql.clone().unwrap_or_default(),
        };
        Ok(Query::new(text))
    }

    fn add_file_name(&self, error: Error) -> Error {
        match (error, &self.file) {
            (Error::Query(message), Some(file)) => Error::Query(format!("{}: {message}", file.display())),
            (error, _) => error,
        }
    }

    fn choose_format(&self) -> ResultFormat {
        let width = if self.output.is_none() { terminal_width() } else { None };
        match self.format.or_else(|| ResultFormat::from_path(self.output.as_ref()?)) {
            Some(ResultFormat::Table(_)) => ResultFormat::Table(width),
            Some(ResultFormat::Csv) if self.exact_csv => ResultFormat::ExactCsv,
            Some(format) => format,
            None => {
                let written = "a table, or as N-Triples for a graph";
                warn_of_unknown_extension(self.output.as_deref(), written, "choose with --format");
                ResultFormat::Natural(width)
            }
        }
    }
}

fn read_text(path: &Path) -> Result<String> {
    let text = if is_standard_stream(path) { io::read_to_string(io::stdin()) } else { std::fs::read_to_string(path) };
    text.map_err(|source| Error::File { path: path.to_owned(), source })
}

/// The maximum width of a table, in columns. A pipe has no limit, unless `COLUMNS` sets one.
fn terminal_width() -> Option<usize> {
    let stated = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
    let measured = terminal_size::terminal_size_of(io::stdout()).map(|(width, _)| usize::from(width.0));
    let assumed = io::stdout().is_terminal().then_some(80);
    stated.filter(|&columns| columns > 0).or(measured).or(assumed)
}

/// Exits the process when a limit is reached, unless it is dropped first. Oxigraph cannot cancel a query that is no
/// longer reading from the store.
struct Watchdog {
    _running: mpsc::Sender<()>,
}

impl Watchdog {
    /// `wait_for_limit` returns `false` if the channel was closed first.
    fn start(cause: String, wait_for_limit: impl FnOnce(mpsc::Receiver<()>) -> bool + Send + 'static) -> Self {
        let (running, dropped) = mpsc::channel();
        std::thread::spawn(move || {
            if wait_for_limit(dropped) {
                print_stderr(&format!("error: the query {cause}; any output is incomplete\n"));
                clean_up_and_exit(ExitStatus::CouldNotRun);
            }
        });
        Self { _running: running }
    }

    fn of_time(limit: Duration) -> Self {
        let cause = format!("timed out after {} s (--timeout)", limit.as_secs_f64());
        Self::start(cause, move |dropped| dropped.recv_timeout(limit) == Err(RecvTimeoutError::Timeout))
    }

    fn of_memory(megabytes: u64) -> Self {
        let cause = format!("was stopped at the memory limit of {megabytes} MB (--query-memory)");
        Self::start(cause, move |dropped| {
            query::wait_for_memory_limit(megabytes, || dropped.try_recv() == Err(TryRecvError::Disconnected))
        })
    }
}

fn list_of_named_queries() -> String {
    let mut text = String::new();
    for query in named_queries() {
        text += &format!("{}\n    {}\n", query.name, query.description);
        for Parameter { name, description, example, required, .. } in query.parameters {
            let quote = if example.contains(' ') { "'" } else { "" };
            let optional = if required { "" } else { " (optional)" };
            text += &format!("    --param {name}={quote}{example}{quote}  {description}{optional}\n");
        }
    }
    text
}

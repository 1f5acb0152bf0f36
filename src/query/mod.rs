//! SPARQL queries on a store: the user's own, and the named ones in `queries/`.
//!
//! ```
//! use escidoc_rdf::query::{Query, ResultFormat};
//! use escidoc_rdf::store::{Load, Store};
//! use escidoc_rdf::{Input, Pipeline, Settings};
//!
//! # let scratch = tempfile::tempdir()?;
//! # let folder = scratch.path().join("store");
//! # Load::new(&folder).run(&Pipeline::new(Settings::new())?, &[Input::path("examples/records")], &mut ())?;
//! let query = Query::named("title-search", [("words", "tidal")])?;
//! let mut csv = Vec::new();
//! query.run(&Store::open(&folder)?, ResultFormat::Csv, &mut csv)?;
//!
//! assert!(String::from_utf8(csv)?.contains("Tidal flats"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod limits;
mod named;
mod results;
mod table;

pub use named::{NamedQuery, Parameter, named_queries};
pub use results::ResultFormat;

use crate::error::{Error, Result};
use crate::graph::prefixes;
use crate::store::Store;
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxrdf::NamedNode;
use spargebra::SparqlParser;
use std::io::Write;

/// Parsing and planning recurse as deep as a query is long. Only what they touch of this is ever in memory.
const STACK_BYTES: usize = 512 << 20;

/// A query. The standard prefixes and the GeoSPARQL functions are known to it, and relative IRIs
/// such as `<ou/20>` are resolved against the store's base.
#[derive(Clone, Debug)]
pub struct Query {
    text: String,
    arguments: Vec<(Parameter, String)>,
    /// The dataset that a protocol request names: default graphs, and named ones.
    dataset: [Vec<String>; 2],
}

/// Why a query gave no result.
pub(crate) enum Failure {
    /// It is malformed, or asks for what is never done.
    Refused(String),
    Failed(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl Query {
    /// A query from its text, which is parsed when it is run.
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), arguments: Vec::new(), dataset: Default::default() }
    }

    /// A [named query](named_queries). The values are bound as terms, and never become part of its text.
    pub fn named<'a>(name: &str, values: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Self> {
        let named = named::find(name)?;
        Ok(Self { arguments: named.arguments(values)?, ..Self::new(named.text) })
    }

    pub(crate) fn with_dataset(self, dataset: [Vec<String>; 2]) -> Self {
        Self { dataset, ..self }
    }

    /// For a query that has no `LIMIT` of its own.
    pub(crate) fn with_limit(self, rows: usize) -> Self {
        Self { text: format!("{}\nLIMIT {rows}", self.text), ..self }
    }

    /// Runs it, and writes the results as they come. Give it a buffered writer.
    pub fn run(&self, store: &Store, format: ResultFormat, mut out: impl Write) -> Result<()> {
        self.with_results(store, |results| format.write(results, store.base(), &mut out)).map_err(|failure| {
            match failure {
                Failure::Refused(message) => Error::Query(message),
                Failure::Failed(error) => error,
            }
        })
    }

    pub(crate) fn with_results<T>(
        &self,
        store: &Store,
        take: impl FnOnce(QueryResults<'_>) -> Result<T>,
    ) -> Result<T, Failure> {
        limits::check(&self.text).map_err(Failure::Refused)?;
        stacker::grow(STACK_BYTES, || {
            let mut query = self.parse(store.base()).map_err(Failure::Refused)?;
            named::bind(&mut query, &self.arguments, store.base())?;
            let evaluator = spargeo::GEOSPARQL_EXTENSION_FUNCTIONS
                .into_iter()
                .fold(SparqlEvaluator::new(), |evaluator, (name, function)| {
                    evaluator.with_custom_function(name.into(), function)
                });
            let mut prepared = evaluator.for_query(query);
            if self.dataset.iter().any(|graphs| !graphs.is_empty()) {
                let [default, named] =
                    self.dataset.each_ref().map(|graphs| graphs.iter().map(NamedNode::new_unchecked));
                prepared.dataset_mut().set_default_graph(default.map(Into::into).collect());
                prepared.dataset_mut().set_available_named_graphs(named.map(Into::into).collect());
            }
            Ok(take(prepared.on_store(store.graph()?).execute().map_err(results::failed)?)?)
        })
    }

    fn parse(&self, base: &str) -> Result<spargebra::Query, String> {
        let text = self.text.strip_prefix('\u{FEFF}').unwrap_or(&self.text);
        let parser = SparqlParser::new().with_base_iri(base);
        let parser = prefixes::all().fold(parser, |parser, (prefix, iri)| parser?.with_prefix(prefix, iri));
        let parser = parser.map_err(|error| error.to_string())?;
        parser.clone().parse_query(text).map_err(|error| match parser.parse_update(text) {
            Ok(update) if !update.operations.is_empty() => {
                "updates are refused: only a load changes the store".to_owned()
            }
            _ => limits::explain(text, &error.to_string()),
        })
    }
}

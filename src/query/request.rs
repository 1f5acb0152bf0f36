//! A query, from its text to its answer.

use super::answer::{AnswerTriples, QueryAnswer, QueryStack, Solutions, evaluation_error};
use super::named::{self, Argument};
use super::results::ResultFormat;
use super::{corrections, guard, parameters, syntax, tree};
use crate::error::{Error, Result};
use crate::store::Store;
use oxigraph::sparql::{PreparedSparqlQuery, SparqlEvaluator};
use oxrdf::NamedNode;
use serde::{Deserialize, Serialize};
use spargebra::algebra::GraphPattern;
use std::io::Write;

/// A query. The standard prefixes and the GeoSPARQL functions are known to it, and relative IRIs
/// such as `<ou/20>` are resolved against the store's base.
#[derive(Clone, Debug)]
pub struct Query {
    text: String,
    arguments: Vec<Argument>,
    dataset: ProtocolDataset,
    limit: Option<usize>,
}

/// The graphs that a request of the SPARQL protocol names. They take the place of the query's own.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ProtocolDataset {
    pub default_graphs: Vec<String>,
    pub named_graphs: Vec<String>,
}

impl ProtocolDataset {
    fn apply_to(&self, query: &mut PreparedSparqlQuery) {
        if self.default_graphs.is_empty() && self.named_graphs.is_empty() {
            return;
        }
        let default_graphs = self.default_graphs.iter().map(|iri| NamedNode::new_unchecked(iri).into());
        let named_graphs = self.named_graphs.iter().map(|iri| NamedNode::new_unchecked(iri).into());
        query.dataset_mut().set_default_graph(default_graphs.collect());
        query.dataset_mut().set_available_named_graphs(named_graphs.collect());
    }
}

impl Query {
    /// A query from its text, which is parsed when it is run.
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), arguments: Vec::new(), dataset: ProtocolDataset::default(), limit: None }
    }

    /// A [named query](super::named_queries). The values are bound as terms, and never become part of its text.
    pub fn named<'a>(name: &str, values: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Self> {
        let named = named::find(name)?;
        Ok(Self { arguments: named.arguments(values)?, ..Self::new(named.text) })
    }

    pub(crate) fn with_dataset(self, dataset: ProtocolDataset) -> Self {
        Self { dataset, ..self }
    }

    /// Gives no more than this many solutions.
    pub(crate) fn with_limit(self, rows: usize) -> Self {
        Self { limit: Some(rows), ..self }
    }

    /// Runs it, and writes the results as they come. Give it a buffered writer.
    pub fn run(&self, store: &Store, format: ResultFormat, mut out: impl Write) -> Result<()> {
        self.answer(store)?.write(format, store.base(), &mut out)
    }

    /// Runs a query of any form. Solutions and triples are worked out as they are asked for.
    pub fn answer<'s>(&self, store: &'s Store) -> Result<QueryAnswer<'s>> {
        let text = self.text.strip_prefix('\u{FEFF}').unwrap_or(&self.text);
        let stack = QueryStack::for_size(guard::check(text)?);
        stack.run(|| {
            let query = self.parse_and_rewrite(text, store)?;
            let mut prepared = evaluator().for_query(query);
            self.dataset.apply_to(&mut prepared);
            let results = prepared.on_store(store.database()?).execute().map_err(evaluation_error)?;
            Ok(QueryAnswer::new(results, stack))
        })
    }

    /// Runs a `SELECT`.
    ///
    /// ```
    /// use escidoc_rdf::query::Query;
    /// # use escidoc_rdf::store::{Load, Store};
    /// # use escidoc_rdf::{Input, Pipeline, Settings};
    ///
    /// # let scratch = tempfile::tempdir()?;
    /// # Load::new(scratch.path()).run(&Pipeline::new(Settings::new())?, &[Input::path("examples/records")], &mut ())?;
    /// # let store = Store::open(scratch.path())?;
    /// for solution in Query::new("SELECT ?city { <ou/12> eterms:city ?city }").solutions(&store)? {
    ///     assert_eq!(solution?["city"].to_string(), "\"Lübeck\"");
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn solutions<'s>(&self, store: &'s Store) -> Result<Solutions<'s>> {
        match self.answer(store)? {
            QueryAnswer::Solutions(solutions) => Ok(solutions),
            _ => Err(Error::Query("only SELECT gives solutions".to_owned())),
        }
    }

    /// Runs a `CONSTRUCT` or `DESCRIBE`.
    pub fn triples<'s>(&self, store: &'s Store) -> Result<AnswerTriples<'s>> {
        match self.answer(store)? {
            QueryAnswer::Triples(triples) => Ok(triples),
            _ => Err(Error::Query("only CONSTRUCT and DESCRIBE give triples".to_owned())),
        }
    }

    fn parse_and_rewrite(&self, text: &str, store: &Store) -> Result<spargebra::Query> {
        let mut query = syntax::parse(text, store.base())?;
        let pattern = tree::pattern_of(&mut query);
        for argument in &self.arguments {
            parameters::bind(pattern, argument, store)?;
        }
        corrections::apply(pattern);
        if let Some(rows) = self.limit {
            *pattern = GraphPattern::Slice { inner: Box::new(std::mem::take(pattern)), start: 0, length: Some(rows) };
        }
        Ok(query)
    }
}

fn evaluator() -> SparqlEvaluator {
    let mut evaluator = SparqlEvaluator::new();
    for (name, function) in spargeo::GEOSPARQL_EXTENSION_FUNCTIONS.into_iter().chain(corrections::FUNCTIONS) {
        evaluator = evaluator.with_custom_function(name.into(), function);
    }
    evaluator
}

//! A query, from its text to its answer.

use super::answer::{self, AnswerTriples, QueryAnswer, QueryStack, Solutions, evaluation_error};
use super::named::{self, Argument};
use super::results::ResultFormat;
use super::{parameters, rewrite, syntax, tree};
use crate::error::{QueryError, Result};
use crate::graph::prefixes;
use crate::graph::vocab::{rdfs, work};
use crate::sparql::{IndexDataset, PlannedQuery, Unsupported, extensions};
use crate::store::Store;
use crate::store::triples::TripleIndex;
use oxigraph::sparql::PreparedSparqlQuery;
use oxrdf::NamedNode;
use serde::{Deserialize, Serialize};
use std::io::Write;
use std::time::Instant;

/// For a store of an earlier release up to this size, deriving the `work:` facts for one query takes a few seconds.
const MAX_TRIPLES_TO_DERIVE: u64 = 3_000_000;

/// A query. The standard prefixes and the GeoSPARQL functions are known to it, and relative IRIs
/// such as `<ou/20>` are resolved against the store's base.
#[derive(Clone, Debug)]
pub struct Query {
    text: String,
    arguments: Vec<Argument>,
    dataset: ProtocolDataset,
    uses_index: bool,
    is_named: bool,
}

/// Which evaluator answers a query: our engine, Oxigraph's on the triple index, or plain Oxigraph.
enum Evaluator<'s> {
    Planner(Box<PlannedQuery<'s>>),
    OxigraphOnIndex(Unsupported),
    PlainOxigraph,
}

/// The graphs that a request of the SPARQL protocol names. They take the place of the query's own.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ProtocolDataset {
    pub default_graphs: Vec<String>,
    pub named_graphs: Vec<String>,
}

impl ProtocolDataset {
    fn is_empty(&self) -> bool {
        self.default_graphs.is_empty() && self.named_graphs.is_empty()
    }

    fn apply_to(&self, query: &mut PreparedSparqlQuery) {
        if self.is_empty() {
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
        Self {
            text: text.into(),
            arguments: Vec::new(),
            dataset: ProtocolDataset::default(),
            uses_index: true,
            is_named: false,
        }
    }

    /// A [named query](super::named_queries). The values are bound as terms, and never become part of its text.
    pub fn named<'a>(name: &str, values: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Self> {
        let named = named::find(name)?;
        Ok(Self { arguments: named.arguments(values)?, is_named: true, ..Self::new(named.text) })
    }

    /// With `false`, plain Oxigraph evaluates it, without the store's triple index and the planner.
    /// The rows are the same.
    #[must_use]
    pub fn with_index(self, uses_index: bool) -> Self {
        Self { uses_index, ..self }
    }

    pub(crate) fn with_dataset(self, dataset: ProtocolDataset) -> Self {
        Self { dataset, ..self }
    }

    /// Runs it, and writes the results as they come. Give it a buffered writer.
    pub fn run(&self, store: &Store, format: ResultFormat, mut out: impl Write) -> Result<()> {
        self.answer(store)?.write(format, store.base(), &mut out)?;
        store.check_triple_index_is_unchanged()
    }

    /// Runs a query of any form. Solutions and triples are worked out as they are asked for.
    pub fn answer<'s>(&self, store: &'s Store) -> Result<QueryAnswer<'s>> {
        let stack = self.stack()?;
        stack.run(|| Ok(answer::catch_sorting_panic(|| self.start(store, stack))??.0))
    }

    /// Runs it to its end, and tells how: each step of its plan, with the rows that the planner expected
    /// and the rows that there were. The text is for people, and its wording may change.
    pub fn explain(&self, store: &Store) -> Result<String> {
        let stack = self.stack()?;
        stack.run(|| {
            let began = Instant::now();
            let (answer, evaluator) = answer::catch_sorting_panic(|| self.start(store, stack))??;
            let rows = answer.count_rows()?;
            let milliseconds = began.elapsed().as_secs_f64() * 1000.0;
            let how = match evaluator {
                Evaluator::Planner(planned) => planned.explanation(),
                Evaluator::OxigraphOnIndex(Unsupported(what)) => {
                    format!("Oxigraph evaluates this on the index, without the planner, because it has {what}.\n")
                }
                Evaluator::PlainOxigraph => "Oxigraph evaluates this without the index and the planner.\n".to_owned(),
            };
            Ok(format!("{how}\nRows: {rows}, in {milliseconds:.1} ms\n"))
        })
    }

    fn text(&self) -> &str {
        self.text.strip_prefix('\u{FEFF}').unwrap_or(&self.text)
    }

    fn stack(&self) -> Result<QueryStack> {
        Ok(QueryStack::for_size(syntax::check_size(self.text())?))
    }

    /// Works out the answer as far as its first row. If the index proves damaged by then, it starts again without.
    fn start<'s>(&self, store: &'s Store, stack: QueryStack) -> Result<(QueryAnswer<'s>, Evaluator<'s>)> {
        let query = self.parse_and_rewrite(store)?;
        if self.needs_derived_facts(&query, store)? {
            return self.start_on_index(&query, store.triple_index_with_facts()?, stack);
        }
        if let Some(index) = store.triple_index().filter(|_| self.uses_index) {
            let started = self.start_on_index(&query, index, stack);
            if !index.is_damaged() {
                return started;
            }
        }
        let results = self.for_oxigraph(query).on_store(store.database()?).execute().map_err(evaluation_error)?;
        Ok((QueryAnswer::new(results, stack, None), Evaluator::PlainOxigraph))
    }

    /// Whether the query asks for facts that the records of an earlier release do not have yet. Fails if they cannot be
    /// derived for it.
    fn needs_derived_facts(&self, query: &spargebra::Query, store: &Store) -> Result<bool> {
        let from_input = [work::CONTEXT_NAME, work::LOCAL_TAG, work::STORAGE].map(|property| property.as_str());
        let awaited = Vec::from_iter(from_input.into_iter().filter(|property| store.awaits_reload_for(property)));
        if awaited.is_empty() {
            return Ok(false);
        }
        let text = query.to_string();
        let refusal = |cause: &str, remedy: &str| {
            let message = format!("the store's records are of an earlier release, and have {cause}; {remedy}");
            Err(QueryError::Unsupported(message).into())
        };
        if let Some(property) = awaited.into_iter().find(|property| text.contains(property)) {
            let cause = format!("no {}", prefixes::display(property));
            return refusal(&cause, "upgrade it with `escidoc-rdf load` of the complete export, or `harvest --full`");
        }
        let is_affordable = self.is_named || store.triple_count() <= MAX_TRIPLES_TO_DERIVE;
        match (store.has_work_facts(), text.contains(prefixes::WORK)) {
            (true, _) => Ok(false),
            (false, true) if is_affordable => Ok(true),
            (false, true) => {
                refusal("no work: facts yet", "upgrade it with `escidoc-rdf compact --store DIR`, or any load")
            }
            // Earlier releases answered a query for labels, so it is never refused.
            (false, false) => Ok(is_affordable && text.contains(rdfs::LABEL.as_str())),
        }
    }

    fn start_on_index<'s>(
        &self,
        query: &spargebra::Query,
        index: &'s TripleIndex,
        stack: QueryStack,
    ) -> Result<(QueryAnswer<'s>, Evaluator<'s>)> {
        let planned =
            if self.dataset.is_empty() { PlannedQuery::new(query, index) } else { Err(Unsupported("a dataset")) };
        let (results, evaluator) = match planned {
            Ok(planned) => (planned.run(), Evaluator::Planner(Box::new(planned))),
            Err(reason) => {
                let on_index = self.for_oxigraph(query.clone()).on_queryable_dataset(IndexDataset::new(index));
                (on_index.execute().map_err(evaluation_error)?, Evaluator::OxigraphOnIndex(reason))
            }
        };
        Ok((QueryAnswer::new(results, stack, Some(index)), evaluator))
    }

    fn for_oxigraph(&self, query: spargebra::Query) -> PreparedSparqlQuery {
        let mut prepared = extensions::evaluator().for_query(query);
        self.dataset.apply_to(&mut prepared);
        prepared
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
            _ => Err(QueryError::Request("only SELECT gives solutions".to_owned()).into()),
        }
    }

    /// Runs a `CONSTRUCT` or `DESCRIBE`.
    pub fn triples<'s>(&self, store: &'s Store) -> Result<AnswerTriples<'s>> {
        match self.answer(store)? {
            QueryAnswer::Triples(triples) => Ok(triples),
            _ => Err(QueryError::Request("only CONSTRUCT and DESCRIBE give triples".to_owned()).into()),
        }
    }

    fn parse_and_rewrite(&self, store: &Store) -> Result<spargebra::Query> {
        let mut query = syntax::parse(self.text(), store.base())?;
        let pattern = tree::pattern_of(&mut query);
        for argument in &self.arguments {
            parameters::bind(pattern, argument, store)?;
        }
        rewrite::correct_operators(pattern);
        rewrite::expand_matches(pattern, store)?;
        Ok(query)
    }
}

//! The result of a query as Rust values: solutions, triples or a boolean.

use crate::error::{Error, QueryError, Result};
use crate::store::triples::TripleIndex;
use oxigraph::sparql::{QueryEvaluationError, QueryResults, QuerySolution, QuerySolutionIter, QueryTripleIter};
use oxrdf::{Triple, Variable};
use std::any::Any;
use std::fmt;
use std::iter::Peekable;
use std::panic::{self, AssertUnwindSafe};

/// The stack that a query needs. Parsing, planning, evaluating and even dropping it recurse as deep as it is long.
#[derive(Clone, Copy)]
pub(super) struct QueryStack {
    bytes: usize,
}

impl QueryStack {
    const BASE_BYTES: usize = 512 << 10;
    /// What one level of the deepest of those recursions takes, with room to spare.
    const BYTES_PER_STEP: usize = 48 << 10;

    /// `steps` is the bound on the query's depth that `syntax::check_size` gives.
    pub fn for_size(steps: usize) -> Self {
        Self { bytes: Self::BASE_BYTES + steps * Self::BYTES_PER_STEP }
    }

    /// Runs on a new stack, unless this thread's has that much left. Only what is touched of it is ever in memory.
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        // With twice the need, the calls inside this one find enough and make no stack of their own.
        stacker::maybe_grow(self.bytes, self.bytes * 2, work)
    }
}

pub(super) fn evaluation_error(error: QueryEvaluationError) -> Error {
    match error {
        QueryEvaluationError::UnsupportedCustomFunction(name) => {
            QueryError::Unsupported(format!("the function {name} is not known")).into()
        }
        QueryEvaluationError::UnsupportedCustomFunctionArity { .. } => {
            QueryError::Unsupported(error.to_string()).into()
        }
        _ => QueryError::Evaluation(error.to_string()).into(),
    }
}

/// An iterator of results that is only ever touched on a stack that is large enough, and that gives nothing
/// that was read from a damaged index.
struct GuardedIterator<'s, I: Iterator> {
    /// `None` once it has failed for good, and while it is dropped.
    inner: Option<Peekable<I>>,
    stack: QueryStack,
    index: Option<&'s TripleIndex>,
}

impl<'s, I: Iterator> GuardedIterator<'s, I> {
    fn new(results: I, stack: QueryStack, index: Option<&'s TripleIndex>) -> Self {
        let mut inner = results.peekable();
        if index.is_some() {
            // Damage that shows before the first row can still be got round.
            inner.peek();
        }
        Self { inner: Some(inner), stack, index }
    }
}

impl<T, I: Iterator<Item = Result<T, QueryEvaluationError>>> Iterator for GuardedIterator<'_, I> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        let inner = self.inner.as_mut()?;
        let next = self.stack.run(|| catch_sorting_panic(|| inner.next()));
        let failure = match next {
            _ if self.index.is_some_and(TripleIndex::is_damaged) => {
                let cause =
                    "the store's index is damaged, so the answer is incomplete; `escidoc-rdf compact` builds it anew";
                QueryError::Evaluation(cause.to_owned()).into()
            }
            Ok(next) => return Some(next?.map_err(evaluation_error)),
            Err(error) => error.into(),
        };
        self.stack.run(|| self.inner = None);
        Some(Err(failure))
    }
}

impl<I: Iterator> Drop for GuardedIterator<'_, I> {
    fn drop(&mut self) {
        self.stack.run(|| self.inner = None);
    }
}

/// The answer to a query. It borrows the store, whose generation therefore stays.
#[derive(Debug)]
pub enum QueryAnswer<'s> {
    /// Of a `SELECT`.
    Solutions(Solutions<'s>),
    /// Of a `CONSTRUCT` or `DESCRIBE`.
    Triples(AnswerTriples<'s>),
    /// Of an `ASK`.
    Boolean(bool),
}

impl<'s> QueryAnswer<'s> {
    /// `index` is the one that the results come from, if any.
    pub(super) fn new(results: QueryResults<'s>, stack: QueryStack, index: Option<&'s TripleIndex>) -> Self {
        match results {
            QueryResults::Solutions(solutions) => {
                let variables = solutions.variables().to_vec();
                Self::Solutions(Solutions { variables, rows: GuardedIterator::new(solutions, stack, index) })
            }
            QueryResults::Graph(triples) => Self::Triples(AnswerTriples(GuardedIterator::new(triples, stack, index))),
            QueryResults::Boolean(answer) => Self::Boolean(answer),
        }
    }

    pub(super) fn count_rows(self) -> Result<u64> {
        match self {
            Self::Solutions(mut solutions) => solutions.try_fold(0, |count, row| row.map(|_| count + 1)),
            Self::Triples(mut triples) => triples.try_fold(0, |count, triple| triple.map(|_| count + 1)),
            Self::Boolean(_) => Ok(1),
        }
    }

    /// Runs work that goes through the whole answer, so that no single step has to make a stack.
    pub(super) fn on_its_stack<T>(self, work: impl FnOnce(Self) -> T) -> T {
        match &self {
            Self::Solutions(solutions) => solutions.rows.stack.run(|| work(self)),
            Self::Triples(triples) => triples.0.stack.run(|| work(self)),
            Self::Boolean(_) => work(self),
        }
    }
}

/// An iterator of a `SELECT`'s solutions.
pub struct Solutions<'s> {
    variables: Vec<Variable>,
    rows: GuardedIterator<'s, QuerySolutionIter<'s>>,
}

impl Solutions<'_> {
    /// The selected variables, in order.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }
}

impl Iterator for Solutions<'_> {
    type Item = Result<QuerySolution>;

    fn next(&mut self) -> Option<Self::Item> {
        self.rows.next()
    }
}

impl fmt::Debug for Solutions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solutions").field("variables", &self.variables).finish_non_exhaustive()
    }
}

/// An iterator of the triples of a `CONSTRUCT` or `DESCRIBE`.
pub struct AnswerTriples<'s>(GuardedIterator<'s, QueryTripleIter<'s>>);

impl Iterator for AnswerTriples<'_> {
    type Item = Result<Triple>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}

impl fmt::Debug for AnswerTriples<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AnswerTriples").finish_non_exhaustive()
    }
}

fn is_from_sorting(payload: &(dyn Any + Send)) -> bool {
    payload.downcast_ref::<&str>().is_some_and(|message| message.contains("does not correctly implement a total order"))
}

/// Keeps the panic hook from reporting what [`Query`](super::Query) turns into an error: that Oxigraph has met values
/// in `ORDER BY` that have no total order. Other panics are reported as before. A program may call it once, at its
/// start.
pub fn silence_sorting_panics() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !is_from_sorting(panic.payload()) {
            report(panic);
        }
    }));
}

/// Runs a part of an evaluation by Oxigraph. After an error, that evaluation must not go on.
pub(super) fn catch_sorting_panic<T>(evaluate: impl FnOnce() -> T) -> Result<T, QueryError> {
    panic::catch_unwind(AssertUnwindSafe(evaluate)).map_err(|payload| {
        if !is_from_sorting(&*payload) {
            panic::resume_unwind(payload);
        }
        QueryError::Evaluation("ORDER BY mixes values that have no common order; sort by their STR()".to_owned())
    })
}

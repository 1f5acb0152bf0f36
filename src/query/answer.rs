//! What a query gives, as values.

use crate::error::{Error, ErrorKind, Result};
use oxigraph::sparql::{QueryEvaluationError, QueryResults, QuerySolution, QuerySolutionIter, QueryTripleIter};
use oxrdf::{Triple, Variable};
use std::fmt;

/// The stack that a query needs. Parsing, planning, evaluating and even dropping it recurse as deep as it is long.
#[derive(Clone, Copy)]
pub(super) struct QueryStack {
    bytes: usize,
}

impl QueryStack {
    const BASE_BYTES: usize = 512 << 10;
    /// What one level of the deepest of those recursions takes, with room to spare.
    const BYTES_PER_STEP: usize = 48 << 10;

    /// `steps` are the brackets and operators that `guard` has counted.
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
            Error::query(ErrorKind::Unsupported, format!("the function {name} is not known"))
        }
        QueryEvaluationError::UnsupportedCustomFunctionArity { .. } => Error::query(ErrorKind::Unsupported, error),
        _ => Error::query(ErrorKind::Evaluation, error),
    }
}

/// One of Oxigraph's iterators, which is only ever touched on a stack that is large enough.
struct GuardedIterator<I> {
    /// `None` only while it is dropped.
    inner: Option<I>,
    stack: QueryStack,
}

impl<T, I: Iterator<Item = Result<T, QueryEvaluationError>>> Iterator for GuardedIterator<I> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        let inner = self.inner.as_mut()?;
        Some(self.stack.run(|| inner.next())?.map_err(evaluation_error))
    }
}

impl<I> Drop for GuardedIterator<I> {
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
    pub(super) fn new(results: QueryResults<'s>, stack: QueryStack) -> Self {
        match results {
            QueryResults::Solutions(solutions) => {
                let variables = solutions.variables().to_vec();
                Self::Solutions(Solutions { variables, rows: GuardedIterator { inner: Some(solutions), stack } })
            }
            QueryResults::Graph(triples) => {
                Self::Triples(AnswerTriples(GuardedIterator { inner: Some(triples), stack }))
            }
            QueryResults::Boolean(answer) => Self::Boolean(answer),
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
    rows: GuardedIterator<QuerySolutionIter<'s>>,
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
pub struct AnswerTriples<'s>(GuardedIterator<QueryTripleIter<'s>>);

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

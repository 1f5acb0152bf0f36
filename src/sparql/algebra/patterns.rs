//! The leaves of the algebra: triple patterns, property paths and inline data.

use crate::sparql::solutions::{SolutionRow, UNBOUND, VariableId, VariableSet, unify};
use crate::store::triples::{Direction, IndexTermId, IndexedPredicate};

/// The subject, predicate or object of a pattern.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PatternTerm {
    Constant(IndexTermId),
    Variable(VariableId),
}

impl PatternTerm {
    pub fn variable(self) -> Option<VariableId> {
        if let Self::Variable(variable) = self { Some(variable) } else { None }
    }

    pub fn is_bound_by(self, bound: &VariableSet) -> bool {
        self.variable().is_none_or(|variable| bound.contains(variable))
    }

    /// Its term in a row, unless it is unbound there.
    #[inline(always)]
    pub fn term(self, row: &SolutionRow) -> Option<IndexTermId> {
        match self {
            Self::Constant(term) => Some(term),
            Self::Variable(variable) => Some(row[variable]).filter(|&term| term != UNBOUND),
        }
    }

    /// Returns whether the term is compatible with it.
    #[inline(always)]
    pub fn bind(self, row: &mut SolutionRow, term: IndexTermId) -> bool {
        match self {
            Self::Constant(constant) => constant == term,
            Self::Variable(variable) => unify(&mut row[variable], term),
        }
    }
}

/// A triple pattern whose constants have been looked up in the dictionary.
#[derive(Clone, Copy)]
pub(crate) struct TriplePattern {
    pub subject: PatternTerm,
    pub predicate: PatternTerm,
    pub object: PatternTerm,
    /// The predicate, if it is a constant.
    pub known_predicate: Option<IndexedPredicate>,
}

/// A property path. It relates each two nodes at most once.
pub(crate) enum Path {
    Predicate(IndexedPredicate),
    /// Any predicate but these.
    NegatedSet(Vec<IndexTermId>),
    Reverse(Box<Path>),
    Sequence(Box<[Path; 2]>),
    Alternative(Box<[Path; 2]>),
    ZeroOrOne(Box<Path>),
    ZeroOrMore(Box<Path>),
    OneOrMore(Box<Path>),
}

impl Path {
    /// The predicates among whose objects it ends. `None` if it may end at any node.
    pub fn final_predicates(&self, direction: Direction) -> Option<Vec<IndexedPredicate>> {
        match self {
            Self::Predicate(predicate) if direction == Direction::Forward => Some(vec![*predicate]),
            Self::Reverse(path) => path.final_predicates(direction.reversed()),
            Self::Sequence(parts) => parts[usize::from(direction == Direction::Forward)].final_predicates(direction),
            Self::Alternative(parts) => {
                Some([parts[0].final_predicates(direction)?, parts[1].final_predicates(direction)?].concat())
            }
            Self::OneOrMore(path) => path.final_predicates(direction),
            _ => None,
        }
    }
}

/// A property path between a subject and an object.
pub(crate) struct PathPattern {
    pub subject: PatternTerm,
    pub path: Path,
    pub object: PatternTerm,
}

/// The rows of `VALUES`, each with a term or [`UNBOUND`] for each variable.
pub(crate) struct InlineData {
    pub variables: Vec<VariableId>,
    pub rows: Vec<Vec<IndexTermId>>,
}

impl InlineData {
    /// A row for each distinct one of these terms.
    pub fn of_terms(variable: VariableId, mut terms: Vec<IndexTermId>) -> Self {
        terms.sort_unstable();
        terms.dedup();
        Self { variables: vec![variable], rows: terms.into_iter().map(|term| vec![term]).collect() }
    }

    /// Each variable that every row binds, with its terms.
    pub fn full_columns(&self) -> impl Iterator<Item = (VariableId, Vec<IndexTermId>)> {
        let column = |position: usize| self.rows.iter().map(|row| row[position]).collect::<Vec<_>>();
        let columns = self.variables.iter().enumerate().map(move |(position, &variable)| (variable, column(position)));
        columns.filter(|(_, terms)| !terms.contains(&UNBOUND))
    }
}

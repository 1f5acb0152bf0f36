//! A group graph pattern in a normal form: operands that may be joined in any order, followed by clauses in theirs.
//!
//! SPARQL evaluates each group by itself, bottom up, and joins the results. It is far quicker to pass the solutions so
//! far into a group, but then its `FILTER`, `OPTIONAL` and `MINUS` clauses could see variables that are not in their
//! scope. So each group knows the variables that must be unbound on entry: those that a clause reads, and that the
//! group itself may leave unbound. Solutions may be passed in, or another group merged in, only if they bind none of
//! those.

use super::patterns::{InlineData, PathPattern, TriplePattern};
use crate::sparql::expression::Expr;
use crate::sparql::solutions::{VariableId, VariableSet};
use spargebra::algebra::AggregateFunction;
use std::rc::Rc;

/// The variables that a pattern's rows bind.
#[derive(Clone, Default)]
pub(crate) struct BoundVariables {
    /// In every row.
    pub certain: VariableSet,
    /// In any row.
    pub possible: VariableSet,
}

impl BoundVariables {
    pub fn add(&mut self, other: &Self) {
        self.certain.add(&other.certain);
        self.possible.add(&other.possible);
    }
}

/// The join of its operands, to which its clauses are then applied.
#[derive(Clone, Default)]
pub(crate) struct GroupPattern {
    pub operands: Vec<JoinOperand>,
    pub clauses: Vec<Clause>,
    pub binds: BoundVariables,
    /// Every variable that stands anywhere in it, but for those that a subquery keeps to itself.
    pub mentions: VariableSet,
    pub(crate) must_be_unbound: VariableSet,
    /// It has a `RAND()` or the like, which must be evaluated once for each of the group's own rows.
    is_volatile: bool,
}

/// A pattern that takes part in a join.
#[derive(Clone)]
pub(crate) struct JoinOperand {
    pub kind: OperandKind,
    pub binds: BoundVariables,
    pub mentions: VariableSet,
}

/// The kinds of [`JoinOperand`].
#[derive(Clone)]
pub(crate) enum OperandKind {
    Triple(TriplePattern),
    Path(Rc<PathPattern>),
    Values(Rc<InlineData>),
    /// With one branch, it is a group that could not be merged.
    Union(Vec<GroupPattern>),
    Subquery(Box<Subquery>),
}

/// A group with one solution modifier applied to it.
#[derive(Clone)]
pub(crate) struct Subquery {
    pub inner: GroupPattern,
    pub solution_modifier: SolutionModifier,
    /// A spare variable for the id of the outer row, in case the planner chooses a lateral join. `None` if the subquery
    /// has no keys, and so cannot be correlated.
    pub row_id: Option<VariableId>,
}

/// An operation on a whole sequence of solutions.
#[derive(Clone)]
pub(crate) enum SolutionModifier {
    Distinct(Vec<VariableId>),
    Slice {
        start: usize,
        length: Option<usize>,
    },
    /// Each key is a variable, and whether it descends. Only the first `limit` rows are asked for.
    Order {
        keys: Vec<(VariableId, bool)>,
        limit: Option<usize>,
    },
    Group {
        keys: Vec<VariableId>,
        aggregates: Vec<Aggregate>,
    },
}

/// One aggregate of a `GROUP BY`, whose result is bound to `into`.
#[derive(Clone)]
pub(crate) struct Aggregate {
    pub function: AggregateFunction,
    /// `None` for `COUNT(*)`.
    pub argument: Option<VariableId>,
    /// For `DISTINCT`, the variables in which two rows of a group must differ to count twice.
    pub distinct: Option<Vec<VariableId>>,
    /// A row without the argument is passed over. Otherwise it leaves the result unbound, as in Oxigraph.
    pub skips_unbound: bool,
    pub into: VariableId,
}

/// A part of a group that does not commute with joins, and so keeps its place.
#[derive(Clone)]
pub(crate) struct Clause {
    pub kind: ClauseKind,
    /// The variables that it reads or binds.
    pub uses: VariableSet,
    /// The variables that it may bind.
    pub binds: VariableSet,
}

/// The kinds of [`Clause`].
#[derive(Clone)]
pub(crate) enum ClauseKind {
    Filter(Expr),
    Extend(VariableId, Expr),
    /// `conditions` also see the row that is extended. `row_id` is a free variable, for the number of that row.
    Optional {
        group: GroupPattern,
        conditions: Vec<Clause>,
        row_id: VariableId,
    },
    Exists {
        group: GroupPattern,
        mode: ExistsMode,
        row_id: VariableId,
    },
    /// With `has_common_variable`, both sides always bind one.
    Minus {
        group: GroupPattern,
        has_common_variable: bool,
        row_id: VariableId,
    },
}

/// What is done with the answer of an `EXISTS`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ExistsMode {
    /// The row is kept if the answer is this.
    KeepIf(bool),
    /// It goes into this variable, for an expression to read.
    BindTo(VariableId),
}

impl JoinOperand {
    pub fn new(kind: OperandKind) -> Self {
        let always = |variables: VariableSet| BoundVariables { possible: variables.clone(), certain: variables };
        let binds = match &kind {
            OperandKind::Triple(triple) => always(
                [triple.subject, triple.predicate, triple.object].iter().filter_map(|place| place.variable()).collect(),
            ),
            OperandKind::Path(path) => {
                always([path.subject, path.object].iter().filter_map(|place| place.variable()).collect())
            }
            OperandKind::Values(table) => BoundVariables {
                certain: table.full_columns().map(|(variable, _)| variable).collect(),
                possible: table.variables.iter().copied().collect(),
            },
            OperandKind::Union(branches) => union_binds(branches),
            OperandKind::Subquery(subquery) => subquery.binds(),
        };
        let mut mentions = binds.possible.clone();
        if let OperandKind::Union(branches) = &kind {
            branches.iter().for_each(|branch| mentions.add(&branch.mentions));
        }
        Self { kind, binds, mentions }
    }

    pub fn values(table: InlineData) -> Self {
        Self::new(OperandKind::Values(Rc::new(table)))
    }
}

fn union_binds(branches: &[GroupPattern]) -> BoundVariables {
    let mut binds = branches.first().map(|first| first.binds.clone()).unwrap_or_default();
    for branch in branches {
        binds.certain = binds.certain.intersection(&branch.binds.certain);
        binds.possible.add(&branch.binds.possible);
    }
    binds
}

impl Subquery {
    fn binds(&self) -> BoundVariables {
        let inner = &self.inner.binds;
        let only = |variables: &[VariableId]| {
            let variables = variables.iter().copied().collect();
            BoundVariables {
                certain: inner.certain.intersection(&variables),
                possible: inner.possible.intersection(&variables),
            }
        };
        match &self.solution_modifier {
            SolutionModifier::Slice { .. } | SolutionModifier::Order { .. } => inner.clone(),
            SolutionModifier::Distinct(variables) => only(variables),
            SolutionModifier::Group { keys, aggregates } => {
                let mut binds = only(keys);
                aggregates.iter().for_each(|aggregate| binds.possible.insert(aggregate.into));
                binds
            }
        }
    }
}

impl Clause {
    pub fn new(kind: ClauseKind) -> Self {
        let (mut uses, binds) = match &kind {
            ClauseKind::Filter(expr) => (expr.variables(), VariableSet::default()),
            ClauseKind::Extend(variable, expr) => (expr.variables(), VariableSet::from_iter([*variable])),
            ClauseKind::Optional { group, conditions, .. } => {
                let mut uses = group.mentions.clone();
                conditions.iter().for_each(|condition| uses.add(&condition.uses));
                (uses, group.binds.possible.clone())
            }
            ClauseKind::Exists { group, mode: ExistsMode::BindTo(variable), .. } => {
                (group.mentions.clone(), VariableSet::from_iter([*variable]))
            }
            ClauseKind::Exists { group, .. } | ClauseKind::Minus { group, .. } => {
                (group.mentions.clone(), VariableSet::default())
            }
        };
        uses.add(&binds);
        Self { kind, uses, binds }
    }

    pub fn filter(condition: Expr) -> Self {
        Self::new(ClauseKind::Filter(condition))
    }

    /// The condition of a filter that may be evaluated at any time, and any number of times.
    pub fn movable_condition(&self) -> Option<&Expr> {
        match &self.kind {
            ClauseKind::Filter(condition) if !condition.is_volatile() => Some(condition),
            _ => None,
        }
    }

    fn is_volatile(&self) -> bool {
        matches!(&self.kind, ClauseKind::Filter(expr) | ClauseKind::Extend(_, expr) if expr.is_volatile())
    }
}

impl GroupPattern {
    pub fn of(operand: JoinOperand) -> Self {
        let mut group = Self::default();
        group.add_operand(operand);
        group
    }

    /// Joins an operand, which must not bind any variable in `must_be_unbound`.
    pub fn add_operand(&mut self, operand: JoinOperand) {
        self.binds.add(&operand.binds);
        self.mentions.add(&operand.mentions);
        self.operands.push(operand);
    }

    pub fn add_clause(&mut self, clause: Clause) {
        self.must_be_unbound.add(&clause.uses.difference(&self.binds.certain));
        self.is_volatile |= clause.is_volatile();
        self.binds.possible.add(&clause.binds);
        self.mentions.add(&clause.uses);
        self.clauses.push(clause);
    }

    /// Whether passing in solutions that bind these variables gives the same as joining with them afterwards.
    pub fn accepts_bindings(&self, bound: &VariableSet) -> bool {
        !self.is_volatile && !self.must_be_unbound.intersects(bound)
    }

    pub fn joined_with(self, other: Self) -> Self {
        let own_variables = self.binds.possible.clone();
        let mut joined = self.isolated_unless_it_accepts(&other.binds.possible);
        let other = other.isolated_unless_it_accepts(&own_variables);
        joined.binds.add(&other.binds);
        joined.mentions.add(&other.mentions);
        joined.must_be_unbound.add(&other.must_be_unbound);
        joined.operands.extend(other.operands);
        joined.clauses.extend(other.clauses);
        joined
    }

    fn isolated_unless_it_accepts(self, bound: &VariableSet) -> Self {
        if self.accepts_bindings(bound) { self } else { Self::of(JoinOperand::new(OperandKind::Union(vec![self]))) }
    }

    /// Its one operand, if it has nothing else.
    pub fn only_operand(&mut self) -> Option<&mut OperandKind> {
        match &mut self.operands[..] {
            [operand] if self.clauses.is_empty() => Some(&mut operand.kind),
            _ => None,
        }
    }
}

//! Translates Oxigraph's unoptimised algebra into group patterns.

use super::expressions::{ExpressionTranslator, PatternTranslation, QueryConstants, is_counted_as_a_term};
use super::group::{Aggregate, Clause, ClauseKind, GroupPattern, JoinOperand, OperandKind, SolutionModifier, Subquery};
use super::leaks;
use super::patterns::{InlineData, Path, PathPattern, PatternTerm, TriplePattern};
use super::scope::{Unsupported, VariableScope};
use crate::sparql::solutions::{UNBOUND, VariableId};
use crate::sparql::terms::QueryTerms;
use crate::store::triples::{IndexTermId, IndexedTerm};
use oxiri::Iri;
use oxrdf::{Term, Variable};
use oxsdatatypes::DateTime;
use spargebra::algebra::{AggregateFunction, PropertyPathExpression};
use spargebra::term::{GroundTerm, GroundTermPattern};
use sparopt::algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression};
use std::rc::Rc;

/// Translates the patterns of one query, and numbers its variables.
pub(crate) struct Translator<'q, 's> {
    constants: QueryConstants<'q, 's>,
    pub scope: VariableScope,
    is_in_exists: bool,
}

impl PatternTranslation for Translator<'_, '_> {
    fn constants(&self) -> &QueryConstants<'_, '_> {
        &self.constants
    }

    fn scope(&mut self) -> &mut VariableScope {
        &mut self.scope
    }

    fn group_in_exists(&mut self, pattern: &GraphPattern) -> Result<GroupPattern, Unsupported> {
        let was_in_exists = std::mem::replace(&mut self.is_in_exists, true);
        let group = self.group(pattern);
        self.is_in_exists = was_in_exists;
        group
    }
}

impl<'q, 's> Translator<'q, 's> {
    pub fn new(terms: &'q QueryTerms<'s>, base: Option<&Iri<String>>) -> Self {
        let constants = QueryConstants { terms, base: base.cloned().map(Rc::new), now: DateTime::now() };
        Self { constants, scope: VariableScope::default(), is_in_exists: false }
    }

    pub fn group(&mut self, pattern: &GraphPattern) -> Result<GroupPattern, Unsupported> {
        match pattern {
            GraphPattern::QuadPattern { subject, predicate, object, graph_name: None } => {
                Ok(self.triple(subject, &predicate.clone().into(), object))
            }
            GraphPattern::Path { subject, path, object, graph_name: None } => self.path_pattern(subject, path, object),
            GraphPattern::Values { variables, bindings } => Ok(self.values(variables, bindings)),
            GraphPattern::Join { left, right, .. } => self.join(left, right),
            GraphPattern::Union { inner } => self.union(inner),
            GraphPattern::LeftJoin { left, right, expression, .. } => self.optional(left, right, expression),
            GraphPattern::Filter { inner, expression } => {
                let group = self.group(inner)?;
                Ok(modified(group, ExpressionTranslator::filter(self, expression)?))
            }
            GraphPattern::Extend { inner, variable, expression } => {
                let group = self.group(inner)?;
                let variable = self.scope.id_of(variable);
                Ok(modified(group, ExpressionTranslator::extend(self, variable, expression)?))
            }
            GraphPattern::QuadPattern { .. } | GraphPattern::Path { .. } | GraphPattern::Graph { .. } => {
                Err(Unsupported("GRAPH"))
            }
            GraphPattern::Lateral { .. } => Err(Unsupported("LATERAL")),
            GraphPattern::Service { .. } => Err(Unsupported("SERVICE")),
            // The standard leaves open what these see of the outer row.
            _ if self.is_in_exists => Err(Unsupported("a subquery or MINUS inside EXISTS")),
            GraphPattern::Minus { left, right, .. } => self.minus(left, right),
            GraphPattern::Project { inner, variables } => {
                let outer = self.scope.enter(variables);
                let group = self.group(inner);
                self.scope.leave(outer);
                group
            }
            GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => {
                let inner = self.group(inner)?;
                let selected = self.scope.visible_among(&inner.binds.possible);
                Ok(self.subquery(SolutionModifier::Distinct(selected), inner))
            }
            GraphPattern::Slice { inner, start, length } => self.sliced(inner, *start, *length),
            GraphPattern::OrderBy { inner, expression } => self.ordered(inner, expression),
            GraphPattern::Group { inner, variables, aggregates } => self.grouped(inner, variables, aggregates),
        }
    }

    fn id_of(&self, term: impl Into<Term>) -> IndexTermId {
        self.constants.terms.id_of(IndexedTerm::of(term))
    }

    fn place(&mut self, pattern: &GroundTermPattern) -> PatternTerm {
        match pattern {
            GroundTermPattern::NamedNode(node) => PatternTerm::Constant(self.id_of(node.clone())),
            GroundTermPattern::Literal(literal) => PatternTerm::Constant(self.id_of(literal.clone())),
            GroundTermPattern::Variable(variable) => PatternTerm::Variable(self.scope.id_of(variable)),
        }
    }

    fn triple(
        &mut self,
        subject: &GroundTermPattern,
        predicate: &GroundTermPattern,
        object: &GroundTermPattern,
    ) -> GroupPattern {
        let [subject, predicate, object] = [subject, predicate, object].map(|pattern| self.place(pattern));
        let known_predicate = match predicate {
            PatternTerm::Constant(term) => Some(self.constants.terms.index.predicate(term)),
            PatternTerm::Variable(_) => None,
        };
        GroupPattern::of(JoinOperand::new(OperandKind::Triple(TriplePattern {
            subject,
            predicate,
            object,
            known_predicate,
        })))
    }

    fn path_pattern(
        &mut self,
        subject: &GroundTermPattern,
        path: &PropertyPathExpression,
        object: &GroundTermPattern,
    ) -> Result<GroupPattern, Unsupported> {
        // The parser has made triples of plain sequences. This is the one other path that may relate two nodes twice,
        // and how often Oxigraph counts them depends on its order of joins.
        if matches!(path, PropertyPathExpression::NegatedPropertySet(_)) {
            return Err(Unsupported("a path that is only a negated set"));
        }
        let pattern = PathPattern { subject: self.place(subject), path: self.path(path), object: self.place(object) };
        Ok(GroupPattern::of(JoinOperand::new(OperandKind::Path(Rc::new(pattern)))))
    }

    fn path(&self, path: &PropertyPathExpression) -> Path {
        let one = |path| Box::new(self.path(path));
        let two = |a, b| Box::new([self.path(a), self.path(b)]);
        match path {
            PropertyPathExpression::NamedNode(node) => {
                Path::Predicate(self.constants.terms.index.predicate(self.id_of(node.clone())))
            }
            PropertyPathExpression::NegatedPropertySet(nodes) => {
                Path::NegatedSet(nodes.iter().map(|node| self.id_of(node.clone())).collect())
            }
            PropertyPathExpression::Reverse(path) => Path::Reverse(one(path)),
            PropertyPathExpression::Sequence(a, b) => Path::Sequence(two(a, b)),
            PropertyPathExpression::Alternative(a, b) => Path::Alternative(two(a, b)),
            PropertyPathExpression::ZeroOrOne(path) => Path::ZeroOrOne(one(path)),
            PropertyPathExpression::ZeroOrMore(path) => Path::ZeroOrMore(one(path)),
            PropertyPathExpression::OneOrMore(path) => Path::OneOrMore(one(path)),
        }
    }

    fn values(&mut self, variables: &[Variable], bindings: &[Vec<Option<GroundTerm>>]) -> GroupPattern {
        // An empty group is written as one row without variables.
        if variables.is_empty() && bindings.len() == 1 {
            return GroupPattern::default();
        }
        let variables = variables.iter().map(|variable| self.scope.id_of(variable)).collect();
        let cell = |term: &Option<GroundTerm>| term.clone().map_or(UNBOUND, |term| self.id_of(term));
        let rows = bindings.iter().map(|binding| binding.iter().map(cell).collect()).collect();
        GroupPattern::of(JoinOperand::values(InlineData { variables, rows }))
    }

    fn join(&mut self, left: &GraphPattern, right: &GraphPattern) -> Result<GroupPattern, Unsupported> {
        let left = self.group(left)?;
        let right = self.group(right)?;
        leaks::check(&left, &right)?;
        leaks::check(&right, &left)?;
        Ok(left.joined_with(right))
    }

    fn minus(&mut self, left: &GraphPattern, right: &GraphPattern) -> Result<GroupPattern, Unsupported> {
        let left = self.group(left)?;
        let group = self.group(right)?;
        let has_common_variable = left.binds.certain.intersects(&group.binds.certain);
        let minus = ClauseKind::Minus { group, has_common_variable, row_id: self.scope.anonymous_variable() };
        Ok(modified(left, [Clause::new(minus)]))
    }

    fn union(&mut self, patterns: &[GraphPattern]) -> Result<GroupPattern, Unsupported> {
        let mut branches = Vec::new();
        let mut stack: Vec<&GraphPattern> = patterns.iter().rev().collect();
        while let Some(pattern) = stack.pop() {
            match pattern {
                GraphPattern::Union { inner } => stack.extend(inner.iter().rev()),
                _ => branches.push(self.group(pattern)?),
            }
        }
        Ok(GroupPattern::of(JoinOperand::new(OperandKind::Union(branches))))
    }

    fn optional(
        &mut self,
        left: &GraphPattern,
        right: &GraphPattern,
        condition: &Expression,
    ) -> Result<GroupPattern, Unsupported> {
        let left = self.group(left)?;
        let mut group = self.group(right)?;
        leaks::check(&group, &left)?;
        let mut conditions = Vec::new();
        for condition in ExpressionTranslator::filter(self, condition)? {
            let needs_the_left = condition.uses.difference(&group.binds.certain).intersects(&left.binds.possible);
            // A later condition may read the answer of an `EXISTS` that has to wait.
            let must_wait =
                needs_the_left || conditions.iter().any(|earlier: &Clause| earlier.binds.intersects(&condition.uses));
            if must_wait { conditions.push(condition) } else { group.add_clause(condition) }
        }
        let row_id = self.scope.anonymous_variable();
        Ok(modified(left, [Clause::new(ClauseKind::Optional { group, conditions, row_id })]))
    }

    /// The variable that has an expression's value in each row of the group.
    fn variable_with(&mut self, value: &Expression, group: &mut GroupPattern) -> Result<VariableId, Unsupported> {
        if let Expression::Variable(variable) = value {
            return Ok(self.scope.id_of(variable));
        }
        let variable = self.scope.anonymous_variable();
        for clause in ExpressionTranslator::extend(self, variable, value)? {
            group.add_clause(clause);
        }
        Ok(variable)
    }

    fn subquery(&mut self, solution_modifier: SolutionModifier, inner: GroupPattern) -> GroupPattern {
        // Only a subquery with keys can be a lateral join. No other gets a row id, which would widen every row.
        let has_keys = matches!(&solution_modifier, SolutionModifier::Distinct(keys) | SolutionModifier::Group { keys, .. } if !keys.is_empty());
        let subquery = Subquery { inner, solution_modifier, row_id: has_keys.then(|| self.scope.anonymous_variable()) };
        GroupPattern::of(JoinOperand::new(OperandKind::Subquery(Box::new(subquery))))
    }

    /// A sort right below the slice is told how few of its rows are needed.
    fn sliced(
        &mut self,
        inner: &GraphPattern,
        start: usize,
        length: Option<usize>,
    ) -> Result<GroupPattern, Unsupported> {
        let mut inner = self.group(inner)?;
        if let Some(OperandKind::Subquery(below)) = inner.only_operand()
            && let SolutionModifier::Order { limit, .. } = &mut below.solution_modifier
        {
            *limit = length.and_then(|length| length.checked_add(start));
        }
        Ok(self.subquery(SolutionModifier::Slice { start, length }, inner))
    }

    fn ordered(&mut self, inner: &GraphPattern, order: &[OrderExpression]) -> Result<GroupPattern, Unsupported> {
        let mut inner = self.group(inner)?;
        let mut keys = Vec::new();
        for key in order {
            let (OrderExpression::Asc(value) | OrderExpression::Desc(value)) = key;
            keys.push((self.variable_with(value, &mut inner)?, matches!(key, OrderExpression::Desc(_))));
        }
        Ok(self.subquery(SolutionModifier::Order { keys, limit: None }, inner))
    }

    fn grouped(
        &mut self,
        inner: &GraphPattern,
        keys: &[Variable],
        aggregates: &[(Variable, AggregateExpression)],
    ) -> Result<GroupPattern, Unsupported> {
        let mut inner = self.group(inner)?;
        let keys = keys.iter().map(|key| self.scope.id_of(key)).collect();
        let aggregates = aggregates.iter().map(|(into, aggregate)| self.aggregate(aggregate, into, &mut inner));
        let aggregates = aggregates.collect::<Result<_, _>>()?;
        Ok(self.subquery(SolutionModifier::Group { keys, aggregates }, inner))
    }

    fn aggregate(
        &mut self,
        aggregate: &AggregateExpression,
        into: &Variable,
        inner: &mut GroupPattern,
    ) -> Result<Aggregate, Unsupported> {
        let into = self.scope.id_of(into);
        let (function, expr, is_distinct) = match aggregate {
            AggregateExpression::CountSolutions { distinct } => {
                let distinct = distinct.then(|| self.scope.visible_among(&inner.binds.possible));
                return Ok(Aggregate {
                    function: AggregateFunction::Count,
                    argument: None,
                    distinct,
                    skips_unbound: true,
                    into,
                });
            }
            AggregateExpression::FunctionCall { name, expr, distinct } => (name.clone(), expr, *distinct),
        };
        let skips_unbound = match function {
            AggregateFunction::Custom(_) => return Err(Unsupported("an unknown aggregate")),
            AggregateFunction::Count => is_counted_as_a_term(expr),
            AggregateFunction::Sample => true,
            _ => false,
        };
        let argument = self.variable_with(expr, inner)?;
        Ok(Aggregate {
            function,
            argument: Some(argument),
            distinct: is_distinct.then(|| vec![argument]),
            skips_unbound,
            into,
        })
    }
}

fn modified(mut group: GroupPattern, clauses: impl IntoIterator<Item = Clause>) -> GroupPattern {
    for clause in clauses {
        group.add_clause(clause);
    }
    group
}

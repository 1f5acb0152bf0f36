//! Makes blocks of Oxigraph's algebra, before its optimizer has touched that.

use super::block::{Aggregate, Block, Element, ElementKind, Modifier, ModifierKind, Operation, Subquery};
use super::expressions::{Constants, ExpressionTranslator, Surroundings, is_counted_as_a_term};
use super::leaks;
use super::patterns::{Path, PathPattern, Place, TriplePattern, ValueTable};
use super::scope::{Scope, Unsupported};
use crate::query::engine::rows::{Slot, UNBOUND};
use crate::query::engine::values::QueryTerms;
use crate::store::triples::{IndexTermId, IndexedTerm};
use oxiri::Iri;
use oxrdf::{Term, Variable};
use oxsdatatypes::DateTime;
use spargebra::algebra::{AggregateFunction, PropertyPathExpression};
use spargebra::term::{GroundTerm, GroundTermPattern};
use sparopt::algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression};
use std::rc::Rc;

pub(in crate::query::engine) struct Translator<'q, 's> {
    constants: Constants<'q, 's>,
    pub scope: Scope,
    is_in_exists: bool,
}

impl Surroundings for Translator<'_, '_> {
    fn constants(&self) -> &Constants<'_, '_> {
        &self.constants
    }

    fn scope(&mut self) -> &mut Scope {
        &mut self.scope
    }

    fn block_in_exists(&mut self, pattern: &GraphPattern) -> Result<Block, Unsupported> {
        let was_in_exists = std::mem::replace(&mut self.is_in_exists, true);
        let block = self.block(pattern);
        self.is_in_exists = was_in_exists;
        block
    }
}

impl<'q, 's> Translator<'q, 's> {
    pub fn new(terms: &'q QueryTerms<'s>, base: Option<&Iri<String>>) -> Self {
        let constants = Constants { terms, base: base.cloned().map(Rc::new), now: DateTime::now() };
        Self { constants, scope: Scope::default(), is_in_exists: false }
    }

    pub fn block(&mut self, pattern: &GraphPattern) -> Result<Block, Unsupported> {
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
                let block = self.block(inner)?;
                Ok(modified(block, ExpressionTranslator::filter(self, expression)?))
            }
            GraphPattern::Extend { inner, variable, expression } => {
                let block = self.block(inner)?;
                let slot = self.scope.slot(variable);
                Ok(modified(block, ExpressionTranslator::extend(self, slot, expression)?))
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
                let block = self.block(inner);
                self.scope.leave(outer);
                block
            }
            GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => {
                let inner = self.block(inner)?;
                let selected = self.scope.visible_among(&inner.binds.maybe);
                Ok(self.subquery(Operation::Distinct(selected), inner))
            }
            GraphPattern::Slice { inner, start, length } => self.sliced(inner, *start, *length),
            GraphPattern::OrderBy { inner, expression } => self.ordered(inner, expression),
            GraphPattern::Group { inner, variables, aggregates } => self.grouped(inner, variables, aggregates),
        }
    }

    fn number(&self, term: impl Into<Term>) -> IndexTermId {
        self.constants.terms.number(IndexedTerm::of(term))
    }

    fn place(&mut self, pattern: &GroundTermPattern) -> Place {
        match pattern {
            GroundTermPattern::NamedNode(node) => Place::Constant(self.number(node.clone())),
            GroundTermPattern::Literal(literal) => Place::Constant(self.number(literal.clone())),
            GroundTermPattern::Variable(variable) => Place::Variable(self.scope.slot(variable)),
        }
    }

    fn triple(
        &mut self,
        subject: &GroundTermPattern,
        predicate: &GroundTermPattern,
        object: &GroundTermPattern,
    ) -> Block {
        let [subject, predicate, object] = [subject, predicate, object].map(|pattern| self.place(pattern));
        let known_predicate = match predicate {
            Place::Constant(term) => Some(self.constants.terms.index.predicate(term)),
            Place::Variable(_) => None,
        };
        Block::of(Element::new(ElementKind::Triple(TriplePattern { subject, predicate, object, known_predicate })))
    }

    fn path_pattern(
        &mut self,
        subject: &GroundTermPattern,
        path: &PropertyPathExpression,
        object: &GroundTermPattern,
    ) -> Result<Block, Unsupported> {
        // The parser has made triples of plain sequences. This is the one other path that may relate two nodes twice,
        // and how often Oxigraph counts them depends on its order of joins.
        if matches!(path, PropertyPathExpression::NegatedPropertySet(_)) {
            return Err(Unsupported("a path that is only a negated set"));
        }
        let pattern = PathPattern { subject: self.place(subject), path: self.path(path), object: self.place(object) };
        Ok(Block::of(Element::new(ElementKind::Path(Rc::new(pattern)))))
    }

    fn path(&self, path: &PropertyPathExpression) -> Path {
        let one = |path| Box::new(self.path(path));
        let two = |a, b| Box::new([self.path(a), self.path(b)]);
        match path {
            PropertyPathExpression::NamedNode(node) => {
                Path::Link(self.constants.terms.index.predicate(self.number(node.clone())))
            }
            PropertyPathExpression::NegatedPropertySet(nodes) => {
                Path::OtherLink(nodes.iter().map(|node| self.number(node.clone())).collect())
            }
            PropertyPathExpression::Reverse(path) => Path::Reverse(one(path)),
            PropertyPathExpression::Sequence(a, b) => Path::Sequence(two(a, b)),
            PropertyPathExpression::Alternative(a, b) => Path::Alternative(two(a, b)),
            PropertyPathExpression::ZeroOrOne(path) => Path::ZeroOrOne(one(path)),
            PropertyPathExpression::ZeroOrMore(path) => Path::ZeroOrMore(one(path)),
            PropertyPathExpression::OneOrMore(path) => Path::OneOrMore(one(path)),
        }
    }

    fn values(&mut self, variables: &[Variable], bindings: &[Vec<Option<GroundTerm>>]) -> Block {
        // An empty group is written as one row without variables.
        if variables.is_empty() && bindings.len() == 1 {
            return Block::default();
        }
        let slots = variables.iter().map(|variable| self.scope.slot(variable)).collect();
        let cell = |term: &Option<GroundTerm>| term.clone().map_or(UNBOUND, |term| self.number(term));
        let rows = bindings.iter().map(|binding| binding.iter().map(cell).collect()).collect();
        Block::of(Element::values(ValueTable { slots, rows }))
    }

    fn join(&mut self, left: &GraphPattern, right: &GraphPattern) -> Result<Block, Unsupported> {
        let left = self.block(left)?;
        let right = self.block(right)?;
        leaks::check(&left, &right)?;
        leaks::check(&right, &left)?;
        Ok(left.joined_with(right))
    }

    fn minus(&mut self, left: &GraphPattern, right: &GraphPattern) -> Result<Block, Unsupported> {
        let left = self.block(left)?;
        let block = self.block(right)?;
        let has_common_variable = left.binds.always.meets(&block.binds.always);
        let minus = ModifierKind::Minus { block, has_common_variable, origin: self.scope.unnamed_slot() };
        Ok(modified(left, [Modifier::new(minus)]))
    }

    fn union(&mut self, patterns: &[GraphPattern]) -> Result<Block, Unsupported> {
        let mut branches = Vec::new();
        let mut waiting: Vec<&GraphPattern> = patterns.iter().rev().collect();
        while let Some(pattern) = waiting.pop() {
            match pattern {
                GraphPattern::Union { inner } => waiting.extend(inner.iter().rev()),
                _ => branches.push(self.block(pattern)?),
            }
        }
        Ok(Block::of(Element::new(ElementKind::Union(branches))))
    }

    fn optional(
        &mut self,
        left: &GraphPattern,
        right: &GraphPattern,
        condition: &Expression,
    ) -> Result<Block, Unsupported> {
        let left = self.block(left)?;
        let mut block = self.block(right)?;
        leaks::check(&block, &left)?;
        let mut conditions = Vec::new();
        for condition in ExpressionTranslator::filter(self, condition)? {
            let needs_the_left = condition.uses.without(&block.binds.always).meets(&left.binds.maybe);
            // A later condition may read the answer of an `EXISTS` that has to wait.
            let must_wait =
                needs_the_left || conditions.iter().any(|earlier: &Modifier| earlier.binds.meets(&condition.uses));
            if must_wait { conditions.push(condition) } else { block.add_modifier(condition) }
        }
        let origin = self.scope.unnamed_slot();
        Ok(modified(left, [Modifier::new(ModifierKind::Optional { block, conditions, origin })]))
    }

    /// The slot that has an expression's value in each row of the block.
    fn slot_with(&mut self, value: &Expression, block: &mut Block) -> Result<Slot, Unsupported> {
        if let Expression::Variable(variable) = value {
            return Ok(self.scope.slot(variable));
        }
        let slot = self.scope.unnamed_slot();
        for modifier in ExpressionTranslator::extend(self, slot, value)? {
            block.add_modifier(modifier);
        }
        Ok(slot)
    }

    fn subquery(&mut self, operation: Operation, inner: Block) -> Block {
        // Only these may be worked out for each row, and every slot makes all rows wider.
        let has_keys =
            matches!(&operation, Operation::Distinct(keys) | Operation::Group { keys, .. } if !keys.is_empty());
        let subquery = Subquery { inner, operation, origin: has_keys.then(|| self.scope.unnamed_slot()) };
        Block::of(Element::new(ElementKind::Subquery(Box::new(subquery))))
    }

    /// A sort right below the slice is told how few of its rows are needed.
    fn sliced(&mut self, inner: &GraphPattern, start: usize, length: Option<usize>) -> Result<Block, Unsupported> {
        let mut inner = self.block(inner)?;
        if let Some(ElementKind::Subquery(below)) = inner.only_element()
            && let Operation::Order { limit, .. } = &mut below.operation
        {
            *limit = length.and_then(|length| length.checked_add(start));
        }
        Ok(self.subquery(Operation::Slice { start, length }, inner))
    }

    fn ordered(&mut self, inner: &GraphPattern, order: &[OrderExpression]) -> Result<Block, Unsupported> {
        let mut inner = self.block(inner)?;
        let mut keys = Vec::new();
        for key in order {
            let (OrderExpression::Asc(value) | OrderExpression::Desc(value)) = key;
            keys.push((self.slot_with(value, &mut inner)?, matches!(key, OrderExpression::Desc(_))));
        }
        Ok(self.subquery(Operation::Order { keys, limit: None }, inner))
    }

    fn grouped(
        &mut self,
        inner: &GraphPattern,
        keys: &[Variable],
        aggregates: &[(Variable, AggregateExpression)],
    ) -> Result<Block, Unsupported> {
        let mut inner = self.block(inner)?;
        let keys = keys.iter().map(|key| self.scope.slot(key)).collect();
        let aggregates = aggregates.iter().map(|(into, aggregate)| self.aggregate(aggregate, into, &mut inner));
        let aggregates = aggregates.collect::<Result<_, _>>()?;
        Ok(self.subquery(Operation::Group { keys, aggregates }, inner))
    }

    fn aggregate(
        &mut self,
        aggregate: &AggregateExpression,
        into: &Variable,
        inner: &mut Block,
    ) -> Result<Aggregate, Unsupported> {
        let into = self.scope.slot(into);
        let (function, expr, is_distinct) = match aggregate {
            AggregateExpression::CountSolutions { distinct } => {
                let distinct = distinct.then(|| self.scope.visible_among(&inner.binds.maybe));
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
        let argument = self.slot_with(expr, inner)?;
        Ok(Aggregate {
            function,
            argument: Some(argument),
            distinct: is_distinct.then(|| vec![argument]),
            skips_unbound,
            into,
        })
    }
}

fn modified(mut block: Block, modifiers: impl IntoIterator<Item = Modifier>) -> Block {
    for modifier in modifiers {
        block.add_modifier(modifier);
    }
    block
}

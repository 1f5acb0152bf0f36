//! Validates a data graph: selects the focus nodes of each shape, finds their value nodes, and checks the constraints.

use super::path::ShapePath;
use super::shapes::{Constraint, Shape, ShapeId, ShapeUsage, Shapes, TargetKind, ValueConstraint};
use crate::graph::{Graph, TermId, TermKind, Terms, Triple, Triples, known, xsd};
use foldhash::{HashMap, HashSet};
use std::cmp::Ordering;
use std::ops::ControlFlow::{self, Break, Continue};

/// A SHACL validation result. `explain` derives its path, severity and message from the shape.
pub(crate) struct ValidationResult {
    /// The focus node.
    pub focus: TermId,
    /// The value node that caused the result, if the constraint component reports one.
    pub value: Option<TermId>,
    /// The source shape.
    pub(super) shape: ShapeId,
    /// The index of the violated constraint in the source shape.
    pub(super) constraint: usize,
    pub(super) detail: ResultDetail,
}

/// What a [`ValidationResult`] must record beyond its constraint and value node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ResultDetail {
    None,
    /// `sh:qualifiedMaxCount` was violated, and not `sh:qualifiedMinCount`.
    TooMany,
    /// The triple that a closed shape does not allow.
    NotAllowed {
        predicate: TermId,
        position: u32,
    },
}

/// Whether a data graph is all of the data or only one record.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum GraphScope {
    Whole,
    /// One record of many. A `sh:targetNode` applies only in the record that describes that node.
    Record,
}

impl Shapes {
    /// Validates a data graph against all shapes, and marks in `usage` those that have a focus node.
    pub fn validate(&self, graph: &Graph, scope: GraphScope, usage: &ShapeUsage) -> Vec<ValidationResult> {
        let mut run = ValidationRun::new(self, graph);
        for (shape, focus) in self.focus_nodes(&graph.triples, scope) {
            usage.mark(shape);
            run.validate_focus_node(shape, focus);
        }
        run.results
    }

    /// Validates one focus node against one shape, regardless of the shape's targets.
    pub(super) fn validate_node(&self, graph: &Graph, shape: ShapeId, focus: TermId) -> Vec<ValidationResult> {
        let mut run = ValidationRun::new(self, graph);
        run.validate_focus_node(shape, focus);
        run.results
    }

    fn targets_of(&self, term: TermId) -> &[(TargetKind, ShapeId)] {
        self.targets.get(term.index()).map_or(&[], Vec::as_slice)
    }

    /// Each shape with each of its focus nodes, sorted and without duplicates.
    fn focus_nodes(&self, triples: &Triples, scope: GraphScope) -> Vec<(ShapeId, TermId)> {
        let mut found = self.target_nodes.clone();
        if scope == GraphScope::Record {
            found.retain(|&(_, node)| !triples.about(node).is_empty());
        }
        let has_subclasses = triples.all().iter().any(|triple| triple.predicate == known::RDFS_SUB_CLASS_OF);
        for triple in triples.all() {
            for &(kind, shape) in self.targets_of(triple.predicate) {
                match kind {
                    TargetKind::SubjectsOf => found.push((shape, triple.subject)),
                    TargetKind::ObjectsOf => found.push((shape, triple.object)),
                    TargetKind::Class => {}
                }
            }
            if triple.predicate != known::RDF_TYPE {
                continue;
            }
            let inherited = if has_subclasses { triples.classes(triple.subject) } else { Vec::new() };
            for &class in inherited.iter().chain([&triple.object]) {
                let by_class = self.targets_of(class).iter().filter(|(kind, _)| *kind == TargetKind::Class);
                found.extend(by_class.map(|&(_, shape)| (shape, triple.subject)));
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}

/// The state of validating one data graph.
struct ValidationRun<'a> {
    shapes: &'a Shapes,
    terms: &'a Terms,
    triples: &'a Triples,
    results: Vec<ValidationResult>,
    /// The pairs of a recursive property shape and a node that were visited from the current focus node.
    visited: HashSet<(ShapeId, TermId)>,
    /// The outcomes of conformance checks. A node is assumed to conform while its check is in progress, which makes
    /// recursive shapes terminate.
    conformance_cache: HashMap<(ShapeId, TermId), bool>,
    /// The keys that are cached as conforming, in the order in which their checks began. When a check fails, those
    /// added since it began are evicted, because they may depend on its assumption.
    assumptions: Vec<(ShapeId, TermId)>,
}

/// The value nodes of a shape for one focus node. Nearly all paths are predicate paths, whose values are borrowed from
/// the graph without an allocation.
enum ValueNodes<'a> {
    Focus(TermId),
    Objects(&'a [Triple]),
    Reached(Vec<TermId>),
}

impl ValueNodes<'_> {
    #[inline]
    fn len(&self) -> usize {
        match self {
            Self::Focus(_) => 1,
            Self::Objects(triples) => triples.len(),
            Self::Reached(nodes) => nodes.len(),
        }
    }

    /// The value nodes, sorted by term id.
    #[inline]
    fn iter(&self) -> impl Iterator<Item = TermId> {
        (0..self.len()).map(move |index| match self {
            Self::Focus(node) => *node,
            Self::Objects(triples) => triples[index].object,
            Self::Reached(nodes) => nodes[index],
        })
    }
}

/// Runs `work`, and first grows the stack if it is nearly full. A long chain of nodes causes deep recursion.
fn with_enough_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, work)
}

/// Whether a shape is checked for the validation report or only for conformance.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ValidationMode {
    /// Every validation result is collected.
    Report,
    /// Conformance checking, which stops at the first result and does not record it.
    Conformance,
}

/// One constraint of one shape, applied to one focus node.
#[derive(Clone, Copy)]
struct ConstraintCheck {
    shape: ShapeId,
    constraint: usize,
    focus: TermId,
    mode: ValidationMode,
}

/// A Bloom filter of a node's predicates, with one bit for each. Most properties are absent from most nodes, and the
/// filter shows that without a search.
#[derive(Clone, Copy)]
struct PredicateBloomFilter(u128);

impl PredicateBloomFilter {
    fn of(focus_triples: &[Triple]) -> Self {
        Self(focus_triples.iter().fold(0, |bits, triple| bits | Self::bit(triple.predicate)))
    }

    fn bit(predicate: TermId) -> u128 {
        1 << (predicate.index() % 128)
    }

    /// Whether the predicate is certainly absent. Predicates share bits, so `false` does not mean that it is present.
    fn excludes(self, predicate: TermId) -> bool {
        self.0 & Self::bit(predicate) == 0
    }
}

impl<'a> ValidationRun<'a> {
    fn new(shapes: &'a Shapes, graph: &'a Graph) -> Self {
        Self {
            shapes,
            terms: &graph.terms,
            triples: &graph.triples,
            results: Vec::new(),
            visited: HashSet::default(),
            conformance_cache: HashMap::default(),
            assumptions: Vec::new(),
        }
    }

    fn validate_focus_node(&mut self, shape: ShapeId, focus: TermId) {
        self.visited.clear();
        let _ = self.check_shape(shape, focus, self.triples.about(focus), ValidationMode::Report);
    }

    /// Conformance checking: whether validating `node` against `shape` would produce no results.
    fn conforms(&mut self, shape: ShapeId, node: TermId) -> bool {
        let focus_triples = if self.terms.kind(node).is_literal() { &[] } else { self.triples.about(node) };
        if !self.shapes.get(shape).refers_to_shapes {
            return self.check_shape(shape, node, focus_triples, ValidationMode::Conformance).is_continue();
        }
        if let Some(&conforms) = self.conformance_cache.get(&(shape, node)) {
            return conforms;
        }
        let assumptions_before = self.assumptions.len();
        self.conformance_cache.insert((shape, node), true);
        self.assumptions.push((shape, node));
        let conforms = with_enough_stack(|| {
            self.check_shape(shape, node, focus_triples, ValidationMode::Conformance).is_continue()
        });
        if !conforms {
            for key in self.assumptions.drain(assumptions_before..) {
                self.conformance_cache.remove(&key);
            }
            self.conformance_cache.insert((shape, node), false);
        }
        conforms
    }

    /// Validates a focus node against a shape. `focus_triples` are the triples with that node as their subject.
    fn check_shape(
        &mut self,
        id: ShapeId,
        focus: TermId,
        focus_triples: &'a [Triple],
        mode: ValidationMode,
    ) -> ControlFlow<()> {
        let shape = self.shapes.get(id);
        if mode == ValidationMode::Report && shape.is_recursive && !self.visited.insert((id, focus)) {
            return Continue(());
        }
        let value_nodes = self.value_nodes(shape, focus, focus_triples);
        // The property shapes of a node shape have the same focus node, so its triples are looked up only once.
        let shares_focus_node = shape.refers_to_shapes && shape.path.is_none();
        let predicates = PredicateBloomFilter::of(if shares_focus_node { focus_triples } else { &[] });
        for (index, constraint) in shape.constraints.iter().enumerate() {
            if let Constraint::Property(property_shape) = *constraint
                && shares_focus_node
            {
                let trigger = self.shapes.get(property_shape).trigger_predicate;
                if trigger.is_some_and(|predicate| predicates.excludes(predicate)) {
                    continue;
                }
                if mode == ValidationMode::Report {
                    self.check_shape(property_shape, focus, focus_triples, mode)?;
                    continue;
                }
            }
            let check = ConstraintCheck { shape: id, constraint: index, focus, mode };
            self.check_constraint(check, constraint, &value_nodes)?;
        }
        Continue(())
    }

    #[inline]
    fn value_nodes(&self, shape: &Shape, focus: TermId, focus_triples: &'a [Triple]) -> ValueNodes<'a> {
        match &shape.path {
            None => ValueNodes::Focus(focus),
            Some(ShapePath::Predicate(predicate)) => {
                ValueNodes::Objects(Triples::with_predicate(focus_triples, *predicate))
            }
            Some(path) => ValueNodes::Reached(path.follow(&[focus], false, self.triples)),
        }
    }

    /// Records a validation result, or ends a conformance check.
    fn add_result(&mut self, check: ConstraintCheck, value: Option<TermId>, detail: ResultDetail) -> ControlFlow<()> {
        let ConstraintCheck { shape, constraint, focus, mode } = check;
        if mode == ValidationMode::Conformance {
            return Break(());
        }
        self.results.push(ValidationResult { focus, value, shape, constraint, detail });
        Continue(())
    }

    /// Adds a result without a value node unless the condition `holds`.
    #[inline]
    fn require(&mut self, check: ConstraintCheck, holds: bool) -> ControlFlow<()> {
        if holds { Continue(()) } else { self.add_result(check, None, ResultDetail::None) }
    }

    fn add_result_for_each(
        &mut self,
        check: ConstraintCheck,
        mut value_nodes: impl Iterator<Item = TermId>,
    ) -> ControlFlow<()> {
        value_nodes.try_for_each(|value| self.add_result(check, Some(value), ResultDetail::None))
    }

    #[inline]
    fn check_constraint(
        &mut self,
        check: ConstraintCheck,
        constraint: &Constraint,
        value_nodes: &ValueNodes<'_>,
    ) -> ControlFlow<()> {
        let triples = self.triples;
        match *constraint {
            Constraint::MinCount(min) => self.require(check, value_nodes.len() >= min),
            Constraint::MaxCount(max) => self.require(check, value_nodes.len() <= max),
            Constraint::HasValue(wanted) => self.require(check, value_nodes.iter().any(|value| value == wanted)),
            Constraint::EachValue(ref constraint) => {
                for value in value_nodes.iter() {
                    if !self.satisfies(constraint, value) {
                        self.add_result(check, Some(value), ResultDetail::None)?;
                    }
                }
                Continue(())
            }
            Constraint::Property(property_shape) => self.check_property(check.mode, property_shape, value_nodes),
            Constraint::UniqueLang => self.check_unique_languages(check, value_nodes),
            Constraint::Equals(other) => self.check_equals(check, other, value_nodes),
            Constraint::Disjoint(other) => {
                let shared = value_nodes.iter().filter(|&value| triples.find(check.focus, other, value).is_some());
                self.add_result_for_each(check, shared)
            }
            Constraint::LessThan { other, or_equal } => self.check_less_than(check, other, or_equal, value_nodes),
            Constraint::Qualified { shape, ref siblings, min, max } => {
                let count =
                    value_nodes.iter().filter(|&value| self.conforms_exclusively(shape, siblings, value)).count();
                self.require(check, min.is_none_or(|min| count >= min))?;
                if max.is_some_and(|max| count > max) {
                    self.add_result(check, None, ResultDetail::TooMany)?;
                }
                Continue(())
            }
            Constraint::Closed(ref allowed) => self.check_closed(check, allowed, value_nodes),
        }
    }

    fn check_property(
        &mut self,
        mode: ValidationMode,
        property_shape: ShapeId,
        value_nodes: &ValueNodes<'_>,
    ) -> ControlFlow<()> {
        for value in value_nodes.iter() {
            if mode == ValidationMode::Report {
                with_enough_stack(|| self.check_shape(property_shape, value, self.triples.about(value), mode))?;
            } else if !self.conforms(property_shape, value) {
                return Break(());
            }
        }
        Continue(())
    }

    fn check_unique_languages(&mut self, check: ConstraintCheck, value_nodes: &ValueNodes<'_>) -> ControlFlow<()> {
        let terms = self.terms;
        let mut tags: Vec<&str> = value_nodes.iter().filter_map(|value| terms.language(value)).collect();
        tags.sort_unstable();
        tags.chunk_by(|a, b| a == b).try_for_each(|same| self.require(check, same.len() == 1))
    }

    fn check_equals(&mut self, check: ConstraintCheck, other: TermId, value_nodes: &ValueNodes<'_>) -> ControlFlow<()> {
        let triples = self.triples;
        let own: Vec<TermId> = value_nodes.iter().collect();
        let only_in_path = value_nodes.iter().filter(|&value| triples.find(check.focus, other, value).is_none());
        let only_in_other = triples.objects(check.focus, other).filter(|value| own.binary_search(value).is_err());
        self.add_result_for_each(check, only_in_path.chain(only_in_other))
    }

    fn check_less_than(
        &mut self,
        check: ConstraintCheck,
        other: TermId,
        or_equal: bool,
        value_nodes: &ValueNodes<'_>,
    ) -> ControlFlow<()> {
        for value in value_nodes.iter() {
            for bound in self.triples.objects(check.focus, other) {
                if !is_in_range(self.terms, value, bound, Ordering::Less, or_equal) {
                    self.add_result(check, Some(value), ResultDetail::None)?;
                }
            }
        }
        Continue(())
    }

    /// Whether a value node conforms to a qualified value shape and to none of its sibling shapes.
    fn conforms_exclusively(&mut self, shape: ShapeId, siblings: &[ShapeId], value: TermId) -> bool {
        self.conforms(shape, value) && !siblings.iter().any(|&sibling| self.conforms(sibling, value))
    }

    fn check_closed(
        &mut self,
        check: ConstraintCheck,
        allowed: &HashSet<TermId>,
        value_nodes: &ValueNodes<'_>,
    ) -> ControlFlow<()> {
        let triples = self.triples;
        for &Triple { predicate, object, position, .. } in value_nodes.iter().flat_map(|value| triples.about(value)) {
            if !allowed.contains(&predicate) {
                self.add_result(check, Some(object), ResultDetail::NotAllowed { predicate, position })?;
            }
        }
        Continue(())
    }

    fn satisfies(&mut self, constraint: &ValueConstraint, value: TermId) -> bool {
        let terms = self.terms;
        let (kind, text) = terms.get(value);
        match constraint {
            ValueConstraint::Class(class) => self.triples.classes(value).contains(class),
            ValueConstraint::Datatype(datatype) => {
                kind.datatype() == Some(*datatype)
                    && (kind == TermKind::Text || xsd::canonical(terms.value(*datatype), text).is_some())
            }
            ValueConstraint::NodeKind { iri, blank, literal, .. } => match kind {
                TermKind::Iri => *iri,
                TermKind::Blank => *blank,
                _ => *literal,
            },
            ValueConstraint::Range { bound, side, inclusive } => is_in_range(terms, value, *bound, *side, *inclusive),
            ValueConstraint::MinLength(min) => kind != TermKind::Blank && text.chars().count() >= *min,
            ValueConstraint::MaxLength(max) => kind != TermKind::Blank && text.chars().count() <= *max,
            ValueConstraint::Pattern { regex, .. } => kind != TermKind::Blank && regex.is_match(text),
            ValueConstraint::LanguageIn(ranges) => terms.language(value).is_some_and(|tag| {
                let is_within = |rest: &str| rest.is_empty() || rest.starts_with('-');
                ranges.iter().any(|range| range == "*" || tag.strip_prefix(range).is_some_and(is_within))
            }),
            ValueConstraint::In(members) => members.contains(&value),
            ValueConstraint::Not(shape) => !self.conforms(*shape, value),
            ValueConstraint::Node(shape) => self.conforms(*shape, value),
            ValueConstraint::And(shapes) => shapes.iter().all(|&shape| self.conforms(shape, value)),
            ValueConstraint::Or(shapes) => shapes.iter().any(|&shape| self.conforms(shape, value)),
            ValueConstraint::Xone(shapes) => shapes.iter().filter(|&&shape| self.conforms(shape, value)).count() == 1,
        }
    }
}

/// Whether comparing `value` with `bound` gives `side`, or equality if `inclusive`. Terms that cannot be compared are
/// out of range.
fn is_in_range(terms: &Terms, value: TermId, bound: TermId, side: Ordering, inclusive: bool) -> bool {
    xsd::compare(terms, value, bound).is_some_and(|order| order == side || inclusive && order.is_eq())
}

//! Runs compiled shapes on a graph.

use super::path::ShapePath;
use super::shapes::{Constraint, Shape, ShapeId, Shapes, TargetKind, ValueTest};
use super::usage::ShapeUsage;
use crate::graph::{Graph, TermId, TermKind, Terms, Triple, Triples, known, xsd};
use foldhash::{HashMap, HashSet};
use std::cmp::Ordering;
use std::ops::ControlFlow::{self, Break, Continue};

/// One validation result.
pub(crate) struct Breach {
    pub focus: TermId,
    pub value: Option<TermId>,
    pub(super) shape: ShapeId,
    /// The place of the constraint in its shape.
    pub(super) constraint: usize,
    pub(super) detail: BreachDetail,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BreachDetail {
    None,
    /// Of a qualified count's two bounds, it is the upper one.
    TooMany,
    /// The triple that a closed shape does not allow.
    NotAllowed {
        predicate: TermId,
        position: u32,
    },
}

/// How much of the data a graph is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum GraphScope {
    Whole,
    /// One record of many. A `sh:targetNode` counts only in the record that describes that node.
    Record,
}

impl Shapes {
    pub fn validate(&self, graph: &Graph, scope: GraphScope, usage: &ShapeUsage) -> Vec<Breach> {
        let mut run = ValidationRun::new(self, graph);
        for (shape, focus) in self.focus_nodes(&graph.triples, scope) {
            usage.mark(shape);
            run.report_on(shape, focus);
        }
        run.breaches
    }

    /// The breaches of one shape at one node, whatever its targets.
    pub(super) fn validate_node(&self, graph: &Graph, shape: ShapeId, focus: TermId) -> Vec<Breach> {
        let mut run = ValidationRun::new(self, graph);
        run.report_on(shape, focus);
        run.breaches
    }

    fn targets_of(&self, term: TermId) -> &[(TargetKind, ShapeId)] {
        self.targets.get(term.index()).map_or(&[], Vec::as_slice)
    }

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

struct ValidationRun<'a> {
    shapes: &'a Shapes,
    terms: &'a Terms,
    triples: &'a Triples,
    breaches: Vec<Breach>,
    /// Where recursive property shapes have been, for the present focus node.
    reported: HashSet<(ShapeId, TermId)>,
    /// A node is taken to conform while it is being checked, which is what ends recursion.
    verdicts: HashMap<(ShapeId, TermId), bool>,
    /// The verdicts of `true`, in order. Those that rest on a wrong assumption are taken back.
    assumed: Vec<(ShapeId, TermId)>,
}

/// The value nodes of a shape. Nearly all paths are one predicate, and need no list of their own.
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

    /// In the order of their numbers.
    #[inline]
    fn iter(&self) -> impl Iterator<Item = TermId> {
        (0..self.len()).map(move |index| match self {
            Self::Focus(node) => *node,
            Self::Objects(triples) => triples[index].object,
            Self::Reached(nodes) => nodes[index],
        })
    }
}

/// Gives deep recursion over a long chain of nodes more stack, when it needs it.
fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, work)
}

/// What a check is for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    /// Each breach is noted.
    Report,
    /// Only whether there is any counts, so the check breaks off at the first.
    Verdict,
}

/// One constraint of one shape, at one node.
#[derive(Clone, Copy)]
struct ConstraintCheck {
    shape: ShapeId,
    constraint: usize,
    focus: TermId,
    purpose: Purpose,
}

/// The predicates of a node, as one bit for each. Most fields are absent from most nodes, and this tells that at once.
#[derive(Clone, Copy)]
struct PredicateBits(u128);

impl PredicateBits {
    fn of(about: &[Triple]) -> Self {
        Self(about.iter().fold(0, |bits, triple| bits | Self::bit(triple.predicate)))
    }

    fn bit(predicate: TermId) -> u128 {
        1 << (predicate.index() % 128)
    }

    /// Predicates share bits, so `false` says nothing.
    fn surely_lacks(self, predicate: TermId) -> bool {
        self.0 & Self::bit(predicate) == 0
    }
}

impl<'a> ValidationRun<'a> {
    fn new(shapes: &'a Shapes, graph: &'a Graph) -> Self {
        Self {
            shapes,
            terms: &graph.terms,
            triples: &graph.triples,
            breaches: Vec::new(),
            reported: HashSet::default(),
            verdicts: HashMap::default(),
            assumed: Vec::new(),
        }
    }

    fn report_on(&mut self, shape: ShapeId, focus: TermId) {
        self.reported.clear();
        let _ = self.check_shape(shape, focus, self.triples.about(focus), Purpose::Report);
    }

    fn conforms(&mut self, shape: ShapeId, node: TermId) -> bool {
        let about = if self.terms.kind(node).is_literal() { &[] } else { self.triples.about(node) };
        if !self.shapes.get(shape).is_nested {
            return self.check_shape(shape, node, about, Purpose::Verdict).is_continue();
        }
        if let Some(&verdict) = self.verdicts.get(&(shape, node)) {
            return verdict;
        }
        let assumed_before = self.assumed.len();
        self.verdicts.insert((shape, node), true);
        self.assumed.push((shape, node));
        let verdict = with_stack(|| self.check_shape(shape, node, about, Purpose::Verdict).is_continue());
        if !verdict {
            for key in self.assumed.drain(assumed_before..) {
                self.verdicts.remove(&key);
            }
            self.verdicts.insert((shape, node), false);
        }
        verdict
    }

    /// `about` are the triples of the focus node.
    fn check_shape(&mut self, id: ShapeId, focus: TermId, about: &'a [Triple], purpose: Purpose) -> ControlFlow<()> {
        let shape = self.shapes.get(id);
        if purpose == Purpose::Report && shape.is_recursive && !self.reported.insert((id, focus)) {
            return Continue(());
        }
        let values = self.value_nodes(shape, focus, about);
        let has_rules_for_focus = shape.is_nested && shape.path.is_none();
        let predicates = PredicateBits::of(if has_rules_for_focus { about } else { &[] });
        for (index, constraint) in shape.constraints.iter().enumerate() {
            if let (&Constraint::Property(rule), true) = (constraint, has_rules_for_focus) {
                if self.shapes.get(rule).only_with.is_some_and(|predicate| predicates.surely_lacks(predicate)) {
                    continue;
                }
                if purpose == Purpose::Report {
                    self.check_shape(rule, focus, about, purpose)?;
                    continue;
                }
            }
            self.check_constraint(
                ConstraintCheck { shape: id, constraint: index, focus, purpose },
                constraint,
                &values,
            )?;
        }
        Continue(())
    }

    #[inline]
    fn value_nodes(&self, shape: &Shape, focus: TermId, about: &'a [Triple]) -> ValueNodes<'a> {
        match &shape.path {
            None => ValueNodes::Focus(focus),
            Some(ShapePath::Predicate(predicate)) => ValueNodes::Objects(Triples::among(about, *predicate)),
            Some(path) => ValueNodes::Reached(path.follow(&[focus], false, self.triples)),
        }
    }

    fn breach(&mut self, check: ConstraintCheck, value: Option<TermId>, detail: BreachDetail) -> ControlFlow<()> {
        let ConstraintCheck { shape, constraint, focus, purpose } = check;
        if purpose == Purpose::Verdict {
            return Break(());
        }
        self.breaches.push(Breach { focus, value, shape, constraint, detail });
        Continue(())
    }

    /// A breach by the values as a whole.
    #[inline]
    fn require(&mut self, check: ConstraintCheck, holds: bool) -> ControlFlow<()> {
        if holds { Continue(()) } else { self.breach(check, None, BreachDetail::None) }
    }

    fn blame_each(&mut self, check: ConstraintCheck, mut values: impl Iterator<Item = TermId>) -> ControlFlow<()> {
        values.try_for_each(|value| self.breach(check, Some(value), BreachDetail::None))
    }

    #[inline]
    fn check_constraint(
        &mut self,
        check: ConstraintCheck,
        constraint: &Constraint,
        values: &ValueNodes<'_>,
    ) -> ControlFlow<()> {
        let triples = self.triples;
        match *constraint {
            Constraint::MinCount(least) => self.require(check, values.len() >= least),
            Constraint::MaxCount(most) => self.require(check, values.len() <= most),
            Constraint::HasValue(wanted) => self.require(check, values.iter().any(|value| value == wanted)),
            Constraint::Each(ref test) => {
                for value in values.iter() {
                    if !self.passes(test, value) {
                        self.breach(check, Some(value), BreachDetail::None)?;
                    }
                }
                Continue(())
            }
            Constraint::Property(rule) => self.check_property(check.purpose, rule, values),
            Constraint::UniqueLang => self.check_unique_languages(check, values),
            Constraint::Equals(other) => self.check_equals(check, other, values),
            Constraint::Disjoint(other) => {
                let shared = values.iter().filter(|&value| triples.find(check.focus, other, value).is_some());
                self.blame_each(check, shared)
            }
            Constraint::LessThan { other, or_equal } => self.check_less_than(check, other, or_equal, values),
            Constraint::Qualified { shape, ref siblings, min, max } => {
                let count = values.iter().filter(|&value| self.fits_only(shape, siblings, value)).count();
                self.require(check, min.is_none_or(|least| count >= least))?;
                if max.is_some_and(|most| count > most) {
                    self.breach(check, None, BreachDetail::TooMany)?;
                }
                Continue(())
            }
            Constraint::Closed(ref allowed) => self.check_closed(check, allowed, values),
        }
    }

    fn check_property(&mut self, purpose: Purpose, rule: ShapeId, values: &ValueNodes<'_>) -> ControlFlow<()> {
        for value in values.iter() {
            if purpose == Purpose::Report {
                with_stack(|| self.check_shape(rule, value, self.triples.about(value), purpose))?;
            } else if !self.conforms(rule, value) {
                return Break(());
            }
        }
        Continue(())
    }

    fn check_unique_languages(&mut self, check: ConstraintCheck, values: &ValueNodes<'_>) -> ControlFlow<()> {
        let terms = self.terms;
        let mut tags: Vec<&str> = values.iter().filter_map(|value| terms.language(value)).collect();
        tags.sort_unstable();
        tags.chunk_by(|a, b| a == b).try_for_each(|same| self.require(check, same.len() == 1))
    }

    fn check_equals(&mut self, check: ConstraintCheck, other: TermId, values: &ValueNodes<'_>) -> ControlFlow<()> {
        let triples = self.triples;
        let own: Vec<TermId> = values.iter().collect();
        let only_here = values.iter().filter(|&value| triples.find(check.focus, other, value).is_none());
        let only_there = triples.objects(check.focus, other).filter(|value| own.binary_search(value).is_err());
        self.blame_each(check, only_here.chain(only_there))
    }

    fn check_less_than(
        &mut self,
        check: ConstraintCheck,
        other: TermId,
        or_equal: bool,
        values: &ValueNodes<'_>,
    ) -> ControlFlow<()> {
        for value in values.iter() {
            for bound in self.triples.objects(check.focus, other) {
                if !is_beyond(self.terms, value, bound, Ordering::Less, or_equal) {
                    self.breach(check, Some(value), BreachDetail::None)?;
                }
            }
        }
        Continue(())
    }

    fn fits_only(&mut self, shape: ShapeId, siblings: &[ShapeId], value: TermId) -> bool {
        self.conforms(shape, value) && !siblings.iter().any(|&sibling| self.conforms(sibling, value))
    }

    fn check_closed(
        &mut self,
        check: ConstraintCheck,
        allowed: &HashSet<TermId>,
        values: &ValueNodes<'_>,
    ) -> ControlFlow<()> {
        let triples = self.triples;
        for &Triple { predicate, object, position, .. } in values.iter().flat_map(|value| triples.about(value)) {
            if !allowed.contains(&predicate) {
                self.breach(check, Some(object), BreachDetail::NotAllowed { predicate, position })?;
            }
        }
        Continue(())
    }

    fn passes(&mut self, test: &ValueTest, value: TermId) -> bool {
        let terms = self.terms;
        let (kind, text) = terms.get(value);
        match test {
            ValueTest::Class(class) => self.triples.classes(value).contains(class),
            ValueTest::Datatype(datatype) => {
                kind.datatype() == Some(*datatype)
                    && (kind == TermKind::Text || xsd::canonical(terms.value(*datatype), text).is_some())
            }
            ValueTest::NodeKind { iri, blank, literal, .. } => match kind {
                TermKind::Iri => *iri,
                TermKind::Blank => *blank,
                _ => *literal,
            },
            ValueTest::Range { bound, side, inclusive } => is_beyond(terms, value, *bound, *side, *inclusive),
            ValueTest::MinLength(least) => kind != TermKind::Blank && text.chars().count() >= *least,
            ValueTest::MaxLength(most) => kind != TermKind::Blank && text.chars().count() <= *most,
            ValueTest::Pattern { regex, .. } => kind != TermKind::Blank && regex.is_match(text),
            ValueTest::LanguageIn(ranges) => terms.language(value).is_some_and(|tag| {
                let is_within = |rest: &str| rest.is_empty() || rest.starts_with('-');
                ranges.iter().any(|range| range == "*" || tag.strip_prefix(range).is_some_and(is_within))
            }),
            ValueTest::In(members) => members.contains(&value),
            ValueTest::Not(shape) => !self.conforms(*shape, value),
            ValueTest::Node(shape) => self.conforms(*shape, value),
            ValueTest::And(shapes) => shapes.iter().all(|&shape| self.conforms(shape, value)),
            ValueTest::Or(shapes) => shapes.iter().any(|&shape| self.conforms(shape, value)),
            ValueTest::Xone(shapes) => shapes.iter().filter(|&&shape| self.conforms(shape, value)).count() == 1,
        }
    }
}

/// Whether a value lies on this `side` of a bound. Terms that cannot be compared do not.
fn is_beyond(terms: &Terms, value: TermId, bound: TermId, side: Ordering, inclusive: bool) -> bool {
    xsd::compare(terms, value, bound).is_some_and(|order| order == side || inclusive && order.is_eq())
}

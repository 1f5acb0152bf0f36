//! Runs compiled shapes on a graph.

use super::{Constraint, Path, ShapeIndex, Shapes, Target, Test};
use crate::graph::{Graph, Id, Kind, Terms, Triple, Triples, known, xsd};
use foldhash::{HashMap, HashSet};
use std::cmp::Ordering;
use std::ops::ControlFlow::{self, Break, Continue};

/// One validation result.
pub(crate) struct Breach {
    pub focus: Id,
    pub value: Option<Id>,
    pub(super) shape: ShapeIndex,
    pub(super) constraint: usize,
    pub(super) detail: Detail,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Detail {
    None,
    /// Of a qualified count's two bounds, it is the upper one.
    TooMany,
    /// The triple that a closed shape does not allow.
    Closed {
        predicate: Id,
        position: u32,
    },
}

impl Shapes {
    /// In a `record`, a `sh:targetNode` counts only where the record describes that node.
    pub fn validate(&self, graph: &Graph, record: bool) -> Vec<Breach> {
        let mut run = Run {
            shapes: self,
            terms: &graph.terms,
            triples: &graph.triples,
            breaches: Vec::new(),
            reported: HashSet::default(),
            verdicts: HashMap::default(),
            assumed: Vec::new(),
        };
        for (shape, focus) in self.focus_nodes(&graph.triples, record) {
            run.reported.clear();
            let _ = run.shape(shape, focus, graph.triples.about(focus), true);
        }
        run.breaches
    }

    fn focus_nodes(&self, triples: &Triples, record: bool) -> Vec<(ShapeIndex, Id)> {
        let is_here = |(_, node): &(ShapeIndex, Id)| !record || !triples.about(*node).is_empty();
        let mut found: Vec<_> = self.target_nodes.iter().copied().filter(is_here).collect();
        let has_subclasses = triples.all().iter().any(|triple| triple.predicate == known::RDFS_SUB_CLASS_OF);
        let targets = |term: Id| self.targets.get(term.index()).map_or(&[][..], Vec::as_slice);
        for triple in triples.all() {
            for &(target, shape) in targets(triple.predicate) {
                match target {
                    Target::SubjectsOf => found.push((shape, triple.subject)),
                    Target::ObjectsOf => found.push((shape, triple.object)),
                    Target::Class => {}
                }
            }
            if triple.predicate == known::RDF_TYPE {
                let inherited = if has_subclasses { triples.classes(triple.subject) } else { Vec::new() };
                let all = inherited.iter().chain([&triple.object]).flat_map(|&class| targets(class));
                found.extend(
                    all.filter(|(target, _)| *target == Target::Class).map(|&(_, shape)| (shape, triple.subject)),
                );
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}

struct Run<'a> {
    shapes: &'a Shapes,
    terms: &'a Terms,
    triples: &'a Triples,
    breaches: Vec<Breach>,
    /// Where recursive property shapes have been, for the present focus node.
    reported: HashSet<(ShapeIndex, Id)>,
    /// A node is taken to conform while it is being checked, which is what ends recursion.
    verdicts: HashMap<(ShapeIndex, Id), bool>,
    /// The verdicts of `true`, in order. Those that rest on a wrong assumption are taken back.
    assumed: Vec<(ShapeIndex, Id)>,
}

/// The value nodes of a shape. Nearly all paths are one predicate, and need no list of their own.
enum Values<'a> {
    Focus(Id),
    Objects(&'a [Triple]),
    Reached(Vec<Id>),
}

impl Values<'_> {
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
    fn iter(&self) -> impl Iterator<Item = Id> {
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

impl Run<'_> {
    fn conforms(&mut self, shape: ShapeIndex, node: Id) -> bool {
        let about = if self.terms.kind(node).is_literal() { &[] } else { self.triples.about(node) };
        if !self.shapes.shapes[shape].is_nested {
            return self.shape(shape, node, about, false).is_continue();
        }
        if let Some(&verdict) = self.verdicts.get(&(shape, node)) {
            return verdict;
        }
        let before = self.assumed.len();
        self.verdicts.insert((shape, node), true);
        self.assumed.push((shape, node));
        let verdict = with_stack(|| self.shape(shape, node, about, false).is_continue());
        if !verdict {
            for key in self.assumed.drain(before..) {
                self.verdicts.remove(&key);
            }
            self.verdicts.insert((shape, node), false);
        }
        verdict
    }

    /// With `report` it notes each breach; without, it breaks off at the first.
    fn shape(&mut self, index: ShapeIndex, focus: Id, about: &[Triple], report: bool) -> ControlFlow<()> {
        let (shapes, terms, triples) = (&self.shapes.shapes, self.terms, self.triples);
        let shape = &shapes[index];
        if report && shape.is_recursive && !self.reported.insert((index, focus)) {
            return Continue(());
        }
        let values = match &shape.path {
            None => Values::Focus(focus),
            Some(Path::Predicate(predicate)) => Values::Objects(Triples::among(about, *predicate)),
            Some(path) => Values::Reached(path.follow(&[focus], false, triples)),
        };
        // Most fields are absent from most nodes. One bit for each predicate tells that at once.
        let bit = |predicate: Id| 1_u128 << (predicate.index() % 128);
        let present =
            if shape.is_nested { about.iter().fold(0, |bits, triple| bits | bit(triple.predicate)) } else { 0 };
        let is_absent = |property: ShapeIndex| shapes[property].only_with.is_some_and(|p| present & bit(p) == 0);
        for (number, constraint) in shape.constraints.iter().enumerate() {
            if matches!(constraint, Constraint::Property(property) if shape.path.is_none() && is_absent(*property)) {
                continue;
            }
            let breach = |run: &mut Self, value: Option<Id>, detail: Detail| {
                if !report {
                    return Break(());
                }
                run.breaches.push(Breach { focus, value, shape: index, constraint: number, detail });
                Continue(())
            };
            let of_all = |run: &mut Self| breach(run, None, Detail::None);
            let of_each = |run: &mut Self, mut values: &mut dyn Iterator<Item = Id>| {
                (&mut values).try_for_each(|value| breach(run, Some(value), Detail::None))
            };
            match constraint {
                Constraint::MinCount(least) if values.len() < *least => of_all(self)?,
                Constraint::MaxCount(most) if values.len() > *most => of_all(self)?,
                Constraint::HasValue(wanted) if !values.iter().any(|value| value == *wanted) => of_all(self)?,
                Constraint::MinCount(_) | Constraint::MaxCount(_) | Constraint::HasValue(_) => {}
                Constraint::Each(test) => {
                    for value in values.iter() {
                        if !self.passes(test, value) {
                            breach(self, Some(value), Detail::None)?;
                        }
                    }
                }
                Constraint::Property(property) if report && shape.path.is_none() => {
                    self.shape(*property, focus, about, true)?
                }
                Constraint::Property(property) => {
                    for value in values.iter() {
                        if report {
                            with_stack(|| self.shape(*property, value, triples.about(value), true))?;
                        } else if !self.conforms(*property, value) {
                            return Break(());
                        }
                    }
                }
                Constraint::UniqueLang => {
                    let mut tags: Vec<_> = values.iter().filter_map(|value| terms.language(value)).collect();
                    tags.sort_unstable();
                    tags.chunk_by(|a, b| a == b).filter(|same| same.len() > 1).try_for_each(|_| of_all(self))?;
                }
                Constraint::Equals(other) => {
                    let own: Vec<Id> = values.iter().collect();
                    of_each(self, &mut values.iter().filter(|&value| triples.find(focus, *other, value).is_none()))?;
                    of_each(
                        self,
                        &mut triples.objects(focus, *other).filter(|value| own.binary_search(value).is_err()),
                    )?;
                }
                Constraint::Disjoint(other) => {
                    of_each(self, &mut values.iter().filter(|&value| triples.find(focus, *other, value).is_some()))?;
                }
                Constraint::LessThan { other, or_equal } => {
                    let pairs =
                        values.iter().flat_map(|value| triples.objects(focus, *other).map(move |bound| (value, bound)));
                    let wrong =
                        pairs.filter(|&(value, bound)| !is_beyond(terms, value, bound, Ordering::Less, *or_equal));
                    of_each(self, &mut wrong.map(|(value, _)| value))?;
                }
                Constraint::Qualified { shape, siblings, min, max } => {
                    let counts = |&value: &Id| {
                        self.conforms(*shape, value) && !siblings.iter().any(|&s| self.conforms(s, value))
                    };
                    let count = values.iter().filter(counts).count();
                    if min.is_some_and(|least| count < least) {
                        of_all(self)?;
                    }
                    if max.is_some_and(|most| count > most) {
                        breach(self, None, Detail::TooMany)?;
                    }
                }
                Constraint::Closed(allowed) => {
                    for triple in values.iter().flat_map(|value| triples.about(value)) {
                        let Triple { predicate, position, object, .. } = *triple;
                        if !allowed.contains(&predicate) {
                            breach(self, Some(object), Detail::Closed { predicate, position })?;
                        }
                    }
                }
            }
        }
        Continue(())
    }

    fn passes(&mut self, test: &Test, value: Id) -> bool {
        let terms = self.terms;
        let (kind, text) = terms.get(value);
        match test {
            Test::Class(class) => self.triples.classes(value).contains(class),
            Test::Datatype(datatype) => {
                kind.datatype() == Some(*datatype)
                    && (kind == Kind::Text || xsd::canonical(terms.value(*datatype), text).is_some())
            }
            Test::NodeKind { iri, blank, literal, .. } => match kind {
                Kind::Iri => *iri,
                Kind::Blank => *blank,
                _ => *literal,
            },
            Test::Range { bound, side, inclusive } => is_beyond(terms, value, *bound, *side, *inclusive),
            Test::MinLength(least) => kind != Kind::Blank && text.chars().count() >= *least,
            Test::MaxLength(most) => kind != Kind::Blank && text.chars().count() <= *most,
            Test::Pattern(pattern) => kind != Kind::Blank && pattern.is_match(text),
            Test::LanguageIn(ranges) => terms.language(value).is_some_and(|tag| {
                let is_within = |rest: &str| rest.is_empty() || rest.starts_with('-');
                ranges.iter().any(|range| range == "*" || tag.strip_prefix(range).is_some_and(is_within))
            }),
            Test::In(members) => members.contains(&value),
            Test::Not(shape) => !self.conforms(*shape, value),
            Test::Node(shape) => self.conforms(*shape, value),
            Test::And(shapes) => shapes.iter().all(|&shape| self.conforms(shape, value)),
            Test::Or(shapes) => shapes.iter().any(|&shape| self.conforms(shape, value)),
            Test::Xone(shapes) => shapes.iter().filter(|&&shape| self.conforms(shape, value)).count() == 1,
        }
    }
}

fn is_beyond(terms: &Terms, value: Id, bound: Id, side: Ordering, inclusive: bool) -> bool {
    xsd::compare(terms, value, bound).is_some_and(|order| order == side || inclusive && order.is_eq())
}

//! The compiled form of a shapes graph: shapes, their targets and their constraints.
//!
//! A job also tracks which shapes have had a focus node. A misspelled target selects no nodes, so its shape would let
//! all data pass without a warning.

use super::path::ShapePath;
use crate::findings::{Code, Finding, UnlocatedFinding};
use crate::graph::{TermId, TermKind, Terms};
use foldhash::HashSet;
use std::cmp::Ordering;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// The index of a [`Shape`] in [`Shapes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ShapeId(pub usize);

/// A compiled shapes graph.
#[derive(Default)]
pub(crate) struct Shapes {
    pub(super) all: Vec<Shape>,
    /// The targets declared for each class or predicate, indexed by its term id.
    pub(super) targets: Vec<Vec<(TargetKind, ShapeId)>>,
    /// The `sh:targetNode` declarations.
    pub(super) target_nodes: Vec<(ShapeId, TermId)>,
}

impl Shapes {
    #[inline]
    pub(super) fn get(&self, id: ShapeId) -> &Shape {
        &self.all[id.0]
    }
}

/// `sh:targetClass`, `sh:targetSubjectsOf` or `sh:targetObjectsOf`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TargetKind {
    Class,
    SubjectsOf,
    ObjectsOf,
}

/// A node shape, or a property shape if it has a path.
pub(super) struct Shape {
    pub node: TermId,
    /// Its source position in the shapes graph.
    pub position: u32,
    pub has_target: bool,
    /// Whether another shape refers to it.
    pub is_referenced: bool,
    pub path: Option<ShapePath>,
    pub severity: TermId,
    pub messages: Vec<TermId>,
    /// Empty if the shape is deactivated.
    pub constraints: Vec<Constraint>,
    /// Whether it refers to other shapes, which makes its conformance checks worth caching.
    pub refers_to_shapes: bool,
    /// Whether it can reach itself through `sh:property`.
    pub is_recursive: bool,
    /// The predicate of its path, if every focus node without that predicate conforms. Validation skips the shape for
    /// such nodes.
    pub trigger_predicate: Option<TermId>,
}

/// A constraint: one of SHACL's constraint components, with the values of its parameters.
pub(super) enum Constraint {
    MinCount(usize),
    MaxCount(usize),
    /// A constraint that is checked on each value node separately.
    EachValue(ValueConstraint),
    UniqueLang,
    HasValue(TermId),
    Equals(TermId),
    Disjoint(TermId),
    LessThan {
        other: TermId,
        or_equal: bool,
    },
    Property(ShapeId),
    Qualified {
        shape: ShapeId,
        siblings: Vec<ShapeId>,
        min: Option<usize>,
        max: Option<usize>,
    },
    /// `sh:closed`, with the predicates that are allowed.
    Closed(HashSet<TermId>),
}

/// A constraint that a single value node satisfies or violates, regardless of the other value nodes.
pub(super) enum ValueConstraint {
    Class(TermId),
    Datatype(TermId),
    NodeKind {
        kind: TermId,
        iri: bool,
        blank: bool,
        literal: bool,
    },
    /// A value range constraint. Comparing the value with `bound` must give `side`, or equality if `inclusive`.
    Range {
        bound: TermId,
        side: Ordering,
        inclusive: bool,
    },
    MinLength(usize),
    MaxLength(usize),
    Pattern {
        regex: regex::Regex,
        /// The pattern as written in the shapes graph, for messages.
        written: TermId,
    },
    LanguageIn(Vec<String>),
    In(HashSet<TermId>),
    Not(ShapeId),
    And(Vec<ShapeId>),
    Or(Vec<ShapeId>),
    Xone(Vec<ShapeId>),
    Node(ShapeId),
}

/// For each shape, whether one of its targets has matched. The threads of a job share it.
pub(crate) struct ShapeUsage(Vec<AtomicBool>);

impl ShapeUsage {
    pub fn new(shapes: &Shapes) -> Self {
        Self(shapes.all.iter().map(|_| AtomicBool::new(false)).collect())
    }

    pub(super) fn mark(&self, shape: ShapeId) {
        let flag = &self.0[shape.0];
        // Writing on every call would make the threads contend for the flag's cache line.
        if !flag.load(Relaxed) {
            flag.store(true, Relaxed);
        }
    }
}

impl Shapes {
    /// A finding for each shape that never had a focus node, except shapes that other shapes refer to.
    pub fn unused(&self, usage: &ShapeUsage, terms: &Terms) -> Vec<UnlocatedFinding> {
        let mut notes = Vec::new();
        for (shape, has_matched) in self.all.iter().zip(&usage.0) {
            if has_matched.load(Relaxed) || shape.is_referenced || shape.constraints.is_empty() {
                continue;
            }
            let name = match terms.kind(shape.node) {
                TermKind::Iri => format!("The shape {}", terms.display(shape.node)),
                _ => "This shape".to_owned(),
            };
            let cause = if shape.has_target { "check the spelling of its target" } else { "it has no target" };
            let finding = Finding::new(Code::ShapeUnused, format!("{name} matched no node; {cause}"));
            notes.push(UnlocatedFinding { finding, offset: shape.position });
        }
        notes
    }
}

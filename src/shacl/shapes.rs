//! The compiled shapes.

use super::path::ShapePath;
use crate::graph::TermId;
use foldhash::HashSet;
use std::cmp::Ordering;

/// A shape's place in [`Shapes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ShapeId(pub usize);

#[derive(Default)]
pub(crate) struct Shapes {
    pub(super) all: Vec<Shape>,
    /// The targets that a class or predicate gives, by the number of its term.
    pub(super) targets: Vec<Vec<(TargetKind, ShapeId)>>,
    pub(super) target_nodes: Vec<(ShapeId, TermId)>,
}

impl Shapes {
    #[inline]
    pub(super) fn get(&self, id: ShapeId) -> &Shape {
        &self.all[id.0]
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TargetKind {
    Class,
    SubjectsOf,
    ObjectsOf,
}

pub(super) struct Shape {
    pub node: TermId,
    /// Where it stands in the shapes graph.
    pub position: u32,
    pub has_target: bool,
    /// Another shape refers to it.
    pub is_referenced: bool,
    pub path: Option<ShapePath>,
    pub severity: TermId,
    pub messages: Vec<TermId>,
    /// Empty if the shape is deactivated.
    pub constraints: Vec<Constraint>,
    /// It refers to other shapes, so its verdicts are worth remembering.
    pub is_nested: bool,
    /// It can reach itself through `sh:property`.
    pub is_recursive: bool,
    /// Its path, if that is one predicate and a node without it cannot break the shape.
    pub only_with: Option<TermId>,
}

pub(super) enum Constraint {
    MinCount(usize),
    MaxCount(usize),
    /// Holds for each value by itself.
    Each(ValueTest),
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
    Closed(HashSet<TermId>),
}

pub(super) enum ValueTest {
    Class(TermId),
    Datatype(TermId),
    NodeKind {
        kind: TermId,
        iri: bool,
        blank: bool,
        literal: bool,
    },
    /// A value must be on this `side` of the bound.
    Range {
        bound: TermId,
        side: Ordering,
        inclusive: bool,
    },
    MinLength(usize),
    MaxLength(usize),
    Pattern {
        regex: regex::Regex,
        /// The pattern as the shape has it.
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

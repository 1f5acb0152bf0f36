//! SHACL Core. Shapes are compiled once into tables of numbered terms, and then run on many graphs.

mod compile;
mod explain;
mod path;
mod validate;

pub(crate) use compile::{IllFormed, compile};
pub(crate) use validate::Breach;

use crate::graph::Id;
use foldhash::HashSet;
use path::Path;
use std::cmp::Ordering;

/// A shape's place in [`Shapes`].
type ShapeIndex = usize;

#[derive(Default)]
pub(crate) struct Shapes {
    shapes: Vec<Shape>,
    /// The targets that a class or predicate gives, by the number of its term.
    targets: Vec<Vec<(Target, ShapeIndex)>>,
    target_nodes: Vec<(ShapeIndex, Id)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    Class,
    SubjectsOf,
    ObjectsOf,
}

struct Shape {
    node: Id,
    path: Option<Path>,
    severity: Id,
    messages: Vec<Id>,
    /// Empty if the shape is deactivated.
    constraints: Vec<Constraint>,
    /// It refers to other shapes, so its verdicts are worth remembering.
    is_nested: bool,
    /// It can reach itself through `sh:property`.
    is_recursive: bool,
    /// Its path, if that is one predicate and a node without it cannot break the shape.
    only_with: Option<Id>,
}

enum Constraint {
    MinCount(usize),
    MaxCount(usize),
    /// Holds for each value by itself.
    Each(Test),
    UniqueLang,
    HasValue(Id),
    Equals(Id),
    Disjoint(Id),
    LessThan {
        other: Id,
        or_equal: bool,
    },
    Property(ShapeIndex),
    Qualified {
        shape: ShapeIndex,
        siblings: Vec<ShapeIndex>,
        min: Option<usize>,
        max: Option<usize>,
    },
    Closed(HashSet<Id>),
}

enum Test {
    Class(Id),
    Datatype(Id),
    NodeKind {
        kind: Id,
        iri: bool,
        blank: bool,
        literal: bool,
    },
    /// A value must be on this `side` of the bound.
    Range {
        bound: Id,
        side: Ordering,
        inclusive: bool,
    },
    MinLength(usize),
    MaxLength(usize),
    Pattern(regex::Regex),
    LanguageIn(Vec<String>),
    In(HashSet<Id>),
    Not(ShapeIndex),
    And(Vec<ShapeIndex>),
    Or(Vec<ShapeIndex>),
    Xone(Vec<ShapeIndex>),
    Node(ShapeIndex),
}

//! A group of patterns in a normal form: elements that are joined in any order, and then modifiers in theirs.
//!
//! SPARQL evaluates each group by itself, and joins the results. It is far quicker to hand a group the rows
//! that are already there, but then its filters, `OPTIONAL`s and `MINUS`es see variables that they must not see.
//! So each block knows its *shielded* slots: those that a modifier looks at, and that the block itself may
//! have left unbound. Rows may be handed in, or another block merged in, only if they bind none of those.

use super::patterns::{PathPattern, TriplePattern, ValueTable};
use crate::query::engine::rows::{Slot, Slots};
use crate::query::engine::values::Expr;
use spargebra::algebra::AggregateFunction;
use std::rc::Rc;

/// The slots that a pattern's rows bind.
#[derive(Clone, Default)]
pub(in crate::query::engine) struct Binds {
    /// In every row.
    pub always: Slots,
    /// In any row.
    pub maybe: Slots,
}

impl Binds {
    pub fn add(&mut self, other: &Self) {
        self.always.add(&other.always);
        self.maybe.add(&other.maybe);
    }
}

#[derive(Clone, Default)]
pub(in crate::query::engine) struct Block {
    pub elements: Vec<Element>,
    pub modifiers: Vec<Modifier>,
    pub binds: Binds,
    /// Every slot that stands anywhere in it, but for those that a subquery keeps to itself.
    pub mentions: Slots,
    pub(super) shielded: Slots,
    /// It has a `RAND()` or the like, which must be evaluated once for each of the block's own rows.
    is_volatile: bool,
}

#[derive(Clone)]
pub(in crate::query::engine) struct Element {
    pub kind: ElementKind,
    pub binds: Binds,
    pub mentions: Slots,
}

#[derive(Clone)]
pub(in crate::query::engine) enum ElementKind {
    Triple(TriplePattern),
    Path(Rc<PathPattern>),
    Values(Rc<ValueTable>),
    /// With one branch, it is a group that could not be merged.
    Union(Vec<Block>),
    Subquery(Box<Subquery>),
}

/// An operation on all rows of a block.
#[derive(Clone)]
pub(in crate::query::engine) struct Subquery {
    pub inner: Block,
    pub operation: Operation,
    /// A free slot, for the number of the row for which it is worked out, if it can be.
    pub origin: Option<Slot>,
}

#[derive(Clone)]
pub(in crate::query::engine) enum Operation {
    Distinct(Vec<Slot>),
    Slice {
        start: usize,
        length: Option<usize>,
    },
    /// Each key is a slot, and whether it descends. Only the first `limit` rows are asked for.
    Order {
        keys: Vec<(Slot, bool)>,
        limit: Option<usize>,
    },
    Group {
        keys: Vec<Slot>,
        aggregates: Vec<Aggregate>,
    },
}

#[derive(Clone)]
pub(in crate::query::engine) struct Aggregate {
    pub function: AggregateFunction,
    /// `None` for `COUNT(*)`.
    pub argument: Option<Slot>,
    /// For `DISTINCT`, the slots in which two rows of a group must differ to count twice.
    pub distinct: Option<Vec<Slot>>,
    /// A row without the argument is passed over. Otherwise it leaves the result unbound, as in Oxigraph.
    pub skips_unbound: bool,
    pub into: Slot,
}

#[derive(Clone)]
pub(in crate::query::engine) struct Modifier {
    pub kind: ModifierKind,
    /// The slots that it reads or binds.
    pub uses: Slots,
    /// The slots that it may bind.
    pub binds: Slots,
}

#[derive(Clone)]
pub(in crate::query::engine) enum ModifierKind {
    Filter(Expr),
    Extend(Slot, Expr),
    /// `conditions` also see the row that is extended. `origin` is a free slot, for the number of that row.
    Optional {
        block: Block,
        conditions: Vec<Modifier>,
        origin: Slot,
    },
    Exists {
        block: Block,
        verdict: Verdict,
        origin: Slot,
    },
    /// With `has_common_variable`, both sides always bind one.
    Minus {
        block: Block,
        has_common_variable: bool,
        origin: Slot,
    },
}

/// What is done with the answer of an `EXISTS`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::query::engine) enum Verdict {
    /// The row is kept if the answer is this.
    KeepIf(bool),
    /// It goes into this slot, for an expression to read.
    Into(Slot),
}

impl Element {
    pub fn new(kind: ElementKind) -> Self {
        let always = |slots: Slots| Binds { maybe: slots.clone(), always: slots };
        let binds = match &kind {
            ElementKind::Triple(triple) => always(
                [triple.subject, triple.predicate, triple.object].iter().filter_map(|place| place.slot()).collect(),
            ),
            ElementKind::Path(path) => {
                always([path.subject, path.object].iter().filter_map(|place| place.slot()).collect())
            }
            ElementKind::Values(table) => Binds {
                always: table.full_columns().map(|(slot, _)| slot).collect(),
                maybe: table.slots.iter().copied().collect(),
            },
            ElementKind::Union(branches) => union_binds(branches),
            ElementKind::Subquery(subquery) => subquery.binds(),
        };
        let mut mentions = binds.maybe.clone();
        if let ElementKind::Union(branches) = &kind {
            branches.iter().for_each(|branch| mentions.add(&branch.mentions));
        }
        Self { kind, binds, mentions }
    }

    pub fn values(table: ValueTable) -> Self {
        Self::new(ElementKind::Values(Rc::new(table)))
    }
}

fn union_binds(branches: &[Block]) -> Binds {
    let mut binds = branches.first().map(|first| first.binds.clone()).unwrap_or_default();
    for branch in branches {
        binds.always = binds.always.shared_with(&branch.binds.always);
        binds.maybe.add(&branch.binds.maybe);
    }
    binds
}

impl Subquery {
    fn binds(&self) -> Binds {
        let inner = &self.inner.binds;
        let only = |slots: &[Slot]| {
            let slots = slots.iter().copied().collect();
            Binds { always: inner.always.shared_with(&slots), maybe: inner.maybe.shared_with(&slots) }
        };
        match &self.operation {
            Operation::Slice { .. } | Operation::Order { .. } => inner.clone(),
            Operation::Distinct(slots) => only(slots),
            Operation::Group { keys, aggregates } => {
                let mut binds = only(keys);
                aggregates.iter().for_each(|aggregate| binds.maybe.insert(aggregate.into));
                binds
            }
        }
    }
}

impl Modifier {
    pub fn new(kind: ModifierKind) -> Self {
        let (mut uses, binds) = match &kind {
            ModifierKind::Filter(expr) => (expr.slots(), Slots::default()),
            ModifierKind::Extend(slot, expr) => (expr.slots(), Slots::from_iter([*slot])),
            ModifierKind::Optional { block, conditions, .. } => {
                let mut uses = block.mentions.clone();
                conditions.iter().for_each(|condition| uses.add(&condition.uses));
                (uses, block.binds.maybe.clone())
            }
            ModifierKind::Exists { block, verdict: Verdict::Into(slot), .. } => {
                (block.mentions.clone(), Slots::from_iter([*slot]))
            }
            ModifierKind::Exists { block, .. } | ModifierKind::Minus { block, .. } => {
                (block.mentions.clone(), Slots::default())
            }
        };
        uses.add(&binds);
        Self { kind, uses, binds }
    }

    pub fn filter(condition: Expr) -> Self {
        Self::new(ModifierKind::Filter(condition))
    }

    /// The condition of a filter that may be evaluated at any time, and any number of times.
    pub fn movable_condition(&self) -> Option<&Expr> {
        match &self.kind {
            ModifierKind::Filter(condition) if !condition.is_volatile() => Some(condition),
            _ => None,
        }
    }

    fn is_volatile(&self) -> bool {
        matches!(&self.kind, ModifierKind::Filter(expr) | ModifierKind::Extend(_, expr) if expr.is_volatile())
    }
}

impl Block {
    pub fn of(element: Element) -> Self {
        let mut block = Self::default();
        block.add_element(element);
        block
    }

    /// It must bind no shielded slot.
    pub fn add_element(&mut self, element: Element) {
        self.binds.add(&element.binds);
        self.mentions.add(&element.mentions);
        self.elements.push(element);
    }

    pub fn add_modifier(&mut self, modifier: Modifier) {
        self.shielded.add(&modifier.uses.without(&self.binds.always));
        self.is_volatile |= modifier.is_volatile();
        self.binds.maybe.add(&modifier.binds);
        self.mentions.add(&modifier.uses);
        self.modifiers.push(modifier);
    }

    /// Whether handing it rows that bind these slots gives the join of those rows with its own.
    pub fn can_take(&self, bound: &Slots) -> bool {
        !self.is_volatile && !self.shielded.meets(bound)
    }

    pub fn joined_with(self, other: Self) -> Self {
        let own_slots = self.binds.maybe.clone();
        let mut joined = self.able_to_take(&other.binds.maybe);
        let other = other.able_to_take(&own_slots);
        joined.binds.add(&other.binds);
        joined.mentions.add(&other.mentions);
        joined.shielded.add(&other.shielded);
        joined.elements.extend(other.elements);
        joined.modifiers.extend(other.modifiers);
        joined
    }

    fn able_to_take(self, bound: &Slots) -> Self {
        if self.can_take(bound) { self } else { Self::of(Element::new(ElementKind::Union(vec![self]))) }
    }

    /// Its one element, if it has nothing else.
    pub fn only_element(&mut self) -> Option<&mut ElementKind> {
        match &mut self.elements[..] {
            [element] if self.modifiers.is_empty() => Some(&mut element.kind),
            _ => None,
        }
    }
}

//! Expressions over the slots of a row.

use super::comparing::{Comparison, truth};
use super::functions::Callee;
use super::terms::{QueryTerms, boolean};
use crate::query::engine::rows::{Rows, Slot, Slots, UNBOUND};
use crate::store::triples::{IndexTermId, IndexedTerm};
use foldhash::HashMap;
use std::cell::RefCell;
use std::rc::Rc;

/// The most results that one formula remembers.
const MEMORY: usize = 1 << 16;

#[derive(Clone)]
pub(in crate::query::engine) enum Expr {
    Constant(IndexTermId, Rc<IndexedTerm<'static>>),
    Variable(Slot),
    Bound(Slot),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Not(Box<Expr>),
    Compare(Comparison, Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
    /// Without any part, it is the expression that always fails.
    Coalesce(Vec<Expr>),
    Call(Rc<Callee>, Vec<Expr>),
}

impl Expr {
    pub fn constant(number: IndexTermId, terms: &QueryTerms<'_>) -> Self {
        match terms.term(number) {
            Some(term) => Self::Constant(number, Rc::new(term.into_owned())),
            None => Self::Coalesce(Vec::new()),
        }
    }

    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Constant(..) | Self::Variable(_) | Self::Bound(_) => &[],
            Self::And(parts) | Self::Or(parts) | Self::Coalesce(parts) | Self::Call(_, parts) => parts,
            Self::Not(part) => std::slice::from_ref(part),
            Self::Compare(_, parts) => &parts[..],
            Self::If(parts) => &parts[..],
        }
    }

    pub fn parts_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Constant(..) | Self::Variable(_) | Self::Bound(_) => &mut [],
            Self::And(parts) | Self::Or(parts) | Self::Coalesce(parts) | Self::Call(_, parts) => parts,
            Self::Not(part) => std::slice::from_mut(part),
            Self::Compare(_, parts) => &mut parts[..],
            Self::If(parts) => &mut parts[..],
        }
    }

    /// Shows it and all that is in it to `look`.
    pub fn visit(&self, look: &mut impl FnMut(&Self)) {
        look(self);
        for part in self.parts() {
            part.visit(look);
        }
    }

    pub fn count(&self, is_counted: impl Fn(&Self) -> bool) -> usize {
        let mut count = 0;
        self.visit(&mut |part| count += usize::from(is_counted(part)));
        count
    }

    pub fn slots(&self) -> Slots {
        let mut slots = Slots::default();
        self.visit(&mut |part| {
            if let Self::Variable(slot) | Self::Bound(slot) = part {
                slots.insert(*slot);
            }
        });
        slots
    }

    pub fn is_volatile(&self) -> bool {
        self.count(|part| matches!(part, Self::Call(callee, _) if callee.is_volatile())) > 0
    }

    /// Whether it only hands on one of its variables or constants, and so needs no term's text.
    pub fn only_chooses(&self) -> bool {
        match self {
            Self::Constant(..) | Self::Variable(_) => true,
            Self::Coalesce(parts) => parts.iter().all(Self::only_chooses),
            Self::If(parts) => parts[1..].iter().all(Self::only_chooses),
            _ => false,
        }
    }

    /// The conditions that must all hold for it to hold.
    pub fn into_conditions(self) -> Vec<Self> {
        match self {
            Self::And(parts) => parts.into_iter().flat_map(Self::into_conditions).collect(),
            Self::Or(mut parts) if parts.len() == 1 => parts.remove(0).into_conditions(),
            condition => vec![condition],
        }
    }

    /// Its value as a term's number, or [`UNBOUND`] if it fails.
    pub fn number(&self, row: &[IndexTermId], terms: &QueryTerms<'_>) -> IndexTermId {
        match self {
            Self::Constant(number, _) => *number,
            Self::Variable(slot) => row[*slot],
            Self::Coalesce(parts) => {
                parts.iter().map(|part| part.number(row, terms)).find(|&number| number != UNBOUND).unwrap_or(UNBOUND)
            }
            Self::If(parts) => branch(parts, row, terms).map_or(UNBOUND, |branch| branch.number(row, terms)),
            _ => terms.number_or_unbound(self.value(row, terms)),
        }
    }

    fn value<'a>(&'a self, row: &[IndexTermId], terms: &QueryTerms<'a>) -> Option<IndexedTerm<'a>> {
        match self {
            Self::Constant(_, term) => Some(term.borrowed()),
            Self::Variable(slot) => terms.term(row[*slot]),
            Self::Coalesce(parts) => parts.iter().find_map(|part| part.value(row, terms)),
            Self::If(parts) => branch(parts, row, terms)?.value(row, terms),
            Self::Call(callee, arguments) => callee.call(&|position| arguments.get(position)?.value(row, terms)),
            Self::Bound(_) | Self::And(_) | Self::Or(_) | Self::Not(_) | Self::Compare(..) => {
                self.test(row, terms).map(boolean)
            }
        }
    }

    /// Its effective boolean value, or `None` if it fails.
    pub fn test(&self, row: &[IndexTermId], terms: &QueryTerms<'_>) -> Option<bool> {
        match self {
            Self::Bound(slot) => Some(row[*slot] != UNBOUND),
            Self::And(parts) => decide(parts, false, row, terms),
            Self::Or(parts) => decide(parts, true, row, terms),
            Self::Not(part) => part.test(row, terms).map(|holds| !holds),
            Self::Compare(comparison, parts) => compare(*comparison, parts, row, terms),
            _ => truth(&self.value(row, terms)?),
        }
    }
}

fn branch<'e>(
    [condition, then, otherwise]: &'e [Expr; 3],
    row: &[IndexTermId],
    terms: &QueryTerms<'_>,
) -> Option<&'e Expr> {
    Some(if condition.test(row, terms)? { then } else { otherwise })
}

/// One part that is `decisive` settles `&&` or `||`, even if others fail.
fn decide(parts: &[Expr], decisive: bool, row: &[IndexTermId], terms: &QueryTerms<'_>) -> Option<bool> {
    let mut outcome = Some(!decisive);
    for part in parts {
        match part.test(row, terms) {
            Some(holds) if holds == decisive => return Some(decisive),
            Some(_) => {}
            None => outcome = None,
        }
    }
    outcome
}

fn compare(comparison: Comparison, [a, b]: &[Expr; 2], row: &[IndexTermId], terms: &QueryTerms<'_>) -> Option<bool> {
    let asks_for_equality = matches!(comparison, Comparison::Equal | Comparison::SameTerm);
    if asks_for_equality && a.only_chooses() && b.only_chooses() {
        let (a, b) = (a.number(row, terms), b.number(row, terms));
        if a == UNBOUND || b == UNBOUND {
            return None;
        }
        if terms.is_stored_resource(a) || terms.is_stored_resource(b) {
            return Some(a == b);
        }
    }
    comparison.holds(&a.value(row, terms)?, &b.value(row, terms)?)
}

/// An expression that is ready to run over many rows.
pub(in crate::query::engine) struct Formula {
    pub expr: Expr,
    /// If the result follows from one slot's term, it is worked out once for each.
    only_slot: Option<Slot>,
    /// The slots whose terms it may need the text of.
    slots_read: Vec<Slot>,
    memory: RefCell<HashMap<IndexTermId, IndexTermId>>,
}

impl Formula {
    pub fn new(expr: Expr) -> Self {
        let reads_text = expr.count(|part| matches!(part, Expr::Call(..) | Expr::Compare(..))) > 0;
        let slots_read = if reads_text { expr.slots().to_vec() } else { Vec::new() };
        let only_slot = match slots_read[..] {
            [slot] if !expr.is_volatile() => Some(slot),
            _ => None,
        };
        Self { expr, only_slot, slots_read, memory: RefCell::default() }
    }

    /// For rows in which no term comes twice.
    pub fn without_memory(expr: Expr) -> Self {
        Self { only_slot: None, ..Self::new(expr) }
    }

    fn warm(&self, rows: &Rows, terms: &QueryTerms<'_>) {
        for &slot in &self.slots_read {
            terms.index.warm_text(rows.column(slot));
        }
    }

    /// Takes the result for a row from the memory, or else from `compute`.
    #[inline]
    fn remembered(&self, row: &[IndexTermId], compute: impl FnOnce() -> IndexTermId) -> IndexTermId {
        let Some(slot) = self.only_slot else { return compute() };
        let mut memory = self.memory.borrow_mut();
        if let Some(&known) = memory.get(&row[slot]) {
            return known;
        }
        if memory.len() >= MEMORY {
            // What is frequent is soon back.
            memory.clear();
        }
        *memory.entry(row[slot]).or_insert_with(compute)
    }

    /// Keeps the rows for which it holds.
    pub fn filter(&self, rows: &mut Rows, terms: &QueryTerms<'_>) {
        self.warm(rows, terms);
        rows.retain(|row| self.remembered(row, || (self.expr.test(row, terms) == Some(true)).into()) == 1);
    }

    /// Puts its value into a slot of each row.
    pub fn extend(&self, rows: &mut Rows, slot: Slot, terms: &QueryTerms<'_>) {
        self.warm(rows, terms);
        for row in rows.iter_mut() {
            row[slot] = self.remembered(row, || self.expr.number(row, terms));
        }
    }
}

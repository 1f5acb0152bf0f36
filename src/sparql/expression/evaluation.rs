//! Evaluates expressions on solutions.

use super::comparison::{Comparison, effective_boolean_value};
use super::functions::FunctionCall;
use crate::sparql::solutions::{IdTable, SolutionRow, UNBOUND, VariableId, VariableSet};
use crate::sparql::terms::{QueryTerms, boolean};
use crate::store::triples::{IndexTermId, IndexedTerm};
use foldhash::HashMap;
use std::cell::RefCell;
use std::rc::Rc;

/// The most results that one compiled expression memoises.
const MAX_MEMOISED: usize = 1 << 16;

/// A SPARQL expression over variable ids.
#[derive(Clone)]
pub(crate) enum Expr {
    Constant(IndexTermId, Rc<IndexedTerm<'static>>),
    Variable(VariableId),
    Bound(VariableId),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Not(Box<Expr>),
    Compare(Comparison, Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
    /// Without any part, it is the expression that always fails.
    Coalesce(Vec<Expr>),
    Call(Rc<FunctionCall>, Vec<Expr>),
}

impl Expr {
    pub fn constant(id: IndexTermId, terms: &QueryTerms<'_>) -> Self {
        match terms.term(id) {
            Some(term) => Self::Constant(id, Rc::new(term.into_owned())),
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

    /// Calls `look` on this expression and on all its subexpressions.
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

    pub fn variables(&self) -> VariableSet {
        let mut variables = VariableSet::default();
        self.visit(&mut |part| {
            if let Self::Variable(variable) | Self::Bound(variable) = part {
                variables.insert(*variable);
            }
        });
        variables
    }

    pub fn is_volatile(&self) -> bool {
        self.count(|part| matches!(part, Self::Call(call, _) if call.is_volatile())) > 0
    }

    /// Whether it only hands on one of its variables or constants, and so needs no term's text.
    pub fn is_selection(&self) -> bool {
        match self {
            Self::Constant(..) | Self::Variable(_) => true,
            Self::Coalesce(parts) => parts.iter().all(Self::is_selection),
            Self::If(parts) => parts[1..].iter().all(Self::is_selection),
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

    /// Its value as a term id, or [`UNBOUND`] if it fails.
    pub fn evaluate(&self, row: &SolutionRow, terms: &QueryTerms<'_>) -> IndexTermId {
        match self {
            Self::Constant(id, _) => *id,
            Self::Variable(variable) => row[*variable],
            Self::Coalesce(parts) => {
                parts.iter().map(|part| part.evaluate(row, terms)).find(|&id| id != UNBOUND).unwrap_or(UNBOUND)
            }
            Self::If(parts) => branch(parts, row, terms).map_or(UNBOUND, |branch| branch.evaluate(row, terms)),
            _ => terms.id_or_unbound(self.value(row, terms)),
        }
    }

    fn value<'a>(&'a self, row: &SolutionRow, terms: &QueryTerms<'a>) -> Option<IndexedTerm<'a>> {
        match self {
            Self::Constant(_, term) => Some(term.borrowed()),
            Self::Variable(variable) => terms.term(row[*variable]),
            Self::Coalesce(parts) => parts.iter().find_map(|part| part.value(row, terms)),
            Self::If(parts) => branch(parts, row, terms)?.value(row, terms),
            Self::Call(call, arguments) => call.call(&|position| arguments.get(position)?.value(row, terms)),
            Self::Bound(_) | Self::And(_) | Self::Or(_) | Self::Not(_) | Self::Compare(..) => {
                self.test(row, terms).map(boolean)
            }
        }
    }

    /// Its effective boolean value, or `None` if it fails.
    pub fn test(&self, row: &SolutionRow, terms: &QueryTerms<'_>) -> Option<bool> {
        match self {
            Self::Bound(variable) => Some(row[*variable] != UNBOUND),
            Self::And(parts) => connective(parts, false, row, terms),
            Self::Or(parts) => connective(parts, true, row, terms),
            Self::Not(part) => part.test(row, terms).map(|holds| !holds),
            Self::Compare(comparison, parts) => compare(*comparison, parts, row, terms),
            _ => effective_boolean_value(&self.value(row, terms)?),
        }
    }
}

fn branch<'e>(
    [condition, then, otherwise]: &'e [Expr; 3],
    row: &SolutionRow,
    terms: &QueryTerms<'_>,
) -> Option<&'e Expr> {
    Some(if condition.test(row, terms)? { then } else { otherwise })
}

/// One part that is `dominant` settles `&&` or `||`, even if others fail.
fn connective(parts: &[Expr], dominant: bool, row: &SolutionRow, terms: &QueryTerms<'_>) -> Option<bool> {
    let mut outcome = Some(!dominant);
    for part in parts {
        match part.test(row, terms) {
            Some(holds) if holds == dominant => return Some(dominant),
            Some(_) => {}
            None => outcome = None,
        }
    }
    outcome
}

fn compare(comparison: Comparison, [a, b]: &[Expr; 2], row: &SolutionRow, terms: &QueryTerms<'_>) -> Option<bool> {
    let asks_for_equality = matches!(comparison, Comparison::Equal | Comparison::SameTerm);
    if asks_for_equality && a.is_selection() && b.is_selection() {
        let (a, b) = (a.evaluate(row, terms), b.evaluate(row, terms));
        if a == UNBOUND || b == UNBOUND {
            return None;
        }
        if terms.is_stored_resource(a) || terms.is_stored_resource(b) {
            return Some(a == b);
        }
    }
    comparison.holds(&a.value(row, terms)?, &b.value(row, terms)?)
}

/// The memoised results of an expression that reads one variable, keyed by that variable's term.
type ResultMemo<T> = RefCell<HashMap<IndexTermId, T>>;

/// An expression that is ready to run over many rows.
pub(crate) struct CompiledExpression {
    pub expr: Expr,
    /// If the result follows from one variable's term, it is worked out once for each.
    memo_key: Option<VariableId>,
    /// The variables whose terms it may need the text of.
    variables_read: Vec<VariableId>,
    memoised_tests: ResultMemo<bool>,
    memoised_values: ResultMemo<IndexTermId>,
}

impl CompiledExpression {
    pub fn new(expr: Expr) -> Self {
        let reads_text = expr.count(|part| matches!(part, Expr::Call(..) | Expr::Compare(..))) > 0;
        let variables_read = if reads_text { expr.variables().to_vec() } else { Vec::new() };
        let memo_key = match variables_read[..] {
            [variable] if !expr.is_volatile() => Some(variable),
            _ => None,
        };
        Self {
            expr,
            memo_key,
            variables_read,
            memoised_tests: ResultMemo::default(),
            memoised_values: ResultMemo::default(),
        }
    }

    /// For rows in which no term comes twice.
    pub fn without_memo(expr: Expr) -> Self {
        Self { memo_key: None, ..Self::new(expr) }
    }

    fn prefetch(&self, rows: &IdTable, terms: &QueryTerms<'_>) {
        for &variable in &self.variables_read {
            terms.index.prefetch_text(rows.column(variable));
        }
    }

    /// Takes the result for a row from the memo, or else from `compute`.
    #[inline]
    fn memoised<T: Copy>(&self, memo: &ResultMemo<T>, row: &SolutionRow, compute: impl FnOnce() -> T) -> T {
        let Some(variable) = self.memo_key else { return compute() };
        let mut memo = memo.borrow_mut();
        if let Some(&known) = memo.get(&row[variable]) {
            return known;
        }
        if memo.len() >= MAX_MEMOISED {
            // Frequent terms will soon be memoised again.
            memo.clear();
        }
        *memo.entry(row[variable]).or_insert_with(compute)
    }

    /// Keeps the rows for which it holds.
    pub fn filter(&self, rows: &mut IdTable, terms: &QueryTerms<'_>) {
        self.prefetch(rows, terms);
        rows.retain(|row| self.memoised(&self.memoised_tests, row, || self.expr.test(row, terms) == Some(true)));
    }

    /// Puts its value into a variable of each row.
    pub fn extend(&self, rows: &mut IdTable, variable: VariableId, terms: &QueryTerms<'_>) {
        self.prefetch(rows, terms);
        for row in rows.iter_mut() {
            row[variable] = self.memoised(&self.memoised_values, row, || self.expr.evaluate(row, terms));
        }
    }
}

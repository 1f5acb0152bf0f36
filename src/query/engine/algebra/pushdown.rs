//! Moves what narrows a block's rows to where they are found. Each rewrite keeps the rows exactly.

use super::block::{Block, Element, ElementKind, Modifier, ModifierKind, Operation};
use super::patterns::ValueTable;
use crate::query::engine::rows::{Slot, Slots};
use crate::query::engine::values::{Comparison, Expr, QueryTerms, boolean};
use crate::store::triples::{IndexTermId, IndexedTerm, TermForm};
use sparopt::algebra::Function;

/// A filter takes in the expression of a `BIND` only while it stays this small.
const MAX_INLINED_PARTS: usize = 60;
/// With more terms than this, a list of those that begin with some text helps no more.
const MAX_TERMS_WITH_PREFIX: usize = 20_000;

pub(in crate::query::engine) fn push_down(block: &mut Block, terms: &QueryTerms<'_>) {
    put_in_constants(block, terms);
    put_binds_into_filters(&mut block.modifiers);
    list_what_filters_allow(block, terms);
    narrow_inner_blocks(block);
    for element in &mut block.elements {
        match &mut element.kind {
            ElementKind::Union(branches) => branches.iter_mut().for_each(|branch| push_down(branch, terms)),
            ElementKind::Subquery(subquery) => push_down(&mut subquery.inner, terms),
            _ => {}
        }
    }
    for modifier in &mut block.modifiers {
        if let ModifierKind::Optional { block, .. }
        | ModifierKind::Exists { block, .. }
        | ModifierKind::Minus { block, .. } = &mut modifier.kind
        {
            push_down(block, terms);
        }
    }
}

/// Each slot to which the block's `VALUES` give a term in every row, with those terms.
fn listed_terms(block: &Block) -> Vec<(Slot, Vec<IndexTermId>)> {
    let mut listed = Vec::new();
    for element in &block.elements {
        if let ElementKind::Values(table) = &element.kind {
            listed.extend(table.full_columns());
        }
    }
    listed
}

/// A variable that `VALUES` gives one term is a constant. What then has only constants is worked out now.
fn put_in_constants(block: &mut Block, terms: &QueryTerms<'_>) {
    let mut constants = listed_terms(block);
    constants.retain(|(_, listed)| listed.len() == 1);
    for Modifier { kind, uses, binds } in std::mem::take(&mut block.modifiers) {
        match kind {
            ModifierKind::Filter(mut condition) => {
                simplify(&mut condition, &constants, terms);
                for condition in condition.into_conditions() {
                    add_condition(block, condition, terms);
                }
            }
            ModifierKind::Extend(slot, mut value) => {
                simplify(&mut value, &constants, terms);
                block.modifiers.push(Modifier::new(ModifierKind::Extend(slot, value)));
            }
            kind => block.modifiers.push(Modifier { kind, uses, binds }),
        }
    }
}

fn add_condition(block: &mut Block, condition: Expr, terms: &QueryTerms<'_>) {
    if !is_constant(&condition) {
        block.modifiers.push(Modifier::filter(condition));
    } else if condition.test(&[], terms) != Some(true) {
        block.add_element(Element::values(ValueTable { slots: Vec::new(), rows: Vec::new() }));
    }
}

fn is_constant(expr: &Expr) -> bool {
    match expr {
        Expr::Coalesce(parts) => parts.is_empty(),
        _ => matches!(expr, Expr::Constant(..)),
    }
}

fn simplify(expr: &mut Expr, constants: &[(Slot, Vec<IndexTermId>)], terms: &QueryTerms<'_>) {
    for part in expr.parts_mut() {
        simplify(part, constants, terms);
    }
    let constant_of = |slot: &Slot| constants.iter().find(|(known, _)| known == slot).map(|(_, listed)| listed[0]);
    let decisive = matches!(expr, Expr::Or(_));
    let is = |part: &Expr, outcome: bool| is_constant(part) && part.test(&[], terms) == Some(outcome);
    let value = match expr {
        Expr::Constant(..) => None,
        Expr::Variable(slot) => constant_of(slot),
        Expr::Bound(slot) => constant_of(slot).map(|_| terms.number(boolean(true))),
        Expr::Call(callee, _) if callee.is_volatile() => None,
        _ if expr.parts().iter().all(is_constant) => Some(expr.number(&[], terms)),
        Expr::And(parts) | Expr::Or(parts) => {
            parts.retain(|part| !is(part, !decisive));
            parts.iter().any(|part| is(part, decisive)).then(|| terms.number(boolean(decisive)))
        }
        _ => None,
    };
    if let Some(value) = value {
        *expr = Expr::constant(value, terms);
    }
}

/// A filter on the result of a `BIND` becomes one on its input, and so need not wait for it.
fn put_binds_into_filters(modifiers: &mut [Modifier]) {
    for position in 0..modifiers.len() {
        let Some(mut condition) = modifiers[position].movable_condition().cloned() else { continue };
        let mut bound_in_between = Slots::default();
        for earlier in modifiers[..position].iter().rev() {
            if let ModifierKind::Extend(slot, value) = &earlier.kind
                && !earlier.uses.meets(&bound_in_between)
                && can_inline(&condition, *slot, value)
            {
                replace_variable(&mut condition, *slot, value);
            }
            bound_in_between.add(&earlier.binds);
        }
        modifiers[position] = Modifier::filter(condition);
    }
}

fn can_inline(condition: &Expr, slot: Slot, value: &Expr) -> bool {
    let uses = condition.count(|part| matches!(part, Expr::Variable(used) if *used == slot));
    let asks_if_bound = condition.count(|part| matches!(part, Expr::Bound(used) if *used == slot)) > 0;
    let size = || condition.count(|_| true) + uses * value.count(|_| true);
    uses > 0 && !asks_if_bound && !value.is_volatile() && size() <= MAX_INLINED_PARTS
}

fn replace_variable(expr: &mut Expr, slot: Slot, value: &Expr) {
    if matches!(expr, Expr::Variable(used) if *used == slot) {
        *expr = value.clone();
        return;
    }
    for part in expr.parts_mut() {
        replace_variable(part, slot, value);
    }
}

/// Adds `VALUES` with the only terms that can pass a filter, from which a join may then start. The filter stays.
fn list_what_filters_allow(block: &mut Block, terms: &QueryTerms<'_>) {
    let mut tables = Vec::new();
    for modifier in &block.modifiers {
        if let (Some(condition), [slot]) = (modifier.movable_condition(), &modifier.uses.to_vec()[..])
            && is_found_in_the_graph(*slot, block)
        {
            tables.extend(allowed_terms(condition, terms).map(|allowed| ValueTable::of_terms(*slot, allowed)));
        }
    }
    for table in tables {
        block.add_element(Element::values(table));
    }
}

/// Whether every row has a term of the index in this slot.
fn is_found_in_the_graph(slot: Slot, block: &Block) -> bool {
    block.elements.iter().any(|element| match &element.kind {
        ElementKind::Triple(_) | ElementKind::Path(_) => element.binds.always.contains(slot),
        ElementKind::Union(branches) => branches.iter().all(|branch| is_found_in_the_graph(slot, branch)),
        ElementKind::Values(_) | ElementKind::Subquery(_) => false,
    })
}

/// All terms of the index for which a condition on one variable may hold, if they can be listed.
fn allowed_terms(condition: &Expr, terms: &QueryTerms<'_>) -> Option<Vec<IndexTermId>> {
    match condition {
        Expr::Or(parts) => {
            Some(parts.iter().map(|part| allowed_terms(part, terms)).collect::<Option<Vec<_>>>()?.concat())
        }
        Expr::And(parts) => parts.iter().find_map(|part| allowed_terms(part, terms)),
        Expr::Compare(Comparison::Equal | Comparison::SameTerm, parts) => match &**parts {
            [value, Expr::Constant(number, term)] | [Expr::Constant(number, term), value] => {
                equal_terms(value, *number, term, terms)
            }
            _ => None,
        },
        Expr::Call(callee, parts) if callee.is(Function::StrStarts) => match &parts[..] {
            [value, Expr::Constant(_, start)] if matches!(value, Expr::Variable(_)) || is_text_of_variable(value) => {
                let allowed = Vec::from_iter(terms.index.with_text(&start.text, true).take(MAX_TERMS_WITH_PREFIX));
                (allowed.len() < MAX_TERMS_WITH_PREFIX).then_some(allowed)
            }
            _ => None,
        },
        _ => None,
    }
}

fn equal_terms(
    value: &Expr,
    number: IndexTermId,
    term: &IndexedTerm<'_>,
    terms: &QueryTerms<'_>,
) -> Option<Vec<IndexTermId>> {
    if is_text_of_variable(value) {
        return Some(terms.index.with_text(&term.text, false).collect());
    }
    // A number or a date equals other terms than itself.
    let equals_only_itself = !matches!(term.form, TermForm::Typed(_));
    (matches!(value, Expr::Variable(_)) && equals_only_itself).then(|| vec![number])
}

fn is_text_of_variable(expr: &Expr) -> bool {
    matches!(expr, Expr::Call(callee, parts) if callee.is(Function::Str) && matches!(parts[..], [Expr::Variable(_)]))
}

/// Copies filters and `VALUES` into the unions and subqueries that bind all their variables.
fn narrow_inner_blocks(block: &mut Block) {
    let listed = listed_terms(block);
    let filters: Vec<&Modifier> =
        block.modifiers.iter().filter(|modifier| modifier.movable_condition().is_some()).collect();
    for Element { kind, binds, .. } in &mut block.elements {
        let inner_blocks = match kind {
            ElementKind::Union(branches) => &mut branches[..],
            // Which rows a slice takes depends on all of them.
            ElementKind::Subquery(subquery) if !matches!(subquery.operation, Operation::Slice { .. }) => {
                std::slice::from_mut(&mut subquery.inner)
            }
            _ => continue,
        };
        for inner in inner_blocks {
            for &filter in filters.iter().filter(|filter| filter.uses.is_within(&binds.always)) {
                inner.add_modifier(filter.clone());
            }
            for (slot, terms) in listed.iter().filter(|(slot, _)| binds.always.contains(*slot)) {
                if inner.can_take(&Slots::from_iter([*slot])) {
                    inner.add_element(Element::values(ValueTable::of_terms(*slot, terms.clone())));
                }
            }
        }
    }
}

//! Rewrites that keep the solutions and make them cheaper to find: constant folding, and pushing filters and `VALUES`
//! down.

use super::group::{Clause, ClauseKind, GroupPattern, JoinOperand, OperandKind, SolutionModifier};
use super::patterns::InlineData;
use crate::sparql::expression::{Comparison, Expr};
use crate::sparql::solutions::{VariableId, VariableSet};
use crate::sparql::terms::{QueryTerms, boolean};
use crate::store::triples::{IndexTermId, IndexedTerm, TermForm};
use sparopt::algebra::Function;

/// The expression of a `BIND` is inlined into a filter only while the filter has at most this many nodes.
const MAX_INLINED_PARTS: usize = 60;
/// A prefix filter is not turned into `VALUES` if more terms than this have the prefix.
const MAX_TERMS_WITH_PREFIX: usize = 20_000;

pub(crate) fn push_down(group: &mut GroupPattern, terms: &QueryTerms<'_>) {
    fold_constants(group, terms);
    inline_binds_into_filters(&mut group.clauses);
    derive_values_from_filters(group, terms);
    push_into_subpatterns(group);
    for operand in &mut group.operands {
        match &mut operand.kind {
            OperandKind::Union(branches) => branches.iter_mut().for_each(|branch| push_down(branch, terms)),
            OperandKind::Subquery(subquery) => push_down(&mut subquery.inner, terms),
            _ => {}
        }
    }
    for clause in &mut group.clauses {
        if let ClauseKind::Optional { group, .. } | ClauseKind::Exists { group, .. } | ClauseKind::Minus { group, .. } =
            &mut clause.kind
        {
            push_down(group, terms);
        }
    }
}

/// Each variable to which the group's `VALUES` give a term in every row, with those terms.
fn listed_terms(group: &GroupPattern) -> Vec<(VariableId, Vec<IndexTermId>)> {
    let mut listed = Vec::new();
    for operand in &group.operands {
        if let OperandKind::Values(table) = &operand.kind {
            listed.extend(table.full_columns());
        }
    }
    listed
}

/// A variable that `VALUES` gives one term is a constant. What then has only constants is worked out now.
fn fold_constants(group: &mut GroupPattern, terms: &QueryTerms<'_>) {
    let mut constants = listed_terms(group);
    constants.retain(|(_, listed)| listed.len() == 1);
    for Clause { kind, uses, binds } in std::mem::take(&mut group.clauses) {
        match kind {
            ClauseKind::Filter(mut condition) => {
                simplify(&mut condition, &constants, terms);
                for condition in condition.into_conditions() {
                    add_condition(group, condition, terms);
                }
            }
            ClauseKind::Extend(variable, mut value) => {
                simplify(&mut value, &constants, terms);
                group.clauses.push(Clause::new(ClauseKind::Extend(variable, value)));
            }
            kind => group.clauses.push(Clause { kind, uses, binds }),
        }
    }
}

fn add_condition(group: &mut GroupPattern, condition: Expr, terms: &QueryTerms<'_>) {
    if !is_constant(&condition) {
        group.clauses.push(Clause::filter(condition));
    } else if condition.test(&[], terms) != Some(true) {
        group.add_operand(JoinOperand::values(InlineData { variables: Vec::new(), rows: Vec::new() }));
    }
}

fn is_constant(expr: &Expr) -> bool {
    match expr {
        Expr::Coalesce(parts) => parts.is_empty(),
        _ => matches!(expr, Expr::Constant(..)),
    }
}

fn simplify(expr: &mut Expr, constants: &[(VariableId, Vec<IndexTermId>)], terms: &QueryTerms<'_>) {
    for part in expr.parts_mut() {
        simplify(part, constants, terms);
    }
    let constant_of =
        |variable: &VariableId| constants.iter().find(|(known, _)| known == variable).map(|(_, listed)| listed[0]);
    let dominant = matches!(expr, Expr::Or(_));
    let is = |part: &Expr, outcome: bool| is_constant(part) && part.test(&[], terms) == Some(outcome);
    let value = match expr {
        Expr::Constant(..) => None,
        Expr::Variable(variable) => constant_of(variable),
        Expr::Bound(variable) => constant_of(variable).map(|_| terms.id_of(boolean(true))),
        Expr::Call(call, _) if call.is_volatile() => None,
        _ if expr.parts().iter().all(is_constant) => Some(expr.evaluate(&[], terms)),
        Expr::And(parts) | Expr::Or(parts) => {
            parts.retain(|part| !is(part, !dominant));
            parts.iter().any(|part| is(part, dominant)).then(|| terms.id_of(boolean(dominant)))
        }
        _ => None,
    };
    if let Some(value) = value {
        *expr = Expr::constant(value, terms);
    }
}

/// A filter on the result of a `BIND` becomes one on its input, and so need not wait for it.
fn inline_binds_into_filters(clauses: &mut [Clause]) {
    for position in 0..clauses.len() {
        let Some(mut condition) = clauses[position].movable_condition().cloned() else { continue };
        let mut bound_in_between = VariableSet::default();
        for earlier in clauses[..position].iter().rev() {
            if let ClauseKind::Extend(variable, value) = &earlier.kind
                && !earlier.uses.intersects(&bound_in_between)
                && can_inline(&condition, *variable, value)
            {
                replace_variable(&mut condition, *variable, value);
            }
            bound_in_between.add(&earlier.binds);
        }
        clauses[position] = Clause::filter(condition);
    }
}

fn can_inline(condition: &Expr, variable: VariableId, value: &Expr) -> bool {
    let uses = condition.count(|part| matches!(part, Expr::Variable(used) if *used == variable));
    let asks_if_bound = condition.count(|part| matches!(part, Expr::Bound(used) if *used == variable)) > 0;
    let size = || condition.count(|_| true) + uses * value.count(|_| true);
    uses > 0 && !asks_if_bound && !value.is_volatile() && size() <= MAX_INLINED_PARTS
}

fn replace_variable(expr: &mut Expr, variable: VariableId, value: &Expr) {
    if matches!(expr, Expr::Variable(used) if *used == variable) {
        *expr = value.clone();
        return;
    }
    for part in expr.parts_mut() {
        replace_variable(part, variable, value);
    }
}

/// Adds `VALUES` with the only terms that can pass a filter, from which a join may then start. The filter stays.
fn derive_values_from_filters(group: &mut GroupPattern, terms: &QueryTerms<'_>) {
    let mut tables = Vec::new();
    for clause in &group.clauses {
        if let (Some(condition), [variable]) = (clause.movable_condition(), &clause.uses.to_vec()[..])
            && is_found_in_the_graph(*variable, group)
        {
            tables.extend(allowed_terms(condition, terms).map(|allowed| InlineData::of_terms(*variable, allowed)));
        }
    }
    for table in tables {
        group.add_operand(JoinOperand::values(table));
    }
}

/// Whether every row has a term of the index in this variable.
fn is_found_in_the_graph(variable: VariableId, group: &GroupPattern) -> bool {
    group.operands.iter().any(|operand| match &operand.kind {
        OperandKind::Triple(_) | OperandKind::Path(_) => operand.binds.certain.contains(variable),
        OperandKind::Union(branches) => branches.iter().all(|branch| is_found_in_the_graph(variable, branch)),
        OperandKind::Values(_) | OperandKind::Subquery(_) => false,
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
            [value, Expr::Constant(id, term)] | [Expr::Constant(id, term), value] => {
                equal_terms(value, *id, term, terms)
            }
            _ => None,
        },
        Expr::Call(call, parts) if call.is(Function::StrStarts) => match &parts[..] {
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
    id: IndexTermId,
    term: &IndexedTerm<'_>,
    terms: &QueryTerms<'_>,
) -> Option<Vec<IndexTermId>> {
    if is_text_of_variable(value) {
        return Some(terms.index.with_text(&term.text, false).collect());
    }
    // A number or a date equals other terms than itself.
    let equals_only_itself = !matches!(term.form, TermForm::Typed(_));
    (matches!(value, Expr::Variable(_)) && equals_only_itself).then(|| vec![id])
}

fn is_text_of_variable(expr: &Expr) -> bool {
    matches!(expr, Expr::Call(call, parts) if call.is(Function::Str) && matches!(parts[..], [Expr::Variable(_)]))
}

/// Copies filters and `VALUES` into the unions and subqueries that bind all their variables.
fn push_into_subpatterns(group: &mut GroupPattern) {
    let listed = listed_terms(group);
    let filters: Vec<&Clause> = group.clauses.iter().filter(|clause| clause.movable_condition().is_some()).collect();
    for JoinOperand { kind, binds, .. } in &mut group.operands {
        let subpatterns = match kind {
            OperandKind::Union(branches) => &mut branches[..],
            // Which rows a slice takes depends on all of them.
            OperandKind::Subquery(subquery)
                if !matches!(subquery.solution_modifier, SolutionModifier::Slice { .. }) =>
            {
                std::slice::from_mut(&mut subquery.inner)
            }
            _ => continue,
        };
        for inner in subpatterns {
            for &filter in filters.iter().filter(|filter| filter.uses.is_subset(&binds.certain)) {
                inner.add_clause(filter.clone());
            }
            for (variable, terms) in listed.iter().filter(|(variable, _)| binds.certain.contains(*variable)) {
                if inner.accepts_bindings(&VariableSet::from_iter([*variable])) {
                    inner.add_operand(JoinOperand::values(InlineData::of_terms(*variable, terms.clone())));
                }
            }
        }
    }
}

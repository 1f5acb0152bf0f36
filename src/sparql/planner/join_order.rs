//! Join ordering: a greedy search from each promising first operand, with branch-and-bound pruning.
//!
//! A nested group is either correlated, which passes the solutions so far into it, or evaluated once and hash-joined.

use super::access_paths::{AccessPathPlanner, join_keys};
use super::cardinality::CardinalityEstimate;
use super::partial_plan::{PartialPlan, PendingPatterns};
use super::{cost, subqueries};
use crate::sparql::algebra::{
    BoundVariables, Clause, ClauseKind, ExistsMode, GroupPattern, JoinOperand, OperandKind, Subquery, Unsupported,
};
use crate::sparql::execution::RowIdColumn;
use crate::sparql::expression::{CompiledExpression, Expr};
use crate::sparql::operators::{BuildSide, Exists, Extend, HashJoin, LateralJoin, LeftJoin, Minus, Union};
use crate::sparql::plan::Plan;
use crate::sparql::solutions::{IdTable, VariableId, VariableSet};
use crate::sparql::terms::QueryTerms;
use foldhash::HashMap;
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

/// After trying this many steps it takes the first that fits. Otherwise a long or deeply nested query would take for
/// ever.
const PLANNING_BUDGET: usize = 1500;
/// A plan that costs less than this finishes in less time than the search for a better one would take.
const GOOD_ENOUGH_COST: f64 = 2000.0;
/// A correlated group is good enough if it costs no more than this for each row that goes in or comes out.
const CHEAP_PER_ROW: f64 = 10.0;

/// A plan, unless the query must be left to Oxigraph.
type PlanResult<T = PartialPlan> = Result<T, Unsupported>;

/// Finds a cheap plan for one query.
pub(crate) struct Planner<'q, 's> {
    terms: &'q QueryTerms<'s>,
    patterns: AccessPathPlanner<'q, 's>,
    width: usize,
    steps_tried: Cell<usize>,
    /// The plans of uncorrelated groups, by the groups' addresses.
    uncorrelated: RefCell<HashMap<*const GroupPattern, PartialPlan>>,
}

/// A node of the search: a partial plan, and the patterns that it has yet to join.
#[derive(Clone)]
struct SearchState<'b> {
    plan: PartialPlan,
    pending: PendingPatterns<'b>,
}

impl<'q, 's> Planner<'q, 's> {
    pub fn plan(group: &GroupPattern, terms: &'q QueryTerms<'s>, width: usize) -> PlanResult<Plan> {
        let planner = Self {
            terms,
            patterns: AccessPathPlanner { terms },
            width,
            steps_tried: Cell::new(0),
            uncorrelated: RefCell::default(),
        };
        Ok(planner.uncorrelated(group)?.to_plan())
    }

    fn is_budget_exhausted(&self) -> bool {
        self.steps_tried.get() > PLANNING_BUDGET
    }

    fn uncorrelated(&self, group: &GroupPattern) -> PlanResult {
        if let Some(known) = self.uncorrelated.borrow().get(&std::ptr::from_ref(group)) {
            return Ok(known.clone());
        }
        let plan = self.complete(PartialPlan::unit(self.width), PendingPatterns::of(group))?;
        self.uncorrelated.borrow_mut().insert(group, plan.clone());
        Ok(plan)
    }

    fn complete(&self, plan: PartialPlan, pending: PendingPatterns<'_>) -> PlanResult {
        let mut state = SearchState { plan, pending };
        if state.plan.is_unit && !state.pending.operands.is_empty() {
            state = self.order_from_best_start(&state)?;
        } else {
            self.add_ready_filters(&mut state, false)?;
            state = self.order_greedily(state, f64::INFINITY)?;
        }
        self.add_ready_filters(&mut state, true)?;
        while !state.pending.clauses.is_empty() {
            let clause = state.pending.clauses.remove(0);
            self.add_clause(&mut state.plan, clause)?;
            self.add_ready_filters(&mut state, true)?;
        }
        Ok(state.plan)
    }

    /// Joins all operands. There must be some.
    fn order_from_best_start<'b>(&self, start: &SearchState<'b>) -> PlanResult<SearchState<'b>> {
        let pending = &start.pending;
        let positions = (0..pending.operands.len()).filter(|&position| !pending.is_disconnected_values(position));
        let mut starts: Vec<_> =
            positions.map(|position| (self.cost_lower_bound(pending.operands[position]), position)).collect();
        starts.sort_by(|a, b| a.0.total_cmp(&b.0));
        let first = starts.first().map_or(0, |&(_, position)| position);
        let mut best = self.order_greedily(self.with_operand(start, first)?, f64::INFINITY)?;
        for &(cost_lower_bound, position) in starts.iter().skip(1) {
            if best.plan.cost < GOOD_ENOUGH_COST || best.plan.cost <= cost_lower_bound || self.is_budget_exhausted() {
                break;
            }
            let other = self.order_greedily(self.with_operand(start, position)?, best.plan.cost)?;
            if other.plan.cost < best.plan.cost {
                best = other;
            }
        }
        Ok(best)
    }

    /// The least that it can cost to begin with an operand.
    fn cost_lower_bound(&self, operand: &JoinOperand) -> f64 {
        match &operand.kind {
            OperandKind::Triple(pattern) => {
                self.patterns.cost_lower_bound_of_triple(pattern, &IdTable::unit(self.width))
            }
            OperandKind::Values(values) => values.rows.len() as f64 * cost::ROW,
            OperandKind::Path(pattern) if pattern.subject.variable().and(pattern.object.variable()).is_some() => {
                cost::lookups(self.patterns.ends_of(pattern).1)
            }
            OperandKind::Path(_) | OperandKind::Union(_) | OperandKind::Subquery(_) => cost::lookups(1.0),
        }
    }

    /// Joins the remaining operands, but stops once the cost has reached `limit`.
    fn order_greedily<'b>(&self, mut state: SearchState<'b>, limit: f64) -> PlanResult<SearchState<'b>> {
        while !state.pending.operands.is_empty() && state.plan.cost < limit {
            let Some((position, mut next)) = self.best_next(&state)? else {
                state = self.with_cross_product(state)?;
                continue;
            };
            // Apply pending semi-joins and anti-joins before a join that multiplies the rows.
            if next.plan.rows() > 1.5 * state.plan.rows() && self.add_ready_filters(&mut state, true)? {
                next = self.with_operand(&state, position)?;
            }
            state = next;
        }
        Ok(state)
    }

    /// Of the operands that share a variable with the rows so far, the best to join next, with its position.
    fn best_next<'b>(&self, state: &SearchState<'b>) -> PlanResult<Option<(usize, SearchState<'b>)>> {
        let bound = &state.plan.binds.possible;
        let mut best: Option<(f64, usize, SearchState<'b>)> = None;
        for (position, operand) in state.pending.operands.iter().enumerate() {
            if !operand.binds.possible.intersects(bound) {
                continue;
            }
            let next = self.with_operand(state, position)?;
            let rank = rank(state, &next);
            if best.as_ref().is_none_or(|(least, ..)| rank < *least) {
                best = Some((rank, position, next));
            }
            if self.is_budget_exhausted() {
                break;
            }
        }
        Ok(best.map(|(_, position, next)| (position, next)))
    }

    /// The cross product with some operands that share no variable with the rows so far. These are worked out once.
    fn with_cross_product<'b>(&self, mut state: SearchState<'b>) -> PlanResult<SearchState<'b>> {
        let mut rest = state.pending.clone();
        let (group, mentions) = rest.take_connected();
        let is_one_operand = group.operands.len() == 1 && group.clauses.is_empty();
        if is_one_operand || mentions.intersects(&state.plan.outer.possible) {
            return self.with_operand(&state, 0);
        }
        let inner = self.complete(PartialPlan::unit(self.width), group)?;
        add_hash_join(&mut state.plan, &inner, &inner.binds);
        state.pending = rest;
        self.add_ready_filters(&mut state, false)?;
        Ok(state)
    }

    /// With one more operand, and the filters that waited for it.
    fn with_operand<'b>(&self, state: &SearchState<'b>, position: usize) -> PlanResult<SearchState<'b>> {
        self.steps_tried.update(|steps_tried| steps_tried + 1);
        let mut next = state.clone();
        let operand = next.pending.operands.remove(position);
        let plan = &mut next.plan;
        match &operand.kind {
            OperandKind::Triple(pattern) => self.patterns.add_triple(plan, pattern, &mut next.pending),
            OperandKind::Path(pattern) => self.patterns.add_path(plan, pattern),
            OperandKind::Values(values) => self.patterns.add_values(plan, values),
            OperandKind::Union(branches) => self.add_union(plan, branches)?,
            OperandKind::Subquery(subquery) if plan.is_unit => *plan = self.subquery(subquery)?,
            OperandKind::Subquery(subquery) => self.add_subquery(plan, subquery, &operand.binds)?,
        }
        plan.bind(&operand.binds);
        self.add_ready_filters(&mut next, false)?;
        Ok(next)
    }

    /// Says whether there was anything to add.
    fn add_ready_filters(&self, state: &mut SearchState<'_>, includes_semi_joins: bool) -> PlanResult<bool> {
        let mut ready = state.pending.take_ready(&state.plan.binds.certain, includes_semi_joins);
        ready.sort_by_key(|clause| {
            clause.movable_condition().map_or(u64::MAX, |condition| cost::expression(condition) as u64)
        });
        for clause in &ready {
            self.add_clause(&mut state.plan, clause)?;
        }
        Ok(!ready.is_empty())
    }

    /// The plan, joined with a group in the cheaper way.
    fn with_group(&self, mut plan: PartialPlan, group: &GroupPattern) -> PlanResult {
        if plan.is_unit {
            return self.uncorrelated(group);
        }
        let correlated = group
            .accepts_bindings(&plan.joined)
            .then(|| self.complete(plan.clone(), PendingPatterns::of(group)))
            .transpose()?;
        let needs_the_outer_row = group.mentions.intersects(&plan.outer.possible);
        match correlated {
            Some(correlated) if needs_the_outer_row || self.is_good_enough(&plan, &correlated) => Ok(correlated),
            None if needs_the_outer_row => Err(Unsupported("a nested group that hides a variable inside EXISTS")),
            correlated => {
                add_hash_join(&mut plan, &self.uncorrelated(group)?, &group.binds);
                Ok(correlated.filter(|correlated| correlated.cost < plan.cost).unwrap_or(plan))
            }
        }
    }

    fn is_good_enough(&self, before: &PartialPlan, after: &PartialPlan) -> bool {
        self.is_budget_exhausted()
            || after.cost - before.cost < GOOD_ENOUGH_COST + CHEAP_PER_ROW * (before.rows() + after.rows())
    }

    fn add_union(&self, plan: &mut PartialPlan, branches: &[GroupPattern]) -> PlanResult<()> {
        if let [group] = branches {
            *plan = self.with_group(plan.clone(), group)?;
            return Ok(());
        }
        let branches: Vec<PartialPlan> =
            branches.iter().map(|branch| self.with_group(plan.branch(), branch)).collect::<PlanResult<_>>()?;
        let estimates: Vec<CardinalityEstimate> = branches.iter().map(|branch| branch.estimate.clone()).collect();
        let cost = branches.iter().map(|branch| branch.cost).sum();
        plan.add(
            Union(branches.iter().map(PartialPlan::to_plan).collect()),
            CardinalityEstimate::sum(&estimates, self.width),
            cost,
        );
        Ok(())
    }

    /// An uncorrelated subquery.
    fn subquery(&self, subquery: &Subquery) -> PlanResult {
        let mut plan = self.uncorrelated(&subquery.inner)?;
        subqueries::push_down_count(&mut plan, subquery);
        subqueries::add_solution_modifier(&mut plan, subquery.solution_modifier.clone());
        if let Some(groups) = subqueries::max_group_count(subquery, self.terms.index) {
            plan.estimate.rows = plan.rows().min(groups.max(1) as f64);
        }
        // The operand knows which of the variables come out.
        Ok(PartialPlan { binds: BoundVariables::default(), joined: VariableSet::default(), ..plan })
    }

    /// Joins a subquery that binds these variables: by a hash join, or by a lateral join if that is valid and cheaper.
    fn add_subquery(&self, plan: &mut PartialPlan, subquery: &Subquery, binds: &BoundVariables) -> PlanResult<()> {
        let mut per_row = plan.clone();
        add_hash_join(plan, &self.subquery(subquery)?, binds);
        let Some((row_id, solution_modifier)) =
            subqueries::as_lateral_join(subquery, &per_row).filter(|_| !self.is_budget_exhausted())
        else {
            return Ok(());
        };
        let mut inner = self.complete(per_row.correlated_subplan(), PendingPatterns::of(&subquery.inner))?;
        let estimate = CardinalityEstimate { rows: inner.rows().min(per_row.rows()), ..inner.estimate.clone() };
        subqueries::add_solution_modifier(&mut inner, solution_modifier);
        let lateral_join =
            LateralJoin { subplan: inner.to_plan(), row_id: RowIdColumn(row_id), outputs: binds.possible.to_vec() };
        per_row.add(lateral_join, estimate, inner.cost);
        if per_row.cost < plan.cost {
            *plan = per_row;
        }
        Ok(())
    }

    fn add_clause(&self, plan: &mut PartialPlan, clause: &Clause) -> PlanResult<()> {
        match &clause.kind {
            ClauseKind::Filter(condition) => plan.add_filter(condition, self.terms),
            ClauseKind::Extend(variable, value) => self.add_extend(plan, *variable, value)?,
            ClauseKind::Optional { group, conditions, row_id } => {
                self.add_optional(plan, group, conditions, *row_id)?
            }
            ClauseKind::Minus { group, row_id, .. } => self.add_minus(plan, group, *row_id)?,
            ClauseKind::Exists { group, mode, row_id } => {
                let inner = self.with_group(plan.inside_exists(), group)?;
                add_exists(plan, &inner, *row_id, *mode);
            }
        }
        plan.bind(&BoundVariables { certain: VariableSet::default(), possible: clause.binds.clone() });
        Ok(())
    }

    fn add_extend(&self, plan: &mut PartialPlan, variable: VariableId, value: &Expr) -> PlanResult<()> {
        if plan.outer.possible.contains(variable) {
            return Err(Unsupported("a BIND of an outer variable inside EXISTS"));
        }
        let compiled = Rc::new(CompiledExpression::new(value.clone()));
        let mut sample = IdTable::clone(&plan.estimate.sample);
        compiled.extend(&mut sample, variable, self.terms);
        plan.add(
            Extend { variable, value: compiled },
            CardinalityEstimate::new(plan.rows(), sample),
            plan.rows() * cost::expression(value),
        );
        Ok(())
    }

    fn add_optional(
        &self,
        plan: &mut PartialPlan,
        group: &GroupPattern,
        conditions: &[Clause],
        row_id: VariableId,
    ) -> PlanResult<()> {
        let mut inner = self.with_group(plan.correlated_subplan(), group)?;
        for condition in conditions {
            self.add_clause(&mut inner, condition)?;
        }
        let typical = if inner.rows() > plan.rows() / 2.0 { &inner.estimate } else { &plan.estimate };
        let estimate = CardinalityEstimate { rows: inner.rows().max(plan.rows()), ..typical.clone() };
        let cost = inner.cost + estimate.rows * cost::ROW;
        plan.add(LeftJoin { subplan: inner.to_plan(), row_id: RowIdColumn(row_id) }, estimate, cost);
        Ok(())
    }

    fn add_minus(&self, plan: &mut PartialPlan, group: &GroupPattern, row_id: VariableId) -> PlanResult<()> {
        let shared = group.binds.possible.intersection(&plan.binds.possible);
        if shared.is_empty() {
            return Ok(());
        }
        // Where both sides always bind some variable, `MINUS` asks only whether a row of the group agrees.
        if group.binds.certain.intersects(&plan.binds.certain) {
            let inner = self.with_group(plan.correlated_subplan(), group)?;
            add_exists(plan, &inner, row_id, ExistsMode::KeepIf(false));
            return Ok(());
        }
        let inner = self.uncorrelated(group)?;
        let cost = cost::minus(inner.cost, inner.rows(), plan.rows());
        plan.add(Minus(build_side(&inner, plan, shared.to_vec())), plan.estimate.scaled(0.5), cost);
        Ok(())
    }
}

/// Lower is better. Steps that remove rows come first, by how many they remove for their cost.
fn rank(before: &SearchState<'_>, after: &SearchState<'_>) -> f64 {
    let rows = before.plan.rows();
    let growth = after.plan.rows() - rows;
    let cost = after.plan.cost - before.plan.cost;
    if growth < -0.1 * rows {
        return growth / cost.max(f64::MIN_POSITIVE);
    }
    let new_variables = after.plan.binds.possible.difference(&before.plan.binds.possible);
    let penalty = if after.pending.needs_any_of(&new_variables) {
        // It leads on to other steps, which may remove rows.
        0.0
    } else if new_variables.is_empty() {
        // It is a check that nearly all of the sample has passed.
        0.5 * rows
    } else {
        // It only fetches a value, which can wait.
        2.0 * rows
    };
    growth.max(0.0) + penalty + cost / 10.0
}

fn build_side(inner: &PartialPlan, probing: &PartialPlan, variables: Vec<VariableId>) -> BuildSide {
    BuildSide { keys: join_keys(probing, variables), plan: Some(inner.to_plan()), table: OnceCell::new() }
}

/// Joins the plan with the rows of `inner`, which are worked out once and bind these variables.
fn add_hash_join(plan: &mut PartialPlan, inner: &PartialPlan, binds: &BoundVariables) {
    let matches_per_row = if binds.possible.intersects(&plan.binds.possible) { 1.0 } else { inner.rows() };
    let estimate = plan.estimate.joined_with(&inner.estimate, matches_per_row);
    let cost = cost::hash_join(inner.cost, inner.rows(), plan.rows(), estimate.rows);
    plan.add(HashJoin(build_side(inner, plan, binds.possible.to_vec())), estimate, cost);
    plan.bind(binds);
}

fn add_exists(plan: &mut PartialPlan, inner: &PartialPlan, row_id: VariableId, mode: ExistsMode) {
    let share_with_match = (inner.rows() / plan.rows().max(f64::MIN_POSITIVE)).clamp(0.01, 0.9);
    let share_kept = match mode {
        ExistsMode::KeepIf(true) => share_with_match,
        ExistsMode::KeepIf(false) => 1.0 - share_with_match,
        ExistsMode::BindTo(_) => 1.0,
    };
    let cost = inner.cost + plan.rows() * cost::ROW;
    plan.add(
        Exists { subplan: inner.to_plan(), row_id: RowIdColumn(row_id), mode },
        plan.estimate.scaled(share_kept),
        cost,
    );
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::{evaluate, repeated};

    #[test]
    fn the_most_selective_pattern_comes_first_wherever_it_is_written() {
        let graph = repeated(5000, |n| format!(":w{n} a :Work ; :year {} . ", n % 50)) + ":w7 :doi 'rare' .";
        let found = evaluate(&graph, "SELECT ?y { ?w a :Work ; :year ?y ; :doi 'rare' }");
        assert!(found.plan.lines().nth(1).unwrap().contains("rare"), "{}", found.plan);
        assert_eq!(found.rows, ["7"]);
    }
}

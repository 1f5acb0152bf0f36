//! The state of the search for a join order: a plan that grows by one operator at a time, and the operands and clauses
//! of its group that are still pending.

use super::cardinality::CardinalityEstimate;
use super::cost;
use crate::sparql::algebra::{BoundVariables, Clause, ClauseKind, ExistsMode, GroupPattern, JoinOperand, OperandKind};
use crate::sparql::expression::{CompiledExpression, Expr};
use crate::sparql::operators::Filter;
use crate::sparql::plan::{Operator, Plan, PlanNode};
use crate::sparql::solutions::{IdTable, VariableSet};
use crate::sparql::terms::QueryTerms;
use std::rc::Rc;

/// The operators chosen so far, with their cost, their cardinality and the variables that they bind.
#[derive(Clone)]
pub(crate) struct PartialPlan {
    pub steps: Vec<Rc<PlanNode>>,
    pub cost: f64,
    pub estimate: CardinalityEstimate,
    pub binds: BoundVariables,
    /// Inside an `EXISTS`, what the outer row binds. Every pattern inside sees that.
    pub outer: BoundVariables,
    /// The variables that joined patterns may have bound. These rows may be passed only into a group that accepts them.
    pub joined: VariableSet,
    /// It gives only the unit solution, which binds nothing.
    pub is_unit: bool,
}

impl PartialPlan {
    pub fn unit(width: usize) -> Self {
        Self {
            steps: Vec::new(),
            cost: 0.0,
            estimate: CardinalityEstimate::new(1.0, IdTable::unit(width)),
            binds: BoundVariables::default(),
            outer: BoundVariables::default(),
            joined: VariableSet::default(),
            is_unit: true,
        }
    }

    pub fn rows(&self) -> f64 {
        self.estimate.rows
    }

    /// An empty subplan, whose input is this plan's output.
    pub fn branch(&self) -> Self {
        Self {
            steps: Vec::new(),
            cost: 0.0,
            estimate: self.estimate.clone(),
            binds: self.binds.clone(),
            outer: self.outer.clone(),
            joined: self.joined.clone(),
            is_unit: self.is_unit,
        }
    }

    /// An empty subplan for an `OPTIONAL`. Its rows carry their row ids, and so are never the unit solution.
    pub fn correlated_subplan(&self) -> Self {
        Self { is_unit: false, ..self.branch() }
    }

    pub fn inside_exists(&self) -> Self {
        Self { outer: self.binds.clone(), joined: VariableSet::default(), ..self.correlated_subplan() }
    }

    pub fn to_plan(&self) -> Plan {
        Plan::new(&self.steps)
    }

    pub fn add(&mut self, operator: impl Operator + 'static, estimate: CardinalityEstimate, cost: f64) {
        self.push(operator, estimate.rows);
        self.estimate = estimate;
        self.cost += cost;
    }

    /// Adds an operator whose cost and rows are counted with the next.
    pub fn push(&mut self, operator: impl Operator + 'static, estimated_rows: f64) {
        self.steps.push(Rc::new(PlanNode::new(operator, estimated_rows)));
        self.is_unit = false;
    }

    pub fn bind(&mut self, binds: &BoundVariables) {
        self.binds.add(binds);
        self.joined.add(&binds.possible.difference(&self.outer.certain));
    }

    pub fn add_filter(&mut self, condition: &Expr, terms: &QueryTerms<'_>) {
        let compiled = Rc::new(CompiledExpression::new(condition.clone()));
        let estimate = self.estimate.filtered(|sample| compiled.filter(sample, terms));
        self.add(Filter(compiled), estimate, self.rows() * cost::expression(condition));
    }
}

/// The operands and clauses of a group that are not yet in the plan.
#[derive(Clone, Default)]
pub(crate) struct PendingPatterns<'b> {
    pub operands: Vec<&'b JoinOperand>,
    /// In their order.
    pub clauses: Vec<&'b Clause>,
}

impl<'b> PendingPatterns<'b> {
    pub fn of(group: &'b GroupPattern) -> Self {
        Self { operands: group.operands.iter().collect(), clauses: group.clauses.iter().collect() }
    }

    /// The variables that its operands may bind.
    fn variables_to_bind(&self) -> VariableSet {
        let mut variables = VariableSet::default();
        self.operands.iter().for_each(|operand| variables.add(&operand.binds.possible));
        variables
    }

    /// Takes the clauses that only remove rows, and that nothing left before them can change the answer of.
    /// `EXISTS` and `MINUS`, which run subplans, are taken only if `includes_semi_joins` is set.
    pub fn take_ready(&mut self, always_bound: &VariableSet, includes_semi_joins: bool) -> Vec<&'b Clause> {
        let mut unbound_yet = self.variables_to_bind();
        let is_ready = |clause: &mut &Clause| {
            let only_removes = match clause.kind {
                ClauseKind::Exists { mode: ExistsMode::KeepIf(_), .. } | ClauseKind::Minus { .. } => {
                    includes_semi_joins
                }
                _ => clause.movable_condition().is_some(),
            };
            unbound_yet.add(&clause.binds);
            only_removes && !clause.uses.difference(always_bound).intersects(&unbound_yet)
        };
        self.clauses.extract_if(.., is_ready).collect()
    }

    /// Takes the filters that read some variables, and only those.
    pub fn take_filters_on(&mut self, variables: &VariableSet) -> Vec<&'b Clause> {
        let is_wanted = |clause: &mut &Clause| {
            clause.movable_condition().is_some()
                && clause.uses.intersects(variables)
                && clause.uses.is_subset(variables)
        };
        self.clauses.extract_if(.., is_wanted).collect()
    }

    /// Takes the first operand and all that are connected to it, with their own filters. Also gives their variables.
    pub fn take_connected(&mut self) -> (Self, VariableSet) {
        let mut taken = vec![self.operands.remove(0)];
        let mut variables = VariableSet::default();
        let mut always = VariableSet::default();
        let mut next = 0;
        while let Some(operand) = taken.get(next) {
            variables.add(&operand.mentions);
            always.add(&operand.binds.certain);
            taken.extend(self.operands.extract_if(.., |operand| operand.binds.possible.intersects(&variables)));
            next += 1;
        }
        (Self { operands: taken, clauses: self.take_filters_on(&always) }, variables)
    }

    /// Whether any operand here, or any filter, has a use for one of these variables.
    pub fn needs_any_of(&self, variables: &VariableSet) -> bool {
        let filters = self.clauses.iter().filter(|clause| clause.movable_condition().is_some());
        self.variables_to_bind().intersects(variables)
            || filters.into_iter().any(|filter| filter.uses.intersects(variables))
    }

    /// Whether an operand is `VALUES` that share no variable with another, as a parameter's do. That is no place to
    /// start.
    pub fn is_disconnected_values(&self, position: usize) -> bool {
        let operand = self.operands[position];
        let is_list = matches!(&operand.kind, OperandKind::Values(table) if !table.rows.is_empty());
        let mut others = self.operands.iter().enumerate().filter(|&(other, _)| other != position);
        is_list && !others.any(|(_, other)| other.binds.possible.intersects(&operand.binds.possible))
    }
}

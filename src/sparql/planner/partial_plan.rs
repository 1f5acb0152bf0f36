//! A plan while the planner extends it, one operator at a time.

use super::cardinality::CardinalityEstimate;
use super::cost;
use crate::sparql::algebra::BoundVariables;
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
    pub fn inside_optional(&self) -> Self {
        Self { is_unit: false, ..self.branch() }
    }

    pub fn inside_exists(&self) -> Self {
        Self { outer: self.binds.clone(), joined: VariableSet::default(), ..self.inside_optional() }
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

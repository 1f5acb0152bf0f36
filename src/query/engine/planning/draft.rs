//! A plan in the making, and what its steps cost.

use super::estimate::Estimate;
use crate::query::engine::algebra::Binds;
use crate::query::engine::plan::{Action, Step, Steps};
use crate::query::engine::rows::{Rows, Slots};
use crate::query::engine::values::{Expr, Formula, QueryTerms};
use std::cell::Cell;
use std::rc::Rc;

/// Costs are counted in lookups of one node's edges.
pub(super) const LOOKUP: f64 = 1.0;
/// Writing a row.
pub(super) const ROW: f64 = 0.3;
/// Putting a row into a hash table, or finding one there.
pub(super) const HASHING: f64 = 1.0;
/// Calling a function, or comparing two values.
const CALL: f64 = 1.5;

#[derive(Clone)]
pub(super) struct Draft {
    pub steps: Vec<Rc<Step>>,
    pub cost: f64,
    pub estimate: Estimate,
    pub binds: Binds,
    /// Inside an `EXISTS`, what the outer row binds. Every pattern inside sees that.
    pub outer: Binds,
    /// The slots that joined patterns may have bound. A block must not be shielded from them to take these rows.
    pub joined: Slots,
    /// Its one row is the one that binds nothing.
    pub is_start: bool,
}

impl Draft {
    pub fn start(width: usize) -> Self {
        Self {
            steps: Vec::new(),
            cost: 0.0,
            estimate: Estimate::new(1.0, Rows::start(width)),
            binds: Binds::default(),
            outer: Binds::default(),
            joined: Slots::default(),
            is_start: true,
        }
    }

    pub fn rows(&self) -> f64 {
        self.estimate.rows
    }

    /// The start of steps that get this draft's rows from a step of their own.
    pub fn branch(&self) -> Self {
        Self {
            steps: Vec::new(),
            cost: 0.0,
            estimate: self.estimate.clone(),
            binds: self.binds.clone(),
            outer: self.outer.clone(),
            joined: self.joined.clone(),
            is_start: self.is_start,
        }
    }

    /// The start of the steps inside an `OPTIONAL`. Its rows carry their numbers, and so are never the start.
    pub fn inside_optional(&self) -> Self {
        Self { is_start: false, ..self.branch() }
    }

    pub fn inside_exists(&self) -> Self {
        Self { outer: self.binds.clone(), joined: Slots::default(), ..self.inside_optional() }
    }

    pub fn finished(&self) -> Steps {
        self.steps.as_slice().into()
    }

    pub fn add(&mut self, action: Action, estimate: Estimate, cost: f64) {
        self.add_uncounted(action, estimate.rows);
        self.estimate = estimate;
        self.cost += cost;
    }

    /// Adds a step whose cost and rows are counted with the next.
    pub fn add_uncounted(&mut self, action: Action, estimated_rows: f64) {
        self.steps.push(Rc::new(Step { action, estimated_rows, real_rows: Cell::new(0) }));
        self.is_start = false;
    }

    pub fn bind(&mut self, binds: &Binds) {
        self.binds.add(binds);
        self.joined.add(&binds.maybe.without(&self.outer.always));
    }

    pub fn add_filter(&mut self, condition: &Expr, terms: &QueryTerms<'_>) {
        let formula = Rc::new(Formula::new(condition.clone()));
        let estimate = self.estimate.narrowed(|sample| formula.filter(sample, terms));
        self.add(Action::Filter(formula), estimate, self.rows() * cost_of(condition));
    }
}

/// For one row.
pub(super) fn cost_of(expr: &Expr) -> f64 {
    ROW + CALL * expr.count(|part| matches!(part, Expr::Call(..) | Expr::Compare(..))) as f64
}

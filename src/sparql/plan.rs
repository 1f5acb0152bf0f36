//! A physical plan: a pipeline of operators, each of which takes the solutions of the one before.

use super::execution::{Batches, ExecutionContext};
use super::notation::Notation;
use super::solutions::IdTable;
use std::cell::Cell;
use std::rc::Rc;

/// A physical operator. It may have subplans, which it runs on its input or on their own.
pub(crate) trait Operator {
    fn execute<'s>(self: Rc<Self>, input: Batches<'s>, context: ExecutionContext<'s>) -> Batches<'s>;

    /// Its line in an explanation.
    fn describe(&self, notation: &Notation<'_, '_>) -> String;

    fn subplans(&self) -> &[Plan] {
        &[]
    }

    /// Whether what it derives from the rows of one batch comes in the order of those rows.
    fn preserves_order(&self) -> bool {
        true
    }
}

/// An operator in a plan, with its estimated and actual cardinality.
pub(crate) struct PlanNode {
    operator: Rc<dyn Operator>,
    estimated_rows: f64,
    actual_rows: Cell<u64>,
}

impl PlanNode {
    pub fn new(operator: impl Operator + 'static, estimated_rows: f64) -> Self {
        Self { operator: Rc::new(operator), estimated_rows, actual_rows: Cell::new(0) }
    }
}

/// A pipeline of operators. Clones share them.
#[derive(Clone)]
pub(crate) struct Plan(Rc<[Rc<PlanNode>]>);

impl Plan {
    pub fn new(nodes: &[Rc<PlanNode>]) -> Self {
        Self(nodes.into())
    }

    /// Runs a plan that depends on no other solutions.
    pub fn execute<'s>(&self, context: &ExecutionContext<'s>) -> Batches<'s> {
        self.execute_on(IdTable::unit(context.width), context)
    }

    pub fn execute_on<'s>(&self, batch: IdTable, context: &ExecutionContext<'s>) -> Batches<'s> {
        let mut batches: Batches<'s> = Box::new(std::iter::once(batch));
        for node in self.0.iter().cloned() {
            let output = Rc::clone(&node.operator).execute(batches, context.clone());
            batches = Box::new(output.inspect(move |batch| node.actual_rows.update(|rows| rows + batch.len() as u64)));
        }
        batches
    }

    pub fn preserves_order(&self) -> bool {
        self.0.iter().all(|node| node.operator.preserves_order())
    }

    /// A line for each operator, with its estimated rows and those that it has given so far. Subplans are indented.
    pub fn explain(&self, notation: &Notation<'_, '_>) -> String {
        let mut text = explanation_line(["estimated", "real"], 0, "step");
        self.explain_into(&mut text, notation, 0);
        text
    }

    fn explain_into(&self, text: &mut String, notation: &Notation<'_, '_>, depth: usize) {
        for node in self.0.iter() {
            let estimated = format!("{:.0}", node.estimated_rows.ceil());
            let actual = node.actual_rows.get().to_string();
            *text += &explanation_line([&estimated, &actual], depth, &node.operator.describe(notation));
            for (number, subplan) in node.operator.subplans().iter().enumerate() {
                if number > 0 {
                    *text += &explanation_line(["", ""], depth, "or");
                }
                subplan.explain_into(text, notation, depth + 1);
            }
        }
    }
}

fn explanation_line([estimated, actual]: [&str; 2], depth: usize, description: &str) -> String {
    let indent = "  ".repeat(depth.min(40));
    format!("{estimated:>10} {actual:>10}  {indent}{}\n", crate::text::printable(description))
}

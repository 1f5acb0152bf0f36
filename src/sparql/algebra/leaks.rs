//! Finds the rare queries in which Oxigraph's optimizer may let a variable leak into a group that should not see it.
//!
//! It hands rows to a group without looking into the group's `EXISTS`, or into the right side of its `OPTIONAL`.
//! Whether it does so depends on its order of joins. The index must never change an answer, so such a query is
//! left to Oxigraph.

use super::group::{ClauseKind, GroupPattern, OperandKind, SolutionModifier, Subquery};
use super::scope::Unsupported;
use crate::sparql::solutions::VariableSet;

/// The variables that change a group's rows if they are bound beforehand.
#[derive(Default)]
struct LeakingVariables {
    variables: VariableSet,
    /// Any variable does: a `MINUS` without a shared variable would treat any that is passed in as shared.
    includes_all: bool,
}

/// Refuses a group to which Oxigraph may wrongly hand the rows of `other`.
pub(crate) fn check(group: &GroupPattern, other: &GroupPattern) -> Result<(), Unsupported> {
    let mut unchecked = LeakingVariables::default();
    unchecked.add_what_oxigraph_overlooks(group);
    let correlated = &other.binds.possible;
    if unchecked.variables.intersects(correlated) || unchecked.includes_all && !correlated.is_empty() {
        return Err(Unsupported("a nested EXISTS or OPTIONAL whose answer depends on the order of joins"));
    }
    Ok(())
}

impl LeakingVariables {
    fn add_what_oxigraph_overlooks(&mut self, group: &GroupPattern) {
        for operand in &group.operands {
            if let OperandKind::Union(branches) = &operand.kind {
                branches.iter().for_each(|branch| self.add_what_oxigraph_overlooks(branch));
            }
        }
        for clause in &group.clauses {
            match &clause.kind {
                ClauseKind::Exists { .. } => self.variables.add(&clause.uses.intersection(&group.must_be_unbound)),
                ClauseKind::Optional { group: inner, conditions, .. } => {
                    self.add_all(inner);
                    for condition in
                        conditions.iter().filter(|condition| matches!(condition.kind, ClauseKind::Exists { .. }))
                    {
                        self.variables.add(&condition.uses.intersection(&group.must_be_unbound));
                    }
                }
                _ => {}
            }
        }
    }

    fn add_all(&mut self, group: &GroupPattern) {
        self.variables.add(&group.must_be_unbound);
        for operand in &group.operands {
            match &operand.kind {
                OperandKind::Union(branches) => branches.iter().for_each(|branch| self.add_all(branch)),
                OperandKind::Subquery(subquery) => self.add_subquery(subquery),
                _ => {}
            }
        }
        for clause in &group.clauses {
            match &clause.kind {
                ClauseKind::Optional { group: inner, .. } => self.add_all(inner),
                ClauseKind::Minus { group: inner, has_common_variable, .. } => {
                    self.add_all(inner);
                    self.includes_all |= !has_common_variable;
                }
                _ => {}
            }
        }
    }

    fn add_subquery(&mut self, Subquery { inner, solution_modifier, .. }: &Subquery) {
        self.add_all(inner);
        let read: VariableSet = match solution_modifier {
            SolutionModifier::Slice { .. } => return self.variables.add(&inner.mentions),
            SolutionModifier::Distinct(keys) => keys.iter().copied().collect(),
            SolutionModifier::Order { keys, .. } => keys.iter().map(|&(variable, _)| variable).collect(),
            SolutionModifier::Group { keys, aggregates } => {
                keys.iter().copied().chain(aggregates.iter().filter_map(|aggregate| aggregate.argument)).collect()
            }
        };
        self.variables.add(&read.difference(&inner.binds.certain));
    }
}

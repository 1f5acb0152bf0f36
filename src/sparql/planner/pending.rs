//! The operands and clauses of a group that are not planned yet, and the rules for when a clause may move forward.

use crate::sparql::algebra::{Clause, ClauseKind, ExistsMode, GroupPattern, JoinOperand, OperandKind};
use crate::sparql::solutions::VariableSet;

/// What is left of a group.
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
    /// Those that run steps of their own are taken only `includes_semi_joins`.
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

    /// Whether an operand is `VALUES` that share no variable with another, as a parameter's do. That is no place to start.
    pub fn is_disconnected_values(&self, position: usize) -> bool {
        let operand = self.operands[position];
        let is_list = matches!(&operand.kind, OperandKind::Values(table) if !table.rows.is_empty());
        let mut others = self.operands.iter().enumerate().filter(|&(other, _)| other != position);
        is_list && !others.any(|(_, other)| other.binds.possible.intersects(&operand.binds.possible))
    }
}

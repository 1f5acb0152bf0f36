//! Gives each variable of a query an id. One that a subquery does not project gets an id of its own.

use crate::sparql::solutions::{VariableId, VariableSet};
use foldhash::HashMap;
use oxrdf::Variable;

/// The construct that our engine does not support, and for which a query falls back to Oxigraph's evaluator.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Unsupported(pub &'static str);

/// The variables of a query, and which of them are in scope at the present point of its translation.
#[derive(Default)]
pub(crate) struct VariableScope {
    visible: HashMap<Variable, VariableId>,
    /// The name of each id. One that only the plan needs has none.
    names: Vec<Option<Variable>>,
}

impl VariableScope {
    /// The number of columns in a row.
    pub fn width(&self) -> usize {
        self.names.len().max(1)
    }

    pub fn name(&self, variable: VariableId) -> Option<&Variable> {
        self.names.get(variable.0)?.as_ref()
    }

    pub fn anonymous_variable(&mut self) -> VariableId {
        self.names.push(None);
        VariableId(self.names.len() - 1)
    }

    pub fn id_of(&mut self, variable: &Variable) -> VariableId {
        *self.visible.entry(variable.clone()).or_insert_with(|| {
            self.names.push(Some(variable.clone()));
            VariableId(self.names.len() - 1)
        })
    }

    /// Those of the variables that are in scope here.
    pub fn visible_among(&self, variables: &VariableSet) -> Vec<VariableId> {
        self.visible.values().copied().collect::<VariableSet>().intersection(variables).to_vec()
    }

    /// Begins a subquery that selects these variables. Gives what [`VariableScope::leave`] needs.
    pub fn enter(&mut self, selected: &[Variable]) -> HashMap<Variable, VariableId> {
        let inner = selected.iter().map(|variable| (variable.clone(), self.id_of(variable))).collect();
        std::mem::replace(&mut self.visible, inner)
    }

    pub fn leave(&mut self, outer: HashMap<Variable, VariableId>) {
        self.visible = outer;
    }
}

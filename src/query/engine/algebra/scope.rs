//! Gives each variable a slot. One that a subquery does not select gets a slot of its own.

use crate::query::engine::rows::{Slot, Slots};
use foldhash::HashMap;
use oxrdf::Variable;

/// Why Oxigraph evaluates a query: what it has that the planner does not take.
#[derive(Clone, Copy, Debug)]
pub(in crate::query) struct Unsupported(pub &'static str);

#[derive(Default)]
pub(in crate::query::engine) struct Scope {
    visible: HashMap<Variable, Slot>,
    /// For each slot, its variable. One that only the plan needs has none.
    names: Vec<Option<Variable>>,
}

impl Scope {
    /// The slots that a row needs.
    pub fn width(&self) -> usize {
        self.names.len().max(1)
    }

    pub fn name(&self, slot: Slot) -> Option<&Variable> {
        self.names.get(slot)?.as_ref()
    }

    pub fn unnamed_slot(&mut self) -> Slot {
        self.names.push(None);
        self.names.len() - 1
    }

    pub fn slot(&mut self, variable: &Variable) -> Slot {
        *self.visible.entry(variable.clone()).or_insert_with(|| {
            self.names.push(Some(variable.clone()));
            self.names.len() - 1
        })
    }

    /// Those of the slots whose variables can be named here.
    pub fn visible_among(&self, slots: &Slots) -> Vec<Slot> {
        self.visible.values().copied().collect::<Slots>().shared_with(slots).to_vec()
    }

    /// Begins a subquery that selects these variables. Gives what [`Scope::leave`] needs.
    pub fn enter(&mut self, selected: &[Variable]) -> HashMap<Variable, Slot> {
        let inner = selected.iter().map(|variable| (variable.clone(), self.slot(variable))).collect();
        std::mem::replace(&mut self.visible, inner)
    }

    pub fn leave(&mut self, outer: HashMap<Variable, Slot>) {
        self.visible = outer;
    }
}

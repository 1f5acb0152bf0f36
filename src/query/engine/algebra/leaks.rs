//! Finds the rare queries in which Oxigraph's optimizer may let a variable leak into a group that should not see it.
//!
//! It hands rows to a group without looking into the group's `EXISTS`, or into the right side of its `OPTIONAL`.
//! Whether it does so depends on its order of joins. The index must never change an answer, so such a query is
//! left to Oxigraph.

use super::block::{Block, ElementKind, ModifierKind, Operation, Subquery};
use super::scope::Unsupported;
use crate::query::engine::rows::Slots;

/// The slots that change a group's rows if they are bound beforehand.
#[derive(Default)]
struct Sensitivity {
    slots: Slots,
    /// A `MINUS` without a common variable takes any that is handed in for one.
    to_any_slot: bool,
}

/// Refuses a block to which Oxigraph may wrongly hand the rows of `other`.
pub(super) fn check(block: &Block, other: &Block) -> Result<(), Unsupported> {
    let mut unchecked = Sensitivity::default();
    unchecked.add_what_oxigraph_overlooks(block);
    let handed = &other.binds.maybe;
    if unchecked.slots.meets(handed) || unchecked.to_any_slot && !handed.is_empty() {
        return Err(Unsupported("a nested EXISTS or OPTIONAL whose answer depends on the order of joins"));
    }
    Ok(())
}

impl Sensitivity {
    fn add_what_oxigraph_overlooks(&mut self, block: &Block) {
        for element in &block.elements {
            if let ElementKind::Union(branches) = &element.kind {
                branches.iter().for_each(|branch| self.add_what_oxigraph_overlooks(branch));
            }
        }
        for modifier in &block.modifiers {
            match &modifier.kind {
                ModifierKind::Exists { .. } => self.slots.add(&modifier.uses.shared_with(&block.shielded)),
                ModifierKind::Optional { block: inner, conditions, .. } => {
                    self.add_all(inner);
                    for condition in
                        conditions.iter().filter(|condition| matches!(condition.kind, ModifierKind::Exists { .. }))
                    {
                        self.slots.add(&condition.uses.shared_with(&block.shielded));
                    }
                }
                _ => {}
            }
        }
    }

    fn add_all(&mut self, block: &Block) {
        self.slots.add(&block.shielded);
        for element in &block.elements {
            match &element.kind {
                ElementKind::Union(branches) => branches.iter().for_each(|branch| self.add_all(branch)),
                ElementKind::Subquery(subquery) => self.add_subquery(subquery),
                _ => {}
            }
        }
        for modifier in &block.modifiers {
            match &modifier.kind {
                ModifierKind::Optional { block: inner, .. } => self.add_all(inner),
                ModifierKind::Minus { block: inner, has_common_variable, .. } => {
                    self.add_all(inner);
                    self.to_any_slot |= !has_common_variable;
                }
                _ => {}
            }
        }
    }

    fn add_subquery(&mut self, Subquery { inner, operation, .. }: &Subquery) {
        self.add_all(inner);
        let read: Slots = match operation {
            Operation::Slice { .. } => return self.slots.add(&inner.mentions),
            Operation::Distinct(keys) => keys.iter().copied().collect(),
            Operation::Order { keys, .. } => keys.iter().map(|&(slot, _)| slot).collect(),
            Operation::Group { keys, aggregates } => {
                keys.iter().copied().chain(aggregates.iter().filter_map(|aggregate| aggregate.argument)).collect()
            }
        };
        self.slots.add(&read.without(&inner.binds.always));
    }
}

//! What is left of a block while it is planned.

use crate::query::engine::algebra::{Block, Element, ElementKind, Modifier, ModifierKind, Verdict};
use crate::query::engine::rows::Slots;

#[derive(Clone, Default)]
pub(super) struct Agenda<'b> {
    pub elements: Vec<&'b Element>,
    /// In their order.
    pub modifiers: Vec<&'b Modifier>,
}

impl<'b> Agenda<'b> {
    pub fn of(block: &'b Block) -> Self {
        Self { elements: block.elements.iter().collect(), modifiers: block.modifiers.iter().collect() }
    }

    /// The slots that its elements may bind.
    fn slots_to_bind(&self) -> Slots {
        let mut slots = Slots::default();
        self.elements.iter().for_each(|element| slots.add(&element.binds.maybe));
        slots
    }

    /// Takes the modifiers that only remove rows, and that nothing left before them can change the answer of.
    /// Those that run steps of their own are taken only `with_costly`.
    pub fn take_ready(&mut self, always_bound: &Slots, with_costly: bool) -> Vec<&'b Modifier> {
        let mut unsettled = self.slots_to_bind();
        let is_ready = |modifier: &mut &Modifier| {
            let only_removes = match modifier.kind {
                ModifierKind::Exists { verdict: Verdict::KeepIf(_), .. } | ModifierKind::Minus { .. } => with_costly,
                _ => modifier.movable_condition().is_some(),
            };
            unsettled.add(&modifier.binds);
            only_removes && !modifier.uses.without(always_bound).meets(&unsettled)
        };
        self.modifiers.extract_if(.., is_ready).collect()
    }

    /// Takes the filters that read some slots, and only those.
    pub fn take_filters_on(&mut self, slots: &Slots) -> Vec<&'b Modifier> {
        let is_wanted = |modifier: &mut &Modifier| {
            modifier.movable_condition().is_some() && modifier.uses.meets(slots) && modifier.uses.is_within(slots)
        };
        self.modifiers.extract_if(.., is_wanted).collect()
    }

    /// Takes the first element and all that are connected to it, with their own filters. Also gives their slots.
    pub fn take_connected(&mut self) -> (Self, Slots) {
        let mut taken = vec![self.elements.remove(0)];
        let mut slots = Slots::default();
        let mut always = Slots::default();
        let mut next = 0;
        while let Some(element) = taken.get(next) {
            slots.add(&element.mentions);
            always.add(&element.binds.always);
            taken.extend(self.elements.extract_if(.., |element| element.binds.maybe.meets(&slots)));
            next += 1;
        }
        (Self { elements: taken, modifiers: self.take_filters_on(&always) }, slots)
    }

    /// Whether any element here, or any filter, has a use for one of these slots.
    pub fn needs_any_of(&self, slots: &Slots) -> bool {
        let filters = self.modifiers.iter().filter(|modifier| modifier.movable_condition().is_some());
        self.slots_to_bind().meets(slots) || filters.into_iter().any(|filter| filter.uses.meets(slots))
    }

    /// Whether an element is `VALUES` that share no variable with another, as a parameter's do. That is no place to start.
    pub fn is_loose_list(&self, position: usize) -> bool {
        let element = self.elements[position];
        let is_list = matches!(&element.kind, ElementKind::Values(table) if !table.rows.is_empty());
        let mut others = self.elements.iter().enumerate().filter(|&(other, _)| other != position);
        is_list && !others.any(|(_, other)| other.binds.maybe.meets(&element.binds.maybe))
    }
}

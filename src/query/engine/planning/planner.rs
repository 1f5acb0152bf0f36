//! Searches for the cheapest order of a block's elements.
//!
//! From each promising first element it goes on greedily, and it gives up on an order that already costs more than
//! the best. A nested block is either handed the rows so far, or worked out once by itself and joined by a hash table.

use super::agenda::Agenda;
use super::draft::{Draft, HASHING, LOOKUP, ROW, cost_of};
use super::estimate::Estimate;
use super::patterns::{PatternPlanner, meeting};
use super::subqueries;
use crate::query::engine::algebra::{
    Binds, Block, Element, ElementKind, Modifier, ModifierKind, Subquery, Unsupported, Verdict,
};
use crate::query::engine::plan::{Action, Steps, Table};
use crate::query::engine::rows::{Rows, Slot, Slots};
use crate::query::engine::values::{Expr, Formula, QueryTerms};
use foldhash::HashMap;
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

/// After trying this many steps it takes the first that fits. Otherwise a long or deeply nested query would take for ever.
const MAX_TRIES: usize = 1500;
/// A plan that costs less than this is done sooner than a better one is found.
const CHEAP: f64 = 2000.0;
/// Handing rows to a block is good enough if it costs no more than this for each row that goes in or comes out.
const CHEAP_PER_ROW: f64 = 10.0;

type Planned<T = Draft> = Result<T, Unsupported>;

pub(in crate::query::engine) struct Planner<'q, 's> {
    terms: &'q QueryTerms<'s>,
    patterns: PatternPlanner<'q, 's>,
    width: usize,
    tries: Cell<usize>,
    /// The plans of blocks by themselves, by the blocks' addresses.
    by_itself: RefCell<HashMap<*const Block, Draft>>,
}

/// A draft, and what is left after it.
#[derive(Clone)]
struct Progress<'b> {
    draft: Draft,
    agenda: Agenda<'b>,
}

impl<'q, 's> Planner<'q, 's> {
    pub fn plan(block: &Block, terms: &'q QueryTerms<'s>, width: usize) -> Planned<Steps> {
        let planner = Self {
            terms,
            patterns: PatternPlanner { terms },
            width,
            tries: Cell::new(0),
            by_itself: RefCell::default(),
        };
        Ok(planner.by_itself(block)?.finished())
    }

    fn is_in_a_hurry(&self) -> bool {
        self.tries.get() > MAX_TRIES
    }

    fn by_itself(&self, block: &Block) -> Planned {
        if let Some(known) = self.by_itself.borrow().get(&std::ptr::from_ref(block)) {
            return Ok(known.clone());
        }
        let draft = self.with_agenda(Draft::start(self.width), Agenda::of(block))?;
        self.by_itself.borrow_mut().insert(block, draft.clone());
        Ok(draft)
    }

    fn with_agenda(&self, draft: Draft, agenda: Agenda<'_>) -> Planned {
        let mut progress = Progress { draft, agenda };
        if progress.draft.is_start && !progress.agenda.elements.is_empty() {
            progress = self.with_the_best_start(&progress)?;
        } else {
            self.add_ready(&mut progress, false)?;
            progress = self.greedily(progress, f64::INFINITY)?;
        }
        self.add_ready(&mut progress, true)?;
        while !progress.agenda.modifiers.is_empty() {
            let modifier = progress.agenda.modifiers.remove(0);
            self.add_modifier(&mut progress.draft, modifier)?;
            self.add_ready(&mut progress, true)?;
        }
        Ok(progress.draft)
    }

    /// Joins all elements. The agenda must have some.
    fn with_the_best_start<'b>(&self, start: &Progress<'b>) -> Planned<Progress<'b>> {
        let agenda = &start.agenda;
        let positions = (0..agenda.elements.len()).filter(|&position| !agenda.is_loose_list(position));
        let mut starts: Vec<_> =
            positions.map(|position| (self.least_cost(agenda.elements[position]), position)).collect();
        starts.sort_by(|a, b| a.0.total_cmp(&b.0));
        let first = starts.first().map_or(0, |&(_, position)| position);
        let mut best = self.greedily(self.after_element(start, first)?, f64::INFINITY)?;
        for &(least_cost, position) in starts.iter().skip(1) {
            if best.draft.cost < CHEAP || best.draft.cost <= least_cost || self.is_in_a_hurry() {
                break;
            }
            let other = self.greedily(self.after_element(start, position)?, best.draft.cost)?;
            if other.draft.cost < best.draft.cost {
                best = other;
            }
        }
        Ok(best)
    }

    /// The least that it can cost to begin with an element.
    fn least_cost(&self, element: &Element) -> f64 {
        match &element.kind {
            ElementKind::Triple(pattern) => self.patterns.least_cost_of_triple(pattern, &Rows::start(self.width)),
            ElementKind::Values(values) => values.rows.len() as f64 * ROW,
            ElementKind::Path(pattern) if pattern.subject.slot().and(pattern.object.slot()).is_some() => {
                self.patterns.ends_of(pattern).1 * LOOKUP
            }
            ElementKind::Path(_) | ElementKind::Union(_) | ElementKind::Subquery(_) => LOOKUP,
        }
    }

    /// Joins the remaining elements, but stops once the cost has reached `limit`.
    fn greedily<'b>(&self, mut progress: Progress<'b>, limit: f64) -> Planned<Progress<'b>> {
        while !progress.agenda.elements.is_empty() && progress.draft.cost < limit {
            let Some((position, mut next)) = self.best_next(&progress)? else {
                progress = self.after_unconnected(progress)?;
                continue;
            };
            // What removes rows at a cost should see them before they multiply.
            if next.draft.rows() > 1.5 * progress.draft.rows() && self.add_ready(&mut progress, true)? {
                next = self.after_element(&progress, position)?;
            }
            progress = next;
        }
        Ok(progress)
    }

    /// Of the elements that share a variable with the rows so far, the best to join next, with its position.
    fn best_next<'b>(&self, progress: &Progress<'b>) -> Planned<Option<(usize, Progress<'b>)>> {
        let bound = &progress.draft.binds.maybe;
        let mut best: Option<(f64, usize, Progress<'b>)> = None;
        for (position, element) in progress.agenda.elements.iter().enumerate() {
            if !element.binds.maybe.meets(bound) {
                continue;
            }
            let next = self.after_element(progress, position)?;
            let badness = badness(progress, &next);
            if best.as_ref().is_none_or(|(least, ..)| badness < *least) {
                best = Some((badness, position, next));
            }
            if self.is_in_a_hurry() {
                break;
            }
        }
        Ok(best.map(|(_, position, next)| (position, next)))
    }

    /// Multiplies the rows with those of some elements that have nothing to do with them. These are worked out once.
    fn after_unconnected<'b>(&self, mut progress: Progress<'b>) -> Planned<Progress<'b>> {
        let mut rest = progress.agenda.clone();
        let (group, mentions) = rest.take_connected();
        let is_one_element = group.elements.len() == 1 && group.modifiers.is_empty();
        if is_one_element || mentions.meets(&progress.draft.outer.maybe) {
            return self.after_element(&progress, 0);
        }
        let inner = self.with_agenda(Draft::start(self.width), group)?;
        add_table(&mut progress.draft, &inner, &inner.binds);
        progress.agenda = rest;
        self.add_ready(&mut progress, false)?;
        Ok(progress)
    }

    /// With one more element, and the filters that waited for it.
    fn after_element<'b>(&self, progress: &Progress<'b>, position: usize) -> Planned<Progress<'b>> {
        self.tries.update(|tries| tries + 1);
        let mut next = progress.clone();
        let element = next.agenda.elements.remove(position);
        let draft = &mut next.draft;
        match &element.kind {
            ElementKind::Triple(pattern) => self.patterns.add_triple(draft, pattern, &mut next.agenda),
            ElementKind::Path(pattern) => self.patterns.add_path(draft, pattern),
            ElementKind::Values(values) => self.patterns.add_values(draft, values),
            ElementKind::Union(branches) => self.add_union(draft, branches)?,
            ElementKind::Subquery(subquery) if draft.is_start => *draft = self.subquery(subquery)?,
            ElementKind::Subquery(subquery) => self.add_subquery(draft, subquery, &element.binds)?,
        }
        draft.bind(&element.binds);
        self.add_ready(&mut next, false)?;
        Ok(next)
    }

    /// Says whether there was anything to add.
    fn add_ready(&self, progress: &mut Progress<'_>, with_costly: bool) -> Planned<bool> {
        let mut ready = progress.agenda.take_ready(&progress.draft.binds.always, with_costly);
        ready.sort_by_key(|modifier| {
            modifier.movable_condition().map_or(u64::MAX, |condition| cost_of(condition) as u64)
        });
        for modifier in &ready {
            self.add_modifier(&mut progress.draft, modifier)?;
        }
        Ok(!ready.is_empty())
    }

    /// The draft, joined with a block in the cheaper way.
    fn with_block(&self, mut draft: Draft, block: &Block) -> Planned {
        if draft.is_start {
            return self.by_itself(block);
        }
        let handed =
            block.can_take(&draft.joined).then(|| self.with_agenda(draft.clone(), Agenda::of(block))).transpose()?;
        let needs_the_outer_row = block.mentions.meets(&draft.outer.maybe);
        match handed {
            Some(handed) if needs_the_outer_row || self.is_good_enough(&draft, &handed) => Ok(handed),
            None if needs_the_outer_row => Err(Unsupported("a nested group that hides a variable inside EXISTS")),
            handed => {
                add_table(&mut draft, &self.by_itself(block)?, &block.binds);
                Ok(handed.filter(|handed| handed.cost < draft.cost).unwrap_or(draft))
            }
        }
    }

    fn is_good_enough(&self, before: &Draft, after: &Draft) -> bool {
        self.is_in_a_hurry() || after.cost - before.cost < CHEAP + CHEAP_PER_ROW * (before.rows() + after.rows())
    }

    fn add_union(&self, draft: &mut Draft, branches: &[Block]) -> Planned<()> {
        if let [group] = branches {
            *draft = self.with_block(draft.clone(), group)?;
            return Ok(());
        }
        let branches: Vec<Draft> =
            branches.iter().map(|branch| self.with_block(draft.branch(), branch)).collect::<Planned<_>>()?;
        let estimates: Vec<Estimate> = branches.iter().map(|branch| branch.estimate.clone()).collect();
        let cost = branches.iter().map(|branch| branch.cost).sum();
        draft.add(
            Action::Union(branches.iter().map(Draft::finished).collect()),
            Estimate::sum(&estimates, self.width),
            cost,
        );
        Ok(())
    }

    /// A subquery by itself.
    fn subquery(&self, subquery: &Subquery) -> Planned {
        let mut draft = self.by_itself(&subquery.inner)?;
        let weight = subqueries::read_counts_instead(&mut draft, subquery);
        subqueries::add_operation(&mut draft, subquery.operation.clone(), weight);
        if let Some(groups) = subqueries::most_groups(subquery, self.terms.index) {
            draft.estimate.rows = draft.rows().min(groups.max(1) as f64);
        }
        // The element knows which of the slots come out.
        Ok(Draft { binds: Binds::default(), joined: Slots::default(), ..draft })
    }

    /// Joins a subquery that binds these slots: as a table, or worked out for each row if that is right and cheaper.
    fn add_subquery(&self, draft: &mut Draft, subquery: &Subquery, binds: &Binds) -> Planned<()> {
        let mut per_row = draft.clone();
        add_table(draft, &self.subquery(subquery)?, binds);
        let Some((origin, operation)) = subqueries::for_each_row(subquery, &per_row).filter(|_| !self.is_in_a_hurry())
        else {
            return Ok(());
        };
        let mut inner = self.with_agenda(per_row.inside_optional(), Agenda::of(&subquery.inner))?;
        let estimate = Estimate { rows: inner.rows().min(per_row.rows()), ..inner.estimate.clone() };
        subqueries::add_operation(&mut inner, operation, None);
        let action = Action::PerRow { steps: inner.finished(), origin, outputs: binds.maybe.to_vec().into() };
        per_row.add(action, estimate, inner.cost);
        if per_row.cost < draft.cost {
            *draft = per_row;
        }
        Ok(())
    }

    fn add_modifier(&self, draft: &mut Draft, modifier: &Modifier) -> Planned<()> {
        match &modifier.kind {
            ModifierKind::Filter(condition) => draft.add_filter(condition, self.terms),
            ModifierKind::Extend(slot, value) => self.add_extend(draft, *slot, value)?,
            ModifierKind::Optional { block, conditions, origin } => {
                self.add_optional(draft, block, conditions, *origin)?
            }
            ModifierKind::Minus { block, origin, .. } => self.add_minus(draft, block, *origin)?,
            ModifierKind::Exists { block, verdict, origin } => {
                let inner = self.with_block(draft.inside_exists(), block)?;
                add_exists(draft, &inner, *origin, *verdict);
            }
        }
        draft.bind(&Binds { always: Slots::default(), maybe: modifier.binds.clone() });
        Ok(())
    }

    fn add_extend(&self, draft: &mut Draft, slot: Slot, value: &Expr) -> Planned<()> {
        if draft.outer.maybe.contains(slot) {
            return Err(Unsupported("a BIND of an outer variable inside EXISTS"));
        }
        let formula = Rc::new(Formula::new(value.clone()));
        let mut sample = Rows::clone(&draft.estimate.sample);
        formula.extend(&mut sample, slot, self.terms);
        draft.add(Action::Extend(slot, formula), Estimate::new(draft.rows(), sample), draft.rows() * cost_of(value));
        Ok(())
    }

    fn add_optional(&self, draft: &mut Draft, block: &Block, conditions: &[Modifier], origin: Slot) -> Planned<()> {
        let mut inner = self.with_block(draft.inside_optional(), block)?;
        for condition in conditions {
            self.add_modifier(&mut inner, condition)?;
        }
        let typical = if inner.rows() > draft.rows() / 2.0 { &inner.estimate } else { &draft.estimate };
        let estimate = Estimate { rows: inner.rows().max(draft.rows()), ..typical.clone() };
        let cost = inner.cost + estimate.rows * ROW;
        draft.add(Action::Optional { steps: inner.finished(), origin }, estimate, cost);
        Ok(())
    }

    fn add_minus(&self, draft: &mut Draft, block: &Block, origin: Slot) -> Planned<()> {
        let shared = block.binds.maybe.shared_with(&draft.binds.maybe);
        if shared.is_empty() {
            return Ok(());
        }
        // Where both sides always bind some variable, `MINUS` asks only whether a row of the block agrees.
        if block.binds.always.meets(&draft.binds.always) {
            let inner = self.with_block(draft.inside_optional(), block)?;
            add_exists(draft, &inner, origin, Verdict::KeepIf(false));
            return Ok(());
        }
        let inner = self.by_itself(block)?;
        let cost = inner.cost + (inner.rows() + draft.rows()) * HASHING;
        draft.add(Action::Minus(table_of(&inner, draft, shared.to_vec())), draft.estimate.times(0.5), cost);
        Ok(())
    }
}

/// Lower is better. Steps that remove rows come first, by how many they remove for their cost.
fn badness(before: &Progress<'_>, after: &Progress<'_>) -> f64 {
    let rows = before.draft.rows();
    let growth = after.draft.rows() - rows;
    let cost = after.draft.cost - before.draft.cost;
    if growth < -0.1 * rows {
        return growth / cost.max(f64::MIN_POSITIVE);
    }
    let new_slots = after.draft.binds.maybe.without(&before.draft.binds.maybe);
    let penalty = if after.agenda.needs_any_of(&new_slots) {
        // It leads on to other steps, which may remove rows.
        0.0
    } else if new_slots.is_empty() {
        // It is a check that nearly all of the sample has passed.
        0.5 * rows
    } else {
        // It only fetches a value, which can wait.
        2.0 * rows
    };
    growth.max(0.0) + penalty + cost / 10.0
}

fn table_of(inner: &Draft, asking: &Draft, slots: Vec<Slot>) -> Rc<Table> {
    Rc::new(Table { meeting: meeting(asking, slots), steps: Some(inner.finished()), built: OnceCell::new() })
}

/// Joins the draft with the rows of `inner`, which are worked out once and bind these slots.
fn add_table(draft: &mut Draft, inner: &Draft, binds: &Binds) {
    let matches_per_row = if binds.maybe.meets(&draft.binds.maybe) { 1.0 } else { inner.rows() };
    let estimate = draft.estimate.paired_with(&inner.estimate, matches_per_row);
    let cost = inner.cost + (2.0 * inner.rows() + draft.rows()) * HASHING + estimate.rows * ROW;
    draft.add(Action::Join(table_of(inner, draft, binds.maybe.to_vec())), estimate, cost);
    draft.bind(binds);
}

fn add_exists(draft: &mut Draft, inner: &Draft, origin: Slot, verdict: Verdict) {
    let share_with_match = (inner.rows() / draft.rows().max(f64::MIN_POSITIVE)).clamp(0.01, 0.9);
    let share_kept = match verdict {
        Verdict::KeepIf(true) => share_with_match,
        Verdict::KeepIf(false) => 1.0 - share_with_match,
        Verdict::Into(_) => 1.0,
    };
    let cost = inner.cost + draft.rows() * ROW;
    draft.add(Action::Exists { steps: inner.finished(), origin, verdict }, draft.estimate.times(share_kept), cost);
}

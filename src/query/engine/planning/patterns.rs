//! Adds the steps for a triple, a path or `VALUES` to a draft, and tries them on its sample.

use super::agenda::Agenda;
use super::draft::{Draft, HASHING, LOOKUP, ROW, cost_of};
use super::estimate::Estimate;
use crate::query::engine::algebra::{PathPattern, Place, TriplePattern, ValueTable};
use crate::query::engine::plan::{Action, Nodes, Scan, Table};
use crate::query::engine::rows::{Rows, Slot, Slots, UNBOUND};
use crate::query::engine::running::{Matches, PathWalker, scanned_predicates};
use crate::query::engine::table::{HashTable, Meeting};
use crate::query::engine::values::{Formula, QueryTerms};
use crate::store::triples::{Direction, IndexedPredicate, TripleIndex};
use foldhash::HashMap;
use std::cell::OnceCell;
use std::rc::Rc;

/// A scan gives rows in the order of their objects, so later lookups of their subjects miss the processor's cache.
const SCATTER: f64 = 1.0;
/// Setting out on a path from one node.
const PATH: f64 = 4.0 * LOOKUP;
/// The nodes that trying a path on a sample may find.
const PATH_BUDGET: usize = 4000;
/// What is assumed of a node's edges, or of a path's ends, where there is no sample.
const USUAL_MATCHES: f64 = 8.0;

pub(super) struct PatternPlanner<'q, 's> {
    pub terms: &'q QueryTerms<'s>,
}

impl<'s> PatternPlanner<'_, 's> {
    fn index(&self) -> &'s TripleIndex {
        self.terms.index
    }

    /// The least that it can cost to begin with this triple, from counts alone.
    pub fn least_cost_of_triple(&self, pattern: &TriplePattern, start: &Rows) -> f64 {
        match Matches::of(pattern, start.row(0), self.index()) {
            Some(matches) => matches.edges.at_most() as f64 * ROW,
            None => self.object_count(&scanned_predicates(pattern, start.row(0), self.index())) * ROW,
        }
    }

    fn object_count(&self, predicates: &[IndexedPredicate]) -> f64 {
        predicates.iter().map(|predicate| self.index().counts(predicate).objects as f64).sum()
    }

    /// A scan takes the filters on its objects off the agenda.
    pub fn add_triple(&self, draft: &mut Draft, pattern: &TriplePattern, agenda: &mut Agenda<'_>) {
        let is_bound = |bound: &Slots| pattern.subject.is_among(bound) || pattern.object.is_among(bound);
        if let (false, Place::Variable(subject), Place::Variable(object)) =
            (is_bound(&draft.binds.always), pattern.subject, pattern.object)
        {
            if !is_bound(&draft.binds.maybe) {
                return self.add_scan(draft, pattern, [subject, object], agenda);
            }
            // It does something only for the rows that leave both unbound after all.
            draft.add_uncounted(scan_of_objects(pattern, object), draft.rows());
        }
        let estimate = self.after_lookup(draft, pattern);
        let cost = draft.rows() * LOOKUP + estimate.rows * ROW;
        draft.add(Action::Lookup(*pattern), estimate, cost);
    }

    fn after_lookup(&self, draft: &Draft, pattern: &TriplePattern) -> Estimate {
        let before = &draft.estimate;
        let matches: Option<Vec<Matches<'_>>> =
            before.sample.iter().map(|row| Matches::of(pattern, row, self.index())).collect();
        let Some(mut matches) = matches.filter(|matches| !matches.is_empty()) else {
            return before.without_sample(self.matches_by_counts(pattern, &draft.binds.maybe));
        };
        if [pattern.subject, pattern.predicate, pattern.object].iter().all(|place| place.is_among(&draft.binds.always))
        {
            let mut has_match = matches.iter_mut().map(|matches| matches.edges.next().is_some());
            return before.narrowed(|sample| sample.retain(|_| has_match.next() == Some(true)));
        }
        let sources: Vec<_> = matches.iter().map(|matches| matches.edges.at_most()).enumerate().collect();
        before.expanded(&sources, |source, position, row| {
            let [predicate, node] = matches[source].edges.pick(position);
            pattern.predicate.bind(row, predicate) && matches[source].other_end.bind(row, node)
        })
    }

    /// The matches for one row, if all nodes were alike.
    fn matches_by_counts(&self, pattern: &TriplePattern, bound: &Slots) -> f64 {
        let Some(predicate) = &pattern.known_predicate else { return USUAL_MATCHES };
        let counts = self.index().counts(predicate);
        let per = |nodes: u64| counts.triples as f64 / nodes.max(1) as f64;
        match (pattern.subject.is_among(bound), pattern.object.is_among(bound)) {
            (true, true) => 0.5,
            (true, false) => per(counts.subjects),
            (false, _) => per(counts.objects),
        }
    }

    /// Goes through the distinct objects, so that a filter on them runs once for each, and looks up their subjects.
    fn add_scan(
        &self,
        draft: &mut Draft,
        pattern: &TriplePattern,
        [subject, object]: [Slot; 2],
        agenda: &mut Agenda<'_>,
    ) {
        let filters = agenda.take_filters_on(&Slots::from_iter([object]));
        let nodes = match pattern.known_predicate {
            Some(predicate) => self.object_count(&[predicate]),
            None => f64::from(self.index().terms_end()),
        };
        let mut nodes = draft.rows() * nodes;
        let mut cost = nodes * ROW;
        let mut estimate = self.after_scan(&draft.estimate, pattern);
        if filters.is_empty() && !pattern.predicate.is_among(&draft.binds.maybe) {
            // All triples come record by record, as a reader expects them.
            let scan = Scan { slot: subject, other_end: pattern.object, nodes: Nodes::AllTerms };
            draft.add_uncounted(Action::Scan(Rc::new(scan)), nodes);
        } else {
            draft.add_uncounted(scan_of_objects(pattern, object), nodes);
        }
        for condition in filters.iter().filter_map(|filter| filter.movable_condition()) {
            let formula = Rc::new(Formula::without_memory(condition.clone()));
            let narrowed = estimate.narrowed(|sample| formula.filter(sample, self.terms));
            cost += nodes * cost_of(condition);
            nodes *= narrowed.rows / estimate.rows.max(f64::MIN_POSITIVE);
            estimate = narrowed;
            draft.add_uncounted(Action::Filter(formula), nodes);
        }
        cost += nodes * LOOKUP + estimate.rows * (ROW + SCATTER);
        draft.add(Action::Lookup(*pattern), estimate, cost);
    }

    fn after_scan(&self, before: &Estimate, pattern: &TriplePattern) -> Estimate {
        let index = self.index();
        let with_a_row = Estimate::new(before.rows, Rows::start(before.sample.width()));
        let before = if before.sample.is_empty() { &with_a_row } else { before };
        let mut predicates = Vec::new();
        let mut sources = Vec::new();
        for (number, row) in before.sample.iter().enumerate() {
            for predicate in scanned_predicates(pattern, row, index) {
                sources.push((number, index.counts(&predicate).triples as usize));
                predicates.push(predicate);
            }
        }
        let mut samples = HashMap::default();
        before.expanded(&sources, |source, position, row| {
            let predicate = &predicates[source];
            let sample = samples.entry(predicate.term).or_insert_with(|| index.sample(predicate));
            sample.get(position * sample.len() / sources[source].1).is_some_and(|&[subject, object]| {
                pattern.subject.bind(row, subject)
                    && pattern.predicate.bind(row, predicate.term)
                    && pattern.object.bind(row, object)
            })
        })
    }

    /// The nodes at which a path with no bound end may end, and about how many they are.
    pub fn ends_of(&self, pattern: &PathPattern) -> (Nodes, f64) {
        match pattern.path.last_links(Direction::Forward) {
            Some(predicates) => {
                let count = self.object_count(&predicates);
                (Nodes::ObjectsOf(predicates), count)
            }
            None => (Nodes::AllTerms, self.index().terms_end().into()),
        }
    }

    pub fn add_path(&self, draft: &mut Draft, pattern: &Rc<PathPattern>) {
        let is_bound = |bound: &Slots| pattern.subject.is_among(bound) || pattern.object.is_among(bound);
        if let (false, Place::Variable(slot)) = (is_bound(&draft.binds.always), pattern.object) {
            let (nodes, count) = self.ends_of(pattern);
            let scan = Action::Scan(Rc::new(Scan { slot, other_end: pattern.subject, nodes }));
            if !is_bound(&draft.binds.maybe) {
                let ends = draft.rows() * count;
                let estimate = self.after_open_path(&draft.estimate, pattern);
                let cost = ends * PATH + estimate.rows * (LOOKUP + SCATTER);
                draft.add_uncounted(scan, ends);
                return draft.add(Action::Follow(Rc::clone(pattern)), estimate, cost);
            }
            draft.add_uncounted(scan, draft.rows());
        }
        let is_closed = pattern.subject.is_among(&draft.binds.always) && pattern.object.is_among(&draft.binds.always);
        let (estimate, ends_per_row) = self.after_path(&draft.estimate, pattern, is_closed);
        let cost = draft.rows() * (PATH + ends_per_row * LOOKUP);
        draft.add(Action::Follow(Rc::clone(pattern)), estimate, cost);
    }

    /// A path with no bound end has about as many rows as its last links have triples, and is tried from some of those.
    fn after_open_path(&self, before: &Estimate, pattern: &PathPattern) -> Estimate {
        let index = self.index();
        let Some(links) = pattern.path.last_links(Direction::Forward).filter(|_| !before.sample.is_empty()) else {
            return before.without_sample(2.0 * f64::from(index.terms_end()));
        };
        let walker = PathWalker { index, limit: USUAL_MATCHES as usize };
        let samples: Vec<_> = links.iter().map(|link| index.sample(link)).collect();
        let triples: Vec<_> = links.iter().map(|link| index.counts(link).triples as usize).collect();
        let sources: Vec<_> =
            (0..before.sample.len()).flat_map(|row| triples.iter().map(move |&count| (row, count))).collect();
        before.expanded(&sources, |source, position, row| {
            let link = source % links.len();
            let Some(&[_, end]) = samples[link].get(position * samples[link].len() / triples[link]) else {
                return false;
            };
            let starts = walker.reach(&pattern.path, end, Direction::Backward);
            starts.first().is_some_and(|&start| pattern.subject.bind(row, start) && pattern.object.bind(row, end))
        })
    }

    /// Also gives the nodes that it reaches from one row.
    fn after_path(&self, before: &Estimate, pattern: &PathPattern, is_closed: bool) -> (Estimate, f64) {
        let starts: Option<Vec<_>> = before.sample.iter().map(|row| PathWalker::start(pattern, row)).collect();
        let Some(starts) = starts.filter(|starts| !starts.is_empty()) else {
            return (before.without_sample(if is_closed { 0.5 } else { 2.0 }), USUAL_MATCHES);
        };
        let walker = PathWalker { index: self.index(), limit: PATH_BUDGET / starts.len() };
        let ends: Vec<_> =
            starts.iter().map(|&(node, direction, _)| walker.reach(&pattern.path, node, direction)).collect();
        // Where the walk was stopped, there is likely much more.
        let counts = ends.iter().map(|ends| if ends.len() < walker.limit { ends.len() } else { ends.len() * 10 });
        let sources: Vec<_> = counts.enumerate().collect();
        let ends_per_row = sources.iter().map(|&(_, count)| count as f64).sum::<f64>() / sources.len() as f64;
        let estimate = if is_closed {
            let mut of_row = ends.iter();
            let is_reached =
                |row: &[_]| of_row.next().zip(pattern.object.term(row)).is_some_and(|(ends, end)| ends.contains(&end));
            before.narrowed(|sample| sample.retain(is_reached))
        } else {
            before.expanded(&sources, |source, position, row| {
                starts[source].2.bind(row, ends[source][position % ends[source].len()])
            })
        };
        (estimate, ends_per_row)
    }

    pub fn add_values(&self, draft: &mut Draft, values: &ValueTable) {
        let before = &draft.estimate;
        let meeting = meeting(draft, values.slots.clone());
        let mut rows = Rows::new(values.slots.len().max(1));
        for row in &values.rows {
            rows.push(if row.is_empty() { &[UNBOUND] } else { row });
        }
        let table = HashTable::new(&meeting, rows, before.sample.width());
        let estimate = if values.slots.iter().all(|&slot| draft.binds.always.contains(slot)) {
            before.narrowed(|sample| sample.retain(|row| !table.candidates(row).is_empty()))
        } else if before.sample.is_empty() {
            before.times(values.rows.len() as f64)
        } else {
            let candidates: Vec<_> = before.sample.iter().map(|row| table.candidates(row)).collect();
            let sources: Vec<_> = candidates.iter().map(|places| places.len()).enumerate().collect();
            before.expanded(&sources, |source, position, row| table.join(row, candidates[source].start + position))
        };
        let cost = draft.rows() * HASHING / 2.0 + estimate.rows * ROW;
        draft.add(Action::Join(Rc::new(Table { meeting, steps: None, built: OnceCell::from(table) })), estimate, cost);
    }
}

/// How a draft's rows meet a table with these columns.
pub(super) fn meeting(draft: &Draft, slots: Vec<Slot>) -> Meeting {
    Meeting { slots, always: draft.binds.always.clone(), maybe: draft.binds.maybe.clone() }
}

fn scan_of_objects(pattern: &TriplePattern, object: Slot) -> Action {
    let nodes = match pattern.predicate {
        Place::Variable(slot) => Nodes::ObjectsOfSlot(slot),
        Place::Constant(_) => Nodes::ObjectsOf(Vec::from_iter(pattern.known_predicate)),
    };
    Action::Scan(Rc::new(Scan { slot: object, other_end: pattern.subject, nodes }))
}

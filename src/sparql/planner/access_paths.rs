//! Access paths: the operators that match a triple pattern, a property path or `VALUES`, and their cardinalities.

use super::cardinality::CardinalityEstimate;
use super::cost;
use super::partial_plan::{PartialPlan, PendingPatterns};
use crate::sparql::algebra::{InlineData, PathPattern, PatternTerm, TriplePattern};
use crate::sparql::expression::CompiledExpression;
use crate::sparql::operators::{
    BuildSide, Filter, HashJoin, IndexJoin, JoinHashTable, JoinKeys, NodeScan, PathEvaluator, PathJoin, ScanSource,
    TripleMatches, scanned_predicates,
};
use crate::sparql::solutions::{IdTable, UNBOUND, VariableId, VariableSet};
use crate::sparql::terms::QueryTerms;
use crate::store::triples::{Direction, IndexedPredicate, TripleIndex};
use foldhash::HashMap;
use std::cell::OnceCell;
use std::rc::Rc;

/// The nodes that trying a path on a sample may find.
const PATH_BUDGET: usize = 4000;
/// What is assumed of a node's edges, or of a path's ends, where there is no sample.
const DEFAULT_FANOUT: f64 = 8.0;

/// Adds one leaf pattern to a partial plan, and tries it on the sample of that.
pub(crate) struct AccessPathPlanner<'q, 's> {
    pub terms: &'q QueryTerms<'s>,
}

impl<'s> AccessPathPlanner<'_, 's> {
    fn index(&self) -> &'s TripleIndex {
        self.terms.index
    }

    /// The least that it can cost to begin with this triple, from counts alone.
    pub fn cost_lower_bound_of_triple(&self, pattern: &TriplePattern, start: &IdTable) -> f64 {
        match TripleMatches::of(pattern, start.row(0), self.index()) {
            Some(matches) => matches.edges.upper_bound() as f64 * cost::ROW,
            None => self.object_count(&scanned_predicates(pattern, start.row(0), self.index())) * cost::ROW,
        }
    }

    fn object_count(&self, predicates: &[IndexedPredicate]) -> f64 {
        predicates.iter().map(|predicate| self.index().counts(predicate).objects as f64).sum()
    }

    /// A scan takes the filters on its objects out of the pending patterns.
    pub fn add_triple(&self, plan: &mut PartialPlan, pattern: &TriplePattern, pending: &mut PendingPatterns<'_>) {
        let is_bound = |bound: &VariableSet| pattern.subject.is_bound_by(bound) || pattern.object.is_bound_by(bound);
        if let (false, PatternTerm::Variable(subject), PatternTerm::Variable(object)) =
            (is_bound(&plan.binds.certain), pattern.subject, pattern.object)
        {
            if !is_bound(&plan.binds.possible) {
                return self.add_scan(plan, pattern, [subject, object], pending);
            }
            // It does something only for the rows that leave both unbound after all.
            plan.push(scan_of_objects(pattern, object), plan.rows());
        }
        let estimate = self.after_lookup(plan, pattern);
        let cost = cost::index_join(plan.rows(), estimate.rows);
        plan.add(IndexJoin(*pattern), estimate, cost);
    }

    fn after_lookup(&self, plan: &PartialPlan, pattern: &TriplePattern) -> CardinalityEstimate {
        let before = &plan.estimate;
        let matches: Option<Vec<TripleMatches<'_>>> =
            before.sample.iter().map(|row| TripleMatches::of(pattern, row, self.index())).collect();
        let Some(mut matches) = matches.filter(|matches| !matches.is_empty()) else {
            return before.without_sample(self.average_fanout(pattern, &plan.binds.possible));
        };
        if [pattern.subject, pattern.predicate, pattern.object]
            .iter()
            .all(|place| place.is_bound_by(&plan.binds.certain))
        {
            let mut has_match = matches.iter_mut().map(|matches| matches.edges.next().is_some());
            return before.filtered(|sample| sample.retain(|_| has_match.next() == Some(true)));
        }
        let sources: Vec<_> = matches.iter().map(|matches| matches.edges.upper_bound()).enumerate().collect();
        before.expanded(&sources, |source, position, row| {
            let [predicate, node] = matches[source].edges.nth_unchecked(position);
            pattern.predicate.bind(row, predicate) && matches[source].other_end.bind(row, node)
        })
    }

    /// The matches for one row, if all nodes were alike.
    fn average_fanout(&self, pattern: &TriplePattern, bound: &VariableSet) -> f64 {
        let Some(predicate) = &pattern.known_predicate else { return DEFAULT_FANOUT };
        let counts = self.index().counts(predicate);
        let per = |nodes: u64| counts.triples as f64 / nodes.max(1) as f64;
        match (pattern.subject.is_bound_by(bound), pattern.object.is_bound_by(bound)) {
            (true, true) => 0.5,
            (true, false) => per(counts.subjects),
            (false, _) => per(counts.objects),
        }
    }

    /// Goes through the distinct objects, so that a filter on them runs once for each, and looks up their subjects.
    fn add_scan(
        &self,
        plan: &mut PartialPlan,
        pattern: &TriplePattern,
        [subject, object]: [VariableId; 2],
        pending: &mut PendingPatterns<'_>,
    ) {
        let filters = pending.take_filters_on(&VariableSet::from_iter([object]));
        let nodes = match pattern.known_predicate {
            Some(predicate) => self.object_count(&[predicate]),
            None => f64::from(self.index().term_count()),
        };
        let mut nodes = plan.rows() * nodes;
        let mut cost = nodes * cost::ROW;
        let mut estimate = self.after_scan(&plan.estimate, pattern);
        if filters.is_empty() && !pattern.predicate.is_bound_by(&plan.binds.possible) {
            // All triples come record by record, as a reader expects them.
            let scan = NodeScan { variable: subject, other_end: pattern.object, source: ScanSource::AllTerms };
            plan.push(scan, nodes);
        } else {
            plan.push(scan_of_objects(pattern, object), nodes);
        }
        for condition in filters.iter().filter_map(|filter| filter.movable_condition()) {
            let compiled = Rc::new(CompiledExpression::without_memo(condition.clone()));
            let filtered = estimate.filtered(|sample| compiled.filter(sample, self.terms));
            cost += nodes * cost::expression(condition);
            nodes *= filtered.rows / estimate.rows.max(f64::MIN_POSITIVE);
            estimate = filtered;
            plan.push(Filter(compiled), nodes);
        }
        cost += cost::index_join_after_scan(nodes, estimate.rows);
        plan.add(IndexJoin(*pattern), estimate, cost);
    }

    fn after_scan(&self, before: &CardinalityEstimate, pattern: &TriplePattern) -> CardinalityEstimate {
        let index = self.index();
        let with_a_row = CardinalityEstimate::new(before.rows, IdTable::unit(before.sample.width()));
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
    pub fn ends_of(&self, pattern: &PathPattern) -> (ScanSource, f64) {
        match pattern.path.final_predicates(Direction::Forward) {
            Some(predicates) => {
                let count = self.object_count(&predicates);
                (ScanSource::ObjectsOf(predicates), count)
            }
            None => (ScanSource::AllTerms, self.index().term_count().into()),
        }
    }

    pub fn add_path(&self, plan: &mut PartialPlan, pattern: &Rc<PathPattern>) {
        let is_bound = |bound: &VariableSet| pattern.subject.is_bound_by(bound) || pattern.object.is_bound_by(bound);
        if let (false, PatternTerm::Variable(variable)) = (is_bound(&plan.binds.certain), pattern.object) {
            let (nodes, count) = self.ends_of(pattern);
            let scan = NodeScan { variable, other_end: pattern.subject, source: nodes };
            if !is_bound(&plan.binds.possible) {
                let ends = plan.rows() * count;
                let estimate = self.after_open_path(&plan.estimate, pattern);
                let cost = cost::path_join_after_scan(ends, estimate.rows);
                plan.push(scan, ends);
                return plan.add(PathJoin(Rc::clone(pattern)), estimate, cost);
            }
            plan.push(scan, plan.rows());
        }
        let is_closed =
            pattern.subject.is_bound_by(&plan.binds.certain) && pattern.object.is_bound_by(&plan.binds.certain);
        let (estimate, ends_per_row) = self.after_path(&plan.estimate, pattern, is_closed);
        let cost = cost::path_join(plan.rows(), ends_per_row);
        plan.add(PathJoin(Rc::clone(pattern)), estimate, cost);
    }

    /// A path with no bound end has about as many rows as its last links have triples, and is tried from some of those.
    fn after_open_path(&self, before: &CardinalityEstimate, pattern: &PathPattern) -> CardinalityEstimate {
        let index = self.index();
        let Some(links) = pattern.path.final_predicates(Direction::Forward).filter(|_| !before.sample.is_empty())
        else {
            return before.without_sample(2.0 * f64::from(index.term_count()));
        };
        let evaluator = PathEvaluator { index, limit: DEFAULT_FANOUT as usize };
        let samples: Vec<_> = links.iter().map(|link| index.sample(link)).collect();
        let triples: Vec<_> = links.iter().map(|link| index.counts(link).triples as usize).collect();
        let sources: Vec<_> =
            (0..before.sample.len()).flat_map(|row| triples.iter().map(move |&count| (row, count))).collect();
        before.expanded(&sources, |source, position, row| {
            let link = source % links.len();
            let Some(&[_, end]) = samples[link].get(position * samples[link].len() / triples[link]) else {
                return false;
            };
            let starts = evaluator.reach(&pattern.path, end, Direction::Backward);
            starts.first().is_some_and(|&start| pattern.subject.bind(row, start) && pattern.object.bind(row, end))
        })
    }

    /// Also gives the nodes that it reaches from one row.
    fn after_path(
        &self,
        before: &CardinalityEstimate,
        pattern: &PathPattern,
        is_closed: bool,
    ) -> (CardinalityEstimate, f64) {
        let starts: Option<Vec<_>> = before.sample.iter().map(|row| PathEvaluator::start(pattern, row)).collect();
        let Some(starts) = starts.filter(|starts| !starts.is_empty()) else {
            return (before.without_sample(if is_closed { 0.5 } else { 2.0 }), DEFAULT_FANOUT);
        };
        let evaluator = PathEvaluator { index: self.index(), limit: PATH_BUDGET / starts.len() };
        let ends: Vec<_> =
            starts.iter().map(|&(node, direction, _)| evaluator.reach(&pattern.path, node, direction)).collect();
        // Where the walk was stopped, there is likely much more.
        let counts = ends.iter().map(|ends| if ends.len() < evaluator.limit { ends.len() } else { ends.len() * 10 });
        let sources: Vec<_> = counts.enumerate().collect();
        let ends_per_row = sources.iter().map(|&(_, count)| count as f64).sum::<f64>() / sources.len() as f64;
        let estimate = if is_closed {
            let mut of_row = ends.iter();
            let is_reached =
                |row: &[_]| of_row.next().zip(pattern.object.term(row)).is_some_and(|(ends, end)| ends.contains(&end));
            before.filtered(|sample| sample.retain(is_reached))
        } else {
            before.expanded(&sources, |source, position, row| {
                starts[source].2.bind(row, ends[source][position % ends[source].len()])
            })
        };
        (estimate, ends_per_row)
    }

    pub fn add_values(&self, plan: &mut PartialPlan, values: &InlineData) {
        let before = &plan.estimate;
        let join_keys = join_keys(plan, values.variables.clone());
        let mut rows = IdTable::new(values.variables.len().max(1));
        for row in &values.rows {
            rows.push(if row.is_empty() { &[UNBOUND] } else { row });
        }
        let table = JoinHashTable::new(&join_keys, rows, before.sample.width());
        let estimate = if values.variables.iter().all(|&variable| plan.binds.certain.contains(variable)) {
            before.filtered(|sample| sample.retain(|row| !table.candidates(row).is_empty()))
        } else if before.sample.is_empty() {
            before.scaled(values.rows.len() as f64)
        } else {
            let candidates: Vec<_> = before.sample.iter().map(|row| table.candidates(row)).collect();
            let sources: Vec<_> = candidates.iter().map(|places| places.len()).enumerate().collect();
            before.expanded(&sources, |source, position, row| table.join(row, candidates[source].start + position))
        };
        let cost = cost::values_join(plan.rows(), estimate.rows);
        plan.add(HashJoin(BuildSide { keys: join_keys, plan: None, table: OnceCell::from(table) }), estimate, cost);
    }
}

/// The keys for probing a table that has these columns with the rows of a plan.
pub(crate) fn join_keys(plan: &PartialPlan, variables: Vec<VariableId>) -> JoinKeys {
    JoinKeys { variables, certain: plan.binds.certain.clone(), possible: plan.binds.possible.clone() }
}

fn scan_of_objects(pattern: &TriplePattern, object: VariableId) -> NodeScan {
    let nodes = match pattern.predicate {
        PatternTerm::Variable(variable) => ScanSource::ObjectsOfVariable(variable),
        PatternTerm::Constant(_) => ScanSource::ObjectsOf(Vec::from_iter(pattern.known_predicate)),
    };
    NodeScan { variable: object, other_end: pattern.subject, source: nodes }
}

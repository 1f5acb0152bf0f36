//! Property paths.

use super::index_join::prefetching;
use crate::sparql::algebra::{Path, PathPattern, PatternTerm};
use crate::sparql::execution::{Batches, ExecutionContext, flat_map_rows};
use crate::sparql::notation::Notation;
use crate::sparql::plan::Operator;
use crate::sparql::solutions::SolutionRow;
use crate::store::triples::{Direction, IndexTermId, TripleIndex};
use foldhash::HashSet;
use std::rc::Rc;

/// Follows a path from whichever of its ends is bound in each solution. One of them must be.
pub(crate) struct PathJoin(pub Rc<PathPattern>);

impl Operator for PathJoin {
    fn execute<'s>(self: Rc<Self>, input: Batches<'s>, context: ExecutionContext<'s>) -> Batches<'s> {
        let pattern = Rc::clone(&self.0);
        let evaluator = PathEvaluator { index: context.terms.index, limit: usize::MAX };
        let input = prefetching([pattern.subject, pattern.object], input, evaluator.index);
        // Rows that start from one node often are adjacent.
        let mut last_start = None;
        let mut ends = Rc::new(Vec::new());
        let find = move |row: &SolutionRow| {
            let mut wanted = 0..0;
            let mut other_end = pattern.object;
            if let Some((node, direction, place)) = PathEvaluator::start(&pattern, row) {
                if last_start.replace((node, direction)) != Some((node, direction)) {
                    ends = Rc::new(evaluator.reach(&pattern.path, node, direction));
                }
                other_end = place;
                wanted = match other_end.term(row) {
                    Some(end) => ends.binary_search(&end).map_or(0..0, |position| position..position + 1),
                    None => 0..ends.len(),
                };
            }
            let ends = Rc::clone(&ends);
            wanted.map(move |position| (other_end, ends[position]))
        };
        flat_map_rows(input, &context, find, |row, (other_end, end)| other_end.bind(row, end))
    }

    fn describe(&self, notation: &Notation<'_, '_>) -> String {
        let PathPattern { subject, path, object } = &*self.0;
        format!("follow {} {} {}", notation.pattern_term(*subject), notation.path(path), notation.pattern_term(*object))
    }
}

/// Finds the nodes that a path reaches, breadth first.
pub(crate) struct PathEvaluator<'s> {
    pub index: &'s TripleIndex,
    /// It stops when it has found about this many nodes, which is enough for an estimate.
    pub limit: usize,
}

impl PathEvaluator<'_> {
    /// The end from which a row lets the path be followed: its node, the direction, and the place of the other end.
    pub fn start(pattern: &PathPattern, row: &SolutionRow) -> Option<(IndexTermId, Direction, PatternTerm)> {
        match pattern.subject.term(row) {
            Some(subject) => Some((subject, Direction::Forward, pattern.object)),
            None => Some((pattern.object.term(row)?, Direction::Backward, pattern.subject)),
        }
    }

    /// The distinct nodes to which a path leads from a node, in sorted order.
    pub fn reach(&self, path: &Path, node: IndexTermId, direction: Direction) -> Vec<IndexTermId> {
        self.reach_from_all(path, &[node], direction)
    }

    fn reach_from_all(&self, path: &Path, nodes: &[IndexTermId], direction: Direction) -> Vec<IndexTermId> {
        let mut found = Vec::new();
        self.walk(path, nodes, direction, &mut found);
        found.sort_unstable();
        found.dedup();
        found
    }

    /// Adds the ends to `found`, some perhaps twice.
    fn walk(&self, path: &Path, nodes: &[IndexTermId], direction: Direction, found: &mut Vec<IndexTermId>) {
        match path {
            Path::Predicate(predicate) => {
                let edges = nodes.iter().flat_map(|&node| self.index.edges(direction, node, Some(predicate), None));
                found.extend(edges.map(|[_, end]| end).take(self.limit));
            }
            Path::NegatedSet(excluded) => {
                let edges = nodes.iter().flat_map(|&node| self.index.edges(direction, node, None, None));
                let others = edges.filter(|[predicate, _]| !excluded.contains(predicate));
                found.extend(others.map(|[_, end]| end).take(self.limit));
            }
            Path::Reverse(path) => self.walk(path, nodes, direction.reversed(), found),
            Path::Alternative(paths) => paths.iter().for_each(|path| self.walk(path, nodes, direction, found)),
            Path::Sequence(paths) => {
                let [first, second] = &**paths;
                let (first, second) = if direction == Direction::Forward { (first, second) } else { (second, first) };
                self.walk(second, &self.reach_from_all(first, nodes, direction), direction, found);
            }
            Path::ZeroOrOne(path) => {
                self.zero_length(nodes, found);
                self.walk(path, nodes, direction, found);
            }
            Path::ZeroOrMore(path) => {
                self.zero_length(nodes, found);
                self.transitive_closure(path, nodes, direction, found);
            }
            Path::OneOrMore(path) => self.transitive_closure(path, nodes, direction, found),
        }
    }

    /// As in Oxigraph, a path of no steps leads only from a node of the graph to itself.
    fn zero_length(&self, nodes: &[IndexTermId], found: &mut Vec<IndexTermId>) {
        found.extend(nodes.iter().filter(|&&node| self.index.is_node(node)));
    }

    fn transitive_closure(
        &self,
        path: &Path,
        nodes: &[IndexTermId],
        direction: Direction,
        found: &mut Vec<IndexTermId>,
    ) {
        let mut seen = HashSet::default();
        let mut frontier = Vec::new();
        self.walk(path, nodes, direction, &mut frontier);
        while !frontier.is_empty() && seen.len() < self.limit {
            frontier.retain(|&node| seen.insert(node));
            let start = found.len();
            found.append(&mut frontier);
            self.walk(path, &found[start..], direction, &mut frontier);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::rows_through;

    #[test]
    fn a_cycle_gives_each_node_once() {
        let graph = ":a :p :b . :b :p :c . :c :p :b .";
        assert_eq!(rows_through("follow", graph, "SELECT ?o { :a :p+ ?o }"), ["b", "c"]);
        assert_eq!(rows_through("follow", graph, "SELECT ?s { ?s :p* :c }"), ["a", "b", "c"]);
    }
}

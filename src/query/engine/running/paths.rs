//! Follows property paths.

use super::expansion::{Batches, Run, expand};
use super::lookups::warmed;
use crate::query::engine::algebra::{Path, PathPattern, Place};
use crate::store::triples::{Direction, IndexTermId, TripleIndex};
use foldhash::HashSet;
use std::rc::Rc;

pub(in crate::query::engine) struct PathWalker<'s> {
    pub index: &'s TripleIndex,
    /// It stops when it has found about this many nodes, which is enough for an estimate.
    pub limit: usize,
}

impl PathWalker<'_> {
    /// The end from which a row lets the path be followed: its node, the direction, and the place of the other end.
    pub fn start(pattern: &PathPattern, row: &[IndexTermId]) -> Option<(IndexTermId, Direction, Place)> {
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
            Path::Link(predicate) => {
                let edges = nodes.iter().flat_map(|&node| self.index.edges(direction, node, Some(predicate), None));
                found.extend(edges.map(|[_, end]| end).take(self.limit));
            }
            Path::OtherLink(excluded) => {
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
                self.stay(nodes, found);
                self.walk(path, nodes, direction, found);
            }
            Path::ZeroOrMore(path) => {
                self.stay(nodes, found);
                self.repeat(path, nodes, direction, found);
            }
            Path::OneOrMore(path) => self.repeat(path, nodes, direction, found),
        }
    }

    /// As in Oxigraph, a path of no steps leads only from a node of the graph to itself.
    fn stay(&self, nodes: &[IndexTermId], found: &mut Vec<IndexTermId>) {
        found.extend(nodes.iter().filter(|&&node| self.index.is_node(node)));
    }

    fn repeat(&self, path: &Path, nodes: &[IndexTermId], direction: Direction, found: &mut Vec<IndexTermId>) {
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

pub(super) fn follow<'s>(pattern: Rc<PathPattern>, input: Batches<'s>, run: &Run<'s>) -> Batches<'s> {
    let walker = PathWalker { index: run.terms.index, limit: usize::MAX };
    let input = warmed([pattern.subject, pattern.object], input, walker.index);
    // Rows that start from one node often come in a run.
    let mut last_start = None;
    let mut ends = Rc::new(Vec::new());
    let find = move |row: &[IndexTermId]| {
        let mut wanted = 0..0;
        let mut other_end = pattern.object;
        if let Some((node, direction, place)) = PathWalker::start(&pattern, row) {
            if last_start.replace((node, direction)) != Some((node, direction)) {
                ends = Rc::new(walker.reach(&pattern.path, node, direction));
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
    expand(input, run, find, |row, (other_end, end)| other_end.bind(row, end))
}

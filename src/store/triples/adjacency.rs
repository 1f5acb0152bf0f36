//! A segment's triples as adjacency lists, in compressed sparse row form: the SPO order forward, and OPS backward.
//!
//! An edge is one number. Its high bits are the predicate's place among the segment's predicates, and its
//! low bits are the node at the other end.

use super::term::IndexTermId;
use crate::store::disk::checked_file::{CheckedFile, FileWriter, Section, partition_point};
use serde::{Deserialize, Serialize};
use std::io;
use std::ops::Range;

/// The direction in which a triple is followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    /// From a subject to its objects.
    Forward,
    Backward,
}

impl Direction {
    pub fn reversed(self) -> Self {
        if self == Self::Forward { Self::Backward } else { Self::Forward }
    }
}

/// A node, a predicate's place, and the node at the other end.
pub(super) type DirectedTriple = [u32; 3];

/// For each node, its edges in one direction, in sorted order.
#[derive(Serialize, Deserialize)]
pub(super) struct Adjacency {
    /// Without this, every term has an entry in `starts`.
    sparse: Option<SparseNodes>,
    /// For each node, where its edges begin. One more ends the last.
    starts: Section,
    edges: Section,
    node_bits: u32,
}

/// The few nodes that have edges.
#[derive(Serialize, Deserialize)]
struct SparseNodes {
    /// A bit for each term, which spares most searches.
    bits: Section,
    sorted: Section,
}

impl Adjacency {
    #[inline(always)]
    pub fn edges_of(&self, file: &CheckedFile, node: IndexTermId) -> Range<usize> {
        let node = node.index();
        match &self.sparse {
            None if node + 1 < self.starts.length => file.range(&self.starts, node),
            Some(SparseNodes { bits, sorted }) if file.has_bit(bits, node) => {
                let entry = partition_point(0..sorted.length, |entry| file.number(sorted, entry) < node as u64);
                file.range(&self.starts, entry)
            }
            _ => 0..0,
        }
    }

    /// See [`CheckedFile::prefetch`]. A sparse adjacency is small, and needs none.
    pub fn prefetch(&self, file: &CheckedFile, nodes: impl Iterator<Item = IndexTermId>) {
        if self.sparse.is_none() {
            file.prefetch(&self.starts, &self.edges, nodes.map(IndexTermId::index));
        }
    }

    /// Those of a node's edges that have this predicate and, if it is given, this other end.
    #[inline(always)]
    pub fn narrow(
        &self,
        file: &CheckedFile,
        edges: Range<usize>,
        predicate: u32,
        other: Option<IndexTermId>,
    ) -> Range<usize> {
        let first = u64::from(predicate) << self.node_bits;
        let wanted = match other.map(|other| u64::from(other.0)) {
            None => first..first + (1 << self.node_bits),
            Some(other) if other >> self.node_bits == 0 => first + other..first + other + 1,
            // The term is newer than this segment.
            Some(_) => return 0..0,
        };
        file.between(&self.edges, edges, wanted)
    }

    /// The predicate's place, and the other end.
    #[inline(always)]
    pub fn edge(&self, file: &CheckedFile, edge: usize) -> (usize, IndexTermId) {
        let number = file.number(&self.edges, edge);
        ((number >> self.node_bits) as usize, IndexTermId((number & ((1 << self.node_bits) - 1)) as u32))
    }

    /// The triples must be sorted, and their nodes below `terms`.
    pub fn write(out: &mut FileWriter, triples: &[DirectedTriple], terms: u32, is_sparse: bool) -> io::Result<Self> {
        let node_bits = (terms | 1).ilog2() + 1;
        let edge = |&[_, predicate, other]: &DirectedTriple| u64::from(predicate) << node_bits | u64::from(other);
        let edges = out.numbers(triples.iter().map(edge).max().unwrap_or(0), triples.iter().map(edge))?;

        let with_edges = || triples.chunk_by(|a, b| a[0] == b[0]).map(|of_node| of_node[0][0]);
        let mut position = 0;
        let start_of = |node: u32| {
            position += triples[position..].iter().take_while(|triple| triple[0] < node).count();
            position as u64
        };
        if !is_sparse {
            let starts = out.numbers(triples.len() as u64, (0..=terms).map(start_of))?;
            return Ok(Self { sparse: None, starts, edges, node_bits });
        }
        let starts = out.numbers(triples.len() as u64, with_edges().chain([terms]).map(start_of))?;
        let bits = out.bits(with_edges())?;
        let sorted = out.numbers(terms.into(), with_edges().map(u64::from))?;
        Ok(Self { sparse: Some(SparseNodes { bits, sorted }), starts, edges, node_bits })
    }
}

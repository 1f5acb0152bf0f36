//! Tracks which shapes have had a focus node. A misspelled target selects no nodes, so its shape would let all data
//! pass without a warning.

use super::shapes::{ShapeId, Shapes};
use crate::findings::{Code, Finding, UnlocatedFinding};
use crate::graph::{TermKind, Terms};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// For each shape, whether one of its targets has matched. The threads of a job share it.
pub(crate) struct ShapeUsage(Vec<AtomicBool>);

impl ShapeUsage {
    pub fn new(shapes: &Shapes) -> Self {
        Self(shapes.all.iter().map(|_| AtomicBool::new(false)).collect())
    }

    pub(super) fn mark(&self, shape: ShapeId) {
        let flag = &self.0[shape.0];
        // Writing on every call would make the threads contend for the flag's cache line.
        if !flag.load(Relaxed) {
            flag.store(true, Relaxed);
        }
    }
}

impl Shapes {
    /// A finding for each shape that never had a focus node, except shapes that other shapes refer to.
    pub fn unused(&self, usage: &ShapeUsage, terms: &Terms) -> Vec<UnlocatedFinding> {
        let mut notes = Vec::new();
        for (shape, has_matched) in self.all.iter().zip(&usage.0) {
            if has_matched.load(Relaxed) || shape.is_referenced || shape.constraints.is_empty() {
                continue;
            }
            let name = match terms.kind(shape.node) {
                TermKind::Iri => format!("The shape {}", terms.display(shape.node)),
                _ => "This shape".to_owned(),
            };
            let cause = if shape.has_target { "check the spelling of its target" } else { "it has no target" };
            let finding = Finding::new(Code::ShapeUnused, format!("{name} matched no node; {cause}"));
            notes.push(UnlocatedFinding { finding, offset: shape.position });
        }
        notes
    }
}

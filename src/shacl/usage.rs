//! Which shapes have had a node to check. A misspelled target matches nothing, and so passes everything.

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
        // Writing each time would make the threads fight over the flag's cache line.
        if !flag.load(Relaxed) {
            flag.store(true, Relaxed);
        }
    }
}

impl Shapes {
    /// A note at each shape that has matched no node, unless it is there for other shapes to use.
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

//! Runs the shapes of one job: on each record's graph, and on whole RDF files.

use super::locate::Excerpt;
use crate::findings::{Code, Finding, UnlocatedFinding};
use crate::graph::read::RdfDocument;
use crate::graph::{TermId, known};
use crate::input::{InputFile, unreadable};
use crate::mapping::{MappedGraph, NodeKindId};
use crate::profiles::Profiles;
use crate::shacl::{GraphScope, ShapeUsage};
use crate::text::shortened;
use crate::withholding::Withheld;
use foldhash::HashMap;
use oxrdfio::RdfFormat;
use std::sync::Arc;

/// All threads of a job share one.
pub(super) struct Validator<'p> {
    profiles: &'p Profiles,
    usage: ShapeUsage,
}

impl<'p> Validator<'p> {
    pub fn new(profiles: &'p Profiles) -> Self {
        Self { profiles, usage: ShapeUsage::new(&profiles.shapes) }
    }

    /// Adds the mapping's notes and those of the shapes to `notes`.
    pub fn check_record(&self, record: &mut MappedGraph, withheld: &Withheld, notes: &mut Vec<UnlocatedFinding>) {
        let shapes = &self.profiles.shapes;
        notes.append(&mut record.notes);
        record.date_faults.sort_unstable();
        for breach in shapes.validate(&record.graph, GraphScope::Record, &self.usage) {
            let property = shapes.property_of(&breach);
            if property.is_some_and(|property| withheld.has_touched(breach.focus, property)) {
                continue;
            }
            let mut note = shapes.explain(&breach, &record.graph);
            let date_fault = record.date_faults.binary_search_by_key(&note.offset, |(offset, _)| *offset);
            if let (Ok(index), Some(_)) = (date_fault, breach.value) {
                note.finding.message += &format!(" ({})", record.date_faults[index].1);
            }
            notes.push(note);
        }
    }

    /// Gives the findings what the HTML report groups and names them by.
    pub fn add_context(&self, record: &MappedGraph, root: TermId, notes: &mut [UnlocatedFinding]) {
        if notes.is_empty() {
            return;
        }
        let terms = &record.graph.terms;
        let title = record.graph.triples.object(root, known::DC_TITLE);
        let title: Option<Arc<str>> = title.map(|title| shortened(terms.value(title), 200).into());
        let kinds: HashMap<&str, NodeKindId> =
            record.nodes.iter().map(|&(node, kind)| (terms.value(node), kind)).collect();
        for UnlocatedFinding { finding, .. } in notes {
            let own_kind = finding.node.as_deref().and_then(|node| kinds.get(node));
            let kind = own_kind.or_else(|| kinds.get(terms.value(root)));
            finding.profile = kind.map(|&kind| self.profiles.mapping.profile_name(kind).to_owned());
            finding.title.clone_from(&title);
        }
    }

    /// Validates an RDF file as one graph. The error says why it cannot be read.
    pub fn check_file(&self, file: &InputFile, syntax: RdfFormat) -> Result<Vec<Finding>, Box<Finding>> {
        let name = file.name();
        let text = file.read_unpacked().map_err(|error| unreadable(&error).at(&name, 1))?;
        let mut graph = self.profiles.new_graph();
        let document = RdfDocument { text: &text, syntax, iri: &file.iri(), lines_before: 0 };
        document.read_into(&mut graph).map_err(|fault| {
            let message = format!("The file is not well-formed {}: {}", syntax.name(), fault.message);
            Finding::new(Code::MalformedRdf, message).at(&name, fault.line)
        })?;
        graph.triples.sort_and_dedup();

        let line_breaks = memchr::memchr_iter(b'\n', &text);
        let line_starts: Vec<usize> = [0].into_iter().chain(line_breaks.map(|at| at + 1)).collect();
        let mut findings = Vec::new();
        for breach in self.profiles.shapes.validate(&graph, GraphScope::Whole, &self.usage) {
            let UnlocatedFinding { finding, offset: line } = self.profiles.shapes.explain(&breach, &graph);
            let line_start = (line as usize).checked_sub(1).and_then(|index| line_starts.get(index));
            let excerpt = line_start.and_then(|&start| Excerpt::around(&text, start).text());
            findings.push(Finding { excerpt, ..finding.at(&name, line.max(1).into()) });
        }
        findings.sort_by_key(|finding| finding.line);
        Ok(findings)
    }

    /// A note on each shape of the user's that has checked nothing, which would else look like success.
    pub fn unused_shapes(&self) -> Vec<Finding> {
        let unused = self.profiles.shapes.unused(&self.usage, &self.profiles.terms);
        let in_own_file = |note: UnlocatedFinding| {
            let (file, line) = self.profiles.own_place(note.offset)?;
            Some(note.finding.at(file, line))
        };
        unused.into_iter().filter_map(in_own_file).collect()
    }
}

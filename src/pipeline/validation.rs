//! Runs SHACL validation for a job, on the graph of each record and on entire RDF files.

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

/// Validates graphs, and tracks which shapes have been used. All threads of a job share one.
pub(super) struct JobValidator<'p> {
    profiles: &'p Profiles,
    usage: ShapeUsage,
}

impl<'p> JobValidator<'p> {
    pub fn new(profiles: &'p Profiles) -> Self {
        Self { profiles, usage: ShapeUsage::new(&profiles.shapes) }
    }

    /// Validates a record, and appends the findings of the mapping and of the shapes to `findings`.
    pub fn validate_record(&self, record: &mut MappedGraph, withheld: &Withheld, findings: &mut Vec<UnlocatedFinding>) {
        let shapes = &self.profiles.shapes;
        findings.append(&mut record.notes);
        record.date_errors.sort_unstable();
        for result in shapes.validate(&record.graph, GraphScope::Record, &self.usage) {
            let property = shapes.property_of(&result);
            if property.is_some_and(|property| withheld.was_modified(result.focus, property)) {
                continue;
            }
            let mut unlocated = shapes.explain(&result, &record.graph);
            let date_fault = record.date_errors.binary_search_by_key(&unlocated.offset, |(offset, _)| *offset);
            if let (Ok(index), Some(_)) = (date_fault, result.value) {
                unlocated.finding.message += &format!(" ({})", record.date_errors[index].1);
            }
            findings.push(unlocated);
        }
    }

    /// Adds the profile and the record's title to each finding. The HTML report groups and labels findings by them.
    pub fn add_context(&self, record: &MappedGraph, root: TermId, findings: &mut [UnlocatedFinding]) {
        if findings.is_empty() {
            return;
        }
        let terms = &record.graph.terms;
        let title = record.graph.triples.object(root, known::DC_TITLE);
        let title: Option<Arc<str>> = title.map(|title| shortened(terms.value(title), 200).into());
        let kinds: HashMap<&str, NodeKindId> =
            record.nodes.iter().map(|&(node, kind)| (terms.value(node), kind)).collect();
        for UnlocatedFinding { finding, .. } in findings {
            let own_kind = finding.node.as_deref().and_then(|node| kinds.get(node));
            let kind = own_kind.or_else(|| kinds.get(terms.value(root)));
            finding.profile = kind.map(|&kind| self.profiles.mapping.profile_name(kind).to_owned());
            finding.title.clone_from(&title);
        }
    }

    /// Validates an RDF file as one graph. The error says why it cannot be read.
    pub fn validate_file(&self, file: &InputFile, syntax: RdfFormat) -> Result<Vec<Finding>, Box<Finding>> {
        let name = file.name();
        let text = file.read_unpacked().map_err(|error| unreadable(&error).at(&name, 1))?;
        let mut graph = self.profiles.new_graph();
        let document = RdfDocument { text: &text, syntax, iri: &file.iri(), lines_before: 0 };
        document.read_into(&mut graph).map_err(|error| {
            let message = format!("The file is not well-formed {}: {}", syntax.name(), error.message);
            Finding::new(Code::MalformedRdf, message).at(&name, error.line)
        })?;
        graph.triples.sort_and_dedup();

        let line_breaks = memchr::memchr_iter(b'\n', &text);
        let line_starts: Vec<usize> = [0].into_iter().chain(line_breaks.map(|at| at + 1)).collect();
        let mut findings = Vec::new();
        for result in self.profiles.shapes.validate(&graph, GraphScope::Whole, &self.usage) {
            let UnlocatedFinding { finding, offset: line } = self.profiles.shapes.explain(&result, &graph);
            let line_start = (line as usize).checked_sub(1).and_then(|index| line_starts.get(index));
            let excerpt = line_start.and_then(|&start| Excerpt::around(&text, start).text());
            findings.push(Finding { excerpt, ..finding.at(&name, line.max(1).into()) });
        }
        findings.sort_by_key(|finding| finding.line);
        Ok(findings)
    }

    /// Returns a finding for each user-supplied shape that had no focus node. Without it, such a shape would look as
    /// if it had passed.
    pub fn unused_shapes(&self) -> Vec<Finding> {
        let unused = self.profiles.shapes.unused(&self.usage, &self.profiles.terms);
        let in_own_file = |unlocated: UnlocatedFinding| {
            let (file, line) = self.profiles.user_file_and_line(unlocated.offset)?;
            Some(unlocated.finding.at(file, line))
        };
        unused.into_iter().filter_map(in_own_file).collect()
    }
}

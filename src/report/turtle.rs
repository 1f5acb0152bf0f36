//! The Turtle report: a `sh:ValidationReport`. Findings that do not come from a shape are attached to it with
//! `erdf:finding`, next to its `sh:result`s.

use crate::findings::{Finding, Severity, ShaclResult};
use crate::graph::NestedValue;
use crate::graph::prefixes::{OWN, SH};
use crate::graph::vocab::{erdf, rdf, sh};
use crate::output::turtle::TurtleNodeWriter;
use oxrdf::{Literal, NamedNode, NamedNodeRef};
use std::io::{self, Write};

const TYPE: &str = rdf::TYPE.as_str();

/// The properties of one finding's node.
#[derive(Default)]
struct FindingNode(Vec<(String, NestedValue)>);

impl FindingNode {
    fn add(&mut self, property: NamedNodeRef<'_>, value: impl Into<NestedValue>) {
        self.0.push((property.as_str().to_owned(), value.into()));
    }

    fn add_text(&mut self, property: NamedNodeRef<'_>, text: &str) {
        self.add(property, Literal::new_simple_literal(text));
    }
}

/// Streams the results, and writes `sh:conforms` at the end, when it is known.
pub(super) struct TurtleReport {
    writer: TurtleNodeWriter,
    has_results: bool,
}

impl TurtleReport {
    pub fn new() -> Self {
        Self { writer: TurtleNodeWriter::new(&[("sh", SH), ("erdf", OWN)]), has_results: false }
    }

    pub fn begin(&mut self, out: &mut impl Write) -> io::Result<()> {
        self.writer.write(TYPE, &sh::VALIDATION_REPORT.into(), out)
    }

    pub fn add(&mut self, finding: &Finding, out: &mut impl Write) -> io::Result<()> {
        let result = match &finding.shacl {
            Some(result) => Some(shape_result(result)),
            // Input that could not be read must not pass as conforming.
            None if finding.is_loss() && finding.record.is_none() => Some(unreadable_result(finding)),
            None => None,
        };
        self.has_results |= result.is_some();
        let property = if result.is_some() { sh::RESULT } else { erdf::FINDING };
        let mut node = result.unwrap_or_else(|| other_finding(finding));
        node.add_text(erdf::MESSAGE, &finding.message);
        node.add_text(erdf::CODE, &finding.code);
        node.add_text(erdf::FILE, &finding.file);
        node.add(erdf::LINE, Literal::from(finding.line));
        self.writer.write(property.as_str(), &NestedValue::Node(node.0), out)
    }

    pub fn finish(&mut self, out: &mut impl Write) -> io::Result<()> {
        self.writer.write(sh::CONFORMS.as_str(), &Literal::from(!self.has_results).into(), out)?;
        self.writer.finish(out)
    }
}

fn new_result() -> FindingNode {
    FindingNode(vec![(TYPE.to_owned(), sh::VALIDATION_RESULT.into())])
}

fn shape_result(result: &ShaclResult) -> FindingNode {
    let mut node = new_result();
    node.add(sh::FOCUS_NODE, result.focus_node.clone());
    if let Some(path) = &result.path {
        node.add(sh::RESULT_PATH, path.clone());
    }
    if let Some(value) = &result.value {
        node.add(sh::VALUE, value.clone());
    }
    node.add(sh::RESULT_SEVERITY, result.severity.clone());
    node.add(sh::SOURCE_CONSTRAINT_COMPONENT, result.component);
    node.add(sh::SOURCE_SHAPE, result.source_shape.clone());
    for message in &result.messages {
        node.add(sh::RESULT_MESSAGE, message.clone());
    }
    node
}

fn unreadable_result(finding: &Finding) -> FindingNode {
    let mut node = new_result();
    node.add_text(sh::FOCUS_NODE, &finding.file);
    node.add(sh::RESULT_SEVERITY, sh::VIOLATION);
    node.add(sh::SOURCE_CONSTRAINT_COMPONENT, erdf::READABLE_INPUT);
    node.add_text(sh::RESULT_MESSAGE, &finding.message);
    node
}

fn other_finding(finding: &Finding) -> FindingNode {
    let severity = match finding.severity {
        Severity::Violation => sh::VIOLATION,
        Severity::Warning => sh::WARNING,
        Severity::Info => sh::INFO,
    };
    let mut node = FindingNode::default();
    node.add(erdf::SEVERITY, severity);
    if let Some(iri) = finding.node.as_ref().or(finding.record.as_ref()) {
        node.add(erdf::NODE, NamedNode::new_unchecked(iri));
    }
    if let Some(value) = &finding.value {
        node.add_text(erdf::VALUE, value);
    }
    node
}

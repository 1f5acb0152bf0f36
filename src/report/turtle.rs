//! Findings as a `sh:ValidationReport`. What no shape found stands beside its results, as `erdf:finding`.

use crate::findings::{Finding, Severity, ShaclResult};
use crate::graph::NestedValue;
use crate::graph::prefixes::{OWN, SH};
use crate::graph::vocab::rdf;
use crate::output::turtle::TurtleNodeWriter;
use oxrdf::{Literal, NamedNode};
use std::io::{self, Write};

const TYPE: &str = rdf::TYPE.as_str();

/// The properties of one finding's node.
#[derive(Default)]
struct FindingNode(Vec<(String, NestedValue)>);

impl FindingNode {
    fn add(&mut self, property: NamedNode, value: impl Into<NestedValue>) {
        self.0.push((property.into_string(), value.into()));
    }

    fn add_text(&mut self, property: NamedNode, text: &str) {
        self.add(property, Literal::new_simple_literal(text));
    }
}

fn sh(name: &str) -> NamedNode {
    NamedNode::new_unchecked([SH, name].concat())
}

fn erdf(name: &str) -> NamedNode {
    NamedNode::new_unchecked([OWN, name].concat())
}

pub(super) struct TurtleReport {
    writer: TurtleNodeWriter,
    has_results: bool,
}

impl TurtleReport {
    pub fn new() -> Self {
        Self { writer: TurtleNodeWriter::new(&[("sh", SH), ("erdf", OWN)]), has_results: false }
    }

    pub fn begin(&mut self, out: &mut impl Write) -> io::Result<()> {
        self.writer.write(TYPE, &sh("ValidationReport").into(), out)
    }

    pub fn add(&mut self, finding: &Finding, out: &mut impl Write) -> io::Result<()> {
        let result = match &finding.shacl {
            Some(result) => Some(shape_result(result)),
            // Input that could not be read must not pass as conforming.
            None if finding.is_loss() && finding.record.is_none() => Some(unreadable_result(finding)),
            None => None,
        };
        self.has_results |= result.is_some();
        let property = if result.is_some() { sh("result") } else { erdf("finding") };
        let mut node = result.unwrap_or_else(|| other_finding(finding));
        node.add_text(erdf("message"), &finding.message);
        node.add_text(erdf("code"), &finding.code);
        node.add_text(erdf("file"), &finding.file);
        node.add(erdf("line"), Literal::from(finding.line));
        self.writer.write(property.as_str(), &NestedValue::Node(node.0), out)
    }

    pub fn finish(&mut self, out: &mut impl Write) -> io::Result<()> {
        self.writer.write(sh("conforms").as_str(), &Literal::from(!self.has_results).into(), out)?;
        self.writer.finish(out)
    }
}

fn new_result() -> FindingNode {
    FindingNode(vec![(TYPE.to_owned(), sh("ValidationResult").into())])
}

fn shape_result(result: &ShaclResult) -> FindingNode {
    let mut node = new_result();
    node.add(sh("focusNode"), result.focus.clone());
    if let Some(path) = &result.path {
        node.add(sh("resultPath"), path.clone());
    }
    if let Some(value) = &result.value {
        node.add(sh("value"), value.clone());
    }
    node.add(sh("resultSeverity"), result.severity.clone());
    node.add(sh("sourceConstraintComponent"), sh(&[result.component, "ConstraintComponent"].concat()));
    node.add(sh("sourceShape"), result.shape.clone());
    for message in &result.messages {
        node.add(sh("resultMessage"), message.clone());
    }
    node
}

fn unreadable_result(finding: &Finding) -> FindingNode {
    let mut node = new_result();
    node.add_text(sh("focusNode"), &finding.file);
    node.add(sh("resultSeverity"), sh("Violation"));
    node.add(sh("sourceConstraintComponent"), erdf("ReadableInput"));
    node.add_text(sh("resultMessage"), &finding.message);
    node
}

fn other_finding(finding: &Finding) -> FindingNode {
    let severity = match finding.severity {
        Severity::Violation => "Violation",
        Severity::Warning => "Warning",
        Severity::Info => "Info",
    };
    let mut node = FindingNode::default();
    node.add(erdf("severity"), sh(severity));
    if let Some(iri) = finding.node.as_ref().or(finding.record.as_ref()) {
        node.add(erdf("node"), NamedNode::new_unchecked(iri));
    }
    if let Some(value) = &finding.value {
        node.add_text(erdf("value"), value);
    }
    node
}

//! A finding about a record or an input file, and the observer to which a running job reports it.

use super::code::{Code, Severity};
use crate::graph::NestedValue;
use oxrdf::{NamedNodeRef, Term};
use serde::Serialize;

/// A problem or a notice about the input, with the place that it refers to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// How much it matters.
    pub severity: Severity,
    /// The stable name of the rule, such as `unit-city-required`.
    pub code: String,
    /// What is wrong, and how to fix it.
    pub message: String,
    /// The input file. A member of an archive is `ARCHIVE/MEMBER`.
    pub file: String,
    /// The line in that file, counted from 1.
    pub line: u64,
    /// The IRI of the record.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record: Option<String>,
    /// The IRI of the node: the record or a part of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub node: Option<String>,
    /// The IRI of the property, or a longer path in SPARQL's syntax.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<String>,
    /// The value at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<String>,
    /// The text of the line, cut to a readable length.
    #[serde(skip)]
    pub(crate) excerpt: Option<String>,
    /// The profile of the node.
    #[serde(skip)]
    pub(crate) profile: Option<String>,
    /// The title of the record.
    #[serde(skip)]
    pub(crate) title: Option<std::sync::Arc<str>>,
    /// Whether input was left out because of this finding. A report must then show it, and not just count it.
    #[serde(skip)]
    pub(crate) loses_input: bool,
    /// The validation result, if a shape produced the finding.
    #[serde(skip)]
    pub(crate) shacl: Option<Box<ShaclResult>>,
}

/// The properties of a `sh:ValidationResult`, as RDF terms that outlive the data graph.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ShaclResult {
    pub focus_node: Term,
    pub path: Option<NestedValue>,
    pub value: Option<Term>,
    pub source_shape: Term,
    /// The source constraint component, such as `sh:MinCountConstraintComponent`.
    pub component: NamedNodeRef<'static>,
    pub severity: Term,
    pub messages: Vec<Term>,
}

impl Finding {
    pub(crate) fn new(code: Code, message: impl Into<String>) -> Self {
        Self { loses_input: code.loses_input(), ..Self::of_rule(code.severity(), code.name(), message) }
    }

    /// A finding with any code, such as the name of a shape.
    pub(crate) fn of_rule(severity: Severity, code: &str, message: impl Into<String>) -> Self {
        Self {
            severity,
            code: code.to_owned(),
            message: message.into(),
            file: String::new(),
            line: 1,
            record: None,
            node: None,
            path: None,
            value: None,
            excerpt: None,
            profile: None,
            title: None,
            loses_input: false,
            shacl: None,
        }
    }

    /// Whether a file or record was left out because of this.
    pub fn is_loss(&self) -> bool {
        self.loses_input
    }

    pub(crate) fn at(mut self, file: &str, line: u64) -> Self {
        file.clone_into(&mut self.file);
        self.line = line;
        self
    }
}

/// A finding with a byte offset in a record's text, which has not yet been converted to a file and line.
pub(crate) struct UnlocatedFinding {
    pub finding: Finding,
    pub offset: u32,
}

/// Why a record cannot be read.
#[derive(Clone, Debug)]
pub(crate) struct ReadError {
    /// The byte offset in the record's text.
    pub offset: usize,
    pub code: Code,
    pub message: String,
}

impl ReadError {
    pub fn new(offset: usize, code: Code, message: impl Into<String>) -> Self {
        Self { offset, code, message: message.into() }
    }

    pub fn past_limit(offset: usize, limit: &str) -> Self {
        Self::new(offset, Code::LimitExceeded, format!("The record is past the limit of {limit}"))
    }

    pub fn cut_off(offset: usize) -> Self {
        Self::new(offset, Code::CutOff, "The file is cut off in the middle of a record; export or copy it again")
    }

    pub fn at(self, offset: usize) -> Self {
        Self { offset, ..self }
    }
}

impl From<ReadError> for UnlocatedFinding {
    fn from(error: ReadError) -> Self {
        Self { finding: Finding::new(error.code, error.message), offset: error.offset as u32 }
    }
}

/// Receives findings and progress updates while a job runs, in the order of the input.
pub trait Observer {
    /// Receives a finding. Returning an error ends the job.
    fn finding(&mut self, finding: &Finding) -> std::io::Result<()>;

    /// Receives a progress update.
    fn progress(&mut self, _progress: &Progress) {}
}

impl Observer for () {
    fn finding(&mut self, _: &Finding) -> std::io::Result<()> {
        Ok(())
    }
}

impl Observer for Vec<Finding> {
    fn finding(&mut self, finding: &Finding) -> std::io::Result<()> {
        self.push(finding.clone());
        Ok(())
    }
}

/// The progress of a job in its current stage.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done.
    pub stage: Stage,
    /// Bytes while reading, and records in the other stages.
    pub done: u64,
    /// What `done` will reach, where that is known.
    pub total: Option<u64>,
}

/// A part of a job that takes time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Fetching records from a server.
    Fetching,
    /// Reading, mapping and validating.
    Reading,
    /// Writing the store's indexes.
    Indexing,
    /// Writing records out of a store.
    Exporting,
    /// Comparing the parts of a store.
    Verifying,
}

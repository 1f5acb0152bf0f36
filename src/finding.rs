//! What there is to say about a record or an input file.

use serde::{Deserialize, Serialize};
use std::fmt;

/// How much a [`Finding`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// A rule is broken, or something could not be read.
    Violation,
    /// Something was mended or looks doubtful.
    Warning,
    /// Nothing needs doing.
    Info,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Violation => "violation",
            Self::Warning => "warning",
            Self::Info => "info",
        })
    }
}

/// One thing to mend or to know, with the place in the input that it is about.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// How much it matters.
    pub severity: Severity,
    /// The stable name of the rule, such as `unit-city-required`.
    pub code: String,
    /// What is wrong, and what would mend it.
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
    /// Input was left out because of this, so no report may fold it into a count.
    #[serde(skip)]
    pub(crate) loses_input: bool,
    #[serde(skip)]
    pub(crate) shacl: Option<Box<ShaclResult>>,
}

/// The terms of a `sh:ValidationResult`, each in Turtle's syntax.
#[derive(Clone, Debug)]
pub(crate) struct ShaclResult {
    pub focus: String,
    pub path: Option<String>,
    pub value: Option<String>,
    pub shape: String,
    pub component: &'static str,
    pub severity: String,
    pub messages: Vec<String>,
}

impl Finding {
    pub(crate) fn new(severity: Severity, code: &str, message: impl Into<String>) -> Self {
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

    /// A fault that costs a record or a file.
    pub(crate) fn loss(code: &str, message: impl Into<String>) -> Self {
        Self { loses_input: true, ..Self::new(Severity::Violation, code, message) }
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

/// Hears of findings and progress while a job runs, in the order of the input.
///
/// `()` ignores everything, and a `Vec<Finding>` collects the findings.
pub trait Observer {
    /// Takes a finding. An error ends the job.
    fn finding(&mut self, finding: &Finding) -> std::io::Result<()>;

    /// Hears how far the job is.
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

/// How far a job is with its present stage.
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
}

/// The start of a text from the input, short enough for a message.
pub(crate) fn shortened(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

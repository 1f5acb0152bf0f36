//! The [`Summary`] of a job: what happened to its records, and how many findings each rule produced.

use super::code::Severity;
use super::finding::Finding;
use crate::text::{counted, printable};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;

/// What became of the input. Each record that was read is in exactly one of the seven counts after `read`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The records seen.
    pub read: u64,
    /// Written, loaded or, in a validation, checked.
    pub written: u64,
    /// Not released.
    pub held_back: u64,
    /// Withdrawn or deleted.
    pub withdrawn: u64,
    /// An earlier record has the same id and the same graph, or in a load a newer version.
    pub repeated: u64,
    /// An earlier record has the same id and another graph.
    pub conflicting: u64,
    /// Left out because they break a rule.
    pub invalid: u64,
    /// Malformed, past a limit or of an unknown profile.
    pub unreadable: u64,
    /// Faults outside any record, such as a file that is missing, cut off or holds no record.
    pub file_faults: u64,
    /// RDF files that were validated.
    pub graphs: u64,
    /// The records with at least one violation.
    pub with_violations: u64,
    /// `md-record`s that are not the record, such as technical metadata.
    pub passed_over: u64,
    /// The triples of the written records.
    pub triples: u64,
    /// The number of findings of each severity and code.
    pub findings: Vec<RuleCount>,
    /// [`OnInvalid::Fail`](crate::OnInvalid::Fail) applies. The output is incomplete, and a store is unchanged.
    pub refused: bool,
    #[serde(skip)]
    pub(crate) coverage: Vec<Coverage>,
}

/// How often one rule gave a finding.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RuleCount {
    /// The severity of the findings.
    pub severity: Severity,
    /// Their [code](Finding::code).
    pub code: String,
    /// Their number.
    pub count: u64,
}

/// How many nodes of one kind have a value for each field.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Coverage {
    pub label: String,
    pub nodes: u64,
    /// Each field's label, if a shape covers the field, and the number of nodes that have a value for it.
    pub fields: Vec<(Option<String>, u64)>,
}

/// Counts findings by severity and code.
#[derive(Default)]
pub(crate) struct FindingCounts(BTreeMap<Severity, BTreeMap<String, u64>>);

impl FindingCounts {
    /// Adds `count` findings, and returns the new total for their code.
    pub fn add(&mut self, severity: Severity, code: &str, count: u64) -> u64 {
        let codes = self.0.entry(severity).or_default();
        if let Some(total) = codes.get_mut(code) {
            *total += count;
            return *total;
        }
        codes.insert(code.to_owned(), count);
        count
    }

    pub fn count(&mut self, finding: &Finding) {
        self.add(finding.severity, &finding.code, 1);
    }

    /// The counts, sorted by severity and then by descending count.
    pub fn rules(&self) -> Vec<RuleCount> {
        let mut rules = Vec::new();
        for (&severity, codes) in &self.0 {
            rules.extend(codes.iter().map(|(code, &count)| RuleCount { severity, code: code.clone(), count }));
        }
        rules.sort_by_key(|rule| (rule.severity, std::cmp::Reverse(rule.count)));
        rules
    }
}

impl Summary {
    /// Whether every file and record could be read.
    pub fn is_readable(&self) -> bool {
        self.unreadable + self.file_faults == 0
    }

    /// Whether nothing was unreadable, left out as invalid or in conflict.
    pub fn is_complete(&self) -> bool {
        self.is_readable() && self.invalid + self.conflicting == 0 && !self.refused
    }

    /// Whether any finding is a violation.
    pub fn has_violations(&self) -> bool {
        self.findings.iter().any(|rule| rule.severity == Severity::Violation)
    }

    /// A few lines for a person. `verb` says what was done with the written records.
    pub fn describe(&self, verb: &str) -> String {
        format!("{}\n{}\n{}", self.describe_records(verb), self.describe_rest(), describe_findings(&self.findings))
    }

    fn describe_records(&self, verb: &str) -> String {
        let mut parts = vec![format!("{} {verb}", self.written), format!("{} held back", self.held_back)];
        let only_if_any = [
            (self.withdrawn, "withdrawn"),
            (self.repeated, "repeated"),
            (self.conflicting, "conflicting"),
            (self.invalid, "left out as invalid"),
        ];
        for (count, disposition) in only_if_any.into_iter().filter(|(count, _)| *count > 0) {
            parts.push(format!("{count} {disposition}"));
        }
        parts.push(format!("{} unreadable", self.unreadable));
        format!("{} read: {}", counted(self.read, "record"), parts.join(", "))
    }

    fn describe_rest(&self) -> String {
        let mut parts = vec![counted(self.triples, "triple")];
        let only_if_any = [
            (self.graphs, "RDF file", "checked"),
            (self.with_violations, "record", "with violations"),
            (self.file_faults, "fault", "outside records"),
            (self.passed_over, "other md-record", "passed over"),
        ];
        for (count, noun, disposition) in only_if_any.into_iter().filter(|(count, ..)| *count > 0) {
            parts.push(format!("{} {disposition}", counted(count, noun)));
        }
        parts.join("; ")
    }
}

/// Formats the counts as a heading and one line for each rule.
pub(crate) fn describe_findings(rules: &[RuleCount]) -> String {
    let heading = if rules.is_empty() { "No findings" } else { "Findings by rule:" };
    let lines: String = rules.iter().map(|rule| format!("{rule}\n")).collect();
    format!("{heading}\n{lines}")
}

impl fmt::Display for RuleCount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:>8}  {:9}  {}", self.count, self.severity, printable(&self.code))
    }
}

//! The text report, which prints findings for a terminal in the style of compiler messages.

use super::labels::{rule_label, short_subject};
use crate::findings::{Finding, FindingCounts};
use crate::text::{printable, shortened};
use std::io::{self, Write};

/// How many findings of one rule are shown. Further ones are only counted.
const MAX_SHOWN_PER_RULE: u64 = 5;

/// Prints findings as they arrive, and at the end the number that it left out for each rule.
#[derive(Default)]
pub(super) struct TextReport {
    pub shows_all: bool,
    counts: FindingCounts,
}

impl TextReport {
    pub fn add(&mut self, finding: &Finding, out: &mut dyn Write) -> io::Result<()> {
        let may_be_omitted = !self.shows_all && !finding.is_loss();
        if may_be_omitted && self.counts.add(finding.severity, &rule_label(finding), 1) > MAX_SHOWN_PER_RULE {
            return Ok(());
        }
        // A single write keeps other output from appearing between the two lines.
        let mut text = format!("{}\n", printable(&headline(finding)));
        if let Some(excerpt) = &finding.excerpt {
            text += &format!("{:>7} | {}\n", finding.line, printable(excerpt));
        }
        out.write_all(text.as_bytes())
    }

    pub fn finish(&self, out: &mut dyn Write) -> io::Result<()> {
        for rule in self.counts.rules().iter().filter(|rule| rule.count > MAX_SHOWN_PER_RULE) {
            let omitted = rule.count - MAX_SHOWN_PER_RULE;
            let code = printable(&rule.code);
            writeln!(out, "… and {omitted} more of {code}, {} in all (--all-findings shows each)", rule.count)?;
        }
        Ok(())
    }
}

/// The first line of a finding. It begins with `file:line:`, so that an editor can jump there.
fn headline(finding: &Finding) -> String {
    let Finding { file, line, severity, message, code, .. } = finding;
    let subject = short_subject(finding).map(|subject| format!("<{subject}>: ")).unwrap_or_default();
    let value = finding.value.as_ref().map(|value| format!(", found \"{}\"", shortened(value, 80))).unwrap_or_default();
    format!("{file}:{line}: {severity}: {subject}{message}{value} [{code}]")
}

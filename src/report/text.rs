//! Findings for a terminal.

use super::labels::{rule_label, short_subject};
use crate::findings::{Finding, FindingCounts};
use crate::text::{printable, shortened};
use std::io::{self, Write};

/// The findings of one rule that are shown before the rest become a count.
const SHOWN: u64 = 5;

#[derive(Default)]
pub(super) struct TextReport {
    pub shows_all: bool,
    tally: FindingCounts,
}

impl TextReport {
    pub fn add(&mut self, finding: &Finding, out: &mut dyn Write) -> io::Result<()> {
        let may_be_folded = !self.shows_all && !finding.is_loss();
        if may_be_folded && self.tally.add(finding.severity, &rule_label(finding), 1) > SHOWN {
            return Ok(());
        }
        // One write, so that nothing comes between the two lines.
        let mut text = format!("{}\n", printable(&headline(finding)));
        if let Some(excerpt) = &finding.excerpt {
            text += &format!("{:>7} | {}\n", finding.line, printable(excerpt));
        }
        out.write_all(text.as_bytes())
    }

    pub fn finish(&self, out: &mut dyn Write) -> io::Result<()> {
        for rule in self.tally.rules().iter().filter(|rule| rule.count > SHOWN) {
            let folded = rule.count - SHOWN;
            let code = printable(&rule.code);
            writeln!(out, "… and {folded} more of {code}, {} in all (--all-findings shows each)", rule.count)?;
        }
        Ok(())
    }
}

/// It begins as a compiler's message does, so that an editor can jump there.
fn headline(finding: &Finding) -> String {
    let Finding { file, line, severity, message, code, .. } = finding;
    let subject = short_subject(finding).map(|subject| format!("<{subject}>: ")).unwrap_or_default();
    let value = finding.value.as_ref().map(|value| format!(", found \"{}\"", shortened(value, 80))).unwrap_or_default();
    format!("{file}:{line}: {severity}: {subject}{message}{value} [{code}]")
}

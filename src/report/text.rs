//! Findings for a terminal.

use super::{printable, rule, subject};
use crate::finding::{Finding, shortened};
use crate::pipeline::Tally;
use std::io::{self, Write};

/// The findings of one rule that are shown before the rest become a count.
const SHOWN: u64 = 5;

#[derive(Default)]
pub(super) struct Text {
    pub shows_all: bool,
    tally: Tally,
}

impl Text {
    pub fn add(&mut self, finding: &Finding, out: &mut dyn Write) -> io::Result<()> {
        if !self.shows_all && !finding.loses_input && self.tally.add(finding.severity, &rule(finding), 1) > SHOWN {
            return Ok(());
        }
        let Finding { file, line, severity, message, code, .. } = finding;
        let about = subject(finding).map(|subject| format!("<{subject}>: ")).unwrap_or_default();
        let value =
            finding.value.as_ref().map(|value| format!(", found \"{}\"", shortened(value, 80))).unwrap_or_default();
        let mut text =
            printable(&format!("{file}:{line}: {severity}: {about}{message}{value} [{code}]")).into_owned() + "\n";
        if let Some(excerpt) = &finding.excerpt {
            text += &format!("{line:>7} | {}\n", printable(excerpt));
        }
        out.write_all(text.as_bytes())
    }

    pub fn finish(&self, out: &mut dyn Write) -> io::Result<()> {
        for rule in self.tally.rules().iter().filter(|rule| rule.count > SHOWN) {
            let (more, code) = (rule.count - SHOWN, printable(&rule.code));
            writeln!(out, "… and {more} more of {code}, {} in all (--all-findings shows each)", rule.count)?;
        }
        Ok(())
    }
}

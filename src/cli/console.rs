//! What the user sees of a job: progress, findings and the closing summary.

use super::destination::Destination;
use super::terminal::{self, Stderr};
use escidoc_rdf::{Finding, Observer, Progress, Report, ReportFormat, Result, Summary};
use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

/// A run that is over by then shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(300);

pub struct Console {
    quiet: bool,
    /// When a bar may first be shown, if ever.
    bar_from: Option<Instant>,
    /// The findings on the standard error.
    findings: Option<Report<Stderr>>,
    /// The report that the user asked for.
    report: Option<Report<Destination>>,
}

impl Console {
    pub fn new(quiet: bool) -> Self {
        let shows_bar = !quiet && io::stderr().is_terminal();
        Self { quiet, bar_from: shows_bar.then(|| Instant::now() + BAR_DELAY), findings: None, report: None }
    }

    pub fn with_findings(mut self, all: bool) -> Self {
        self.findings = Some(Report::new(ReportFormat::Text, Stderr).with_all_findings(all));
        self
    }

    pub fn with_report(mut self, report: Report<Destination>) -> Self {
        self.report = Some(report);
        self
    }

    /// Ends the reports, and prints the summary. `verb` says what was done with the good records.
    pub fn finish(mut self, summary: &Summary, verb: &str) -> Result<()> {
        if let Some(findings) = self.findings.take() {
            findings.finish(summary)?;
        }
        if let Some(report) = self.report.take() {
            report.finish(summary)?.commit()?;
        }
        self.close(&summary.describe(verb));
        Ok(())
    }

    pub fn close(self, last_words: &str) {
        terminal::hide_progress();
        if !self.quiet {
            terminal::say(last_words);
        }
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        terminal::hide_progress();
    }
}

impl Observer for Console {
    fn finding(&mut self, finding: &Finding) -> io::Result<()> {
        let is_shown = !self.quiet || finding.is_loss();
        if is_shown && let Some(findings) = &mut self.findings {
            findings.finding(finding)?;
        }
        if let Some(report) = &mut self.report {
            report.finding(finding)?;
        }
        Ok(())
    }

    fn progress(&mut self, progress: &Progress) {
        if self.bar_from.is_some_and(|from| Instant::now() >= from) {
            terminal::show_progress(progress);
        }
    }
}

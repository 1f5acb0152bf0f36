//! What the user sees of a job: progress, findings and the final summary.

use super::destination::Destination;
use super::terminal::{self, Stderr};
use escidoc_rdf::{Finding, Observer, Progress, Report, ReportFormat, Result, Summary};
use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

/// A job that finishes within this time shows no progress bar.
const BAR_DELAY: Duration = Duration::from_millis(300);

/// The [`Observer`] of a command, which shows progress and findings and writes the report.
pub struct Console {
    quiet: bool,
    /// The time from which a progress bar is shown, or `None` to show none.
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

    /// Finishes the reports, and prints the summary. `verb` says what was done with the accepted records.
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

    /// Removes the progress bar, and prints the summary unless the console is quiet.
    pub fn close(self, summary: &str) {
        terminal::hide_progress();
        if !self.quiet {
            terminal::print_stderr(summary);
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

//! The standard error: progress, findings and the closing summary.

use super::destination::Destination;
use escidoc_rdf::{Finding, Observer, Progress, Report, ReportFormat, Result, Stage, Summary};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A run that is over by then shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(300);

static BAR: Mutex<Option<(Stage, ProgressBar)>> = Mutex::new(None);

fn bar() -> MutexGuard<'static, Option<(Stage, ProgressBar)>> {
    BAR.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn above_bar<T>(write: impl FnOnce() -> T) -> T {
    match &*bar() {
        Some((_, bar)) => bar.suspend(write),
        None => write(),
    }
}

/// A standard error that is closed or full is no reason to give up a job.
pub fn say(text: &str) {
    let _ = Stderr.write(text.as_bytes());
}

struct Stderr;

impl Write for Stderr {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let _ = above_bar(|| io::stderr().write_all(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub struct Console {
    quiet: bool,
    /// When a bar may first be shown, if ever.
    bar_from: Option<Instant>,
    findings: Option<Report<Stderr>>,
    report: Option<Report<Destination>>,
}

impl Console {
    pub fn new(quiet: bool) -> Self {
        let bar_from = (!quiet && io::stderr().is_terminal()).then(|| Instant::now() + BAR_DELAY);
        Self { quiet, bar_from, findings: None, report: None }
    }

    pub fn with_findings(mut self, all: bool) -> Self {
        self.findings = Some(Report::new(ReportFormat::Text, Stderr).with_all_findings(all));
        self
    }

    pub fn with_report(mut self, report: Report<Destination>) -> Self {
        self.report = Some(report);
        self
    }

    /// Ends the reports, and prints the summary.
    pub fn finish(mut self, summary: &Summary, verb: &str) -> Result<()> {
        self.findings.take().map(|findings| findings.finish(summary)).transpose()?;
        self.report.take().map_or(Ok(()), |report| report.finish(summary)?.commit())?;
        self.close(&summary.describe(verb));
        Ok(())
    }

    pub fn close(self, words: &str) {
        let quiet = self.quiet;
        drop(self);
        if !quiet {
            say(words);
        }
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        bar().take().iter().for_each(|(_, bar)| bar.finish_and_clear());
    }
}

impl Observer for Console {
    fn finding(&mut self, finding: &Finding) -> io::Result<()> {
        if let Some(findings) = self.findings.as_mut().filter(|_| !self.quiet || finding.is_loss()) {
            findings.finding(finding)?;
        }
        self.report.as_mut().map_or(Ok(()), |report| report.finding(finding))
    }

    fn progress(&mut self, &Progress { stage, done, total, .. }: &Progress) {
        if self.bar_from.is_none_or(|from| Instant::now() < from) {
            return;
        }
        let mut shown = bar();
        shown.take_if(|(showing, _)| *showing != stage).iter().for_each(|(_, bar)| bar.finish_and_clear());
        let (_, bar) = shown.get_or_insert_with(|| {
            let template = match (stage, total) {
                (Stage::Reading, Some(_)) => "{prefix} {wide_bar} {decimal_bytes} of {decimal_total_bytes}, {eta} left",
                (Stage::Reading, None) => "{prefix} {spinner} {decimal_bytes}",
                (_, Some(_)) => "{prefix} {wide_bar} {human_pos} of {human_len} records, {elapsed}",
                (_, None) => "{prefix} {spinner} {human_pos} records",
            };
            let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = ProgressBar::no_length().with_style(style).with_prefix(format!("{stage:?}"));
            bar.enable_steady_tick(Duration::from_millis(200));
            (stage, bar)
        });
        total.into_iter().for_each(|total| bar.set_length(total));
        bar.set_position(done);
    }
}

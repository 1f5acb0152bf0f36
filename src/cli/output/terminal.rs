//! The standard output and error, and the progress bar, which stays below everything that is written to them.

use escidoc_rdf::{Error, Progress, Result, Stage};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// The progress bar that is on the screen, and the stage that it shows.
struct ActiveProgressBar {
    stage: Stage,
    bar: ProgressBar,
}

static ACTIVE_BAR: Mutex<Option<ActiveProgressBar>> = Mutex::new(None);

fn active_bar() -> MutexGuard<'static, Option<ActiveProgressBar>> {
    ACTIVE_BAR.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn show_progress(progress: &Progress) {
    let mut slot = active_bar();
    if let Some(earlier) = slot.take_if(|active| active.stage != progress.stage) {
        earlier.bar.finish_and_clear();
    }
    let bar = &slot.get_or_insert_with(|| ActiveProgressBar { stage: progress.stage, bar: new_bar(progress) }).bar;
    if let Some(total) = progress.total {
        bar.set_length(total);
    }
    bar.set_position(progress.done);
}

fn new_bar(progress: &Progress) -> ProgressBar {
    let template = match (progress.stage, progress.total) {
        (Stage::Reading, Some(_)) => "{prefix} {wide_bar} {decimal_bytes} of {decimal_total_bytes}, {eta} left",
        (Stage::Reading, None) => "{prefix} {spinner} {decimal_bytes}",
        (_, Some(_)) => "{prefix} {wide_bar} {human_pos} of {human_len} records, {elapsed}",
        (_, None) => "{prefix} {spinner} {human_pos} records",
    };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::no_length().with_style(style).with_prefix(format!("{:?}", progress.stage));
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}

pub fn hide_progress() {
    if let Some(active) = active_bar().take() {
        active.bar.finish_and_clear();
    }
}

/// Hides the progress bar while `write` runs, so that the two do not overwrite each other.
pub fn suspend_progress<T>(write: impl FnOnce() -> T) -> T {
    match &*active_bar() {
        Some(active) => active.bar.suspend(write),
        None => write(),
    }
}

/// The standard error. Write errors are ignored, because a closed or full stream is no reason to abort a job.
pub struct Stderr;

impl Write for Stderr {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let _ = suspend_progress(|| io::stderr().write_all(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes to the standard error.
pub fn print_stderr(text: &str) {
    let _ = Stderr.write(text.as_bytes());
}

/// Writes a job's last output to the standard output. A closed pipe is not an error.
pub fn print_stdout(data: impl AsRef<[u8]>) -> Result<()> {
    let mut out = io::stdout();
    match out.write_all(data.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::Output(error)),
        _ => Ok(()),
    }
}

//! The standard streams, and the progress bar that stands below all that is written to them.

use escidoc_rdf::{Error, Progress, Result, Stage};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

struct ShownBar {
    stage: Stage,
    bar: ProgressBar,
}

static SHOWN: Mutex<Option<ShownBar>> = Mutex::new(None);

fn shown() -> MutexGuard<'static, Option<ShownBar>> {
    SHOWN.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn show_progress(progress: &Progress) {
    let mut shown = shown();
    if let Some(earlier) = shown.take_if(|shown| shown.stage != progress.stage) {
        earlier.bar.finish_and_clear();
    }
    let bar = &shown.get_or_insert_with(|| ShownBar { stage: progress.stage, bar: new_bar(progress) }).bar;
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
    if let Some(shown) = shown().take() {
        shown.bar.finish_and_clear();
    }
}

pub fn above_bar<T>(write: impl FnOnce() -> T) -> T {
    match &*shown() {
        Some(shown) => shown.bar.suspend(write),
        None => write(),
    }
}

/// The standard error. That it is closed or full is no reason to give up a job.
pub struct Stderr;

impl Write for Stderr {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let _ = above_bar(|| io::stderr().write_all(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes to the standard error.
pub fn say(text: &str) {
    let _ = Stderr.write(text.as_bytes());
}

/// Writes the last of a job's results to the standard output, whose reader may have gone.
pub fn print(data: impl AsRef<[u8]>) -> Result<()> {
    let mut out = io::stdout();
    match out.write_all(data.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::Output(error)),
        _ => Ok(()),
    }
}

//! Where data goes: a file, or the standard output.

use super::status::Status;
use super::terminal;
use escidoc_rdf::{Error, OutputFile, Result};
use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Seek, Stdout, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

/// The unfinished files, which a signal must not leave behind.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Ends the process from any thread, without its unfinished files.
pub fn abandon(status: Status) -> ! {
    // The lock is held to the end, so that no other file is begun.
    let unfinished = unfinished();
    for path in unfinished.iter() {
        let _ = std::fs::remove_file(path);
    }
    std::process::exit(status as i32)
}

/// Whether a name on the command line stands for the standard input or output.
pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

enum Target {
    File(OutputFile),
    Stdout(BufWriter<Stdout>),
    /// The standard output, where a progress bar may stand too.
    Terminal,
    /// For the standard output, once it is certain that it may go out.
    Held(BufWriter<File>),
    /// A pipe whose reader has gone.
    Nowhere,
}

pub struct Destination {
    target: Target,
    outlasts_reader: bool,
}

impl Destination {
    /// Without a path, or with `-`, it is the standard output.
    pub(super) fn open(path: Option<&Path>) -> Result<Self> {
        let target = match path {
            Some(path) if !is_standard_stream(path) => Target::File(begin_file(path)?),
            _ if io::stdout().is_terminal() => Target::Terminal,
            _ => Target::Stdout(BufWriter::with_capacity(256 << 10, io::stdout())),
        };
        Ok(Self { target, outlasts_reader: false })
    }

    /// A job that has another result must go on when this one's reader, such as `head`, has seen enough.
    pub fn beside_other_results(self, has_others: bool) -> Self {
        Self { outlasts_reader: has_others, ..self }
    }

    /// Makes sure that nothing goes out before [`Destination::commit`].
    pub fn held(self) -> Result<Self> {
        if matches!(self.target, Target::File(_)) {
            return Ok(self);
        }
        let waiting = tempfile::tempfile().map_err(Error::Output)?;
        Ok(Self { target: Target::Held(BufWriter::new(waiting)), ..self })
    }

    pub fn commit(mut self) -> Result<()> {
        self.flush().map_err(Error::Output)?;
        let committed = match self.target {
            Target::File(file) => file.commit(),
            Target::Held(held) => release(held).map_err(Error::Output),
            Target::Stdout(_) | Target::Terminal | Target::Nowhere => Ok(()),
        };
        match committed {
            Err(Error::Output(source) | Error::File { source, .. }) if is_closed_pipe(&source) => Ok(()),
            _ => committed,
        }
    }

    fn forgive_closed_pipe(&mut self, written: io::Result<()>) -> io::Result<()> {
        if self.outlasts_reader && written.as_ref().is_err_and(is_closed_pipe) {
            self.target = Target::Nowhere;
            return Ok(());
        }
        written
    }
}

fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}

fn begin_file(path: &Path) -> Result<OutputFile> {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        // This fails for a signal that is ignored, as under nohup, which must stay so.
        let _ = ctrlc::try_set_handler(|| abandon(Status::Interrupted));
    });
    let mut unfinished = unfinished();
    let file = OutputFile::create(path)?;
    unfinished.extend(file.temporary_path().map(Path::to_owned));
    Ok(file)
}

fn release(mut held: BufWriter<File>) -> io::Result<()> {
    held.rewind()?;
    io::copy(held.get_mut(), &mut io::stdout())?;
    io::stdout().flush()
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match &mut self.target {
            Target::File(file) => file.write_all(bytes),
            Target::Stdout(out) => out.write_all(bytes),
            Target::Terminal => terminal::above_bar(|| io::stdout().write_all(bytes)),
            Target::Held(held) => held.write_all(bytes),
            Target::Nowhere => Ok(()),
        };
        self.forgive_closed_pipe(written)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let flushed = match &mut self.target {
            Target::File(file) => file.flush(),
            Target::Stdout(out) => out.flush(),
            Target::Terminal => io::stdout().flush(),
            Target::Held(held) => held.flush(),
            Target::Nowhere => Ok(()),
        };
        self.forgive_closed_pipe(flushed)
    }
}

//! Where data goes: a file, or the standard output.

use super::terminal;
use crate::cli::exit_status::ExitStatus;
use escidoc_rdf::{Error, OutputFile, Result};
use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Seek, Stdout, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

/// The temporary files of unfinished outputs, which must be removed if the process is interrupted.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the unfinished files and exits. It may be called from any thread.
pub fn clean_up_and_exit(status: ExitStatus) -> ! {
    // The lock is held until the exit, so that no other thread can create a file.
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

/// Where the bytes of a [`Destination`] are written.
enum DestinationKind {
    File(OutputFile),
    Stdout(BufWriter<Stdout>),
    /// The standard output when it is a terminal, which it may share with the progress bar.
    Terminal,
    /// A temporary file, which is copied to the standard output on commit.
    Deferred(BufWriter<File>),
    /// A pipe that its reader has closed. Further output is discarded.
    Closed,
}

/// One output of a command. A file appears under its name only on [`Destination::commit`].
pub struct Destination {
    kind: DestinationKind,
    ignores_broken_pipe: bool,
}

impl Destination {
    /// Opens a file, or the standard output if the path is `None` or `-`.
    pub(super) fn open(path: Option<&Path>) -> Result<Self> {
        let kind = match path {
            Some(path) if !is_standard_stream(path) => DestinationKind::File(create_file(path)?),
            _ if io::stdout().is_terminal() => DestinationKind::Terminal,
            _ => DestinationKind::Stdout(BufWriter::with_capacity(256 << 10, io::stdout())),
        };
        Ok(Self { kind, ignores_broken_pipe: false })
    }

    /// Sets whether to continue after the reader, such as `head`, closes the pipe. A job that has other outputs must.
    pub fn with_ignore_broken_pipe(self, ignores_broken_pipe: bool) -> Self {
        Self { ignores_broken_pipe, ..self }
    }

    /// Holds all output back until [`Destination::commit`].
    pub fn deferred(self) -> Result<Self> {
        if matches!(self.kind, DestinationKind::File(_)) {
            return Ok(self);
        }
        let temporary = tempfile::tempfile().map_err(Error::Output)?;
        Ok(Self { kind: DestinationKind::Deferred(BufWriter::new(temporary)), ..self })
    }

    pub fn commit(mut self) -> Result<()> {
        self.flush().map_err(Error::Output)?;
        let committed = match self.kind {
            DestinationKind::File(file) => file.commit(),
            DestinationKind::Deferred(deferred) => copy_to_stdout(deferred).map_err(Error::Output),
            DestinationKind::Stdout(_) | DestinationKind::Terminal | DestinationKind::Closed => Ok(()),
        };
        match committed {
            Err(Error::Output(source) | Error::File { source, .. }) if is_broken_pipe(&source) => Ok(()),
            _ => committed,
        }
    }

    fn handle_broken_pipe(&mut self, written: io::Result<()>) -> io::Result<()> {
        if self.ignores_broken_pipe && written.as_ref().is_err_and(is_broken_pipe) {
            self.kind = DestinationKind::Closed;
            return Ok(());
        }
        written
    }
}

fn is_broken_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}

fn create_file(path: &Path) -> Result<OutputFile> {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        // This fails if the signal is ignored, as it is under nohup. It must then stay ignored.
        let _ = ctrlc::try_set_handler(|| clean_up_and_exit(ExitStatus::Interrupted));
    });
    let mut unfinished = unfinished();
    let file = OutputFile::create(path)?;
    unfinished.extend(file.temporary_path().map(Path::to_owned));
    Ok(file)
}

fn copy_to_stdout(mut deferred: BufWriter<File>) -> io::Result<()> {
    deferred.rewind()?;
    io::copy(deferred.get_mut(), &mut io::stdout())?;
    io::stdout().flush()
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match &mut self.kind {
            DestinationKind::File(file) => file.write_all(bytes),
            DestinationKind::Stdout(out) => out.write_all(bytes),
            DestinationKind::Terminal => terminal::suspend_progress(|| io::stdout().write_all(bytes)),
            DestinationKind::Deferred(deferred) => deferred.write_all(bytes),
            DestinationKind::Closed => Ok(()),
        };
        self.handle_broken_pipe(written)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let flushed = match &mut self.kind {
            DestinationKind::File(file) => file.flush(),
            DestinationKind::Stdout(out) => out.flush(),
            DestinationKind::Terminal => io::stdout().flush(),
            DestinationKind::Deferred(deferred) => deferred.flush(),
            DestinationKind::Closed => Ok(()),
        };
        self.handle_broken_pipe(flushed)
    }
}

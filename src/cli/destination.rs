//! Where data goes: a file, or the standard output.

use super::console;
use escidoc_rdf::{Error, OutputFile, Result};
use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Seek, Stdout, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once, PoisonError};

/// The unfinished files, which a signal must not leave behind.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub enum Destination {
    File(Box<OutputFile>),
    Stdout(BufWriter<Stdout>),
    /// The standard output, where a progress bar may stand too.
    Terminal,
    /// For the standard output, once it is certain that it may go out.
    Held(BufWriter<File>),
}

impl Destination {
    /// Refuses to replace one of the `sources`.
    pub fn open(path: Option<&Path>, sources: &[PathBuf]) -> Result<Self> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            return Ok(if io::stdout().is_terminal() {
                Self::Terminal
            } else {
                Self::Stdout(BufWriter::with_capacity(256 << 10, io::stdout()))
            });
        };
        let real = |path: &Path| {
            path.canonicalize().or_else(|_| std::path::absolute(path)).ok().filter(|path| !path.starts_with("/dev"))
        };
        if real(path).is_some_and(|target| sources.iter().any(|source| real(source).as_ref() == Some(&target))) {
            return Err(Error::Setting(format!(
                "{}: this file is also an input or another output; choose another name",
                path.display()
            )));
        }
        static HANDLER: Once = Once::new();
        // A signal that is ignored, as under nohup, must stay so.
        HANDLER.call_once(|| drop(ctrlc::try_set_handler(|| abandon(130))));
        let mut unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
        let file = OutputFile::create(path)?;
        unfinished.extend(file.temporary_path().map(Path::to_owned));
        Ok(Self::File(Box::new(file)))
    }

    /// Makes sure that nothing goes out before [`Destination::commit`].
    pub fn held(self) -> Result<Self> {
        match self {
            Self::File(_) => Ok(self),
            _ => Ok(Self::Held(BufWriter::new(tempfile::tempfile().map_err(Error::Output)?))),
        }
    }

    pub fn commit(mut self) -> Result<()> {
        self.flush().map_err(Error::Output)?;
        match self {
            Self::File(file) => file.commit(),
            Self::Held(mut held) => {
                let copied = held.rewind().and_then(|()| io::copy(held.get_mut(), &mut io::stdout()));
                copied.and_then(|_| io::stdout().flush()).map_err(Error::Output)
            }
            Self::Stdout(_) | Self::Terminal => Ok(()),
        }
    }
}

/// Ends the process from any thread, without its unfinished files.
pub fn abandon(status: i32) -> ! {
    let unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    unfinished.iter().for_each(|path| drop(std::fs::remove_file(path)));
    std::process::exit(status)
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.write(bytes),
            Self::Stdout(out) => out.write(bytes),
            Self::Terminal => console::above_bar(|| io::stdout().write_all(bytes)).map(|()| bytes.len()),
            Self::Held(held) => held.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::File(file) => file.flush(),
            Self::Stdout(out) => out.flush(),
            Self::Terminal => io::stdout().flush(),
            Self::Held(held) => held.flush(),
        }
    }
}

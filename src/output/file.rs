//! A file that appears whole or not at all.

use crate::error::{AtPath, Result};
use flate2::{Compression, write::GzEncoder};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::TempPath;

/// Writes under a hidden name, which [`OutputFile::commit`] changes to the real one. Dropped
/// without that, it leaves what was there. A name that ends in `.gz` gets gzip.
///
/// ```
/// use std::io::Write;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("dump.nt");
/// let mut file = escidoc_rdf::OutputFile::create(&path)?;
/// file.write_all(b"# nothing yet\n")?;
/// assert!(!path.exists());
/// file.commit()?;
/// assert!(path.exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct OutputFile {
    out: BufWriter<Encoder>,
    path: PathBuf,
    /// `None` for a device or a pipe, which is written directly.
    temporary: Option<TempPath>,
}

enum Encoder {
    Plain(File),
    Gzip(Box<GzEncoder<File>>),
}

impl OutputFile {
    /// Begins the file. Its folder must exist.
    pub fn create(path: &Path) -> Result<Self> {
        let is_gzip = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        let existing = fs::metadata(path).ok();
        let (file, temporary, path) = if existing.as_ref().is_some_and(|data| !data.is_file()) {
            (File::options().write(true).open(path).at(path)?, None, path.to_owned())
        } else {
            // Through a symbolic link, it is the file behind it that is replaced.
            let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
            let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            let create = |name: &Path| File::create_new(name);
            let (file, temporary) =
                tempfile::Builder::new().prefix(".escidoc-rdf-").make_in(folder, create).at(path)?.into_parts();
            existing.map_or(Ok(()), |data| file.set_permissions(data.permissions())).at(path)?;
            (file, Some(temporary), target)
        };
        let encoder = if is_gzip {
            Encoder::Gzip(Box::new(GzEncoder::new(file, Compression::new(3))))
        } else {
            Encoder::Plain(file)
        };
        Ok(Self { out: BufWriter::with_capacity(256 << 10, encoder), path, temporary })
    }

    /// The hidden file, for a signal handler to remove.
    pub fn temporary_path(&self) -> Option<&Path> {
        self.temporary.as_deref()
    }

    /// Gives the file its name.
    pub fn commit(self) -> Result<()> {
        let Self { out, path, temporary } = self;
        let finish = || {
            let file = match out.into_inner()? {
                Encoder::Plain(file) => file,
                Encoder::Gzip(encoder) => encoder.finish()?,
            };
            temporary.map_or(Ok(()), |temporary| file.sync_data().and_then(|()| Ok(temporary.persist(&path)?)))
        };
        finish().at(&path)
    }

    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("{}: {error}", self.path.display()))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).map_err(|error| self.named(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush().map_err(|error| self.named(error))
    }
}

impl Write for Encoder {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Plain(file) => file.write(bytes),
            Self::Gzip(encoder) => encoder.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

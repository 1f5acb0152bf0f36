//! A file that appears whole or not at all.

use super::compression::{Packer, unpacked_start};
use crate::error::{AtPath, Result};
use crate::file_name::FileName;
use std::fmt;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::TempPath;

/// Writes under a hidden name, which [`OutputFile::commit`] changes to the real one. Dropped
/// without that, it leaves what was there. A name that ends in `.gz`, `.bz2`, `.xz`, `.zst` or `.zip`
/// gets that compression.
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
    out: Box<BufWriter<Packer>>,
    path: PathBuf,
    /// `None` for a device or a pipe, which is written directly.
    temporary: Option<TempPath>,
}

impl fmt::Debug for OutputFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OutputFile").field("path", &self.path).finish_non_exhaustive()
    }
}

impl OutputFile {
    /// Begins the file. Its folder must exist.
    pub fn create(path: &Path) -> Result<Self> {
        let name = FileName::of(path);
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            let device = File::options().write(true).open(path).at(path)?;
            return Self::new(device, &name, path.to_owned(), None).at(path);
        }
        // Through a symbolic link, it is the file behind it that is replaced.
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let (file, temporary) = hidden_file_beside(&target).at(path)?;
        if let Some(existing) = existing {
            file.set_permissions(existing.permissions()).at(path)?;
        }
        Self::new(file, &name, target, Some(temporary)).at(path)
    }

    fn new(file: File, name: &FileName, path: PathBuf, temporary: Option<TempPath>) -> io::Result<Self> {
        let out = BufWriter::with_capacity(256 << 10, Packer::new(file, name)?);
        Ok(Self { out: Box::new(out), path, temporary })
    }

    /// The first kilobyte that was written to a finished file, with its compression undone.
    /// It tells what a file is before it is replaced.
    pub fn start_of(path: &Path) -> Result<Vec<u8>> {
        File::open(path).and_then(|file| unpacked_start(file, &FileName::of(path), 1024)).at(path)
    }

    /// The hidden file, for a signal handler to remove.
    pub fn temporary_path(&self) -> Option<&Path> {
        self.temporary.as_deref()
    }

    /// Gives the file its name.
    pub fn commit(self) -> Result<()> {
        let Self { out, path, temporary } = self;
        let packer = out.into_inner().map_err(io::Error::from).at(&path)?;
        let file = packer.finish().at(&path)?;
        let Some(temporary) = temporary else { return Ok(()) };
        // Without this, a power cut could leave the new name on an empty file.
        file.sync_data().at(&path)?;
        temporary.persist(&path).map_err(io::Error::from).at(&path)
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

/// A new file in the same folder, since only there a rename is atomic.
fn hidden_file_beside(target: &Path) -> io::Result<(File, TempPath)> {
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // A temporary file would be private. This one gets the permissions of any new file.
    let file = tempfile::Builder::new().prefix(".escidoc-rdf-").make_in(folder, |name| File::create_new(name))?;
    Ok(file.into_parts())
}

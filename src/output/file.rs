//! Output files, which are written atomically and compressed according to their extension.

use crate::error::{AtPath, Result};
use crate::file_name::{Compression, FileName};
use bzip2::write::BzEncoder;
use flate2::write::GzEncoder;
use lzma_rust2::{XzOptions, XzWriter};
use std::fmt;
use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use tempfile::TempPath;
use zip::write::{SimpleFileOptions, StreamWriter, ZipWriter};

/// A file that is written atomically. It has a hidden temporary name until [`OutputFile::commit`] renames it. If it is
/// dropped before that, any existing file is left unchanged. A name that ends in `.gz`, `.bz2`, `.xz`, `.zst` or `.zip`
/// selects that compression.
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
    out: Box<BufWriter<Compressor>>,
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
    /// Creates the temporary file. The folder must exist.
    pub fn create(path: &Path) -> Result<Self> {
        let name = FileName::of(path);
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            let device = File::options().write(true).open(path).at(path)?;
            return Self::new(device, &name, path.to_owned(), None).at(path);
        }
        // If the path is a symbolic link, its target is replaced.
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let (file, temporary) = temporary_file_beside(&target).at(path)?;
        if let Some(existing) = existing {
            file.set_permissions(existing.permissions()).at(path)?;
        }
        Self::new(file, &name, target, Some(temporary)).at(path)
    }

    fn new(file: File, name: &FileName, path: PathBuf, temporary: Option<TempPath>) -> io::Result<Self> {
        let out = BufWriter::with_capacity(256 << 10, Compressor::new(file, name)?);
        Ok(Self { out: Box::new(out), path, temporary })
    }

    /// Reads the first kilobyte of a finished file, decompressed. A caller can use it to see what a file contains
    /// before replacing it.
    pub fn start_of(path: &Path) -> Result<Vec<u8>> {
        File::open(path).and_then(|file| decompress_start(file, &FileName::of(path), 1024)).at(path)
    }

    /// The hidden file, for a signal handler to remove.
    pub fn temporary_path(&self) -> Option<&Path> {
        self.temporary.as_deref()
    }

    /// Completes the file and renames it to its final name.
    pub fn commit(self) -> Result<()> {
        let Self { out, path, temporary } = self;
        let compressor = out.into_inner().map_err(io::Error::from).at(&path)?;
        let file = compressor.finish().at(&path)?;
        let Some(temporary) = temporary else { return Ok(()) };
        // Without this, a power cut could leave the new name on an empty file.
        file.sync_data().at(&path)?;
        temporary.persist(&path).map_err(io::Error::from).at(&path)
    }

    fn with_path_context(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("{}: {error}", self.path.display()))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).map_err(|error| self.with_path_context(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush().map_err(|error| self.with_path_context(error))
    }
}

/// Creates a temporary file in the target's folder, because a rename is atomic only within one file system.
fn temporary_file_beside(target: &Path) -> io::Result<(File, TempPath)> {
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // `tempfile` would make the file private by default. `create_new` gives it the usual permissions.
    let file = tempfile::Builder::new().prefix(".escidoc-rdf-").make_in(folder, |name| File::create_new(name))?;
    Ok(file.into_parts())
}

/// A writer that compresses into a file, and must be completed with [`Compressor::finish`]. The compression levels
/// favour speed, because dumps are large.
pub(super) enum Compressor {
    Plain(File),
    Gzip(GzEncoder<File>),
    Bzip2(BzEncoder<File>),
    Xz(Box<XzWriter<File>>),
    Zstd(zstd::Encoder<'static, File>),
    Zip(Box<ZipWriter<StreamWriter<File>>>),
}

impl Compressor {
    pub fn new(file: File, name: &FileName) -> io::Result<Self> {
        Ok(match name.compression {
            None => Self::Plain(file),
            Some(Compression::Gzip) => Self::Gzip(GzEncoder::new(file, flate2::Compression::new(3))),
            Some(Compression::Bzip2) => Self::Bzip2(BzEncoder::new(file, bzip2::Compression::default())),
            Some(Compression::Xz) => Self::Xz(Box::new(XzWriter::new(file, XzOptions::with_preset(2))?)),
            Some(Compression::Zstd) => Self::Zstd(zstd::Encoder::new(file, zstd::DEFAULT_COMPRESSION_LEVEL)?),
            Some(Compression::Zip) => {
                let mut archive = ZipWriter::new_stream(file);
                // The size is not known yet, and may be past 4 GB.
                let options = SimpleFileOptions::default().compression_level(Some(3)).large_file(true);
                archive.start_file(&name.unpacked, options)?;
                Self::Zip(Box::new(archive))
            }
        })
    }

    pub fn finish(self) -> io::Result<File> {
        match self {
            Self::Plain(file) => Ok(file),
            Self::Gzip(encoder) => encoder.finish(),
            Self::Bzip2(encoder) => encoder.finish(),
            Self::Xz(encoder) => encoder.finish(),
            Self::Zstd(encoder) => encoder.finish(),
            Self::Zip(archive) => Ok(archive.finish()?.into_inner()),
        }
    }
}

impl Write for Compressor {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Plain(file) => file.write(bytes),
            Self::Gzip(encoder) => encoder.write(bytes),
            Self::Bzip2(encoder) => encoder.write(bytes),
            Self::Xz(encoder) => encoder.write(bytes),
            Self::Zstd(encoder) => encoder.write(bytes),
            Self::Zip(archive) => archive.write(bytes),
        }
    }

    /// Does nothing, because flushing would only worsen the compression. [`Compressor::finish`] writes the rest.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Decompresses the first `length` bytes of a file that a [`Compressor`] wrote.
pub(super) fn decompress_start(file: File, name: &FileName, length: u64) -> io::Result<Vec<u8>> {
    let read_start = |source: &mut dyn Read| {
        let mut start = Vec::new();
        source.take(length).read_to_end(&mut start).map(|_| start)
    };
    let mut file = BufReader::new(file);
    match name.compression {
        None => read_start(&mut file),
        Some(Compression::Gzip) => read_start(&mut flate2::bufread::GzDecoder::new(file)),
        Some(Compression::Bzip2) => read_start(&mut bzip2::bufread::BzDecoder::new(file)),
        Some(Compression::Xz) => read_start(&mut lzma_rust2::XzReader::new(file, false)),
        Some(Compression::Zstd) => read_start(&mut zstd::Decoder::with_buffer(file)?),
        Some(Compression::Zip) => match zip::ZipArchive::new(file)? {
            mut archive if archive.len() == 1 => read_start(&mut archive.by_index(0)?),
            _ => Err(io::Error::other("the archive has several files")),
        },
    }
}

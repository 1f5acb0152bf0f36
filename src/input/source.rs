//! The sources of records: files, folders, standard input, bytes in memory and readers.

use super::decompress::{Codec, DecompressionLimit, sniff};
use super::zip_extent::is_zip;
use crate::findings::{Code, Finding};
use crate::graph::read::file_iri;
use std::fmt;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// Where records come from: XML or JSON, perhaps compressed, or in a zip or tar archive.
#[derive(Clone, Debug)]
pub struct Input {
    pub(super) file: InputFile,
    pub(super) excluded: Vec<PathBuf>,
}

impl Input {
    fn new(file: InputFile) -> Self {
        Self { file, excluded: Vec::new() }
    }

    /// A file, or a folder that is walked in sorted order.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self::new(InputFile::Path(path.into()))
    }

    /// The standard input, which findings call `-`.
    pub fn stdin() -> Self {
        Self::new(InputFile::Stdin)
    }

    /// Bytes in memory, which findings call `name`.
    pub fn bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self::new(InputFile::Bytes(name.into().into(), bytes.into().into()))
    }

    /// Bytes from any reader, which findings call `name`. They are read as they are needed, and only
    /// once: a second job with this input, or with a clone of it, gets a finding.
    ///
    /// ```
    /// use escidoc_rdf::{Input, Pipeline, Settings};
    ///
    /// let input = Input::reader("units", std::fs::File::open("examples/records/units.xml")?);
    /// let summary = Pipeline::new(Settings::new())?.validate(&[input], &mut ())?;
    /// assert_eq!(summary.written, 4);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        let reader = OnceReader(Arc::new(Mutex::new(Some(Box::new(reader)))));
        Self::new(InputFile::Reader(name.into().into(), reader))
    }

    /// Passes over this file or folder inside an input folder, such as the output of an earlier run.
    #[must_use]
    pub fn excluding(mut self, path: impl Into<PathBuf>) -> Self {
        self.excluded.push(path.into());
        self
    }
}

/// One file, not yet opened.
#[derive(Clone, Debug)]
pub(crate) enum InputFile {
    Path(PathBuf),
    Stdin,
    Bytes(Arc<str>, Arc<[u8]>),
    Reader(Arc<str>, OnceReader),
}

/// A shared reader that only the first caller can take.
#[derive(Clone)]
pub(crate) struct OnceReader(Arc<Mutex<Option<Box<dyn Read + Send>>>>);

impl fmt::Debug for OnceReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OnceReader").finish_non_exhaustive()
    }
}

impl InputFile {
    pub fn name(&self) -> String {
        match self {
            Self::Path(path) => path.display().to_string(),
            Self::Stdin => "-".to_owned(),
            Self::Bytes(name, _) | Self::Reader(name, _) => name.to_string(),
        }
    }

    pub fn iri(&self) -> String {
        file_iri(Path::new(&self.name()))
    }

    /// The size in bytes, or `None` for a stream. A missing file has the size 0.
    pub(super) fn size(&self) -> Option<u64> {
        match self {
            Self::Path(path) => path.metadata().map_or(Some(0), |data| data.is_file().then_some(data.len())),
            Self::Bytes(_, bytes) => Some(bytes.len() as u64),
            Self::Stdin | Self::Reader(..) => None,
        }
    }

    pub(super) fn open(&self) -> io::Result<Box<dyn Read>> {
        Ok(match self {
            Self::Path(path) => Box::new(File::open(path)?),
            Self::Stdin => Box::new(io::stdin()),
            Self::Bytes(_, bytes) => Box::new(Cursor::new(Arc::clone(bytes))),
            Self::Reader(_, OnceReader(reader)) => {
                let reader = reader.lock().unwrap_or_else(PoisonError::into_inner).take();
                reader.ok_or_else(|| io::Error::other("its reader has been read before"))?
            }
        })
    }

    /// Reads and decompresses the entire content. A zip archive must contain exactly one file, which is returned.
    pub fn read_unpacked(&self) -> io::Result<Vec<u8>> {
        let limit = DecompressionLimit::default();
        limit.reset();
        let (start, mut stream) = sniff(limit.count_input(self.open()?))?;
        if let Some(codec) = Codec::of_stream(&start) {
            return read_all(limit.limit_output(codec.decoder(stream)?));
        }
        let content = read_all(&mut stream)?;
        if !is_zip(&start) {
            return Ok(content);
        }
        let mut archive = zip::ZipArchive::new(Cursor::new(content))?;
        if archive.len() != 1 {
            return Err(io::Error::other("an archive with an RDF extension must hold exactly one file"));
        }
        read_all(limit.limit_output(archive.by_index(0)?))
    }
}

fn read_all(mut source: impl Read) -> io::Result<Vec<u8>> {
    let mut content = Vec::new();
    source.read_to_end(&mut content)?;
    Ok(content)
}

/// Converts an I/O error into a finding about the file.
pub(crate) fn unreadable(error: &io::Error) -> Finding {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => Finding::new(Code::CutOff, "The file is cut off; export or copy it again"),
        io::ErrorKind::FileTooLarge => Finding::new(Code::LimitExceeded, error.to_string()),
        _ => Finding::new(Code::UnreadableFile, format!("The file cannot be read: {error}")),
    }
}

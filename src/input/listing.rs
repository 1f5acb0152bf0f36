//! Expands a job's inputs into a list of files, before any of them is read.

use super::decompress::DecompressionLimit;
use super::raw_record::{Emit, InputEvent, Stopped};
use super::source::{Input, InputFile, unreadable};
use super::unpack::{Unpacker, is_hidden};
use crate::file_name::FileName;
use crate::findings::{Code, Finding};
use crate::record::NamespaceRegistry;
use std::path::{Path, PathBuf};
use walkdir::{DirEntry, WalkDir};

/// The files that a job reads, in order.
pub(crate) struct InputFiles {
    /// Each file, or a finding about a folder that is empty or cannot be read.
    files: Vec<Result<InputFile, Box<Finding>>>,
    size: Option<u64>,
    limit: DecompressionLimit,
}

impl InputFiles {
    pub fn new(inputs: &[Input]) -> Self {
        let mut listing = Self { files: Vec::new(), size: Some(0), limit: DecompressionLimit::default() };
        for input in inputs {
            match &input.file {
                InputFile::Path(path) if path.is_dir() => listing.add_folder(path, &input.excluded),
                file => listing.add_file(file.clone()),
            }
        }
        listing
    }

    /// The total size of the files, or `None` if one of them is a stream.
    pub fn size(&self) -> Option<u64> {
        self.size
    }

    pub fn bytes_read(&self) -> u64 {
        self.limit.bytes_read()
    }

    fn add_file(&mut self, file: InputFile) {
        self.size = self.size.and_then(|sum| Some(sum + file.size()?));
        self.files.push(Ok(file));
    }

    fn add_finding(&mut self, finding: Finding, path: &Path) {
        self.files.push(Err(Box::new(finding.at(&path.display().to_string(), 1))));
    }

    fn add_folder(&mut self, folder: &Path, excluded: &[PathBuf]) {
        let files_before = self.files.len();
        for entry in walk(folder, excluded) {
            match entry {
                Ok(entry) if entry.file_type().is_file() => self.add_file(InputFile::Path(entry.into_path())),
                Ok(_) => {}
                Err(error) => {
                    let path = error.path().unwrap_or(folder).to_owned();
                    self.add_finding(unreadable(&error.into()), &path);
                }
            }
        }
        if self.files.len() == files_before {
            self.add_finding(Finding::new(Code::NoRecord, "The folder holds no file, and so no record"), folder);
        }
    }

    /// Splits every file into raw records and emits them. If `accepts_rdf` is set, a file with an RDF extension is
    /// emitted unopened instead, as [`InputEvent::Graph`].
    pub fn read(&self, names: &NamespaceRegistry, accepts_rdf: bool, emit: Emit<'_>) -> Result<(), Stopped> {
        for file in &self.files {
            let file = match file {
                Ok(file) => file,
                Err(finding) => {
                    emit(InputEvent::Finding(finding.clone()))?;
                    continue;
                }
            };
            let syntax = if accepts_rdf { FileName::of(Path::new(&file.name())).rdf_syntax() } else { None };
            match syntax {
                Some(syntax) => emit(InputEvent::Graph(file.clone(), syntax))?,
                None => Unpacker::new(names, &self.limit, emit).read_file(file)?,
            }
        }
        Ok(())
    }
}

impl Input {
    /// Whether a job with this input would read `file`, under any name or through a symbolic link.
    pub fn includes(&self, file: &Path) -> bool {
        let Ok(real_path) = file.canonicalize() else { return false };
        match &self.file {
            InputFile::Path(path) => walk(path, &self.excluded).flatten().any(|entry| resolves_to(&entry, &real_path)),
            InputFile::Stdin => Path::new("/dev/stdin").canonicalize().is_ok_and(|path| path == real_path),
            InputFile::Bytes(..) | InputFile::Reader(..) => false,
        }
    }
}

/// Lists everything below `root` in sorted order, except hidden and excluded entries.
fn walk(root: &Path, excluded: &[PathBuf]) -> impl Iterator<Item = Result<DirEntry, walkdir::Error>> + use<> {
    let excluded: Vec<PathBuf> = excluded.iter().filter_map(|path| path.canonicalize().ok()).collect();
    let is_wanted = move |entry: &DirEntry| {
        let is_excluded = excluded.iter().any(|real_path| resolves_to(entry, real_path));
        entry.depth() == 0 || !is_excluded && !is_hidden(&entry.file_name().to_string_lossy())
    };
    let entries = WalkDir::new(root).follow_links(true).sort_by(|a, b| a.file_name().cmp(b.file_name()));
    entries.into_iter().filter_entry(is_wanted)
}

/// Whether `real_path` is the canonical path of the entry.
fn resolves_to(entry: &DirEntry, real_path: &Path) -> bool {
    // Canonicalising a path takes several system calls. Only a symbolic link can resolve to a different file name, so
    // most entries can be ruled out by their name.
    let may_match = entry.depth() == 0 || entry.path_is_symlink() || Some(entry.file_name()) == real_path.file_name();
    may_match && entry.path().canonicalize().is_ok_and(|path| path == real_path)
}

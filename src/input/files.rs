//! Finds the files, opens archives and tells each format from its content.

use super::window::Window;
use super::{Emit, Event, MAX_RECORD_BYTES, Stopped, encoding, json, xml};
use crate::finding::{Finding, shortened};
use crate::graph::read::{file_iri, format_of};
use crate::record::Names;
use flate2::read::MultiGzDecoder;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const MAX_ARCHIVE_DEPTH: usize = 4;
/// Exports shrink to a tenth or a fiftieth. Deflate's own limit is a thousandth.
const MAX_EXPANSION: u64 = 500;
const GZIP: &[u8] = b"\x1F\x8B";

/// Where records come from: XML or JSON, perhaps in a gzip, zip or tar archive.
#[derive(Clone, Debug)]
pub struct Input(Origin);

#[derive(Clone, Debug)]
enum Origin {
    Path(PathBuf),
    Stdin,
    Bytes(String, Arc<[u8]>),
}

impl Input {
    /// A file, or a folder that is walked in sorted order.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self(Origin::Path(path.into()))
    }

    /// The standard input, which findings call `-`.
    pub fn stdin() -> Self {
        Self(Origin::Stdin)
    }

    /// Bytes in memory, which findings call `name`.
    pub fn bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self(Origin::Bytes(name.into(), bytes.into().into()))
    }
}

/// One file, not yet opened.
#[derive(Clone)]
pub(crate) struct Source(Origin);

impl Source {
    pub fn name(&self) -> String {
        match &self.0 {
            Origin::Path(path) => path.display().to_string(),
            Origin::Stdin => "-".to_owned(),
            Origin::Bytes(name, _) => name.clone(),
        }
    }

    pub fn iri(&self) -> String {
        file_iri(Path::new(&self.name()))
    }

    fn open(&self) -> io::Result<Box<dyn Read>> {
        Ok(match &self.0 {
            Origin::Path(path) => Box::new(File::open(path)?),
            Origin::Stdin => Box::new(io::stdin()),
            Origin::Bytes(_, bytes) => Box::new(Cursor::new(Arc::clone(bytes))),
        })
    }

    /// The content, with gzip undone.
    pub fn open_plain(&self) -> io::Result<Box<dyn Read>> {
        let budget = Budget::default();
        let (start, whole) = sniffed(Counted { source: self.open()?, budget: budget.clone() })?;
        if start.starts_with(GZIP) {
            return Ok(Box::new(Expanded { source: MultiGzDecoder::new(whole), budget }));
        }
        Ok(Box::new(whole))
    }
}

/// All the files of a job. They are listed first, so that what the job writes is never read.
pub(crate) struct Listing {
    files: Vec<Result<Source, Finding>>,
    /// Their size together, where each has one.
    pub size: Option<u64>,
    budget: Budget,
}

impl Listing {
    pub fn new(inputs: &[Input]) -> Self {
        let mut listing = Self { files: Vec::new(), size: Some(0), budget: Budget::default() };
        for Input(origin) in inputs {
            match origin {
                Origin::Path(path) if path.is_dir() => listing.walk(path),
                _ => listing.add(origin.clone()),
            }
        }
        listing
    }

    fn add(&mut self, origin: Origin) {
        let size = match &origin {
            Origin::Path(path) => path.metadata().map_or(Some(0), |data| data.is_file().then_some(data.len())),
            Origin::Stdin => None,
            Origin::Bytes(_, bytes) => Some(bytes.len() as u64),
        };
        self.size = self.size.zip(size).map(|(sum, size)| sum + size);
        self.files.push(Ok(Source(origin)));
    }

    fn walk(&mut self, folder: &Path) {
        let before = self.files.len();
        let walk = walkdir::WalkDir::new(folder).follow_links(true).sort_by(|a, b| a.file_name().cmp(b.file_name()));
        for entry in walk.into_iter().filter_entry(|e| e.depth() == 0 || !is_hidden(&e.file_name().to_string_lossy())) {
            match entry {
                Ok(entry) if entry.file_type().is_file() => self.add(Origin::Path(entry.into_path())),
                Ok(_) => {}
                Err(error) => {
                    let name = error.path().unwrap_or(folder).display().to_string();
                    self.files.push(Err(unreadable(&error.into()).at(&name, 1)));
                }
            }
        }
        if self.files.len() == before {
            let finding = Finding::loss("no-record", "The folder holds no file, and so no record");
            self.files.push(Err(finding.at(&folder.display().to_string(), 1)));
        }
    }

    pub fn bytes_read(&self) -> u64 {
        self.budget.0.read.load(Relaxed)
    }

    /// With `graphs`, a file whose extension names an RDF format is handed on unopened.
    pub fn read(&self, names: &Names, graphs: bool, emit: Emit<'_>) -> Result<(), Stopped> {
        let mut reader = Reader { names, emit, budget: self.budget.clone(), documents: 0 };
        for file in &self.files {
            match file {
                Ok(source) if graphs && format_of(&source.name()).is_some() => {
                    (reader.emit)(Event::Graph(source.clone()))?;
                }
                Ok(source) => {
                    self.budget.0.allowed.store(MAX_RECORD_BYTES as u64, Relaxed);
                    let name = source.name();
                    match source.open() {
                        Ok(source) => reader.stream(&mut Counted { source, budget: self.budget.clone() }, &name, 0)?,
                        Err(error) => reader.report(unreadable(&error), &name)?,
                    }
                }
                Err(finding) => (reader.emit)(Event::Finding(Box::new(finding.clone())))?,
            }
        }
        Ok(())
    }
}

fn is_hidden(name: &str) -> bool {
    name.starts_with('.') && name != "." && name != ".." || name == "__MACOSX"
}

pub(crate) fn unreadable(error: &io::Error) -> Finding {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => Finding::loss("cut-off", "The file is cut off; export or copy it again"),
        io::ErrorKind::FileTooLarge => Finding::loss("limit-exceeded", error.to_string()),
        _ => Finding::loss("unreadable-file", format!("The file cannot be read: {error}")),
    }
}

/// The first bytes of a stream, and the whole of it.
fn sniffed<R: Read>(mut source: R) -> io::Result<(Vec<u8>, impl Read)> {
    let mut start = Vec::with_capacity(512);
    source.by_ref().take(512).read_to_end(&mut start)?;
    Ok((start.clone(), Cursor::new(start).chain(source)))
}

struct Reader<'a> {
    names: &'a Names,
    emit: Emit<'a>,
    budget: Budget,
    documents: u64,
}

impl Reader<'_> {
    fn report(&mut self, finding: Finding, name: &str) -> Result<(), Stopped> {
        self.documents += 1;
        (self.emit)(Event::Finding(Box::new(finding.at(name, 1))))
    }

    fn stream(&mut self, source: &mut dyn Read, name: &str, depth: usize) -> Result<(), Stopped> {
        let (start, mut whole) = match sniffed(source) {
            Ok(both) => both,
            Err(error) => return self.report(unreadable(&error), name),
        };
        let before = self.documents;
        let is_tar = start.get(257..262) == Some(b"ustar") && start[..257].contains(&0);
        let outcome = if depth > MAX_ARCHIVE_DEPTH {
            let message = format!("The file is past the limit of {MAX_ARCHIVE_DEPTH} archives inside one another");
            Err(io::Error::new(io::ErrorKind::FileTooLarge, message))
        } else if start.starts_with(GZIP) {
            let mut plain = Expanded { source: MultiGzDecoder::new(whole), budget: self.budget.clone() };
            Ok(self.stream(&mut plain, name, depth + 1))
        } else if start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06") {
            self.zip(&mut whole, name, depth)
        } else if is_tar {
            self.tar(&mut whole, name, depth)
        } else {
            Ok(self.document(&start, &mut whole, name))
        };
        match outcome {
            Ok(Ok(())) if self.documents == before => {
                self.report(Finding::loss("no-record", "The archive holds no file, and so no record"), name)
            }
            Ok(result) => result,
            Err(error) => self.report(unreadable(&error), name),
        }
    }

    /// A member's path is only ever a label.
    fn member(&mut self, source: &mut dyn Read, archive: &str, path: &str, depth: usize) -> Result<(), Stopped> {
        if path.split('/').any(is_hidden) {
            return Ok(());
        }
        self.stream(source, &format!("{archive}/{}", shortened(path, 1000)), depth + 1)
    }

    fn zip(&mut self, source: &mut dyn Read, name: &str, depth: usize) -> io::Result<Result<(), Stopped>> {
        // A zip file's directory is at its end, and the source may be a pipe.
        let mut copy = tempfile::tempfile()?;
        io::copy(source, &mut copy)?;
        copy.rewind()?;
        let mut archive = zip::ZipArchive::new(BufReader::new(copy))?;
        let mut members: Vec<_> = (0..archive.len())
            .map(|index| (archive.name_for_index(index).and_then(Result::ok).unwrap_or_default().into_owned(), index))
            .collect();
        members.sort_by(|a, b| a.0.split('/').cmp(b.0.split('/')));
        for (path, index) in members {
            let result = match archive.by_index(index) {
                Ok(member) if !member.is_file() => Ok(()),
                Ok(source) => self.member(&mut Expanded { source, budget: self.budget.clone() }, name, &path, depth),
                Err(error) => self.report(unreadable(&error.into()), &format!("{name}/{path}")),
            };
            if result.is_err() || self.budget.is_spent() {
                return Ok(result);
            }
        }
        Ok(Ok(()))
    }

    fn tar(&mut self, source: &mut dyn Read, name: &str, depth: usize) -> io::Result<Result<(), Stopped>> {
        let mut archive = tar::Archive::new(source);
        for member in archive.entries()? {
            let mut member = member?;
            let path = String::from_utf8_lossy(&member.path_bytes()).into_owned();
            if member.header().entry_type().is_file() && self.member(&mut member, name, &path, depth).is_err() {
                return Ok(Err(Stopped));
            }
        }
        // Only at its very end does gzip tell whether the content was whole.
        io::copy(&mut archive.into_inner(), &mut io::sink())?;
        Ok(Ok(()))
    }

    fn document(&mut self, start: &[u8], source: &mut dyn Read, name: &str) -> Result<(), Stopped> {
        self.documents += 1;
        match encoding::of_stream(start) {
            Ok(None) => self.text(source, name, start.starts_with(b"\xEF\xBB\xBF").then_some(encoding_rs::UTF_8)),
            Ok(Some(found)) => {
                self.text(&mut encoding::Transcoder::new(BufReader::new(source), found), name, Some(found))
            }
            Err(found) => {
                let message = format!("The file's encoding is {found}, which is not supported; save it as UTF-8");
                self.report(Finding::loss("wrong-encoding", message), name)
            }
        }
    }

    /// `marked` is the encoding that the first bytes show. The source is then UTF-8.
    fn text(
        &mut self,
        source: &mut dyn Read,
        name: &str,
        marked: Option<&'static encoding_rs::Encoding>,
    ) -> Result<(), Stopped> {
        let mut window = Window::new(source, 1);
        let start = window.peek(0, 4);
        let indented =
            start.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(start).first().is_some_and(u8::is_ascii_whitespace);
        let file: Arc<str> = name.into();
        let fault = match window.skip_blank() {
            Some(b'<') => xml::cut(&mut window, &file, self.names, marked, indented, self.emit)?,
            Some(b'{' | b'[') => json::cut(&mut window, &file, self.emit)?,
            Some(_) => {
                let start = shortened(&String::from_utf8_lossy(window.peek(0, 200)), 40);
                let message =
                    format!("The file is neither XML nor JSON, and holds no record; it begins with {start:?}");
                Some(Finding::loss("unknown-format", message).at(name, window.line))
            }
            None => Some(Finding::loss("empty-file", "The file is empty, and holds no record").at(name, 1)),
        };
        match window.failure.map(|error| unreadable(&error).at(name, window.line)).or(fault) {
            Some(finding) => (self.emit)(Event::Finding(Box::new(finding))),
            None => Ok(()),
        }
    }
}

/// Each byte that is read allows [`MAX_EXPANSION`] bytes to be unpacked, through any number of archives.
#[derive(Clone, Default)]
struct Budget(Arc<Counts>);

#[derive(Default)]
struct Counts {
    read: AtomicU64,
    allowed: AtomicU64,
}

impl Budget {
    fn is_spent(&self) -> bool {
        self.0.allowed.load(Relaxed) == 0
    }
}

struct Counted<R> {
    source: R,
    budget: Budget,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.source.read(out)?;
        self.budget.0.read.fetch_add(length as u64, Relaxed);
        self.budget.0.allowed.fetch_add(length as u64 * MAX_EXPANSION, Relaxed);
        Ok(length)
    }
}

struct Expanded<R> {
    source: R,
    budget: Budget,
}

impl<R: Read> Read for Expanded<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.source.read(out)?;
        let allowed = &self.budget.0.allowed;
        allowed.store(allowed.load(Relaxed).saturating_sub(length as u64), Relaxed);
        if length > 0 && self.budget.is_spent() {
            let message = format!("The archive is past the limit: it unpacks to over {MAX_EXPANSION} times its size");
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        Ok(length)
    }
}

//! Recognises archives and compressed files by their content, and passes the documents in them to the splitter.
//!
//! Every byte of a file is accounted for. Archives of the same kind that were concatenated with `cat` are all read.
//! Any other data after the end of an archive is reported as a loss, because it may have contained records.

use super::decompress::{Codec, DecompressionLimit, sniff};
use super::raw_record::{Emit, Stopped};
use super::source::{InputFile, unreadable};
use super::{format, zip_extent};
use crate::findings::{Code, Finding};
use crate::record::NamespaceRegistry;
use crate::text::shortened;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use tar::EntryType;

const MAX_ARCHIVE_DEPTH: usize = 4;

pub(super) fn is_hidden(name: &str) -> bool {
    name.starts_with('.') && name != "." && name != ".." || name == "__MACOSX"
}

fn is_tar(start: &[u8]) -> bool {
    // A text file may also have `ustar` at this offset, but it has no zero byte before it.
    start.get(257..262) == Some(b"ustar") && start[..257].contains(&0)
}

/// Why unpacking a stream ended early.
enum UnpackError {
    Stopped,
    Unreadable(io::Error),
}

impl From<Stopped> for UnpackError {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

impl From<io::Error> for UnpackError {
    fn from(error: io::Error) -> Self {
        Self::Unreadable(error)
    }
}

fn trailing_data() -> UnpackError {
    io::Error::other("something else follows the end of the archive; give each file by itself").into()
}

/// Identifies a stream, which is a file or a member of an archive.
#[derive(Clone, Copy)]
struct StreamLocation<'a> {
    /// The name that findings use for it.
    name: &'a str,
    /// The number of archives and compression layers around it.
    depth: usize,
}

/// Unpacks one input file recursively.
pub(super) struct Unpacker<'a> {
    names: &'a NamespaceRegistry,
    limit: &'a DecompressionLimit,
    emit: Emit<'a>,
    /// The number of documents read or reported so far. An archive that does not increase it is empty.
    documents: u64,
}

impl<'a> Unpacker<'a> {
    pub fn new(names: &'a NamespaceRegistry, limit: &'a DecompressionLimit, emit: Emit<'a>) -> Self {
        Self { names, limit, emit, documents: 0 }
    }

    pub fn read_file(&mut self, file: &InputFile) -> Result<(), Stopped> {
        let name = file.name();
        self.limit.reset();
        match file.open() {
            Ok(source) => {
                self.read_stream(&mut self.limit.count_input(source), StreamLocation { name: &name, depth: 0 })
            }
            Err(error) => self.report(unreadable(&error), &name),
        }
    }

    fn report(&mut self, finding: Finding, name: &str) -> Result<(), Stopped> {
        self.documents += 1;
        (self.emit)(finding.at(name, 1).into())
    }

    fn read_stream(&mut self, source: &mut dyn Read, location: StreamLocation<'_>) -> Result<(), Stopped> {
        let documents_before = self.documents;
        match self.read_by_format(source, location) {
            Ok(()) if self.documents == documents_before => {
                self.report(Finding::new(Code::NoRecord, "The archive holds no file, and so no record"), location.name)
            }
            Ok(()) => Ok(()),
            Err(UnpackError::Unreadable(error)) => self.report(unreadable(&error), location.name),
            Err(UnpackError::Stopped) => Err(Stopped),
        }
    }

    fn read_by_format(&mut self, source: &mut dyn Read, location: StreamLocation<'_>) -> Result<(), UnpackError> {
        let (start, mut stream) = sniff(source)?;
        if location.depth > MAX_ARCHIVE_DEPTH {
            let message = format!("The file is past the limit of {MAX_ARCHIVE_DEPTH} archives inside one another");
            Err(io::Error::new(io::ErrorKind::FileTooLarge, message).into())
        } else if let Some(codec) = Codec::of_stream(&start) {
            let inside = StreamLocation { depth: location.depth + 1, ..location };
            Ok(self.read_stream(&mut self.limit.limit_output(codec.decoder(stream)?), inside)?)
        } else if zip_extent::is_zip(&start) {
            self.read_zips(&mut stream, location)
        } else if is_tar(&start) {
            self.read_tars(&mut stream, location)
        } else {
            self.documents += 1;
            Ok(format::split_document(&start, &mut stream, location.name, self.names, self.emit)?)
        }
    }

    /// Reads one member of an archive. Its path only labels findings, and is never used to access the file system.
    fn read_member(&mut self, source: &mut dyn Read, archive: StreamLocation<'_>, path: &str) -> Result<(), Stopped> {
        if path.split('/').any(is_hidden) {
            return Ok(());
        }
        let name = format!("{}/{}", archive.name, shortened(path, 1000));
        self.read_stream(source, StreamLocation { name: &name, depth: archive.depth + 1 })
    }

    fn read_zips(&mut self, source: &mut dyn Read, location: StreamLocation<'_>) -> Result<(), UnpackError> {
        // A zip archive's central directory is at its end, and the source may be a pipe, so we need a seekable copy.
        let mut copy = tempfile::tempfile()?;
        let length = io::copy(source, &mut copy)?;
        let mut start = 0;
        loop {
            let extent = zip_extent::find(&mut copy, start)?;
            // If no matching end record is found, the zip crate gets the rest of the file. It either copes or reports
            // what is wrong.
            let end = extent.as_ref().map_or(length, |extent| extent.end);
            copy.seek(SeekFrom::Start(start))?;
            self.read_zip((&copy).take(end - start), extent.and_then(|extent| extent.members), location)?;
            if self.limit.is_exceeded() {
                return Ok(());
            }
            copy.seek(SeekFrom::Start(end))?;
            let mut rest = BufReader::new(&copy);
            start = end + skip_padding(&mut rest)?;
            match sniff(rest)?.0.as_slice() {
                [] => return Ok(()),
                next if zip_extent::is_zip(next) => {}
                _ => return Err(trailing_data()),
            }
        }
    }

    fn read_zip(
        &mut self,
        source: impl Read + Seek,
        declared_members: Option<usize>,
        location: StreamLocation<'_>,
    ) -> Result<(), UnpackError> {
        let mut archive = zip::ZipArchive::new(BufReader::new(source)).map_err(io::Error::from)?;
        let path_of = |index| archive.name_for_index(index).and_then(Result::ok).unwrap_or_default().into_owned();
        let mut members: Vec<(String, usize)> = (0..archive.len()).map(|index| (path_of(index), index)).collect();
        // Use the order in which the unpacked folder would be read.
        members.sort_by(|(a, _), (b, _)| a.split('/').cmp(b.split('/')));
        for (path, index) in members {
            match archive.by_index(index) {
                Ok(member) if !member.is_file() => {}
                Ok(member) => self.read_member(&mut self.limit.limit_output(member), location, &path)?,
                Err(error) => self.report(unreadable(&error.into()), &format!("{}/{path}", location.name))?,
            }
            if self.limit.is_exceeded() {
                return Ok(());
            }
        }
        if archive.offset() > 0 {
            return Err(io::Error::other("a damaged archive stands before the one that was read").into());
        }
        if declared_members.is_some_and(|declared| declared > archive.len()) {
            return Err(io::Error::other("several members have one name, and only the last was read").into());
        }
        Ok(())
    }

    fn read_tars(&mut self, source: &mut dyn Read, location: StreamLocation<'_>) -> Result<(), UnpackError> {
        let mut rest = BufReader::new(source);
        let mut start = Vec::new();
        loop {
            self.read_tar(Cursor::new(start).chain(&mut rest), location)?;
            // An archive ends with two blocks of zeros, of which the tar crate has read the first.
            if skip_padding(&mut rest)? == 0 {
                return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
            }
            start = sniff(&mut rest)?.0;
            if start.is_empty() {
                return Ok(());
            } else if !is_tar(&start) {
                return Err(trailing_data());
            }
        }
    }

    fn read_tar(&mut self, source: impl Read, location: StreamLocation<'_>) -> Result<(), UnpackError> {
        for member in tar::Archive::new(source).entries()? {
            let mut member = member?;
            let path = String::from_utf8_lossy(&member.path_bytes()).into_owned();
            match member.header().entry_type() {
                EntryType::Regular | EntryType::Continuous => self.read_member(&mut member, location, &path)?,
                // The holes of a sparse file can expand to any size.
                EntryType::GNUSparse => self.read_member(&mut self.limit.limit_output(member), location, &path)?,
                _ => {}
            }
        }
        Ok(())
    }
}

/// Skips the zero bytes that pad an archive to a whole block, and returns their number.
fn skip_padding(source: &mut impl BufRead) -> io::Result<u64> {
    let mut skipped = 0;
    loop {
        let zeros = source.fill_buf()?.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(skipped);
        }
        source.consume(zeros);
        skipped += zeros as u64;
    }
}

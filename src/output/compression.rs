//! Packs a file as its name says, and unpacks one again. The levels are quick ones, since dumps are large.

use crate::file_name::{Compression, FileName};
use bzip2::write::BzEncoder;
use flate2::write::GzEncoder;
use lzma_rust2::{XzOptions, XzWriter};
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use zip::write::{SimpleFileOptions, StreamWriter, ZipWriter};

/// A writer to a file that must be told of its end.
pub(super) enum Packer {
    Plain(File),
    Gzip(GzEncoder<File>),
    Bzip2(BzEncoder<File>),
    Xz(Box<XzWriter<File>>),
    Zstd(zstd::Encoder<'static, File>),
    Zip(Box<ZipWriter<StreamWriter<File>>>),
}

impl Packer {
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

impl Write for Packer {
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

    /// Flushing a compressor would only cost space. All is written by [`Packer::finish`].
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The first bytes that were given to the [`Packer`] of a file.
pub(super) fn unpacked_start(file: File, name: &FileName, length: u64) -> io::Result<Vec<u8>> {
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

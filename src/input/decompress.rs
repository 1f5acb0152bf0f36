//! x

use super::limits::MAX_RECORD_BYTES;
use std::io::{self, BufReader, Cursor, Read};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// `xz -9` needs 65 MB. A header that asks for far more must not exhaust the memory.
const MAX_XZ_MEMORY_KB: u32 = 512 << 10;

/// A format that compresses one stream. A zip file is an archive instead.
#[derive(Clone, Copy)]
pub(super) enum Codec {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Codec {
    /// Recognises the format by its magic number.
    pub fn of_stream(start: &[u8]) -> Option<Self> {
        match start {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // The second is a skippable frame, with which `pzstd` begins.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    /// Reads all streams that are joined in `compressed`. Anything else after them is an error.
    pub fn decoder<'a>(self, compressed: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Self::Gzip => Box::new(flate2::read::MultiGzDecoder::new(compressed)),
            Self::Bzip2 => Box::new(bzip2::read::MultiBzDecoder::new(compressed)),
            Self::Xz => {
                Box::new(lzma_rust2::XzReader::new_mem_limit(BufReader::new(compressed), true, MAX_XZ_MEMORY_KB))
            }
            Self::Zstd => Box::new(zstd::Decoder::new(compressed)?),
        })
    }
}

/// Exports shrink to a tenth or a fiftieth. Deflate's own limit is a thousandth.
const MAX_COMPRESSION_RATIO: u64 = 500;
/// Enough to tell any format, and tar's whole header.
const SNIFFED_BYTES: usize = 512;

/// One thread reads. The counts are atomic because another one shows the progress.
#[derive(Default)]
pub(super) struct DecompressionLimit {
    bytes_read: AtomicU64,
    remaining: AtomicU64,
}

impl DecompressionLimit {
    /// Begins a file, which may unpack to one record's worth whatever its size.
    pub fn reset(&self) {
        self.remaining.store(MAX_RECORD_BYTES as u64, Relaxed);
    }

    /// The bytes read from all files.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    pub fn is_exceeded(&self) -> bool {
        self.remaining.load(Relaxed) == 0
    }

    pub fn count_input<R: Read>(&self, file: R) -> CountingReader<'_, R> {
        CountingReader { source: file, limit: self }
    }

    pub fn limit_output<R: Read>(&self, decompressed: R) -> LimitedReader<'_, R> {
        LimitedReader { source: decompressed, limit: self }
    }
}

pub(super) struct CountingReader<'a, R> {
    source: R,
    limit: &'a DecompressionLimit,
}

impl<R: Read> Read for CountingReader<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.source.read(out)?;
        self.limit.bytes_read.fetch_add(length as u64, Relaxed);
        self.limit.remaining.fetch_add(length as u64 * MAX_COMPRESSION_RATIO, Relaxed);
        Ok(length)
    }
}

pub(super) struct LimitedReader<'a, R> {
    source: R,
    limit: &'a DecompressionLimit,
}

impl<R: Read> Read for LimitedReader<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.source.read(out)?;
        let remaining = self.limit.remaining.load(Relaxed).saturating_sub(length as u64);
        self.limit.remaining.store(remaining, Relaxed);
        if length > 0 && remaining == 0 {
            let message =
                format!("The archive is past the limit: it unpacks to over {MAX_COMPRESSION_RATIO} times its size");
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        Ok(length)
    }
}

/// The first bytes of a stream, and the whole of it.
pub(super) fn sniff<R: Read>(mut source: R) -> io::Result<(Vec<u8>, impl Read)> {
    let mut start = Vec::with_capacity(SNIFFED_BYTES);
    source.by_ref().take(SNIFFED_BYTES as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Cursor::new(start).chain(source)))
}

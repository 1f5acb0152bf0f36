//! Decompresses streams, in any of the formats that an output file can have, and guards against decompression bombs.
//!
//! The guard is a limit on the ratio of decompressed bytes to bytes read from the file. All nested archives in a file
//! share one limit, so nesting does not multiply the ratio.

use super::limits::MAX_RECORD_BYTES;
use std::io::{self, BufReader, Cursor, Read};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// The memory limit of the xz decoder. `xz -9` needs 65 MB, but a header can ask for enough to exhaust the memory.
const MAX_XZ_MEMORY_KB: u32 = 512 << 10;
/// Real exports have a ratio of 10 to 50. The most that Deflate can reach is about 1,000.
const MAX_COMPRESSION_RATIO: u64 = 500;
/// Enough to recognise any format, including a whole tar header.
const SNIFFED_BYTES: usize = 512;

/// A compression format for a single stream. Zip is not among them, because it is an archive format.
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

    /// Returns a reader that decompresses all concatenated streams in `compressed`. Other trailing data is an error.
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

/// Limits the number of decompressed bytes to [`MAX_COMPRESSION_RATIO`] times the number of bytes read.
///
/// A [`CountingReader`] around the file raises the allowance, and a [`LimitedReader`] around each decoder uses it up.
/// Only one thread reads; the counters are atomic because another thread reports the progress.
#[derive(Default)]
pub(super) struct DecompressionLimit {
    bytes_read: AtomicU64,
    /// How many more bytes the current file may decompress to.
    remaining: AtomicU64,
}

impl DecompressionLimit {
    /// Starts a new file. However small it is, it may decompress to the maximum size of one record.
    pub fn reset(&self) {
        self.remaining.store(MAX_RECORD_BYTES as u64, Relaxed);
    }

    /// The number of bytes read from all files, before decompression.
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

/// Counts the bytes read from a file, and raises the allowance of its [`DecompressionLimit`] accordingly.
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

/// Counts decompressed bytes against a [`DecompressionLimit`], and fails when the limit is exceeded.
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

/// Returns the first bytes of a stream, and a reader of the entire stream that includes those bytes.
pub(super) fn sniff<R: Read>(mut source: R) -> io::Result<(Vec<u8>, impl Read)> {
    let mut start = Vec::with_capacity(SNIFFED_BYTES);
    source.by_ref().take(SNIFFED_BYTES as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Cursor::new(start).chain(source)))
}

//! Decompresses a stream in any of the formats that an output file can have.

use std::io::{self, BufReader, Read};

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

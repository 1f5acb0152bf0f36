//! Finds the end of a zip archive. The zip crate looks for the last end record in a file, so by itself it would skip
//! the first of two concatenated archives.
//!
//! An archive ends with the 22-byte "end of central directory" record (EOCD) and a comment. All numbers are
//! little-endian:
//!
//! | offset | bytes | content |
//! | --- | --- | --- |
//! | 0 | 4 | `PK\5\6` |
//! | 10 | 2 | the number of members |
//! | 12 | 4 | the size of the central directory, which precedes this record |
//! | 16 | 4 | the directory's offset in the archive |
//! | 20 | 2 | the length of the comment |
//!
//! In a Zip64 archive, a Zip64 EOCD of at least 56 bytes and then a 20-byte locator precede that record. The locator
//! begins with `PK\6\7`, and has the offset of the Zip64 EOCD in its bytes 8 to 15.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

const EOCD_SIGNATURE: &[u8] = b"PK\x05\x06";
const EOCD_BYTES: usize = 22;
const ZIP64_LOCATOR_SIGNATURE: &[u8] = b"PK\x06\x07";
const ZIP64_LOCATOR_BYTES: usize = 20;
const ZIP64_EOCD_BYTES: u64 = 56;
const CHUNK_BYTES: usize = 256 << 10;

/// Where an archive ends, and what its end record declares.
pub(super) struct ZipExtent {
    /// The file offset of the first byte after the archive.
    pub end: u64,
    /// The declared number of members. It is `None` for a Zip64 archive.
    pub members: Option<usize>,
}

/// The extent of the archive that begins at `start`.
pub(super) fn find(file: &mut File, start: u64) -> io::Result<Option<ZipExtent>> {
    let mut chunk = Vec::new();
    let mut chunk_offset = 0;
    loop {
        chunk.clear();
        file.seek(SeekFrom::Start(start + chunk_offset))?;
        file.by_ref().take(CHUNK_BYTES as u64).read_to_end(&mut chunk)?;
        for at in memchr::memmem::find_iter(&chunk, EOCD_SIGNATURE) {
            if let Some(extent) = ending_at(&chunk, at, chunk_offset) {
                return Ok(Some(ZipExtent { end: start + extent.end, ..extent }));
            }
        }
        if chunk.len() < CHUNK_BYTES {
            return Ok(None);
        }
        // Chunks overlap, so that one of them contains both the locator and the EOCD in full.
        chunk_offset += (CHUNK_BYTES - ZIP64_LOCATOR_BYTES - EOCD_BYTES) as u64;
    }
}

/// Returns the extent if the EOCD at `at` belongs to this archive. The EOCD of a nested archive is ruled out because
/// its offsets do not match its position.
fn ending_at(chunk: &[u8], at: usize, chunk_offset: u64) -> Option<ZipExtent> {
    let record = chunk.get(at..at + EOCD_BYTES)?;
    let offset = chunk_offset + at as u64;
    let end = offset + EOCD_BYTES as u64 + little_endian(&record[20..22]);
    if little_endian(&record[16..20]) + little_endian(&record[12..16]) == offset {
        return Some(ZipExtent { end, members: Some(little_endian(&record[10..12]) as usize) });
    }
    let locator = chunk[at.checked_sub(ZIP64_LOCATOR_BYTES)?..at].strip_prefix(ZIP64_LOCATOR_SIGNATURE)?;
    let zip64_eocd_end = little_endian(&locator[4..12]).checked_add(ZIP64_EOCD_BYTES)?;
    (zip64_eocd_end == offset - ZIP64_LOCATOR_BYTES as u64).then_some(ZipExtent { end, members: None })
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

pub(super) fn is_zip(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04") || start.starts_with(EOCD_SIGNATURE)
}

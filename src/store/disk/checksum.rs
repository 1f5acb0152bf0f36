//! Checksums of whole files, and JSON documents that carry their own. All are XXH3-64.

use crate::cancellation;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

pub(crate) const MISMATCH: &str = "it does not match its checksum";

/// The length and hash of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FileChecksum {
    pub length: u64,
    xxh3: u64,
}

impl FileChecksum {
    pub fn of_bytes(bytes: &[u8]) -> Self {
        Self { length: bytes.len() as u64, xxh3: xxh3_64(bytes) }
    }

    pub fn of_file(path: &Path) -> io::Result<Self> {
        let mut reader = BufReader::with_capacity(256 << 10, File::open(path)?);
        let mut hasher = Xxh3Default::new();
        let mut length = 0;
        loop {
            cancellation::check().map_err(|cancelled| io::Error::other(crate::Error::from(cancelled)))?;
            let chunk = reader.fill_buf()?;
            if chunk.is_empty() {
                return Ok(Self { length, xxh3: hasher.digest() });
            }
            hasher.update(chunk);
            let chunk_length = chunk.len();
            length += chunk_length as u64;
            reader.consume(chunk_length);
        }
    }
}

const ENVELOPE_START: &str = r#"{"checksum":""#;

fn envelope_head(content: &[u8]) -> String {
    format!(r#"{ENVELOPE_START}{:016x}","content":"#, xxh3_64(content))
}

/// Gives `{"checksum":"…","content":VALUE}`.
pub(crate) fn to_checksummed_json(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let content = serde_json::to_vec(value)?;
    Ok([envelope_head(&content).as_bytes(), &content, b"}"].concat())
}

/// Reads what [`to_checksummed_json`] wrote. A change to any byte of it is an error.
pub(crate) fn from_checksummed_json<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let (head, rest) = bytes.split_at_checked(envelope_head(b"").len()).ok_or(MISMATCH)?;
    let content =
        rest.strip_suffix(b"}").filter(|content| envelope_head(content).as_bytes() == head).ok_or(MISMATCH)?;
    serde_json::from_slice(content).map_err(|error| error.to_string())
}

/// As [`from_checksummed_json`], for a file that format 1 wrote as plain JSON.
///
/// A damaged envelope cannot pass for that, as long as `T` is a string or has a field that is required.
pub(crate) fn from_json_of_any_format<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    if bytes.starts_with(ENVELOPE_START.as_bytes()) {
        return from_checksummed_json(bytes);
    }
    serde_json::from_slice(bytes).map_err(|error| error.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flipped_bit_and_every_truncation_is_detected() {
        let whole = to_checksummed_json(&"2026-03-13").unwrap();
        assert_eq!(from_json_of_any_format::<String>(&whole).unwrap(), "2026-03-13");
        for bit in 0..whole.len() * 8 {
            let mut bytes = whole.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert!(from_json_of_any_format::<String>(&bytes).is_err());
            assert!(from_json_of_any_format::<String>(&whole[..bit / 8]).is_err());
        }
    }
}

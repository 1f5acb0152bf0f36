//! Saves each invalid or unreadable record that was left out as a file, which the user can repair and read again.

use crate::error::{AtPath, Result};
use crate::input::RawRecord;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

/// The folder that receives the rejected records.
pub(super) struct Rejects {
    folder: PathBuf,
}

impl Rejects {
    pub fn create(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).at(folder)?;
        Ok(Self { folder: folder.to_owned() })
    }

    /// Saves a record. An existing file is never overwritten, because the user may have repaired it since an earlier
    /// run.
    pub fn keep(&self, raw_record: &RawRecord) -> Result<()> {
        // A record that exceeds the size limit was never held in memory.
        if raw_record.bytes.is_empty() {
            return Ok(());
        }
        let (bytes, extension) = raw_record.to_document();
        let hash = xxhash_rust::xxh3::xxh3_64(&bytes) as u32;
        let path =
            self.folder.join(format!("{}-line{}-{hash:08x}.{extension}", stem(&raw_record.file), raw_record.line));
        let mut file = match File::create_new(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => return Ok(()),
            file => file.at(&path)?,
        };
        let written = file.write_all(&bytes);
        if written.is_err() {
            // A partial file would prevent the next run from writing the complete one.
            let _ = fs::remove_file(&path);
        }
        written.at(&path)
    }
}

/// The start of an input file's name, reduced to characters that are safe in a file name.
fn stem(file: &str) -> String {
    let name = file.rsplit('/').next().unwrap_or_default();
    let start = name.chars().take_while(|&c| c != '.').take(40);
    let safe: String = start.map(|c| if c.is_alphanumeric() { c } else { '-' }).collect();
    match safe.trim_matches('-') {
        "" => "input".to_owned(),
        stem => stem.to_owned(),
    }
}

//! Keeps the records that were left out, each as a file that can be mended and read again.

use crate::error::{AtPath, Result};
use crate::input::RawRecord;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

pub(super) struct Rejects {
    folder: PathBuf,
}

impl Rejects {
    pub fn create(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).at(folder)?;
        Ok(Self { folder: folder.to_owned() })
    }

    /// Never overwrites: a file from an earlier run may have been mended by now.
    pub fn keep(&self, raw_record: &RawRecord) -> Result<()> {
        // A record past the size limit was never in memory.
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
            // Half a file would keep the next run from writing the whole.
            let _ = fs::remove_file(&path);
        }
        written.at(&path)
    }
}

/// The start of an input file's name, in characters that are safe in a name of ours.
fn stem(file: &str) -> String {
    let name = file.rsplit('/').next().unwrap_or_default();
    let start = name.chars().take_while(|&c| c != '.').take(40);
    let safe: String = start.map(|c| if c.is_alphanumeric() { c } else { '-' }).collect();
    match safe.trim_matches('-') {
        "" => "input".to_owned(),
        stem => stem.to_owned(),
    }
}

//! Keeps the records that were left out, each as a file that can be mended and read again.

use crate::error::{AtPath, Result};
use crate::input::Piece;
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
    pub fn keep(&self, piece: &Piece) -> Result<()> {
        // A record past the size limit was never in memory.
        if piece.bytes.is_empty() {
            return Ok(());
        }
        let (bytes, extension) = piece.standalone();
        let source = piece.file.rsplit('/').next().and_then(|name| name.split('.').next()).unwrap_or_default();
        let stem: String = source.chars().take(40).map(|c| if c.is_alphanumeric() { c } else { '-' }).collect();
        let stem = Some(stem.trim_matches('-')).filter(|stem| !stem.is_empty()).unwrap_or("input");
        let hash = xxhash_rust::xxh3::xxh3_64(&bytes) as u32;
        let path = self.folder.join(format!("{stem}-line{}-{hash:08x}.{extension}", piece.line));
        match File::create_new(&path) {
            Ok(mut file) => file.write_all(&bytes).inspect_err(|_| drop(fs::remove_file(&path))).at(&path),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
            Err(error) => Err(error).at(&path),
        }
    }
}

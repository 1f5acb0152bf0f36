//! The names of a store's files, and the few ways in which they are written.
//!
//! ```text
//! escidoc-rdf.json        the marker
//! current                 a link to the published generation
//! history.json            the latest loads, harvests and restores
//! generations/7/          a generation: Oxigraph's files, and the folders `ledger`, `triples` and `text`
//! generations/7/undo/     the `ledger` from before the last change
//! generations/next/       the generation that a load is making
//! generations/incoming    the records that a load has read so far
//! generations/link-8      the link that is about to become `current`
//! harvest/                the checkpoints and unfinished pages of harvests
//! ```

use crate::error::{AtStorePath, StoreResult};
use serde::{Deserialize, Serialize};
use std::ffi::OsStr;
use std::fmt;
use std::fs::{self, File, Metadata};
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

pub(crate) const MARKER: &str = "escidoc-rdf.json";
pub(crate) const NEXT_MARKER: &str = "escidoc-rdf.json.new";
const CURRENT: &str = "current";
const GENERATIONS: &str = "generations";
const HARVESTS: &str = "harvest";
pub(crate) const HISTORY: &str = "history.json";
pub(crate) const NEXT_HISTORY: &str = "history.json.new";
pub(crate) const DAMAGED_HISTORY: &str = "history.json.damaged";
const OWN_NAMES: [&str; 8] =
    [MARKER, NEXT_MARKER, CURRENT, GENERATIONS, HARVESTS, HISTORY, NEXT_HISTORY, DAMAGED_HISTORY];
pub(crate) const LEDGER: &str = "ledger";
pub(crate) const TRIPLE_INDEX: &str = "triples";
pub(crate) const TEXT_INDEX: &str = "text";
pub(crate) const UNDO: &str = "undo";
const PENDING_LINK: &str = "link-";

/// Generations are counted from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct GenerationNumber(pub u64);

impl GenerationNumber {
    pub fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }

    /// The number that a folder's name is. `007` is someone else's.
    pub fn of_name(name: &OsStr) -> Option<Self> {
        let number = Self(name.to_str()?.parse().ok()?);
        (*name == *number.to_string()).then_some(number)
    }

    pub fn of_pending_link(name: &OsStr) -> Option<Self> {
        Self::of_name(name.to_str()?.strip_prefix(PENDING_LINK)?.as_ref())
    }

    /// What `current` holds while this generation is published.
    pub fn link_target(self) -> PathBuf {
        Path::new(GENERATIONS).join(self.to_string())
    }
}

impl fmt::Display for GenerationNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The folder of a store. It knows the paths of all that is in it.
#[derive(Clone, Debug)]
pub(crate) struct StoreFolder(pub PathBuf);

impl StoreFolder {
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// The same folder by a path without links, which stays true when a link to it is turned elsewhere.
    pub fn resolved(&self) -> Self {
        Self(self.0.canonicalize().unwrap_or_else(|_| self.0.clone()))
    }

    pub fn current_link(&self) -> PathBuf {
        self.0.join(CURRENT)
    }

    pub fn generations(&self) -> PathBuf {
        self.0.join(GENERATIONS)
    }

    pub fn generation(&self, number: GenerationNumber) -> GenerationFolder {
        GenerationFolder(self.0.join(number.link_target()))
    }

    /// The numbers of the generations that are there, whole or not, from the oldest on.
    pub fn generation_numbers(&self) -> Vec<GenerationNumber> {
        let entries = fs::read_dir(self.generations()).into_iter().flatten().flatten();
        let mut numbers: Vec<_> = entries.filter_map(|entry| GenerationNumber::of_name(&entry.file_name())).collect();
        numbers.sort();
        numbers
    }

    pub fn draft(&self) -> GenerationFolder {
        GenerationFolder(self.generations().join("next"))
    }

    pub fn incoming_pack(&self) -> PathBuf {
        self.generations().join("incoming")
    }

    pub fn pending_link(&self, number: GenerationNumber) -> PathBuf {
        self.generations().join(format!("{PENDING_LINK}{number}"))
    }

    /// Whether a generation has provably never been published: the rename that does so takes its link away.
    pub fn is_pending(&self, number: GenerationNumber) -> bool {
        self.pending_link(number).is_symlink()
    }

    pub fn harvests(&self) -> PathBuf {
        self.0.join(HARVESTS)
    }
}

/// The folder of one generation. It is a plain Oxigraph store, with our own parts in folders below it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct GenerationFolder(pub PathBuf);

impl GenerationFolder {
    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn ledger(&self) -> PathBuf {
        self.0.join(LEDGER)
    }

    pub fn triple_index(&self) -> PathBuf {
        self.0.join(TRIPLE_INDEX)
    }

    pub fn text_index(&self) -> PathBuf {
        self.0.join(TEXT_INDEX)
    }

    /// The folder that holds the previous ledger, laid out as a generation that has nothing else.
    pub fn undo(&self) -> Self {
        Self(self.0.join(UNDO))
    }

    /// It is written last and deleted first, and a reader's lock on it keeps the generation.
    pub fn state_file(&self) -> PathBuf {
        self.ledger().join("state.json")
    }

    /// Its folders and files in sorted order, without the previous ledger.
    pub fn files(&self) -> impl Iterator<Item = Result<walkdir::DirEntry, walkdir::Error>> + use<> {
        let sorted = walkdir::WalkDir::new(&self.0).sort_by(|a, b| a.file_name().cmp(b.file_name()));
        sorted.into_iter().filter_entry(|entry| entry.depth() != 1 || entry.file_name() != UNDO)
    }
}

/// Tells a file from another that has taken its name, and from itself once it is written over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FileIdentity {
    device: u64,
    inode: u64,
    length: u64,
    modified: (i64, i64),
}

impl FileIdentity {
    pub fn of(file: &Metadata) -> Self {
        Self { device: file.dev(), inode: file.ino(), length: file.len(), modified: (file.mtime(), file.mtime_nsec()) }
    }

    pub fn at(path: &Path) -> Option<Self> {
        path.metadata().ok().as_ref().map(Self::of)
    }

    /// Whether the two are one file or folder, whatever has been written to it.
    pub fn is_same_file(self, other: Self) -> bool {
        self.device == other.device && self.inode == other.inode
    }

    /// Whether two paths lead to one file or folder.
    pub fn are_same_file(a: &Path, b: &Path) -> bool {
        Self::at(a).zip(Self::at(b)).is_some_and(|(a, b)| a.is_same_file(b))
    }
}

/// Whether a store has, or may make, a file with this path. Nothing else should be written there.
pub fn is_store_file(path: &Path) -> bool {
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    path.ancestors().any(|entry| {
        let has_reserved_name = entry.file_name().is_some_and(|name| OWN_NAMES.iter().any(|own| name == *own));
        has_reserved_name && entry.with_file_name(MARKER).is_file()
    })
}

pub(crate) fn write_synced(path: &Path, bytes: &[u8]) -> StoreResult<()> {
    let mut file = File::create(path).at(path)?;
    file.write_all(bytes).at(path)?;
    file.sync_all().at(path)
}

/// Brings a file, or the names in a folder, to the disk.
pub(crate) fn sync(path: &Path) -> StoreResult<()> {
    File::open(path).at(path)?.sync_all().at(path)
}

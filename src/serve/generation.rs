//! A generation as the server has it open, with what has been worked out about it for all requests.

use super::charts::HoldingsCharts;
use super::sitemap::SitemapEntries;
use crate::error::Result;
use crate::search::UnitTree;
use crate::store::{FileSnapshot, Store};
use std::collections::HashMap;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, OnceLock, PoisonError};

/// Counts the generations that a server has opened. Their own numbers would not do: two stores may have the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(super) struct GenerationSerial(u64);

impl GenerationSerial {
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

pub(super) struct ServedGeneration {
    pub store: Store,
    pub serial: GenerationSerial,
    files: FileSnapshot,
    /// The last scrub found damage in its ledger.
    pub is_damaged: AtomicBool,
    pub holdings: Memo<HoldingsCharts>,
    pub sitemap: Memo<SitemapEntries>,
    /// The length of each dump that has been measured, by its ETag.
    pub dump_bytes: Mutex<HashMap<String, u64>>,
}

impl ServedGeneration {
    pub fn open(folder: &Path, serial: GenerationSerial) -> Result<Self> {
        let store = Store::open(folder)?;
        // Taken first, so that a file that changes while the database is opened counts as changed.
        let files = store.file_snapshot();
        store.database()?;
        // Done now, so that the first request need not wait for them. If they fail, that request is told.
        store.has_text_index();
        let _ = UnitTree::of(&store);
        Ok(Self {
            store,
            serial,
            files,
            is_damaged: AtomicBool::new(false),
            holdings: Memo::default(),
            sitemap: Memo::default(),
            dump_bytes: Mutex::default(),
        })
    }

    /// Whether none of its files has been written to. Looking at them all is too slow for each request.
    pub fn has_its_files(&self) -> bool {
        self.store.file_snapshot() == self.files
    }
}

/// A value that one request computes while the others wait. If it fails or is cancelled, the next one tries.
pub(super) struct Memo<T> {
    value: OnceLock<T>,
    computing: Mutex<()>,
}

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self { value: OnceLock::new(), computing: Mutex::new(()) }
    }
}

impl<T> Memo<T> {
    pub fn get(&self) -> Option<&T> {
        self.value.get()
    }

    pub fn get_or_try_init(&self, compute: impl FnOnce() -> Result<T>) -> Result<&T> {
        let _computing = self.computing.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = self.value.get() {
            return Ok(value);
        }
        let value = compute()?;
        Ok(self.value.get_or_init(|| value))
    }
}

//! An open generation, with the values that are computed once and shared by all requests.

use super::charts::HoldingsCharts;
use super::sitemap::SitemapEntries;
use crate::error::Result;
use crate::search::UnitTree;
use crate::store::{FileSnapshot, Store};
use std::collections::HashMap;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, OnceLock, PoisonError};

/// A sequence number for the generations that a server has opened. The generation number cannot identify one, because a
/// store that replaces another may have the same number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct GenerationSerial(u64);

impl GenerationSerial {
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// An open generation of the store, and its caches.
pub struct ServedGeneration {
    pub store: Store,
    pub serial: GenerationSerial,
    files: FileSnapshot,
    /// Whether the last scrub found damage in the ledger.
    pub is_damaged: AtomicBool,
    pub holdings: LazyValue<HoldingsCharts>,
    pub sitemap: LazyValue<SitemapEntries>,
    /// The length of each dump that has been measured, by its ETag.
    pub dump_lengths: Mutex<HashMap<String, u64>>,
}

impl ServedGeneration {
    pub fn open(folder: &Path, serial: GenerationSerial) -> Result<Self> {
        let store = Store::open(folder)?;
        // Taken first, so that a file that changes while the database is opened counts as changed.
        let files = store.file_snapshot();
        store.database()?;
        // Warm these caches, so that the first request need not wait for them. If this fails, that request gets the
        // error.
        store.has_text_index();
        let _ = UnitTree::of(&store);
        Ok(Self {
            store,
            serial,
            files,
            is_damaged: AtomicBool::new(false),
            holdings: LazyValue::default(),
            sitemap: LazyValue::default(),
            dump_lengths: Mutex::default(),
        })
    }

    /// Whether its files are unchanged since it was opened. This checks every file, which is too slow for each request.
    pub fn files_are_unchanged(&self) -> bool {
        self.store.file_snapshot() == self.files
    }
}

/// A lazy value that one request computes while the others wait. If that fails or is cancelled, the next request tries
/// again.
pub struct LazyValue<T> {
    value: OnceLock<T>,
    computing: Mutex<()>,
}

impl<T> Default for LazyValue<T> {
    fn default() -> Self {
        Self { value: OnceLock::new(), computing: Mutex::new(()) }
    }
}

impl<T> LazyValue<T> {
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

//! Keeps the latest generation of the store open, with the values that all requests share. It follows each load, and
//! also a replacement of the whole store.
//!
//! A scrub reads a generation's whole ledger to detect damage.

use super::charts::HoldingsCharts;
use super::sitemap::SitemapEntries;
use crate::cancellation::CancellationToken;
use crate::error::{ErrorKind, Result};
use crate::search::UnitTree;
use crate::store::{FileSnapshot, Store};
use crate::text::printable;
use std::collections::HashMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use tokio::sync::Notify;

/// A ledger up to this size is scrubbed before it is served. Scrubbing a larger one would delay requests too long.
const QUICK_SCRUB_BYTES: u64 = 16 << 20;

/// The mutable state of a [`StoreFollower`].
struct FollowerState {
    served: Arc<ServedGeneration>,
    /// The last logged reason why the latest generation cannot be opened.
    open_error: Option<String>,
}

/// Gives requests the generation to read, and opens a newer one when it appears.
pub struct StoreFollower {
    pub folder: PathBuf,
    /// This lock is only held briefly, never while a generation is opened.
    state: Mutex<FollowerState>,
    /// Held while a generation is opened.
    opening: Mutex<()>,
    /// Notified to start a scrub before the next one is due.
    pub scrub_requested: Notify,
    pub log: fn(&str),
}

impl StoreFollower {
    pub fn open(folder: &Path) -> Result<Self> {
        let served = Arc::new(ServedGeneration::open(folder, GenerationSerial::default())?);
        Ok(Self {
            folder: folder.to_owned(),
            state: Mutex::new(FollowerState { served, open_error: None }),
            opening: Mutex::new(()),
            scrub_requested: Notify::new(),
            log: |line| _ = writeln!(io::stderr(), "{line}"),
        })
    }

    fn state(&self) -> MutexGuard<'_, FollowerState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The generation that was opened last. This does not check for a newer one.
    pub fn served(&self) -> Arc<ServedGeneration> {
        Arc::clone(&self.state().served)
    }

    /// The latest generation. If it cannot be opened, returns the last one that could.
    pub fn latest(&self) -> Arc<ServedGeneration> {
        self.follow(|served| served.store.is_current())
    }

    /// As [`StoreFollower::latest`], for a task that must not block its thread while a generation is opened.
    pub async fn latest_without_blocking(self: &Arc<Self>) -> io::Result<Arc<ServedGeneration>> {
        let served = self.served();
        if served.store.is_current() {
            return Ok(served);
        }
        let follower = Arc::clone(self);
        Ok(tokio::task::spawn_blocking(move || follower.latest()).await?)
    }

    /// As [`StoreFollower::latest`], but also reopens the store if its files have been overwritten.
    pub fn latest_after_checking_files(&self) -> Arc<ServedGeneration> {
        self.follow(is_intact_and_current)
    }

    /// Whether the served generation is out of date because the one in the store's folder cannot be opened.
    pub fn is_behind(&self) -> bool {
        let has_open_error = self.state().open_error.is_some();
        has_open_error && !is_intact_and_current(&self.served())
    }

    fn follow(&self, is_up_to_date: impl Fn(&ServedGeneration) -> bool) -> Arc<ServedGeneration> {
        let served = self.served();
        if is_up_to_date(&served) {
            return served;
        }
        let _opening = self.opening.lock().unwrap_or_else(PoisonError::into_inner);
        // Another thread may have opened it meanwhile.
        let served = self.served();
        if !is_up_to_date(&served) {
            self.open_next(&served);
        }
        self.served()
    }

    fn open_next(&self, served: &ServedGeneration) {
        // All requests need the new generation, so opening continues even if the request that triggered it is
        // cancelled.
        let opened = CancellationToken::default().run(|| ServedGeneration::open(&self.folder, served.serial.next()));
        match opened {
            Ok(next) => {
                let is_scrubbed = self.scrub_if_small(&next);
                let next = FollowerState { served: Arc::new(next), open_error: None };
                let former = std::mem::replace(&mut *self.state(), next);
                served.store.cancel_shared_work();
                if !is_scrubbed {
                    self.scrub_requested.notify_one();
                }
                if former.open_error.is_some() {
                    (self.log)("The store can be read again, and its latest generation is served");
                }
            }
            Err(error) => {
                let cause = printable(&error.to_string()).into_owned();
                let earlier_cause = self.state().open_error.replace(cause.clone());
                if earlier_cause.as_ref() != Some(&cause) {
                    (self.log)(&format!(
                        "warning: the latest generation cannot be read, so the one before is served: {cause}"
                    ));
                }
            }
        }
    }

    /// Scrubs the generation, unless its ledger is too large to read while requests wait. Returns whether it did.
    pub fn scrub_if_small(&self, generation: &ServedGeneration) -> bool {
        let is_small = generation.store.ledger_bytes() <= QUICK_SCRUB_BYTES;
        if is_small {
            self.scrub(generation);
        }
        is_small
    }

    /// Reads the whole ledger, and records whether it is damaged.
    pub fn scrub(&self, generation: &ServedGeneration) {
        match generation.store.scrub() {
            Ok(()) => generation.is_damaged.store(false, Ordering::Relaxed),
            Err(damage) if damage.kind() == ErrorKind::StoreDamaged => {
                if !generation.is_damaged.swap(true, Ordering::Relaxed) {
                    (self.log)(&format!("warning: {}", printable(&damage.to_string())));
                }
            }
            // The store was moved, or another generation has taken this one's place.
            Err(_) => {}
        }
    }
}

fn is_intact_and_current(served: &ServedGeneration) -> bool {
    served.store.is_current() && served.files_are_unchanged()
}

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

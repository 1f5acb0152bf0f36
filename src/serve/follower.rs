//! Follows a store from generation to generation, and to another store that takes its place.

use super::generation::{GenerationSerial, ServedGeneration};
use crate::cancellation::CancellationToken;
use crate::error::{ErrorKind, Result};
use crate::text::printable;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use tokio::sync::Notify;

/// A ledger up to this size is scrubbed before it is served. A larger one would hold up the requests.
const QUICK_SCRUB_BYTES: u64 = 16 << 20;

struct FollowerState {
    served: Arc<ServedGeneration>,
    /// Why the latest generation cannot be opened, as it was last logged.
    complaint: Option<String>,
}

pub(super) struct StoreFollower {
    pub folder: PathBuf,
    /// It is only ever held for a moment.
    state: Mutex<FollowerState>,
    /// Held while a generation is opened.
    opening: Mutex<()>,
    /// Asks for a scrub before the next is due.
    pub scrub_wanted: Notify,
    pub log: fn(&str),
}

impl StoreFollower {
    pub fn open(folder: &Path) -> Result<Self> {
        let served = Arc::new(ServedGeneration::open(folder, GenerationSerial::default())?);
        Ok(Self {
            folder: folder.to_owned(),
            state: Mutex::new(FollowerState { served, complaint: None }),
            opening: Mutex::new(()),
            scrub_wanted: Notify::new(),
            log: |line| _ = writeln!(io::stderr(), "{line}"),
        })
    }

    fn state(&self) -> MutexGuard<'_, FollowerState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The generation that was opened last, without a look at the store.
    pub fn served(&self) -> Arc<ServedGeneration> {
        Arc::clone(&self.state().served)
    }

    /// The latest generation. If that cannot be opened, the last one that could goes on serving.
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

    /// Also opens the store again if something has written over its files.
    pub fn latest_after_checking_files(&self) -> Arc<ServedGeneration> {
        self.follow(is_intact_and_current)
    }

    /// Whether the folder has something else than what is served, and that cannot be opened.
    pub fn is_behind(&self) -> bool {
        let has_complaint = self.state().complaint.is_some();
        has_complaint && !is_intact_and_current(&self.served())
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
        // All requests need this, so it goes on if the one that happens to do it is cancelled.
        let opened = CancellationToken::default().run(|| ServedGeneration::open(&self.folder, served.serial.next()));
        match opened {
            Ok(next) => {
                let is_scrubbed = self.scrub_if_small(&next);
                let former =
                    std::mem::replace(&mut *self.state(), FollowerState { served: Arc::new(next), complaint: None });
                served.store.cancel_shared_work();
                if !is_scrubbed {
                    self.scrub_wanted.notify_one();
                }
                if former.complaint.is_some() {
                    (self.log)("The store can be read again, and its latest generation is served");
                }
            }
            Err(error) => {
                let cause = printable(&error.to_string()).into_owned();
                let earlier_cause = self.state().complaint.replace(cause.clone());
                if earlier_cause.as_ref() != Some(&cause) {
                    (self.log)(&format!(
                        "warning: the latest generation cannot be read, so the one before is served: {cause}"
                    ));
                }
            }
        }
    }

    /// Gives `false` if the ledger is too large to scrub while requests wait.
    pub fn scrub_if_small(&self, generation: &ServedGeneration) -> bool {
        let is_small = generation.store.ledger_bytes() <= QUICK_SCRUB_BYTES;
        if is_small {
            self.scrub(generation);
        }
        is_small
    }

    /// Reads the whole ledger, and notes whether it is damaged.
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
    served.store.is_current() && served.has_its_files()
}

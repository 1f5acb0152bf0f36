//! Follows a store from generation to generation, and to another store that takes its place.

use super::charts::HoldingsCharts;
use crate::error::Result;
use crate::store::{FileSnapshot, Store};
use crate::wording::printable;
use std::collections::HashMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Counts the generations that a server has opened. Their own numbers would not do: two stores may have the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(super) struct GenerationSerial(u64);

/// A generation of the store, and what has been worked out about it.
pub(super) struct ServedGeneration {
    pub store: Store,
    pub serial: GenerationSerial,
    files: FileSnapshot,
    /// `None` inside if they cannot be counted.
    pub holdings: OnceLock<Option<HoldingsCharts>>,
    /// For each dump that has been measured, by its ETag.
    pub dump_bytes: Mutex<HashMap<String, u64>>,
}

impl ServedGeneration {
    fn open(folder: &Path, serial: GenerationSerial) -> Result<Arc<Self>> {
        let store = Store::open(folder)?;
        // Taken first, so that a file that changes while the database is opened counts as changed.
        let files = store.file_snapshot();
        store.database()?;
        // Done now, so that the first request need not wait for them. If they fail, that request is told.
        store.has_text_index();
        let _ = store.unit_tree();
        Ok(Arc::new(Self { store, serial, files, holdings: OnceLock::new(), dump_bytes: Mutex::default() }))
    }
}

struct FollowerState {
    served: Arc<ServedGeneration>,
    /// Why the latest generation cannot be opened, as it was last logged.
    complaint: Option<String>,
}

pub(super) struct StoreFollower {
    folder: PathBuf,
    state: Mutex<FollowerState>,
    pub log: fn(&str),
}

impl StoreFollower {
    pub fn open(folder: &Path) -> Result<Self> {
        let served = ServedGeneration::open(folder, GenerationSerial(0))?;
        let state = Mutex::new(FollowerState { served, complaint: None });
        Ok(Self { folder: folder.to_owned(), state, log: |line| _ = writeln!(io::stderr(), "{line}") })
    }

    /// The latest generation. If that cannot be opened, the last one that could goes on serving.
    pub fn latest(&self) -> Arc<ServedGeneration> {
        self.follow(|served| served.store.is_current())
    }

    /// A restore may write over the files one by one. Looking at them all is too slow for each request.
    pub fn latest_after_checking_files(&self) -> Arc<ServedGeneration> {
        let checked = self.latest();
        let has_changed = checked.store.file_snapshot() != checked.files;
        self.follow(|served| !has_changed || served.serial != checked.serial)
    }

    /// Whether the folder has something else than what is served, and that cannot be opened.
    pub fn is_behind(&self) -> bool {
        let state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let ServedGeneration { store, files, .. } = &*state.served;
        state.complaint.is_some() && (!store.is_current() || store.file_snapshot() != *files)
    }

    fn follow(&self, is_up_to_date: impl FnOnce(&ServedGeneration) -> bool) -> Arc<ServedGeneration> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if !is_up_to_date(&state.served) {
            self.open_next(&mut state);
        }
        Arc::clone(&state.served)
    }

    fn open_next(&self, state: &mut FollowerState) {
        let serial = GenerationSerial(state.served.serial.0 + 1);
        let cause = match ServedGeneration::open(&self.folder, serial) {
            Ok(next) => {
                state.served = next;
                if state.complaint.take().is_some() {
                    (self.log)("The store can be read again, and its latest generation is served");
                }
                return;
            }
            Err(error) => printable(&error.to_string()).into_owned(),
        };
        if state.complaint.as_ref() != Some(&cause) {
            (self.log)(&format!("warning: the latest generation cannot be read, so the one before is served: {cause}"));
            state.complaint = Some(cause);
        }
    }
}

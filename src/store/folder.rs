//! The store's folder: its marker, its lock, and the link to the current generation.

use super::ledger::state_path;
use super::{Store, damaged, refusal};
use crate::error::{AtPath, Error, Result};
use rustix::fs::{CWD, RenameFlags, renameat_with};
use serde::{Deserialize, Serialize};
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

/// The version of the layout, the ledger and the packs.
pub(super) const FORMAT: u64 = 1;
const MARKER: &str = "escidoc-rdf.json";
const NEXT_MARKER: &str = "escidoc-rdf.json.new";
const CURRENT: &str = "current";
const GENERATIONS: &str = "generations";

#[derive(Serialize, Deserialize)]
struct Marker {
    format: u64,
    #[serde(default)]
    base: String,
}

/// Refuses a folder that holds something else, or a store of a later format.
fn check(folder: &Path) -> Result<()> {
    let names = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        Err(error) if error.kind() == ErrorKind::NotADirectory => {
            return Err(refusal(folder, "not a store: it is a file"));
        }
        names => names.at(folder)?,
    };
    // A volume that is mounted for the store has a lost+found.
    let other = names.flatten().map(|entry| entry.file_name()).find(|name| name != NEXT_MARKER && name != "lost+found");
    let (Some(other), path) = (other, folder.join(MARKER)) else { return Ok(()) };
    let marker: Marker = match fs::read(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Err(refusal(folder, format!("not a store: the folder holds something else, such as {other:?}")));
        }
        bytes => serde_json::from_slice(&bytes.at(&path)?).map_err(|error| damaged(&path, error))?,
    };
    if marker.format != FORMAT {
        let message = format!(
            "the store has format {}, and this release reads format {FORMAT}; upgrade escidoc-rdf",
            marker.format
        );
        return Err(refusal(folder, message));
    }
    Ok(())
}

/// The folder of the current generation.
pub(super) fn current(folder: &Path) -> Result<Option<PathBuf>> {
    let link = folder.join(CURRENT);
    match fs::read_link(&link) {
        Ok(target) => Ok(Some(folder.join(target))),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        // A copy that followed links has the generation itself here.
        Err(error) if error.kind() == ErrorKind::InvalidInput => Ok(Some(link)),
        Err(error) => Err(error).at(&link),
    }
}

/// The current generation, and a shared lock that keeps it.
pub(super) fn hold_current(folder: &Path) -> Result<Option<(PathBuf, File)>> {
    check(folder)?;
    let mut tried = None;
    while let Some(generation) = current(folder)? {
        let state = state_path(&generation);
        match File::open(&state) {
            Ok(hold) => {
                hold.lock_shared().at(&state)?;
                // A load removes the state first, under an exclusive lock.
                if state.exists() {
                    return Ok(Some((generation, hold)));
                }
            }
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error).at(&state),
            Err(_) if tried.as_ref() == Some(&generation) => return Err(damaged(&generation, "its ledger is missing")),
            Err(_) => {}
        }
        tried = Some(generation);
    }
    Ok(None)
}

pub(super) fn write_synced(path: &Path, bytes: &[u8]) -> Result<()> {
    File::create(path).and_then(|mut file| file.write_all(bytes).and_then(|()| file.sync_all())).at(path)
}

pub(super) fn sync(path: &Path) -> Result<()> {
    File::open(path).and_then(|file| file.sync_all()).at(path)
}

/// The one process that may change a store. When it ends, it removes what it has not published.
pub(crate) struct Writer {
    pub(crate) folder: PathBuf,
    /// The folder did not exist before.
    is_new: bool,
    lock: File,
}

impl Writer {
    /// Locks the folder, making it a store for `base` if it is none yet. Gives the current generation too.
    pub fn lock(folder: &Path, base: &str) -> Result<(Self, Option<Store>)> {
        check(folder)?;
        let is_new = !folder.exists();
        fs::create_dir_all(folder).at(folder)?;
        let lock = File::open(folder).at(folder)?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => return Err(Error::StoreBusy(folder.to_owned())),
            result => result.map_err(io::Error::from).at(folder)?,
        }
        let store = Store::open_if_loaded(folder)?;
        if let Some(store) = &store {
            store.check_base(base)?;
        }
        let writer = Self { folder: folder.to_owned(), is_new, lock };
        if store.is_none() {
            let marker =
                serde_json::to_vec_pretty(&Marker { format: FORMAT, base: base.to_owned() }).map_err(io::Error::from);
            write_synced(&folder.join(NEXT_MARKER), &marker.at(folder)?)?;
            fs::rename(folder.join(NEXT_MARKER), folder.join(MARKER)).at(folder)?;
        }
        writer.sweep();
        fs::create_dir_all(folder.join(GENERATIONS)).at(folder)?;
        Ok((writer, store))
    }

    /// Where a generation is prepared, and stays once it is published.
    pub(super) fn generation(&self, number: u64) -> PathBuf {
        self.folder.join(GENERATIONS).join(number.to_string())
    }

    /// Where a load gathers its records before there is a generation for them.
    pub(super) fn scratch(&self) -> PathBuf {
        self.folder.join(GENERATIONS).join("incoming")
    }

    pub(super) fn publish(&self, number: u64) -> Result<()> {
        let (generations, current) = (self.folder.join(GENERATIONS), self.folder.join(CURRENT));
        let link = generations.join(format!("link-{number}"));
        sync(&self.generation(number))?;
        sync(&generations)?;
        std::os::unix::fs::symlink(Path::new(GENERATIONS).join(number.to_string()), &link).at(&link)?;
        // In a copy that followed links, `current` is a folder, which a plain rename cannot replace.
        let is_folder = current.is_dir() && !current.is_symlink();
        let flags = if is_folder { RenameFlags::EXCHANGE } else { RenameFlags::empty() };
        renameat_with(CWD, &link, CWD, &current, flags).map_err(io::Error::from).at(&current)?;
        // The load has happened, so a failure here must not be reported as if it had not.
        let _ = sync(&self.folder);
        Ok(())
    }

    /// Removes all but the current generation and those that readers hold. Returns how many they hold.
    pub(super) fn sweep(&self) -> usize {
        let (Ok(current), Ok(entries)) = (current(&self.folder), fs::read_dir(self.folder.join(GENERATIONS))) else {
            return 0;
        };
        let mut held = 0;
        for path in entries.flatten().map(|entry| entry.path()).filter(|path| Some(path) != current.as_ref()) {
            if fs::remove_file(&path).is_ok() {
                continue;
            }
            let state = File::open(state_path(&path));
            if state.as_ref().is_ok_and(|state| state.try_lock().is_err()) {
                held += 1;
                continue;
            }
            // What cannot be removed now is tried again by the next load.
            let _ = fs::remove_file(state_path(&path));
            let _ = fs::remove_dir_all(&path);
        }
        held
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.sweep();
        let only_the_marker = || fs::read_dir(&self.folder).is_ok_and(|names| names.count() <= 1);
        if fs::remove_dir(self.folder.join(GENERATIONS)).is_ok() && only_the_marker() {
            let _ =
                fs::remove_file(self.folder.join(MARKER)).or_else(|_| fs::remove_file(self.folder.join(NEXT_MARKER)));
            if self.is_new {
                let _ = fs::remove_dir(&self.folder);
            }
        }
        // Closing is not enough while another thread's child process still has a copy of the handle.
        let _ = self.lock.unlock();
    }
}

impl Store {
    pub(super) fn check_base(&self, base: &str) -> Result<()> {
        if self.base() == base {
            return Ok(());
        }
        Err(refusal(
            &self.folder,
            format!("the store has the base {}, not {base}; keep that base, or load into a new folder", self.base()),
        ))
    }
}

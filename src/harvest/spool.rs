//! The files that a harvest keeps in the store's folder. For the source `ID` they are:
//!
//! | file | holds |
//! | --- | --- |
//! | `ID.json` | The checkpoint: the server's time when the last complete run began. |
//! | `ID/progress.json` | The [`HarvestProgress`] of an unfinished run. |
//! | `ID/LABEL-000001.json` or `.xml` | Its pages, as the server sent them. |
//!
//! The checkpoint and the progress have checksums, and the progress also has the checksum of each page. If any of
//! these files is missing or damaged, the only consequence is a longer harvest.

use crate::error::{AtPath, Result};
use crate::input::Input;
use crate::output::OutputFile;
use crate::store::checksum::{FileChecksum, from_checksummed_json, from_json_of_any_format, to_checksummed_json};
use serde::{Deserialize, Serialize};
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const PROGRESS_FILE: &str = "progress.json";

/// How much a run must fetch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HarvestMode {
    /// What has changed since the checkpoint.
    Incremental,
    /// Everything, because the store is empty.
    Initial,
    /// Everything, in order to remove the records that the source no longer has.
    Full,
}

/// The saved state of an unfinished harvest, which fetches its lists one after another. The serialised field names
/// are part of the file format.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct HarvestProgress {
    /// Only changes since this time on the server's clock are requested. `None` requests everything.
    pub since: Option<String>,
    is_full: bool,
    /// The server's time when this harvest began.
    #[serde(rename = "began")]
    pub started_at: Option<String>,
    /// The list that is being fetched, counted from 0.
    pub list: usize,
    /// The protocol's cursor in that list, such as a resumption token. `None` is the start of the list.
    pub position: Option<String>,
    /// The number of records received from that list so far.
    pub records: u64,
    /// The size of that list according to the server.
    #[serde(rename = "promised")]
    pub expected_records: Option<u64>,
    /// Each list that has ended early, with the number of records that it had returned.
    #[serde(rename = "breaks")]
    pub truncations: Vec<(usize, u64)>,
    /// A list was accepted although it is incomplete.
    #[serde(rename = "has_short_list")]
    pub has_incomplete_list: bool,
    /// The pages that will be loaded.
    pages: Vec<SpooledPage>,
    /// The number of pages written, including those of restarted lists, so that no file name is used twice.
    pages_written: u64,
    /// The prefix of the pages' file names. It begins with a timestamp, so that pages of different harvests sort by
    /// age.
    label: String,
}

/// A page in the spool, and the list that it belongs to.
#[derive(Serialize, Deserialize)]
struct SpooledPage {
    list: usize,
    name: String,
    checksum: FileChecksum,
}

/// The pages, progress and checkpoint of one source on disk.
pub(super) struct Spool {
    pub progress: HarvestProgress,
    /// An earlier run began this harvest, and its pages may be out of date by now.
    pub is_resumed: bool,
    checkpoint_file: PathBuf,
    folder: PathBuf,
    save: Option<PathBuf>,
}

impl Spool {
    /// Resumes the source's unfinished harvest if it fetches enough for `mode`, and otherwise starts a new one. The
    /// pages are written below `pages`, which is the same as `harvests` except in a dry run.
    pub fn open(
        harvests: &Path,
        pages: &Path,
        source_id: &str,
        mode: HarvestMode,
        save: Option<&Path>,
    ) -> Result<Self> {
        let mut spool = Self {
            progress: HarvestProgress::default(),
            is_resumed: false,
            checkpoint_file: harvests.join(source_id).with_extension("json"),
            folder: pages.join(source_id),
            save: save.map(Path::to_owned),
        };
        match spool.unfinished(mode) {
            Some(progress) => {
                spool.progress = progress;
                spool.is_resumed = true;
            }
            None => spool.begin(source_id, mode)?,
        }
        spool.save_earlier_pages()?;
        Ok(spool)
    }

    fn unfinished(&self, mode: HarvestMode) -> Option<HarvestProgress> {
        let json = fs::read(self.folder.join(PROGRESS_FILE)).ok()?;
        let progress: HarvestProgress = from_checksummed_json(&json).ok()?;
        let is_sufficient = match mode {
            HarvestMode::Incremental => true,
            HarvestMode::Initial => progress.since.is_none(),
            HarvestMode::Full => progress.is_full,
        };
        let is_intact =
            |page: &SpooledPage| FileChecksum::of_file(&self.folder.join(&page.name)).ok() == Some(page.checksum);
        (is_sufficient && progress.pages.iter().all(is_intact)).then_some(progress)
    }

    fn begin(&mut self, source_id: &str, mode: HarvestMode) -> Result<()> {
        self.discard()?;
        let now = chrono::Utc::now().format("%Y%m%dT%H%M%S%3fZ");
        self.progress.label = format!("{now}-{}", &source_id[..6]);
        self.progress.is_full = mode == HarvestMode::Full;
        if mode == HarvestMode::Incremental {
            self.progress.since = self.checkpoint();
        }
        Ok(())
    }

    fn save_earlier_pages(&self) -> Result<()> {
        let Some(save) = &self.save else { return Ok(()) };
        fs::create_dir_all(save).at(save)?;
        for SpooledPage { name, .. } in &self.progress.pages {
            fs::copy(self.folder.join(name), save.join(name)).at(save)?;
        }
        Ok(())
    }

    /// Whether there is a checkpoint from before this harvest started. A later one means that the server's clock was
    /// wrong.
    pub fn has_earlier_checkpoint(&self) -> bool {
        self.checkpoint().is_some_and(|checkpoint| Some(checkpoint) <= self.progress.started_at)
    }

    fn checkpoint(&self) -> Option<String> {
        let json = fs::read(&self.checkpoint_file).ok()?;
        from_json_of_any_format(&json).ok()?
    }

    /// Saves a page of the current list. A later run sees it only once the progress has been written.
    pub fn add_page(&mut self, body: &[u8], extension: &str) -> Result<()> {
        self.progress.pages_written += 1;
        let name = format!("{}-{:06}.{extension}", self.progress.label, self.progress.pages_written);
        for folder in self.save.iter().chain([&self.folder]) {
            write(&folder.join(&name), body)?;
        }
        self.progress.pages.push(SpooledPage {
            list: self.progress.list,
            name,
            checksum: FileChecksum::of_bytes(body),
        });
        Ok(())
    }

    pub fn advance_to(&mut self, position: String) -> Result<()> {
        self.progress.position = Some(position);
        self.write_progress()
    }

    pub fn finish_list(&mut self) -> Result<()> {
        self.rewind_to(self.progress.list + 1);
        self.write_progress()
    }

    /// Moves to the start of a list, and forgets the pages of that list and all later ones.
    pub fn rewind_to(&mut self, list: usize) {
        let progress = &mut self.progress;
        progress.list = list;
        progress.position = None;
        progress.records = 0;
        progress.expected_records = None;
        progress.pages.retain(|page| page.list < list);
    }

    pub fn write_progress(&self) -> Result<()> {
        write_json(&self.folder.join(PROGRESS_FILE), &self.progress)
    }

    /// Reads the pages of one list.
    pub fn bodies(&self, list: usize) -> impl Iterator<Item = Result<Vec<u8>>> {
        let pages = self.progress.pages.iter().filter(move |page| page.list == list);
        pages.map(|page| self.folder.join(&page.name)).map(|path| fs::read(&path).at(&path))
    }

    /// The pages as inputs for a load. The user's saved copies are preferred, so that findings name files that still
    /// exist afterwards.
    pub fn pages(&self) -> Vec<Input> {
        let folder = self.save.as_ref().unwrap_or(&self.folder);
        self.progress.pages.iter().map(|page| Input::path(folder.join(&page.name))).collect()
    }

    /// Makes the next run request only what has changed since this harvest started.
    pub fn advance_checkpoint(&self) -> Result<()> {
        write_json(&self.checkpoint_file, &self.progress.started_at)
    }

    /// Removes the pages and the progress.
    pub fn discard(&self) -> Result<()> {
        match fs::remove_dir_all(&self.folder) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            outcome => outcome.at(&self.folder),
        }
    }
}

fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    write(path, &to_checksummed_json(value).at(path)?)
}

fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).at(folder)?;
    }
    let mut file = OutputFile::create(path)?;
    file.write_all(bytes).at(path)?;
    file.commit()
}

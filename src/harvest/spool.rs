//! The pages of an unfinished harvest, how far it has come, and when the last complete one began.

use crate::error::{AtPath, Result};
use crate::input::Input;
use crate::output::OutputFile;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

const FOLDER: &str = "harvest";

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Progress {
    /// What is asked for: the changes since this time of the server's, or everything.
    pub since: Option<String>,
    /// It was asked to remove what has gone.
    is_full: bool,
    /// The server's time when this harvest began.
    pub began: Option<String>,
    /// The list that is being fetched, counted from 0.
    pub list: usize,
    /// Where that list goes on: an offset, or a resumption token.
    pub position: Option<String>,
    /// The records so far.
    pub records: u64,
    /// The list and file name of each page.
    pages: Vec<(usize, String)>,
    /// Begins the names of the pages, so that those of many harvests sort by age.
    label: String,
}

pub(super) struct Spool {
    pub progress: Progress,
    /// An earlier run fetched some of the pages, which may be out of date by now.
    pub is_resumed: bool,
    folder: PathBuf,
    save: Option<PathBuf>,
}

/// What is missing or unreadable here costs only a longer harvest.
fn read_json<T: DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_slice(&fs::read(path).ok()?).ok()
}

fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all).at(path)?;
    let mut file = OutputFile::create(path)?;
    file.write_all(bytes).at(path)?;
    file.commit()
}

fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    write(path, &serde_json::to_vec(value).map_err(std::io::Error::from).at(path)?)
}

fn remove(folder: &Path) -> Result<()> {
    fs::remove_dir_all(folder)
        .or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
        .at(folder)
}

/// Removes the pages of every unfinished harvest.
pub(crate) fn discard_pages(store: &Path) -> Result<()> {
    let entries = fs::read_dir(store.join(FOLDER)).into_iter().flatten().flatten();
    entries.map(|entry| entry.path()).filter(|path| path.is_dir()).try_for_each(|path| remove(&path))
}

impl Spool {
    pub fn open(store: &Path, source: &str, is_full: bool, is_first: bool, save: Option<&Path>) -> Result<Self> {
        let (folder, everything) = (store.join(FOLDER).join(source), is_full || is_first);
        let is_usable = |progress: &Progress| {
            (progress.since.is_none() || !everything)
                && (progress.is_full || !is_full)
                && progress.pages.iter().all(|(_, name)| folder.join(name).is_file())
        };
        let earlier = read_json(&folder.join("progress.json")).filter(is_usable);
        let is_resumed = earlier.is_some();
        if !is_resumed {
            remove(&folder)?;
        }
        let progress = earlier.unwrap_or_else(|| Progress {
            since: read_json(&folder.with_extension("json")).filter(|_| !everything),
            is_full,
            label: format!("{}-{}", chrono::Utc::now().format("%Y%m%dT%H%M%S%3fZ"), &source[..6]),
            ..Progress::default()
        });
        if let Some(save) = save {
            fs::create_dir_all(save).at(save)?;
            progress
                .pages
                .iter()
                .try_for_each(|(_, name)| fs::copy(folder.join(name), save.join(name)).map(drop).at(save))?;
        }
        Ok(Self { progress, is_resumed, folder, save: save.map(Path::to_owned) })
    }

    /// Keeps a page of the present list. It counts once [`Spool::advance`] has followed.
    pub fn keep(&mut self, body: &[u8], extension: &str) -> Result<()> {
        let name = format!("{}-{:06}.{extension}", self.progress.label, self.progress.pages.len() + 1);
        self.save.iter().chain([&self.folder]).try_for_each(|folder| write(&folder.join(&name), body))?;
        self.progress.pages.push((self.progress.list, name));
        Ok(())
    }

    /// Notes where the present list goes on, or with `None` that it is complete.
    pub fn advance(&mut self, position: Option<String>) -> Result<()> {
        self.progress.list += usize::from(position.is_none());
        self.progress.position = position;
        write_json(&self.folder.join("progress.json"), &self.progress)
    }

    /// The pages that one list has given so far.
    pub fn bodies(&self, list: usize) -> impl Iterator<Item = Result<Vec<u8>>> {
        let paths =
            self.progress.pages.iter().filter(move |(of, _)| *of == list).map(|(_, name)| self.folder.join(name));
        paths.map(|path| fs::read(&path).at(&path))
    }

    /// The saved copies where there are any, so that findings name a file that stays.
    pub fn pages(&self) -> Vec<Input> {
        self.progress
            .pages
            .iter()
            .map(|(_, name)| Input::path(self.save.as_ref().unwrap_or(&self.folder).join(name)))
            .collect()
    }

    pub fn finish(self, was_loaded: bool) -> Result<()> {
        if was_loaded {
            write_json(&self.folder.with_extension("json"), &self.progress.began)?;
        }
        remove(&self.folder)
    }
}

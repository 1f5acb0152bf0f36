//! Why a job could not run. Faults in the records are not errors but [findings](crate::Finding).

use std::io;
use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail as a whole.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job could not run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting has a value that cannot be used.
    #[error("{0}")]
    Setting(String),
    /// A file or folder that the job depends on could not be read or written.
    #[error("{}: {source}", path.display())]
    File {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// The writer that takes the output or the findings failed.
    #[error("cannot write the output: {0}")]
    Output(#[source] io::Error),
    /// A shapes or mapping file is ill-formed, or uses something that is not supported.
    #[error("{file}:{line}: {message}")]
    Profile {
        /// The shapes or mapping file.
        file: String,
        /// The line, counted from 1.
        line: u64,
        /// What is wrong.
        message: String,
    },
    /// The folder is no store, or the store cannot be used.
    #[error("{}: {message}", path.display())]
    Store {
        /// The store's folder.
        path: PathBuf,
        /// What is wrong.
        message: String,
    },
    /// Another process is changing the store.
    #[error("{}: another process is changing this store; try again when it has finished", .0.display())]
    StoreBusy(PathBuf),
    /// A query is malformed or failed.
    #[error("{0}")]
    Query(String),
    /// A repository could not be harvested.
    #[error("{0}")]
    Harvest(String),
}

/// Names the file that an I/O error is about.
pub(crate) trait AtPath<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> AtPath<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|source| Error::File { path: path.to_owned(), source })
    }
}

//! Why a job could not run. Faults in the records are not errors but [findings](crate::Finding).
//!
//! Inside the crate, the store and the queries have error types of their own, which become an [`Error`] here.

use std::fmt::Display;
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
        /// The file of shapes, a mapping or a view.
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

/// What went wrong, in more detail than the variant of an [`Error`] tells.
///
/// ```
/// use escidoc_rdf::{ErrorKind, Pipeline, Settings};
///
/// let error = Pipeline::new(Settings::new().with_base("no IRI")).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Setting);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting has a value that cannot be used.
    Setting,
    /// A file or folder could not be read or written.
    File,
    /// The writer that takes the output or the findings failed.
    Output,
    /// A shapes or mapping file cannot be used.
    Profile,
    /// The folder is missing, empty or holds something else.
    NotAStore,
    /// The store's files are not whole.
    StoreDamaged,
    /// Another process is changing the store. Trying again later may work.
    StoreBusy,
    /// The store cannot be used for this job, for another reason.
    Store,
    /// A query is not valid SPARQL.
    Syntax,
    /// A query is past a limit on its size.
    Limit,
    /// A query asks for what is never done: an update, `SERVICE` or an unknown function.
    Unsupported,
    /// There is no such named query, a parameter is wrong, or the results do not fit the form asked for.
    Request,
    /// A query failed while it ran.
    Evaluation,
    /// A repository could not be harvested.
    Harvest,
}

/// Why a store cannot be used. The store's own code branches on this, and callers get it as an [`Error`].
#[derive(Debug)]
pub(crate) enum StoreError {
    NotAStore {
        path: PathBuf,
        cause: String,
    },
    Damaged {
        path: PathBuf,
        cause: String,
        repair: Repair,
    },
    /// The store is sound, but cannot be used for this job.
    Unusable {
        path: PathBuf,
        message: String,
    },
    /// Another process is changing it.
    Busy(PathBuf),
    Io {
        path: PathBuf,
        source: io::Error,
    },
    Cancelled,
}

pub(crate) type StoreResult<T> = Result<T, StoreError>;

/// What an operator can do about damage.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Repair {
    RestoreBackup,
    /// For the database and the indexes, which are derived from the ledger.
    Rebuild,
    RewriteMarker,
    /// The damaged store is the backup that was to be restored.
    UseAnotherBackup,
    /// The ledger from before the last change is damaged, and was to be restored.
    NameABackup,
    DropUndo,
    BeginNewHistory,
    HarvestEverything,
}

impl Repair {
    fn advice(self) -> &'static str {
        match self {
            Self::RestoreBackup => {
                "restore a backup with `escidoc-rdf restore --store DIR BACKUP`, or load into a new folder"
            }
            Self::Rebuild => "`escidoc-rdf compact` builds it anew from the ledger",
            // The ledger's state has the true format, and `compact` copies it from there.
            Self::RewriteMarker => r#"write {"format": 1} into this file, and run `escidoc-rdf compact`"#,
            Self::UseAnotherBackup => "this is the backup, so restore another one",
            Self::NameABackup => "the last change cannot be undone; name a backup to restore",
            Self::DropUndo => "the last change cannot be undone, and `escidoc-rdf compact` drops this",
            Self::BeginNewHistory => "no record is affected, and the next load or harvest begins a new history",
            Self::HarvestEverything => "the next harvest of its source takes everything, and replaces it",
        }
    }
}

impl StoreError {
    pub fn unusable(path: &Path, message: impl Display) -> Self {
        Self::Unusable { path: path.to_owned(), message: message.to_string() }
    }

    pub fn not_a_store(path: &Path, cause: impl Display) -> Self {
        Self::NotAStore { path: path.to_owned(), cause: cause.to_string() }
    }

    /// Damage to the ledger, which only a backup repairs.
    pub fn damaged(path: &Path, cause: impl Display) -> Self {
        Self::repairable(path, cause, Repair::RestoreBackup)
    }

    /// Damage to the database or an index.
    pub fn rebuildable(path: &Path, cause: impl Display) -> Self {
        Self::repairable(path, cause, Repair::Rebuild)
    }

    pub fn repairable(path: &Path, cause: impl Display, repair: Repair) -> Self {
        Self::Damaged { path: path.to_owned(), cause: cause.to_string(), repair }
    }

    pub fn is_damage(&self) -> bool {
        matches!(self, Self::Damaged { .. })
    }

    /// If this is damage, the same with another repair.
    pub fn with_repair(self, repair: Repair) -> Self {
        match self {
            Self::Damaged { path, cause, .. } => Self::Damaged { path, cause, repair },
            other => other,
        }
    }
}

/// Why a query has no answer. Each variant has the rest of the message.
#[derive(Debug)]
pub(crate) enum QueryError {
    /// The message begins with the position, if the parser has given one.
    Syntax(String),
    Limit(String),
    Unsupported(String),
    Evaluation(String),
    /// The name of the query, a parameter or the form of the results is wrong.
    Request(String),
}

// The variants of `Error` and their fields are part of the public API, so a kind cannot be stored beside a message.
// Instead, the two conversions below begin each message with one of these, and `Error::kind` reads that back.
const NOT_A_STORE: &str = "not a store: ";
const DAMAGED: &str = "the store is damaged ";
const SYNTAX: &str = "the query has a syntax error";
const LIMIT: &str = "the query is past the limit of ";
const UNSUPPORTED: &str = "the query cannot be run: ";
const EVALUATION: &str = "the query failed: ";

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::NotAStore { path, cause } => Self::Store { path, message: format!("{NOT_A_STORE}{cause}") },
            StoreError::Damaged { path, cause, repair } => {
                Self::Store { path, message: format!("{DAMAGED}({cause}); {}", repair.advice()) }
            }
            StoreError::Unusable { path, message } => Self::Store { path, message },
            StoreError::Busy(path) => Self::StoreBusy(path),
            StoreError::Io { path, source } => Self::File { path, source },
            StoreError::Cancelled => Self::Output(io::Error::other("the work was cancelled")),
        }
    }
}

impl From<QueryError> for Error {
    fn from(error: QueryError) -> Self {
        Self::Query(match error {
            QueryError::Syntax(rest) => format!("{SYNTAX}{rest}"),
            QueryError::Limit(rest) => format!("{LIMIT}{rest}"),
            QueryError::Unsupported(rest) => format!("{UNSUPPORTED}{rest}"),
            QueryError::Evaluation(rest) => format!("{EVALUATION}{rest}"),
            QueryError::Request(message) => message,
        })
    }
}

impl Error {
    /// What went wrong, for a program to match.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Setting(_) => ErrorKind::Setting,
            Self::File { .. } => ErrorKind::File,
            Self::Output(_) => ErrorKind::Output,
            Self::Profile { .. } => ErrorKind::Profile,
            Self::Store { message, .. } if message.starts_with(NOT_A_STORE) => ErrorKind::NotAStore,
            Self::Store { message, .. } if message.starts_with(DAMAGED) => ErrorKind::StoreDamaged,
            Self::Store { .. } => ErrorKind::Store,
            Self::StoreBusy(_) => ErrorKind::StoreBusy,
            Self::Query(message) if message.starts_with(SYNTAX) => ErrorKind::Syntax,
            Self::Query(message) if message.starts_with(LIMIT) => ErrorKind::Limit,
            Self::Query(message) if message.starts_with(UNSUPPORTED) => ErrorKind::Unsupported,
            Self::Query(message) if message.starts_with(EVALUATION) => ErrorKind::Evaluation,
            Self::Query(_) => ErrorKind::Request,
            Self::Harvest(_) => ErrorKind::Harvest,
        }
    }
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

/// As [`AtPath`], for a file of a store.
pub(crate) trait AtStorePath<T> {
    fn at(self, path: &Path) -> StoreResult<T>;
}

impl<T> AtStorePath<T> for io::Result<T> {
    fn at(self, path: &Path) -> StoreResult<T> {
        self.map_err(|source| StoreError::Io { path: path.to_owned(), source })
    }
}

//! Why a job could not run. Faults in the records are not errors but [findings](crate::Finding).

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

/// The variants of [`Error`] and their fields are a promise, so a kind cannot be stored beside a message.
/// Instead, the messages of these kinds begin with these words, which only the constructors below write.
const STORE_OPENINGS: [(ErrorKind, &str); 2] =
    [(ErrorKind::NotAStore, "not a store: "), (ErrorKind::StoreDamaged, "the store is damaged ")];
const QUERY_OPENINGS: [(ErrorKind, &str); 4] = [
    (ErrorKind::Syntax, "the query has a syntax error"),
    (ErrorKind::Limit, "the query is past the limit of "),
    (ErrorKind::Unsupported, "the query cannot be run: "),
    (ErrorKind::Evaluation, "the query failed: "),
];

fn with_opening(kind: ErrorKind, rest: impl Display) -> String {
    let opening = STORE_OPENINGS.iter().chain(&QUERY_OPENINGS).find(|(known, _)| *known == kind);
    format!("{}{rest}", opening.map_or("", |(_, words)| words))
}

fn kind_by_opening(openings: &[(ErrorKind, &str)], message: &str) -> Option<ErrorKind> {
    openings.iter().find(|(_, words)| message.starts_with(words)).map(|(kind, _)| *kind)
}

impl Error {
    /// What went wrong, for a program to match.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Setting(_) => ErrorKind::Setting,
            Self::File { .. } => ErrorKind::File,
            Self::Output(_) => ErrorKind::Output,
            Self::Profile { .. } => ErrorKind::Profile,
            Self::Store { message, .. } => kind_by_opening(&STORE_OPENINGS, message).unwrap_or(ErrorKind::Store),
            Self::StoreBusy(_) => ErrorKind::StoreBusy,
            Self::Query(message) => kind_by_opening(&QUERY_OPENINGS, message).unwrap_or(ErrorKind::Request),
            Self::Harvest(_) => ErrorKind::Harvest,
        }
    }

    pub(crate) fn store(path: &Path, message: impl Display) -> Self {
        Self::Store { path: path.to_owned(), message: message.to_string() }
    }

    pub(crate) fn not_a_store(path: &Path, cause: impl Display) -> Self {
        Self::store(path, with_opening(ErrorKind::NotAStore, cause))
    }

    pub(crate) fn damaged(path: &Path, cause: impl Display) -> Self {
        Self::repairable(
            path,
            cause,
            "restore a backup with `escidoc-rdf restore --store DIR BACKUP`, or load into a new folder",
        )
    }

    /// If this tells of damage, the same with other advice.
    pub(crate) fn with_repair(self, repair: &str) -> Self {
        match (self.kind(), self) {
            (ErrorKind::StoreDamaged, Self::Store { path, message }) => {
                let damage = message.rsplit_once("); ").map_or(&*message, |(damage, _)| damage);
                Self::Store { path, message: format!("{damage}); {repair}") }
            }
            (_, other) => other,
        }
    }

    /// Damage to a part of the store that can be repaired without a backup.
    pub(crate) fn repairable(path: &Path, cause: impl Display, repair: &str) -> Self {
        Self::store(path, with_opening(ErrorKind::StoreDamaged, format!("({cause}); {repair}")))
    }

    /// Damage to the database or an index, which are derived from the ledger.
    pub(crate) fn rebuildable(path: &Path, cause: impl Display) -> Self {
        Self::repairable(path, cause, "`escidoc-rdf compact` builds it anew from the ledger")
    }

    /// `rest` goes on from the kind's opening words.
    pub(crate) fn query(kind: ErrorKind, rest: impl Display) -> Self {
        Self::Query(with_opening(kind, rest))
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

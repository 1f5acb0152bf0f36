//! What keeps a load or a harvest from doing harm with input that is readable but wrong.

use crate::error::{Error, Result};
use std::fmt;
use std::str::FromStr;

/// A percentage allows at least this many, so that it does not stop every run on a small store.
const ALWAYS_ALLOWED: u64 = 10;

/// How many records a run may remove for being absent from its input. Withdrawals never count.
///
/// ```
/// use escidoc_rdf::store::RemovalLimit;
///
/// let limit: RemovalLimit = "5%".parse()?;
/// assert_eq!((limit.allowed_of(3000), limit.allowed_of(20)), (150, 10));
/// # Ok::<(), escidoc_rdf::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum RemovalLimit {
    /// This many records.
    Records(u64),
    /// This percentage of the store's records, or ten if that is more.
    Percent(f64),
}

impl RemovalLimit {
    /// A removal past this limit is worth a warning.
    pub(super) const LARGE: Self = Self::Percent(5.0);

    /// The number that may be removed from a store with this many records.
    pub fn allowed_of(self, records: u64) -> u64 {
        match self {
            Self::Records(count) => count,
            Self::Percent(percent) => ALWAYS_ALLOWED.max((records as f64 * percent / 100.0) as u64),
        }
    }
}

impl FromStr for RemovalLimit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let limit = match text.strip_suffix('%') {
            Some(number) => number.parse().ok().filter(|percent| (0.0..=100.0).contains(percent)).map(Self::Percent),
            None => text.parse().ok().map(Self::Records),
        };
        limit.ok_or_else(|| {
            Error::Setting("give a number of records such as 200, or a percentage such as 5%".to_owned())
        })
    }
}

/// Why a run left the store as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Safeguard {
    /// It would have removed more records than its [`RemovalLimit`] allows.
    RemovalLimit {
        /// The records that its input lacks.
        absent: u64,
        /// The number that it may remove.
        allowed: u64,
    },
    /// It would have brought back something that the repository has withdrawn or closed.
    Republication,
}

impl fmt::Display for Safeguard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::RemovalLimit { absent, allowed } => {
                let absent = crate::text::counted(*absent, "record");
                write!(f, "{absent} would be removed for being absent, and the limit is {allowed}")
            }
            Self::Republication => f.write_str("withdrawn records or links to closed files would be published again"),
        }
    }
}

//! What stops a run whose input is readable but wrong: a limit on removals, and a check that nothing which the
//! repository has withdrawn or closed is published again.

use crate::error::{Error, Result};
use crate::graph::lines;
use crate::graph::vocab::{dcterms, prop, schema};
use crate::store::ledger::LedgerEntry;
use crate::work::{RecordNode, RecordNodes, name_of};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::str::FromStr;
use xxhash_rust::xxh3::xxh3_64;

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
    pub(crate) const LARGE: Self = Self::Percent(5.0);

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

const CONTENT_URL: &str = schema::CONTENT_URL.as_str();

/// A withdrawn record, or a link to a file that has since been closed, which a restore or a forced load brings back.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Republication {
    /// The IRI of the record.
    pub record: String,
    /// The link. Without one, the whole record comes back.
    pub link: Option<String>,
}

/// A record's published entry and the graph that is to replace it, compared to find what would be published again.
pub(crate) struct Replacement<'a> {
    pub iri: &'a str,
    pub published: &'a LedgerEntry,
    /// `None` if the record is deleted, or its lines cannot be read.
    pub published_lines: Option<&'a str>,
    pub new_lines: &'a str,
}

impl Replacement<'_> {
    /// What comes back, given that the new lines are an earlier state of the record.
    pub fn republications(&self) -> Vec<Republication> {
        let closed = self.published_lines.map(|later| links_closed_between(self.new_lines, later));
        let is_closed = |link: &str| {
            self.published.closed_links.contains(&hash(link))
                || closed.as_ref().is_some_and(|closed| closed.contains(link))
        };
        let record = self.published.is_withdrawn().then(|| self.republication(None));
        record.into_iter().chain(self.links_where(is_closed)).collect()
    }

    fn republication(&self, link: Option<&str>) -> Republication {
        Republication { record: self.iri.to_owned(), link: link.map(str::to_owned) }
    }

    pub fn links_where(&self, is_closed: impl Fn(&str) -> bool) -> Vec<Republication> {
        let links = file_links(self.new_lines).into_iter().filter(|link| is_closed(link));
        links.map(|link| self.republication(Some(link))).collect()
    }

    /// What the new lines say of a closed file and the published ones do not. The first release withheld too little.
    pub fn leaks(&self) -> Vec<Republication> {
        let Some(published) = self.published_lines else { return Vec::new() };
        let published_values: BTreeSet<&str> = lines::split(published).map(|line| line.object).collect();
        let nodes = RecordNodes::new(self.new_lines);
        let closed: BTreeSet<&str> = closed_file_nodes(&nodes).map(|file| file.iri).collect();
        let leaked = lines::split(self.new_lines)
            .filter(|line| closed.contains(line.subject) && !published_values.contains(line.object));
        leaked.map(|line| self.republication(Some(line.iri().unwrap_or(line.object)))).collect()
    }

    /// The new entry's [`LedgerEntry::closed_links`].
    pub fn closed_links(&self) -> Vec<u64> {
        let mut hashes: BTreeSet<u64> = self.published.closed_links.iter().copied().collect();
        if let Some(earlier) = self.published_lines {
            hashes.extend(links_closed_between(earlier, self.new_lines).into_iter().map(hash));
        }
        if !hashes.is_empty() {
            for link in file_links(self.new_lines) {
                hashes.remove(&hash(link));
            }
        }
        hashes.into_iter().collect()
    }
}

fn hash(link: &str) -> u64 {
    xxh3_64(link.as_bytes())
}

/// The content URLs of a record's files. Only a public file has one.
fn file_links(record_lines: &str) -> BTreeSet<&str> {
    let links = lines::split(record_lines).filter(|line| line.predicate == CONTENT_URL);
    links.map(|line| line.iri().unwrap_or(line.object)).collect()
}

fn closed_file_nodes<'n>(nodes: &'n RecordNodes<'n>) -> impl Iterator<Item = RecordNode<'n>> {
    nodes.root().parts(dcterms::HAS_PART).filter(|file| file.text(prop::VISIBILITY).as_deref() != Some("public"))
}

/// How many closed files have each name and checksum. A file's node will not do: it may be named by its position.
fn closed_files(record_lines: &str) -> BTreeMap<[Option<String>; 2], usize> {
    let nodes = RecordNodes::new(record_lines);
    let mut counts = BTreeMap::new();
    for file in closed_file_nodes(&nodes) {
        *counts.entry([name_of(file), file.text(prop::CHECKSUM).map(String::from)]).or_default() += 1;
    }
    counts
}

/// The links that a record has lost, if it has also gained a closed file. Otherwise its files were only replaced.
fn links_closed_between<'a>(earlier: &'a str, later: &str) -> BTreeSet<&'a str> {
    let mut lost = file_links(earlier);
    if !lost.is_empty() {
        let kept = file_links(later);
        lost.retain(|link| !kept.contains(link));
    }
    if lost.is_empty() {
        return lost;
    }
    let closed_before = closed_files(earlier);
    let is_new = |(file, count): (&[Option<String>; 2], &usize)| count > closed_before.get(file).unwrap_or(&0);
    if closed_files(later).iter().any(is_new) { lost } else { BTreeSet::new() }
}

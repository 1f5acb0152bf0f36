//! Converted records, and the sinks that receive them.

use crate::error::Result;
use crate::findings::Finding;
use crate::identity::Revision;
use crate::mapping::{FieldId, NodeKindId};
use crate::record::RecordKey;
use foldhash::HashMap;
use std::sync::Arc;
use xxhash_rust::xxh3::xxh3_128;

/// The result of converting a readable record. `T` is the form in which the job's sink needs the graph.
pub(crate) struct ConvertedRecord<T> {
    /// It can be `None` only for a record that is not published.
    pub key: Option<RecordKey>,
    pub revision: Revision,
    pub disposition: Disposition<T>,
    /// The keys under which the first release wrongly stored this record's files as separate records.
    pub legacy_file_keys: Vec<RecordKey>,
    pub oai_identifier: Option<String>,
    /// The file and line where the record begins.
    pub file: Arc<str>,
    pub line: u64,
    pub findings: Vec<Finding>,
    /// The number of other `md-record`s, which are ignored.
    pub passed_over: u64,
}

/// Whether a record is published.
pub(crate) enum Disposition<T> {
    /// It is published, with this graph.
    Published(RecordGraph<T>),
    /// It is not public, so nothing of it is published.
    HeldBack,
    /// It is withdrawn or deleted.
    Withdrawn,
}

/// The graph of a published record, with its statistics.
pub(crate) struct RecordGraph<T> {
    /// The graph in the form that the sink needs.
    pub prepared: T,
    /// The hash of its canonical N-Triples.
    pub hash: u64,
    pub triples: u64,
    /// It is published only because the settings include unreleased records.
    pub is_unreleased: bool,
    /// The kind of each of its nodes.
    pub nodes: Vec<NodeKindId>,
    /// Each field that one of its nodes has a value for.
    pub fields: Vec<(NodeKindId, FieldId)>,
}

impl<T> ConvertedRecord<T> {
    pub fn graph(&self) -> Option<&RecordGraph<T>> {
        match &self.disposition {
            Disposition::Published(graph) => Some(graph),
            Disposition::HeldBack | Disposition::Withdrawn => None,
        }
    }

    pub fn graph_hash(&self) -> Option<u64> {
        self.graph().map(|graph| graph.hash)
    }
}

/// How a record relates to earlier records with the same key.
pub(crate) enum Precedence {
    /// It takes effect.
    Accepted,
    /// It is a duplicate, and adds nothing.
    Duplicate,
    /// The store has a later revision. The message says which.
    Outdated(String),
    /// It differs from an earlier record, which remains in effect.
    Conflict,
}

/// The destination of a job's records.
pub(crate) trait RecordSink<T> {
    /// Compares a record with earlier ones. It is called for every readable record, even one that will be left out.
    fn precedence(&mut self, record: &ConvertedRecord<T>) -> Result<Precedence>;

    /// Receives a record that is published or withdrawn.
    fn take(&mut self, record: ConvertedRecord<T>) -> Result<()>;

    /// Receives the findings about a file, or about one record that is not passed to [`RecordSink::take`].
    fn left_out(&mut self, _findings: &[Finding]) -> Result<()> {
        Ok(())
    }
}

/// A sink that keeps the first record of each key, for jobs that cannot undo what they have written.
pub(super) struct FirstWins<F> {
    /// Maps the hash of each key to the hash of its graph, or to `None` if it is withdrawn. Hashes save memory.
    seen: HashMap<u128, Option<u64>>,
    write: F,
}

impl<F> FirstWins<F> {
    pub fn new(write: F) -> Self {
        Self { seen: HashMap::default(), write }
    }
}

fn key_hash<T>(record: &ConvertedRecord<T>) -> Option<u128> {
    record.key.as_ref().map(|key| xxh3_128(key.as_str().as_bytes()))
}

impl<T, F: FnMut(ConvertedRecord<T>) -> Result<()>> RecordSink<T> for FirstWins<F> {
    fn precedence(&mut self, record: &ConvertedRecord<T>) -> Result<Precedence> {
        let earlier = key_hash(record).and_then(|key| self.seen.get(&key));
        Ok(match earlier {
            None => Precedence::Accepted,
            Some(&hash) if hash == record.graph_hash() => Precedence::Duplicate,
            Some(_) => Precedence::Conflict,
        })
    }

    fn take(&mut self, record: ConvertedRecord<T>) -> Result<()> {
        if let Some(key) = key_hash(&record) {
            self.seen.insert(key, record.graph_hash());
        }
        (self.write)(record)
    }
}

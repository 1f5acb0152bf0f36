//! x

use crate::error::Result;
use crate::findings::Finding;
use crate::identity::Revision;
use crate::mapping::{FieldId, NodeKindId};
use crate::record::RecordKey;
use foldhash::HashMap;
use std::sync::Arc;
use xxhash_rust::xxh3::xxh3_128;

/// A record that could be read. `T` is the form in which its job wants the graph.
pub(crate) struct ConvertedRecord<T> {
    /// Only a record that does not go out can lack one.
    pub key: Option<RecordKey>,
    pub revision: Revision,
    pub disposition: Disposition<T>,
    /// The keys under which the first release took this record's files for records of their own.
    pub keys_of_files: Vec<RecordKey>,
    pub oai_identifier: Option<String>,
    /// Where it begins.
    pub file: Arc<str>,
    pub line: u64,
    pub findings: Vec<Finding>,
    /// The `md-record`s that are not the record.
    pub passed_over: u64,
}

pub(crate) enum Disposition<T> {
    GoesOut(RecordGraph<T>),
    HeldBack,
    /// Withdrawn or deleted.
    Gone,
}

pub(crate) struct RecordGraph<T> {
    pub prepared: T,
    /// Of its canonical N-Triples.
    pub hash: u64,
    pub triples: u64,
    /// It goes out only because the settings ask for unreleased records too.
    pub is_unreleased: bool,
    /// The kind of each of its nodes.
    pub nodes: Vec<NodeKindId>,
    /// Each field that one of its nodes has a value for.
    pub fields: Vec<(NodeKindId, FieldId)>,
}

impl<T> ConvertedRecord<T> {
    pub fn graph(&self) -> Option<&RecordGraph<T>> {
        match &self.disposition {
            Disposition::GoesOut(graph) => Some(graph),
            Disposition::HeldBack | Disposition::Gone => None,
        }
    }

    pub fn graph_hash(&self) -> Option<u64> {
        self.graph().map(|graph| graph.hash)
    }
}

/// How a record stands to the earlier ones with its key.
pub(crate) enum Precedence {
    /// It counts.
    First,
    /// It adds nothing.
    Repeat,
    /// The store has a later revision. The text says which.
    Outdated(String),
    /// It differs from the one that counts.
    Conflict,
}

/// Where the records of a job go.
pub(crate) trait RecordSink<T> {
    /// Sees every record that could be read, even one that will be left out.
    fn rank(&mut self, record: &ConvertedRecord<T>) -> Result<Precedence>;

    /// Takes a record that goes out, or a withdrawal.
    fn take(&mut self, record: ConvertedRecord<T>) -> Result<()>;

    /// Sees the findings of what it is not given: one record that is left out, or one file.
    fn left_out(&mut self, _findings: &[Finding]) -> Result<()> {
        Ok(())
    }
}

pub(super) struct FirstWins<F> {
    /// The hash of each key, and of its graph unless it is withdrawn. Hashes keep the memory small.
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
    fn rank(&mut self, record: &ConvertedRecord<T>) -> Result<Precedence> {
        let earlier = key_hash(record).and_then(|key| self.seen.get(&key));
        Ok(match earlier {
            None => Precedence::First,
            Some(&hash) if hash == record.graph_hash() => Precedence::Repeat,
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

//! The sink of the jobs that cannot take back what they have written: the first record of each key counts.

use super::converted::{ConvertedRecord, Precedence, RecordSink};
use crate::error::Result;
use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_128;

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

//! Writes the parts of a generation that are derived from its ledger: the Oxigraph database and the two indexes.

use crate::error::{AtStorePath, StoreError, StoreResult};
use crate::findings::{Observer, Progress, Stage};
use crate::graph::lines::{self, Line};
use crate::record::RecordKey;
use crate::store::disk::layout::GenerationFolder;
use crate::store::ledger::{Ledger, LedgerState, Packs, RecordContent};
use crate::store::reader::Store;
use crate::store::segments::IndexSource;
use crate::store::{text, triples};
use foldhash::HashSet;
use oxigraph::store::Transaction;
use oxrdf::{GraphName, Quad};
use std::path::Path;

/// How the graph differs from the old generation's.
#[derive(Default)]
pub(crate) struct GraphChanges {
    pub keys: Vec<RecordKey>,
    pub added: Vec<RecordContent>,
    /// The old content, and the new unless the record has gone.
    pub replaced: Vec<(RecordContent, Option<RecordContent>)>,
}

/// Writes the database and the indexes of a draft.
pub(crate) struct DerivedParts<'a> {
    /// The ledger of the draft.
    pub ledger: &'a Ledger,
    /// The generation whose parts are changed. Its database has been copied into the draft. With `None`, all is built
    /// anew.
    pub patched: Option<&'a Store>,
    /// RocksDB's files are merged, however few they are.
    pub always_merge: bool,
    pub jobs: usize,
}

impl DerivedParts<'_> {
    /// Gives the ledger's state, completed with what it says of these parts.
    pub fn write(self, mut changes: GraphChanges, observer: &mut dyn Observer) -> StoreResult<LedgerState> {
        let Self { ledger, patched, always_merge, jobs } = self;
        let folder = &ledger.generation;
        let mut database = DatabaseWriter::open(folder.path(), ledger.state.runs)?;
        let added = if patched.is_some() { std::mem::take(&mut changes.added) } else { all_content(ledger)? };
        let merges = always_merge || database.will_merge_after(&added, jobs);
        let mut fill = |database: &mut DatabaseWriter<'_>| {
            database.add(&added, &ledger.packs, jobs, observer)?;
            patched.map_or(Ok(()), |old| database.change(changes.replaced_lines(&old.ledger.packs, &ledger.packs)))
        };
        let source = IndexSource { generation: folder, ledger, changed: &changes.keys };
        let write_text =
            || text::write(source, patched.and_then(|old| Some((old.sound_text_index()?, &old.generation))));
        let write_triples =
            || triples::write(source, patched.and_then(|old| Some((old.triple_index()?, &old.generation))));
        // The text index takes what the bulk loader leaves of the cores. RocksDB merges its files on one core, so
        // where it does, the triple index waits for the other, and for the loader's memory.
        let (text_checksum, (triples_checksum, runs)) = in_parallel(folder, write_text, || {
            if merges {
                fill(&mut database)?;
                in_parallel(folder, write_triples, || database.finish(always_merge))
            } else {
                in_parallel(folder, write_triples, || fill(&mut database).and_then(|()| database.finish(always_merge)))
            }
        })?;
        let state = ledger.state.clone();
        Ok(LedgerState {
            runs,
            triple_index_checksum: Some(triples_checksum),
            text_index_checksum: Some(text_checksum),
            ..state
        })
    }
}

impl GraphChanges {
    fn replaced_lines(&self, old: &Packs, new: &Packs) -> impl Iterator<Item = StoreResult<ChangedLines>> {
        self.replaced.iter().map(|(before, after)| {
            let new_lines = after.as_ref().map(|content| new.lines(content)).transpose()?;
            Ok(ChangedLines { old: old.lines(before)?, new: new_lines.unwrap_or_default() })
        })
    }
}

/// Runs `other` on a thread of its own. `folder` is named if there is none to be had.
fn in_parallel<A: Send, B>(
    folder: &GenerationFolder,
    other: impl FnOnce() -> StoreResult<A> + Send,
    own: impl FnOnce() -> StoreResult<B>,
) -> StoreResult<(A, B)> {
    std::thread::scope(|scope| {
        let other = std::thread::Builder::new().spawn_scoped(scope, other).at(folder.path())?;
        let own = own();
        let other = other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        let own = own?;
        Ok((other?, own))
    })
}

fn all_content(ledger: &Ledger) -> StoreResult<Vec<RecordContent>> {
    let mut all = Vec::new();
    for entry in ledger.index.entries() {
        all.extend(entry?.1.content);
    }
    Ok(all)
}

/// The most triples that one thread of the bulk loader takes. They need about 400 MB.
const BATCH: u64 = 500_000;
/// More threads would cost more memory than they save time.
const MAX_THREADS: usize = 4;
/// Up to here a transaction is quicker than the bulk loader, and leaves fewer files.
const MAX_TRANSACTION_TRIPLES: u64 = 30_000;
/// Each lookup searches every sorted run, so past this many they are merged.
const MAX_RUNS: u64 = 12;
/// Oxigraph sorts a small batch faster, since it stays in the processor's caches. So an empty database is filled in
/// this many runs at the least, if each then has `SMALL_BATCH` triples.
const FIRST_RUNS: u64 = 8;
const SMALL_BATCH: u64 = 100_000;

/// A record's lines before and after a load. Those of a record that is not there are empty.
pub(crate) struct ChangedLines {
    pub old: String,
    pub new: String,
}

/// Writes to the Oxigraph database of a draft.
pub(crate) struct DatabaseWriter<'a> {
    store: oxigraph::store::Store,
    path: &'a Path,
    /// The sorted runs that RocksDB has got since it was last compacted.
    runs: u64,
}

fn triples_of(records: &[RecordContent]) -> u64 {
    records.iter().map(|content| content.triples).sum()
}

impl<'a> DatabaseWriter<'a> {
    /// Opens the database in a folder, or makes an empty one.
    pub fn open(path: &'a Path, runs: u64) -> StoreResult<Self> {
        let store = oxigraph::store::Store::open(path).map_err(|error| StoreError::unusable(path, error))?;
        Ok(Self { store, path, runs })
    }

    fn failed(&self, error: impl std::fmt::Display) -> StoreError {
        StoreError::unusable(self.path, format!("cannot write the store, which stays as it was: {error}"))
    }

    fn quad(&self, line: Line<'_>) -> StoreResult<Quad> {
        Ok(line.to_triple().at(self.path)?.in_graph(GraphName::DefaultGraph))
    }

    /// Takes each record from its old lines to its new ones.
    pub fn change(&mut self, records: impl Iterator<Item = StoreResult<ChangedLines>>) -> StoreResult<()> {
        let mut records = records.peekable();
        self.runs += u64::from(records.peek().is_some());
        // Nobody reads this database yet, so the transactions are only there to bound the memory.
        while records.peek().is_some() {
            let mut transaction = self.store.start_transaction().map_err(|error| self.failed(error))?;
            let mut size = 0;
            while let Some(record) = records.next_if(|_| size < MAX_TRANSACTION_TRIPLES) {
                size += self.change_record(&record?, &mut transaction)?;
            }
            transaction.commit().map_err(|error| self.failed(error))?;
        }
        Ok(())
    }

    /// Touches only the triples that differ, and gives their number.
    fn change_record(&self, record: &ChangedLines, transaction: &mut Transaction<'_>) -> StoreResult<u64> {
        let old: HashSet<Line<'_>> = lines::split(&record.old).collect();
        let new: HashSet<Line<'_>> = lines::split(&record.new).collect();
        let mut touched = 0;
        // Removals come first, since Oxigraph may take an old line and a new one for the same triple.
        for &line in old.difference(&new) {
            transaction.remove(&self.quad(line)?);
            touched += 1;
        }
        for &line in new.difference(&old) {
            transaction.insert(&self.quad(line)?);
            touched += 1;
        }
        Ok(touched)
    }

    /// The number of equal batches for the bulk loader, chosen to keep every thread busy to the end.
    fn batches_for(&self, triples: u64, jobs: usize) -> u64 {
        let least = if self.runs == 0 { FIRST_RUNS.min(triples / SMALL_BATCH) } else { 0 };
        let batches = triples.div_ceil(BATCH).max(least).next_multiple_of(jobs.min(MAX_THREADS) as u64);
        batches.min(triples.div_ceil(MAX_TRANSACTION_TRIPLES))
    }

    /// Whether adding these records will end in a merge of all files.
    pub fn will_merge_after(&self, records: &[RecordContent], jobs: usize) -> bool {
        self.runs + self.batches_for(triples_of(records), jobs) > MAX_RUNS
    }

    /// Adds records that the database does not have.
    pub fn add(
        &mut self,
        records: &[RecordContent],
        packs: &Packs,
        jobs: usize,
        observer: &mut dyn Observer,
    ) -> StoreResult<()> {
        let triples = triples_of(records);
        if triples <= MAX_TRANSACTION_TRIPLES {
            let as_change = |content| Ok(ChangedLines { old: String::new(), new: packs.lines(content)? });
            return self.change(records.iter().map(as_change));
        }
        let batches = self.batches_for(triples, jobs);
        let batch_size = triples.div_ceil(batches) as usize;
        let mut loader = self.store.bulk_loader().with_num_threads(jobs.min(MAX_THREADS));
        let mut batch = Vec::new();
        for (done, content) in records.iter().enumerate() {
            for line in lines::split(&packs.lines(content)?) {
                batch.push(self.quad(line)?);
            }
            if batch.len() >= batch_size || done + 1 == records.len() {
                let total = Some(records.len() as u64);
                observer.progress(&Progress { stage: Stage::Indexing, done: done as u64, total });
                // Each call hands its quads to a thread of its own.
                loader.load_quads(batch.drain(..)).map_err(|error| self.failed(error))?;
            }
        }
        loader.commit().map_err(|error| self.failed(error))?;
        self.runs += batches;
        Ok(())
    }

    /// Closes the database with everything on disk. Returns its number of sorted runs.
    pub fn finish(self, always_merge: bool) -> StoreResult<u64> {
        self.store.flush().map_err(|error| self.failed(error))?;
        if self.runs <= MAX_RUNS && !always_merge {
            return Ok(self.runs);
        }
        self.store.optimize().map_err(|error| self.failed(error))?;
        Ok(1)
    }
}

//! Brings a generation's Oxigraph database in line with its ledger.

use super::ledger::Content;
use super::packs::Packs;
use super::refusal;
use crate::error::{AtPath, Error, Result};
use crate::finding::{Observer, Progress, Stage};
use crate::output::lines::{self, Line};
use foldhash::HashSet;
use oxrdf::{GraphName, Quad};
use std::path::Path;

/// The most triples that one thread of the bulk loader takes. They need about 400 MB.
const BATCH: u64 = 500_000;
/// More threads would cost more memory than they save time.
const MAX_THREADS: usize = 4;
/// Up to here a transaction is quicker than the bulk loader, and leaves fewer files.
const TRANSACTION: u64 = 30_000;
/// Each lookup searches every sorted run, so past this many they are merged.
const MAX_RUNS: u64 = 12;

pub(super) struct Database<'a> {
    store: oxigraph::store::Store,
    path: &'a Path,
    runs: u64,
}

impl<'a> Database<'a> {
    pub fn open(path: &'a Path, runs: u64) -> Result<Self> {
        Ok(Self { store: oxigraph::store::Store::open(path).map_err(|error| refusal(path, error))?, path, runs })
    }

    fn failed(&self, error: impl std::fmt::Display) -> Error {
        refusal(self.path, format!("cannot write the store, which stays as it was: {error}"))
    }

    fn quad(&self, line: Line<'_>) -> Result<Quad> {
        Ok(line.to_triple().at(self.path)?.in_graph(GraphName::DefaultGraph))
    }

    /// Takes each record from its old lines to its new ones, touching only the triples that differ.
    pub fn change(&mut self, records: impl Iterator<Item = Result<(String, String)>>) -> Result<()> {
        let mut records = records.peekable();
        self.runs += u64::from(records.peek().is_some());
        while records.peek().is_some() {
            let (mut transaction, mut size) = (self.store.start_transaction().map_err(|e| self.failed(e))?, 0);
            while let Some(record) = records.next_if(|_| size < TRANSACTION) {
                let (old, new) = record?;
                let [old, new]: [HashSet<Line<'_>>; 2] = [&old, &new].map(|text| lines::split(text).collect());
                for &line in old.symmetric_difference(&new) {
                    size += 1;
                    if old.contains(&line) {
                        transaction.remove(&self.quad(line)?);
                    } else {
                        transaction.insert(&self.quad(line)?);
                    }
                }
            }
            transaction.commit().map_err(|e| self.failed(e))?;
        }
        Ok(())
    }

    /// Whether records of this size are better added by [`Database::add`] than by [`Database::change`].
    pub fn is_bulk(records: &[Content]) -> bool {
        records.iter().map(|content| content.triples).sum::<u64>() > TRANSACTION
    }

    /// Adds whole records with the bulk loader.
    pub fn add(&mut self, records: &[Content], packs: &Packs, jobs: usize, observer: &mut dyn Observer) -> Result<()> {
        let (triples, threads) = (records.iter().map(|content| content.triples).sum::<u64>(), jobs.min(MAX_THREADS));
        // Batches of one size, in a number that keeps every thread busy to the end.
        let batches =
            triples.div_ceil(BATCH).next_multiple_of(threads as u64).min(triples.div_ceil(TRANSACTION)).max(1);
        let mut loader = self.store.bulk_loader().with_num_threads(threads);
        let (mut batch, size) = (Vec::new(), triples.div_ceil(batches) as usize);
        for (done, content) in records.iter().enumerate() {
            for line in lines::split(&packs.lines(content)?) {
                batch.push(self.quad(line)?);
            }
            if batch.len() >= size || done + 1 == records.len() {
                observer.progress(&Progress {
                    stage: Stage::Indexing,
                    done: done as u64,
                    total: Some(records.len() as u64),
                });
                // Each call hands its quads to a thread of its own.
                loader.load_quads(batch.drain(..)).map_err(|e| self.failed(e))?;
            }
        }
        loader.commit().map_err(|e| self.failed(e))?;
        self.runs += batches;
        Ok(())
    }

    /// Closes the database with everything on disk. Returns its number of sorted runs.
    pub fn finish(self, always_merge: bool) -> Result<u64> {
        self.store.flush().map_err(|e| self.failed(e))?;
        if self.runs <= MAX_RUNS && !always_merge {
            return Ok(self.runs);
        }
        self.store.optimize().map_err(|e| self.failed(e))?;
        Ok(1)
    }
}

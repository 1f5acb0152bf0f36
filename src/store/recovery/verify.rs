//! Reads a whole store, and checks its parts against their checksums and against one another.

use crate::error::{AtStorePath, Error, Repair, Result, StoreError, StoreResult};
use crate::findings::{Observer, Progress, Stage};
use crate::graph::lines;
use crate::record::RecordKey;
use crate::store::disk::checked_file::Paging;
use crate::store::disk::harvest_files;
use crate::store::disk::layout::{MARKER, StoreFolder};
use crate::store::disk::marker::Marker;
use crate::store::history::History;
use crate::store::ledger::Ledger;
use crate::store::reader::Store;
use crate::store::triples::{Direction, IndexedTerm};
use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::path::Path;
use xxhash_rust::xxh3::Xxh3Default;

const DIFFERS: &str = "it does not hold what the ledger does";
const UNREADABLE: &str = "it is missing, or does not match its checksums";

/// What [`verify`] has found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Verification {
    /// Each names what is damaged, and says how to repair it. There is none if the store is sound.
    pub damage: Vec<Error>,
    /// The records that were checked.
    pub records: u64,
    /// Their triples.
    pub triples: u64,
    /// The store is of format 1, whose ledger has no checksums, so some damage cannot be detected.
    pub lacks_checksums: bool,
}

impl Verification {
    /// Notes damage, and passes any other error on. Gives the value of a check that has found none.
    fn note<T>(&mut self, outcome: StoreResult<T>) -> StoreResult<Option<T>> {
        match outcome {
            Err(damage) if damage.is_damage() => {
                self.damage.push(damage.into());
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }
}

/// Verifies a store, while others read and load. An error means that it could not be checked.
pub fn verify(folder: impl AsRef<Path>, observer: &mut dyn Observer) -> Result<Verification> {
    let folder = StoreFolder(folder.as_ref().to_owned());
    let mut verification = Verification::default();
    if let Some(store) = verification.note(Store::open_current(folder.path()))? {
        verify_generation(&store, &mut verification, observer)?;
        verification.note(verify_marker(&store))?;
        verification.note(verify_previous_ledger(&store))?;
        store.check_is_in_place()?;
    }
    verification.note(History::read_file(folder.path()))?;
    verification.damage.extend(harvest_files::verify_checkpoints(&folder).map(Error::from));
    Ok(verification)
}

fn verify_generation(store: &Store, verification: &mut Verification, observer: &mut dyn Observer) -> StoreResult<()> {
    let state = store.state();
    verification.lacks_checksums = !state.has_checksums();
    for name in state.files.names() {
        verification.note(state.files.check_file(&store.generation, name))?;
    }
    // Comparing the parts would only name the same damage again.
    if !verification.damage.is_empty() {
        return Ok(());
    }
    let Some(expected) = verification.note(LedgerContent::read(&store.ledger, observer))? else { return Ok(()) };
    verification.records = state.records;
    verification.triples = state.triples;
    verification.note(verify_database(store, expected.graph))?;
    // The first release wrote no indexes.
    if state.triple_index_checksum.is_some() {
        verification.note(verify_triple_index(store, expected.graph))?;
    }
    if state.text_index_checksum.is_some() {
        verification.note(verify_text_index(store, &expected.keys))?;
    }
    Ok(())
}

/// Identifies a set of triples, in whatever order they are added.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct GraphFingerprint {
    triples: u64,
    sum_of_hashes: u64,
}

impl GraphFingerprint {
    fn add(&mut self, hash: u64) {
        self.triples += 1;
        self.sum_of_hashes = self.sum_of_hashes.wrapping_add(hash);
    }
}

fn hash_of(triple: [IndexedTerm<'_>; 3]) -> u64 {
    let mut hasher = Xxh3Default::new();
    triple.hash(&mut hasher);
    hasher.finish()
}

/// What the database and the indexes must hold.
#[derive(Default)]
struct LedgerContent {
    graph: GraphFingerprint,
    keys: BTreeSet<RecordKey>,
}

impl LedgerContent {
    fn read(ledger: &Ledger, observer: &mut dyn Observer) -> StoreResult<Self> {
        let mut content = Self::default();
        ledger.audit(|key, record_lines| {
            // Two spellings of a number are one term.
            let mut hashes = BTreeSet::new();
            for line in lines::split(record_lines) {
                let object = IndexedTerm::of(line.term().at(ledger.generation.path())?);
                hashes.insert(hash_of([IndexedTerm::iri(line.subject), IndexedTerm::iri(line.predicate), object]));
            }
            hashes.into_iter().for_each(|hash| content.graph.add(hash));
            content.keys.insert(key.clone());
            let done = content.keys.len() as u64;
            observer.progress(&Progress { stage: Stage::Verifying, done, total: Some(ledger.state.records) });
            Ok(())
        })?;
        Ok(content)
    }
}

fn verify_database(store: &Store, expected: GraphFingerprint) -> StoreResult<()> {
    let damaged = |cause: &dyn std::fmt::Display| {
        StoreError::rebuildable(store.generation.path(), format!("the database: {cause}"))
    };
    let database = store.database()?;
    let mut found = GraphFingerprint::default();
    for quad in database.iter() {
        let quad = quad.map_err(|error| damaged(&error))?;
        found.add(hash_of([
            IndexedTerm::of(quad.subject),
            IndexedTerm::of(quad.predicate),
            IndexedTerm::of(quad.object),
        ]));
    }
    // That has read one of its orders of the triples. In format 1, no checksum of ours covers the others.
    if !store.state().has_checksums() {
        database.validate().map_err(|error| damaged(&error))?;
    }
    if found == expected { Ok(()) } else { Err(damaged(&DIFFERS)) }
}

fn verify_triple_index(store: &Store, expected: GraphFingerprint) -> StoreResult<()> {
    let damaged = |cause| StoreError::rebuildable(&store.generation.triple_index(), cause);
    let index = store.open_triple_index(Paging::Mapped).filter(|index| index.verify_checksums());
    let index = index.ok_or_else(|| damaged(UNREADABLE))?;
    for direction in [Direction::Forward, Direction::Backward] {
        let mut found = GraphFingerprint::default();
        for node in index.term_ids() {
            for [predicate, other] in index.edges(direction, node, None, None) {
                let triple =
                    if direction == Direction::Forward { [node, predicate, other] } else { [other, predicate, node] };
                found.add(hash_of(triple.map(|term| index.term(term))));
            }
        }
        if found != expected {
            return Err(damaged(DIFFERS));
        }
    }
    Ok(())
}

fn verify_text_index(store: &Store, expected: &BTreeSet<RecordKey>) -> StoreResult<()> {
    let damaged = |cause| StoreError::rebuildable(&store.generation.text_index(), cause);
    let index = store.open_text_index().filter(|index| index.verify_checksums());
    let index = index.ok_or_else(|| damaged(UNREADABLE))?;
    if index.record_keys() == *expected && index.documents().count() == expected.len() {
        Ok(())
    } else {
        Err(damaged(DIFFERS))
    }
}

fn verify_marker(store: &Store) -> StoreResult<()> {
    if Marker::read(&store.folder).is_some_and(|marker| marker.base == store.base()) {
        return Ok(());
    }
    Err(StoreError::rebuildable(&store.folder.path().join(MARKER), "it names another base than the ledger"))
}

fn verify_previous_ledger(store: &Store) -> StoreResult<()> {
    let scrubbed = Ledger::before(&store.generation, store.state())
        .and_then(|previous| previous.iter().try_for_each(Ledger::scrub));
    scrubbed.map_err(|error| error.with_repair(Repair::DropUndo))
}

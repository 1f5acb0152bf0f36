//! What can still be known of a store's published records, however damaged it is. A restore starts from this.

use crate::indexing::OPENAIRE;
use crate::record::RecordKey;
use crate::store::current;
use crate::store::disk::checked_file::Paging;
use crate::store::disk::layout::{GenerationFolder, StoreFolder};
use crate::store::ledger::{Ledger, LedgerEntry, LedgerIndex, LedgerState, Packs, SalvagedEntry};
use crate::store::text::TextIndex;
use crate::store::triples::{Direction, IndexedTerm, TripleIndex};
use std::collections::{BTreeMap, BTreeSet};

/// What followers of the store were last told of one record.
pub(crate) struct PublishedRecord {
    /// If it is not exact, it is the last entry that is known, in every set that the lost one may have been in.
    pub entry: LedgerEntry,
    pub is_exact: bool,
    pub is_live: bool,
}

/// The entries and indexes that can still be read.
#[derive(Default)]
pub(crate) struct Salvage {
    /// The latest state that can be read.
    pub state: Option<LedgerState>,
    /// A generation has been published in the folder.
    has_store: bool,
    /// `state` is that of the current generation.
    has_current_state: bool,
    entries: BTreeMap<RecordKey, SalvagedEntry>,
    /// No entry of the current generation is lost.
    is_whole: bool,
    /// The live records by the text index. It is read only if entries are lost.
    live_keys: Option<BTreeSet<RecordKey>>,
    /// Shows the published graph. It too is read only if entries are lost.
    triple_index: Option<TripleIndex>,
    packs: Option<Packs>,
}

impl Salvage {
    pub fn read(store: &StoreFolder) -> Self {
        let Ok(Some(current)) = current::find(store) else { return Self::default() };
        let generation = &current.folder;
        let mut salvage = match LedgerState::read(generation) {
            Ok(state) => Self::with_state(generation, state),
            Err(_) => Self::without_state(generation),
        };
        if !salvage.is_whole {
            salvage.add_previous_ledger(&generation.undo());
        }
        salvage
    }

    fn with_state(generation: &GenerationFolder, state: LedgerState) -> Self {
        let mut entries = LedgerIndex::salvage(&generation.ledger(), state.index_footers);
        // In format 1, damage cannot be traced to an entry.
        if !state.has_checksums() && Ledger::open(generation).and_then(|ledger| ledger.scrub()).is_err() {
            entries.values_mut().for_each(|salvaged| salvaged.is_latest = false);
        }
        let exact_entries = entries.values().filter(|salvaged| salvaged.is_latest).count() as u64;
        let is_whole = exact_entries == state.records + state.tombstones;
        Self {
            has_store: true,
            has_current_state: true,
            entries,
            is_whole,
            live_keys: if is_whole { None } else { live_keys(generation, &state) },
            triple_index: if is_whole { None } else { sound_triple_index(generation, &state) },
            packs: Packs::open(&generation.ledger(), &state.packs).ok(),
            state: Some(state),
        }
    }

    /// The checksums are lost with the state. The entries still tell of keys and withdrawals, but prove nothing.
    fn without_state(generation: &GenerationFolder) -> Self {
        let mut entries = LedgerIndex::salvage(&generation.ledger(), None);
        entries.values_mut().for_each(|salvaged| salvaged.is_latest = false);
        Self { entries, has_store: true, ..Self::default() }
    }

    /// Whether no withdrawal and no closed file can go unnoticed.
    pub fn knows_what_is_closed(&self) -> bool {
        !self.has_store || self.is_whole || self.triple_index.is_some()
    }

    /// Whether the published graph has an edge from or to this IRI. `None` if the triple index cannot tell.
    pub fn mentions(&self, iri: &str, direction: Direction) -> Option<bool> {
        let index = self.triple_index.as_ref()?;
        let node = index.id_of(&IndexedTerm::iri(iri));
        Some(node.is_some_and(|node| index.edges(direction, node, None, None).next().is_some()))
    }

    fn add_previous_ledger(&mut self, undo: &GenerationFolder) {
        let Ok(previous) = LedgerState::read(undo) else { return };
        if self.state.as_ref().is_some_and(|state| !state.descends_from(&previous)) {
            return;
        }
        for (key, SalvagedEntry { entry, .. }) in LedgerIndex::salvage(&undo.ledger(), previous.index_footers) {
            self.entries.entry(key).or_insert(SalvagedEntry { entry, is_latest: false });
        }
        self.state.get_or_insert(previous);
    }

    /// The keys that the store is known to have or to have had.
    pub fn keys(&self) -> BTreeSet<RecordKey> {
        self.entries.keys().chain(self.live_keys.iter().flatten()).cloned().collect()
    }

    /// Whether every key of the current generation is among these, so that no deletion can go unannounced.
    pub fn is_covered_by(&self, known_keys: usize) -> bool {
        let state = self.state.as_ref().filter(|_| self.has_current_state);
        state.is_some_and(|state| known_keys as u64 >= state.records + state.tombstones)
    }

    /// `None` if the store has never had the record.
    pub fn record(&self, key: &RecordKey) -> Option<PublishedRecord> {
        let salvaged = self.entries.get(key);
        if let Some(SalvagedEntry { entry, is_latest: true }) = salvaged {
            return Some(PublishedRecord { entry: entry.clone(), is_exact: true, is_live: entry.content.is_some() });
        }
        if self.is_whole {
            return None;
        }
        let mut entry = salvaged.map(|salvaged| salvaged.entry.clone()).unwrap_or_default();
        let by_text_index = self.live_keys.as_ref().map(|keys| keys.contains(key));
        let by_an_index =
            by_text_index.or_else(|| self.mentions(&key.iri(&self.state.as_ref()?.base), Direction::Forward));
        let is_live = by_an_index.unwrap_or(entry.content.is_some());
        if is_live {
            entry.withdrawn = false;
            entry.version = None;
            entry.modified = None;
        } else if by_an_index.is_some() {
            // The lost entry may have been a withdrawal. In doubt, a record is closed.
            entry = entry.retracted();
        }
        if let Some(state) = self.state.as_ref().filter(|_| self.has_current_state) {
            entry.former_profiles.extend(state.profiles.keys().chain(&state.earlier_profiles).cloned());
            entry.earlier_sets.extend(state.sets.keys().cloned().chain([OPENAIRE.to_owned()]));
        }
        Some(PublishedRecord { entry, is_exact: false, is_live })
    }

    /// `None` if the entry has no lines that can be read.
    pub fn lines(&self, entry: &LedgerEntry) -> Option<String> {
        self.packs.as_ref()?.lines(entry.content.as_ref()?).ok()
    }
}

fn live_keys(generation: &GenerationFolder, state: &LedgerState) -> Option<BTreeSet<RecordKey>> {
    let index = TextIndex::open(&generation.text_index(), state.text_index_checksum?)?;
    let keys = index.record_keys();
    (!index.is_damaged()).then_some(keys)
}

fn sound_triple_index(generation: &GenerationFolder, state: &LedgerState) -> Option<TripleIndex> {
    let index = TripleIndex::open(&generation.triple_index(), state.triple_index_checksum?, Paging::Mapped)?;
    index.verify_checksums().then_some(index)
}

//! A store's records by key, and lists of what has changed. Pages, exports and OAI-PMH are made of these.

use super::ledger::{LedgerEntry, RecordContent};
use super::reader::Store;
use crate::error::{Error, Result};
use crate::indexing::sets_of;
use crate::record::RecordKey;
use crate::work::Work;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// A record that the store has or had.
pub(crate) struct StoredRecord<'s> {
    store: &'s Store,
    pub key: RecordKey,
    /// When a load last changed or removed it, in milliseconds since 1970.
    pub changed_at: i64,
    /// For a record that is gone, all that it ever had.
    pub profiles: Vec<String>,
    /// The sets that its earlier graphs were in.
    pub earlier_sets: BTreeSet<String>,
    sets: Vec<String>,
    content: Option<RecordContent>,
}

impl StoredRecord<'_> {
    pub fn iri(&self) -> String {
        self.key.iri(self.store.base())
    }

    /// The sets that its graph is in. The ledger of an earlier release does not name them.
    pub fn sets(&self) -> Result<Vec<String>> {
        if self.store.has_work_facts() {
            return Ok(self.sets.clone());
        }
        Ok(self.lines()?.map(|lines| sets_of(&Work::of_lines(&lines))).unwrap_or_default())
    }

    pub fn is_deleted(&self) -> bool {
        self.content.is_none()
    }

    /// Its canonical N-Triples, unless it is deleted.
    pub fn lines(&self) -> Result<Option<String>> {
        Ok(self.content.map(|content| self.store.ledger.packs.lines(&content)).transpose()?)
    }
}

/// Selects records for a list of changes, by the time of their last change and by profile.
pub(crate) struct ChangeFilter {
    /// When they last changed, in milliseconds since 1970.
    pub times: Range<i64>,
    /// They have or had one of these. An empty list takes all.
    pub profiles: Vec<String>,
}

impl Default for ChangeFilter {
    fn default() -> Self {
        Self { times: i64::MIN..i64::MAX, profiles: Vec::new() }
    }
}

impl ChangeFilter {
    /// The entry as a client sees it that follows these profiles: a record that has left them all is deleted.
    fn apply(&self, mut entry: LedgerEntry) -> Option<LedgerEntry> {
        let is_followed = |profile: &String| self.profiles.contains(profile);
        if self.profiles.is_empty() || entry.profiles.iter().any(is_followed) {
            return Some(entry);
        }
        entry.former_profiles.retain(is_followed);
        let has_left = !entry.former_profiles.is_empty();
        has_left.then(|| LedgerEntry { content: None, profiles: Vec::new(), ..entry })
    }
}

/// The sets of all records of a store whose ledger does not name them.
struct ScannedSets(BTreeSet<String>);

impl Store {
    /// The publication with this IRI. It is `None` if the store has no such record, or the record is no publication.
    ///
    /// ```
    /// # use escidoc_rdf::store::{Load, Store};
    /// # use escidoc_rdf::{Input, Pipeline, Settings};
    /// # let scratch = tempfile::tempdir()?;
    /// # Load::new(scratch.path()).run(&Pipeline::new(Settings::new())?, &[Input::path("examples/records")], &mut ())?;
    /// # let store = Store::open(scratch.path())?;
    /// let work = store.work("https://example.org/item/101")?.unwrap();
    /// assert_eq!(work.doi.as_deref(), Some("10.5555/tides.2021.1"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn work(&self, iri: &str) -> Result<Option<Work>> {
        let Some(key) = RecordKey::of_iri(iri, self.base()) else { return Ok(None) };
        Ok(self.lines_of(&key)?.map(|lines| Work::of_lines(&lines)).filter(|work| work.is_publication))
    }

    /// The sets that have a record.
    pub(crate) fn set_names(&self) -> Result<BTreeSet<String>> {
        if self.has_work_facts() {
            return Ok(self.state().sets.keys().cloned().collect());
        }
        let scan = || {
            let mut names = BTreeSet::new();
            for record in self.changes(ChangeFilter::default(), None) {
                names.extend(record?.sets()?);
            }
            Ok(ScannedSets(names))
        };
        Ok(self.cached(scan)?.0.clone())
    }

    pub(crate) fn record(&self, key: &RecordKey) -> Result<Option<StoredRecord<'_>>> {
        let entry = self.ledger.index.get(key)?;
        Ok(entry.map(|entry| self.stored(key.clone(), entry)))
    }

    /// The canonical N-Triples of a record, if the store has it now.
    pub(crate) fn lines_of(&self, key: &RecordKey) -> Result<Option<String>> {
        self.record(key)?.map_or(Ok(None), |record| record.lines())
    }

    /// The records that pass a filter in the order of their keys, from `first` on. Deleted ones are among them.
    pub(crate) fn changes(
        &self,
        filter: ChangeFilter,
        first: Option<&RecordKey>,
    ) -> impl Iterator<Item = Result<StoredRecord<'_>>> + use<'_> {
        let passing = move |(key, entry)| {
            let record = self.stored(key, filter.apply(entry)?);
            filter.times.contains(&record.changed_at).then_some(record)
        };
        self.ledger
            .index
            .entries_from(first)
            .filter_map(move |entry| entry.map(&passing).map_err(Error::from).transpose())
    }

    fn stored(&self, key: RecordKey, entry: LedgerEntry) -> StoredRecord<'_> {
        let mut profiles = entry.profiles;
        if entry.content.is_none() {
            profiles.extend(entry.former_profiles);
        }
        let changed_at = self.state().published_at(entry.changed);
        StoredRecord {
            store: self,
            key,
            changed_at,
            profiles,
            earlier_sets: entry.earlier_sets,
            sets: entry.sets,
            content: entry.content,
        }
    }

    /// The file and line from which a record's graph was loaded.
    pub(crate) fn origin_of(&self, key: &RecordKey) -> Result<(String, u64)> {
        Ok(self.ledger.index.get(key)?.unwrap_or_default().origin)
    }

    /// The base IRIs of the links to CoNE, as far as loads have noted them.
    pub(crate) fn noted_cone_bases(&self) -> impl Iterator<Item = &str> {
        self.state().cone_bases.iter().map(String::as_str)
    }

    pub(crate) fn generation_number(&self) -> u64 {
        self.state().generation.0
    }

    pub(crate) fn record_count(&self) -> u64 {
        self.state().records
    }

    pub(crate) fn triple_count(&self) -> u64 {
        self.state().triples
    }

    /// For each profile, the records that are or hold a node of it.
    pub(crate) fn records_by_profile(&self) -> &BTreeMap<String, u64> {
        &self.state().profiles
    }

    /// The profiles that records have or had.
    pub(crate) fn profile_names(&self) -> BTreeSet<String> {
        self.state().profiles.keys().chain(&self.state().earlier_profiles).cloned().collect()
    }

    /// When the first generation was published, in milliseconds since 1970.
    pub(crate) fn first_published(&self) -> i64 {
        self.state().published.first().copied().unwrap_or_default()
    }

    /// When each generation was published, from the first to this one, in milliseconds since 1970.
    pub(crate) fn publication_times(&self) -> &[i64] {
        &self.state().published
    }

    /// Such as `2026-03-13T10:15:00Z`.
    pub(crate) fn last_load_time(&self) -> &str {
        &self.state().last_load.time
    }

    /// Text that differs between any two generations, of any store, and is the same in a copy.
    pub(crate) fn version_tag(&self) -> String {
        format!("{}-{:x}", self.state().generation, self.state().last_published())
    }
}

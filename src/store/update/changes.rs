//! Works out what an input changes in a store, as the ledger entries that differ.

use super::safeguards::{Replacement, Republication};
use crate::error::{Result, StoreResult};
use crate::findings::FindingCounts;
use crate::graph::lines;
use crate::graph::vocab::prop;
use crate::identity::Revision;
use crate::indexing::{OPENAIRE, sets_in_earlier_releases, sets_of};
use crate::mapping::Mapping;
use crate::pipeline::{ConvertedRecord, Disposition, Precedence, RecordGraph, RecordSink};
use crate::record::{RecordKey, RecordKind};
use crate::store::disk::layout::GenerationNumber;
use crate::store::ledger::{self, LastLoad, Ledger, LedgerEntry, PackLocation, PackWriter, RecordContent};
use crate::store::time;
use crate::withholding::is_public_unit_status;
use crate::work::{Access, Work};
use foldhash::{HashMap, HashSet};
use std::collections::{BTreeMap, BTreeSet};

/// A record with its lines as a pack holds them.
type PackedRecord = ConvertedRecord<Vec<u8>>;

/// The repository that a harvest's records come from.
pub(crate) struct HarvestSource {
    pub id: String,
    /// The input is all that it has.
    pub is_complete: bool,
}

/// The records whose graph a load changes.
#[derive(Default)]
pub(crate) struct ChangedKeys {
    pub added: Vec<RecordKey>,
    pub changed: Vec<RecordKey>,
    pub removed: Vec<RecordKey>,
    /// The number of input records that the store already had with the same graph.
    pub unchanged: u64,
}

impl ChangedKeys {
    /// Files a record by whether it has a graph before and after. The two must differ.
    pub fn insert(&mut self, key: RecordKey, was_live: bool, is_live: bool) {
        match (was_live, is_live) {
            (false, false) => {}
            (false, true) => self.added.push(key),
            (true, false) => self.removed.push(key),
            (true, true) => self.changed.push(key),
        }
    }

    pub fn counts(&self) -> LastLoad {
        LastLoad {
            time: String::new(),
            added: self.added.len() as u64,
            changed: self.changed.len() as u64,
            removed: self.removed.len() as u64,
        }
    }
}

pub(crate) fn iris(keys: &[RecordKey], base: &str) -> Vec<String> {
    keys.iter().map(|key| key.iri(base)).collect()
}

/// The sets that a record has been in, up to and including its published graph. `lines` are those of that graph, unless
/// they cannot be read.
pub(crate) fn sets_until_now(published: &LedgerEntry, lines: Option<&str>) -> BTreeSet<String> {
    let mut sets = published.earlier_sets.clone();
    sets.extend(published.sets.iter().cloned());
    // An entry of format 1 does not name its sets.
    if published.content.is_some() && published.sets.is_empty() {
        match lines {
            Some(lines) => sets.extend(sets_in_earlier_releases(&Work::of_lines(lines))),
            // To hear of a deletion once too often harms no harvester.
            None => sets.extend([OPENAIRE.to_owned()]),
        }
    }
    sets
}

/// Notes in an entry what followers select by, and when that expires. `lines` are those of its graph.
pub(crate) fn describe(entry: &mut LedgerEntry, lines: &str) {
    let work = Work::of_lines(lines);
    entry.sets = sets_of(&work);
    entry.embargo_end = if let Access::Embargoed(end) = work.access { Some(end) } else { None };
}

/// Collects the records of a load as ledger entries, and compares them with the published ones.
pub(crate) struct ChangeSet<'a> {
    mapping: &'a Mapping,
    published: Option<&'a Ledger>,
    source: Option<&'a HarvestSource>,
    /// `None` in a dry run.
    pack: Option<PackWriter>,
    pub entries: BTreeMap<RecordKey, LedgerEntry>,
    /// The keys in the input, whatever became of their records.
    seen: HashSet<RecordKey>,
    /// The keys of the input's records that are published with a graph.
    taken: HashSet<RecordKey>,
    /// The key for each OAI-PMH identifier. It is built when the first deletion needs it.
    by_oai: Option<HashMap<String, RecordKey>>,
    /// In a forced load, the keys for which the input has given a record or a withdrawal.
    forced: Option<HashSet<RecordKey>>,
    /// For each record that `--force` has put in place of a later revision, what that publishes again.
    republications: BTreeMap<RecordKey, Vec<Republication>>,
    /// Whether `--force` has replaced some record with an older revision.
    pub forced_older_revision: bool,
}

impl<'a> ChangeSet<'a> {
    pub fn new(
        mapping: &'a Mapping,
        published: Option<&'a Ledger>,
        source: Option<&'a HarvestSource>,
        pack: Option<PackWriter>,
    ) -> Self {
        Self {
            mapping,
            published,
            source,
            pack,
            entries: BTreeMap::new(),
            seen: HashSet::default(),
            taken: HashSet::default(),
            by_oai: None,
            forced: None,
            republications: BTreeMap::new(),
            forced_older_revision: false,
        }
    }

    /// Takes the input's records even where the store has a later revision. Within the input, the latest still counts.
    pub fn with_force(self, force: bool) -> Self {
        Self { forced: force.then(HashSet::default), ..self }
    }

    pub fn republications(&self) -> Vec<Republication> {
        self.republications.values().flatten().cloned().collect()
    }

    /// The entries and the pack. All else that the load has gathered is freed.
    pub fn into_parts(self) -> (BTreeMap<RecordKey, LedgerEntry>, Option<PackWriter>) {
        (self.entries, self.pack)
    }

    fn published_entry(&self, key: &RecordKey) -> StoreResult<Option<LedgerEntry>> {
        self.published.map_or(Ok(None), |ledger| ledger.index.get(key))
    }

    fn published_entries(&self) -> impl Iterator<Item = StoreResult<(RecordKey, LedgerEntry)>> + use<'a> {
        self.published.into_iter().flat_map(|ledger| ledger.index.entries())
    }

    /// `None` if the record is deleted, or its lines cannot be read.
    fn published_lines(&self, published: &LedgerEntry) -> Option<String> {
        self.published?.packs.lines(published.content.as_ref()?).ok()
    }

    fn iri(&self, key: &RecordKey) -> String {
        key.iri(self.published.map_or("", |ledger| &ledger.state.base))
    }

    /// The entry as this load has left it so far.
    fn latest_entry(&self, key: &RecordKey) -> StoreResult<Option<LedgerEntry>> {
        match self.entries.get(key) {
            Some(entry) => Ok(Some(entry.clone())),
            None => self.published_entry(key),
        }
    }

    /// A deleted OAI-PMH record has only its identifier, which need not tell an item from a unit or have an id at all.
    fn key_of(&mut self, record: &PackedRecord) -> StoreResult<Option<RecordKey>> {
        let (Disposition::Withdrawn, Some(identifier)) = (&record.disposition, &record.oai_identifier) else {
            return Ok(record.key.clone());
        };
        if let Some(known) = self.keys_by_oai()?.get(identifier) {
            return Ok(Some(known.clone()));
        }
        let Some(key) = record.key.clone() else { return Ok(None) };
        // Items and units of eSciDoc share one run of numbers.
        let as_unit = key.with_kind(RecordKind::Unit);
        let is_unit = identifier.contains("escidoc:")
            && self.latest_entry(&key)?.is_none()
            && self.latest_entry(&as_unit)?.is_some();
        Ok(Some(if is_unit { as_unit } else { key }))
    }

    fn keys_by_oai(&mut self) -> StoreResult<&HashMap<String, RecordKey>> {
        if self.by_oai.is_none() {
            let mut by_oai = HashMap::default();
            for entry in self.published_entries() {
                if let (key, LedgerEntry { oai: Some(identifier), content: Some(_), .. }) = entry? {
                    by_oai.insert(identifier, key);
                }
            }
            for (key, entry) in &self.entries {
                by_oai.extend(entry.oai.clone().map(|identifier| (identifier, key.clone())));
            }
            self.by_oai = Some(by_oai);
        }
        Ok(self.by_oai.get_or_insert_default())
    }

    /// Removes the records that the first release wrongly made of Fedora components. It published those whether or not
    /// their items were public.
    fn remove_files_taken_for_records(&mut self, keys: &[RecordKey]) -> StoreResult<()> {
        for key in keys {
            let entry = self.latest_entry(key)?.filter(|entry| entry.content.is_some() && entry.profiles == ["file"]);
            if let Some(entry) = entry {
                self.entries.insert(key.clone(), entry.retracted());
            }
        }
        Ok(())
    }

    /// Whether what the store has of a record was never public. If it was, it stays while a draft is held back.
    fn is_unreleased(&self, key: &RecordKey, entry: &LedgerEntry) -> StoreResult<bool> {
        // The first release loaded units that were not opened, and did not mark them.
        let is_published_unit = key.kind() == RecordKind::Unit && !self.entries.contains_key(key);
        let (Some(ledger), Some(content), true) = (self.published, &entry.content, is_published_unit) else {
            return Ok(entry.unreleased);
        };
        let lines = ledger.packs.lines(content)?;
        let status = lines::split(&lines).find(|line| line.predicate == prop::PUBLIC_STATUS.as_str());
        Ok(entry.unreleased || status.is_some_and(|line| !is_public_unit_status(line.object.trim_matches('"'))))
    }

    /// Removes what the input lacks: of a source all that it had, and else the records of the input's kinds.
    /// Gives the number of the removed records.
    pub fn prune(&mut self) -> StoreResult<u64> {
        let mut removed = 0;
        let kinds: HashSet<RecordKind> = self.seen.iter().map(RecordKey::kind).collect();
        for entry in self.published_entries() {
            let (key, mut entry) = entry?;
            if entry.content.is_none() || self.seen.contains(&key) || self.entries.contains_key(&key) {
                continue;
            }
            match self.source {
                Some(source) if entry.sources.contains(&source.id) => entry.sources.retain(|id| *id != source.id),
                None if kinds.contains(&key.kind()) => entry.sources.clear(),
                _ => continue,
            }
            let is_in_another_source = !entry.sources.is_empty();
            removed += u64::from(!is_in_another_source);
            self.entries.insert(key, if is_in_another_source { entry } else { entry.removed() });
        }
        Ok(removed)
    }

    /// Compares each entry with the published one, and keeps only those that differ.
    pub fn compare_entries(&mut self, generation: GenerationNumber) -> StoreResult<ChangedKeys> {
        let mut keys = ChangedKeys::default();
        for (key, mut entry) in std::mem::take(&mut self.entries) {
            let published = self.published_entry(&key)?;
            let before = published.as_ref().and_then(LedgerEntry::hash);
            if before != entry.hash() {
                self.taken.remove(&key);
                keys.insert(key.clone(), before.is_some(), entry.content.is_some());
            }
            match &published {
                // The load may have changed the graph and changed it back.
                Some(published) if before == entry.hash() => entry = entry.with_graph_of(published),
                Some(published) => {
                    entry.changed = generation;
                    entry.note_former_profiles(published);
                    let lines = self.published_lines(published);
                    entry.earlier_sets = sets_until_now(published, lines.as_deref());
                }
                None => entry.changed = generation,
            }
            if published.as_ref() != Some(&entry) {
                self.entries.insert(key, entry);
            }
        }
        keys.unchanged = self.taken.len() as u64;
        Ok(keys)
    }

    /// Notes the links that a new graph closes, and what it publishes again if it replaces a later revision by force.
    fn compare_with_published(&mut self, key: &RecordKey, entry: &mut LedgerEntry, lines: &str) -> StoreResult<()> {
        let Some(published) = self.published_entry(key)? else { return Ok(()) };
        let published_lines = self.published_lines(&published);
        let replacement = Replacement {
            iri: &self.iri(key),
            published: &published,
            published_lines: published_lines.as_deref(),
            new_lines: lines,
        };
        entry.closed_links = replacement.closed_links();
        // After a prune or a restore, a tombstone has no revision by which the input could prove to be later.
        let has_lost_its_revision = published.content.is_none() && published.revision() == Revision::default();
        if self.forced.is_some() && (has_lost_its_revision || entry.revision().is_older_than(published.revision())) {
            self.republications.insert(key.clone(), replacement.republications());
        }
        Ok(())
    }

    /// How a record counts that is older than the latest one with its key.
    fn precedence_of_older(&self, key: &RecordKey, revision: Revision) -> StoreResult<Precedence> {
        if let Some(forced) = &self.forced {
            return Ok(if forced.contains(key) { Precedence::Duplicate } else { Precedence::Accepted });
        }
        let later = self.published_entry(key)?.filter(|published| revision.is_older_than(published.revision()));
        Ok(later.map_or(Precedence::Duplicate, |published| Precedence::Outdated(why_ignored(revision, &published))))
    }

    fn put_graph(&mut self, entry: &mut LedgerEntry, graph: &RecordGraph<Vec<u8>>) -> StoreResult<()> {
        let at = match &mut self.pack {
            Some(pack) => pack.append(&graph.prepared)?,
            None => PackLocation::default(),
        };
        entry.content = Some(RecordContent { hash: graph.hash, triples: graph.triples, at });
        let profiles: BTreeSet<&String> =
            graph.nodes.iter().filter_map(|&kind| self.mapping.kind(kind).profile.as_ref()).collect();
        entry.profiles = profiles.into_iter().cloned().collect();
        Ok(())
    }

    /// Updates the entry of a published record with everything but its graph, such as its findings.
    fn put_metadata(&mut self, key: &RecordKey, entry: &mut LedgerEntry, record: &PackedRecord) {
        let mut counts = FindingCounts::default();
        for finding in &record.findings {
            counts.count(finding);
        }
        entry.findings = counts.rules().into_iter().map(|rule| (rule.severity, rule.code, rule.count)).collect();
        if let Some(identifier) = &record.oai_identifier {
            entry.oai = Some(identifier.clone());
            if let Some(by_oai) = &mut self.by_oai {
                by_oai.insert(identifier.clone(), key.clone());
            }
        }
        if let Some(source) = self.source.filter(|source| !entry.sources.contains(&source.id)) {
            entry.sources.push(source.id.clone());
        }
    }
}

fn why_ignored(ignored: Revision, published: &LedgerEntry) -> String {
    let versions_differ = ignored.version.zip(published.version).is_some_and(|(own, stored)| own != stored);
    let describe = |revision: Revision| match revision.version {
        Some(version) if versions_differ => format!("version {version}"),
        _ => format!("the state of {}", time::stamp(revision.modified.unwrap_or_default())),
    };
    let withdrawn = if published.content.is_none() { ", which is withdrawn" } else { "" };
    format!(
        "The record is ignored: it is {}, and the store has {}{withdrawn}; `load --force` takes it, \
         and `restore` undoes the last load",
        describe(ignored),
        describe(published.revision())
    )
}

impl RecordSink<Vec<u8>> for ChangeSet<'_> {
    fn precedence(&mut self, record: &PackedRecord) -> Result<Precedence> {
        self.remove_files_taken_for_records(&record.legacy_file_keys)?;
        let Some(key) = self.key_of(record)? else { return Ok(Precedence::Accepted) };
        self.seen.insert(key.clone());
        let Some(entry) = self.latest_entry(&key)? else { return Ok(Precedence::Accepted) };
        if matches!(record.disposition, Disposition::HeldBack) {
            if self.is_unreleased(&key, &entry)? {
                self.entries.insert(key, entry.retracted());
            }
            return Ok(Precedence::Accepted);
        }
        if record.revision.is_older_than(entry.revision()) {
            return Ok(self.precedence_of_older(&key, record.revision)?);
        }
        let is_same_again = self.taken.contains(&key)
            && record.graph_hash() == entry.hash()
            && record.revision.modified == entry.modified;
        Ok(if is_same_again { Precedence::Duplicate } else { Precedence::Accepted })
    }

    fn take(&mut self, record: PackedRecord) -> Result<()> {
        let Some(key) = self.key_of(&record)? else { return Ok(()) };
        let before = self.latest_entry(&key)?;
        let mut entry = before.clone().unwrap_or_default();
        if let Some(forced) = &mut self.forced {
            forced.insert(key.clone());
        }
        let is_forced_back = record.revision.is_older_than(entry.revision());
        self.forced_older_revision |= is_forced_back;
        entry.version = record.revision.version.or(entry.version.filter(|_| !is_forced_back));
        entry.modified = record.revision.modified.or(entry.modified.filter(|_| !is_forced_back));
        if entry.hash() != record.graph_hash() {
            self.republications.remove(&key);
        }
        let origin = (record.file.to_string(), record.line);
        match record.graph() {
            Some(graph) => {
                if entry.hash() != Some(graph.hash) {
                    self.put_graph(&mut entry, graph)?;
                    let lines = ledger::unpack(&graph.prepared).unwrap_or_default();
                    describe(&mut entry, &lines);
                    self.compare_with_published(&key, &mut entry, &lines)?;
                    entry.origin = origin;
                }
                entry.withdrawn = false;
                entry.unreleased = graph.is_unreleased;
                self.put_metadata(&key, &mut entry, &record);
                self.taken.insert(key.clone());
            }
            // The tombstone keeps the revision, so that an older export does not bring the record back.
            None => {
                // A tombstone of format 1 stays as it is, so that repeating its withdrawal changes nothing.
                entry.withdrawn |= !before.as_ref().is_some_and(LedgerEntry::is_withdrawn);
                entry.content = None;
                entry.sets.clear();
                entry.embargo_end = None;
                entry.findings.clear();
                entry.sources.clear();
                entry.unreleased = false;
                entry.origin = origin;
                self.taken.remove(&key);
            }
        }
        if before.as_ref() != Some(&entry) {
            self.entries.insert(key, entry);
        }
        Ok(())
    }
}

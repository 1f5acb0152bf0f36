//! Decides what the input changes in a store.

use super::ledger::Content;
use super::packs::{self, Location, PackWriter};
use super::publish::{Next, next_number};
use super::{Entry, LastLoad, Store, Writer};
use crate::error::Result;
use crate::finding::Observer;
use crate::input::Input;
use crate::pipeline::{Converted, Pipeline, Precedence, Sink, Summary, Tally};
use foldhash::{HashMap, HashSet};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

/// A load into a store, which is made if the folder is missing or empty. It is all or nothing.
#[derive(Clone, Debug)]
#[must_use]
pub struct Load {
    folder: PathBuf,
    prune: bool,
    dry_run: bool,
}

/// What a load did, or in a dry run would do.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Loaded {
    /// What became of the input.
    pub summary: Summary,
    /// The IRIs of the new records.
    pub added: Vec<String>,
    /// The IRIs of the records whose graph changed.
    pub changed: Vec<String>,
    /// The IRIs of the records that went.
    pub removed: Vec<String>,
    /// The records that the store had just so.
    pub unchanged: u64,
    /// Records were to be pruned, but some input was unreadable. The store is as it was.
    pub prune_refused: bool,
}

/// The repository that a harvest's records come from.
pub(crate) struct Source {
    pub id: String,
    /// The input is all that it has.
    pub is_complete: bool,
}

impl Load {
    /// A load that adds, replaces and withdraws records.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), prune: false, dry_run: false }
    }

    /// Takes the input as complete, and removes the other records of its kinds: items, units, records without an id.
    pub fn with_prune(self, prune: bool) -> Self {
        Self { prune, ..self }
    }

    /// Works out the changes, and writes nothing.
    pub fn with_dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }

    /// Reads the input, and publishes a generation if anything has changed.
    pub fn run(&self, pipeline: &Pipeline, inputs: &[Input], observer: &mut dyn Observer) -> Result<Loaded> {
        if self.dry_run {
            let old = Store::open_if_loaded(&self.folder)?;
            old.iter().try_for_each(|old| old.check_base(pipeline.base()))?;
            return self.run_locked(None, old.as_ref(), None, pipeline, inputs, observer);
        }
        let (writer, old) = Writer::lock(&self.folder, pipeline.base())?;
        self.run_locked(Some(&writer), old.as_ref(), None, pipeline, inputs, observer)
    }

    pub(crate) fn run_locked(
        &self,
        writer: Option<&Writer>,
        old: Option<&Store>,
        source: Option<&Source>,
        pipeline: &Pipeline,
        inputs: &[Input],
        observer: &mut dyn Observer,
    ) -> Result<Loaded> {
        let number = next_number(old);
        let pack = writer.map(|writer| PackWriter::create(writer.scratch(), number)).transpose()?;
        let mut changes = Changes {
            pipeline,
            old,
            source,
            number,
            pack,
            entries: BTreeMap::new(),
            seen: HashSet::default(),
            taken: HashSet::default(),
            by_oai: None,
        };
        let summary = pipeline.run(inputs, false, &packs::pack, &mut changes, observer)?;
        let prunes = self.prune || source.is_some_and(|source| source.is_complete);
        if summary.refused || self.prune && !summary.is_readable() {
            return Ok(Loaded { prune_refused: !summary.refused, summary, ..Loaded::default() });
        }
        // A harvest still takes what it could read, or one bad record on the server would stop all updates.
        if prunes && summary.is_readable() {
            changes.prune()?;
        }
        let loaded = changes.settle(summary)?;
        let Changes { entries, pack, .. } = changes;
        let makes_store = old.is_none() && (loaded.summary.read > 0 || loaded.summary.is_readable());
        if let Some((writer, pack)) = writer.zip(pack).filter(|_| makes_store || !entries.is_empty()) {
            let [added, changed, removed] =
                [&loaded.added, &loaded.changed, &loaded.removed].map(|iris| iris.len() as u64);
            let load = Some(LastLoad { time: String::new(), added, changed, removed });
            Next { writer, old, base: pipeline.base(), entries, pack, load, jobs: pipeline.jobs() }
                .publish(observer)?;
        }
        Ok(loaded)
    }
}

struct Changes<'a> {
    pipeline: &'a Pipeline,
    old: Option<&'a Store>,
    source: Option<&'a Source>,
    number: u64,
    pack: Option<PackWriter>,
    entries: BTreeMap<String, Entry>,
    /// The keys in the input, whatever became of their records.
    seen: HashSet<String>,
    /// The keys of the records that went out.
    taken: HashSet<String>,
    /// Built when the first deletion needs it.
    by_oai: Option<HashMap<String, String>>,
}

fn kind(key: &str) -> &str {
    key.split('/').next().unwrap_or_default()
}

fn hash(entry: Option<&Entry>) -> Option<u64> {
    Some(entry?.content?.hash)
}

/// The higher version is newer. Of two with one version, it is the one that was modified later.
fn is_older(record: &Converted<Vec<u8>>, entry: &Entry) -> bool {
    let by_version =
        record.standing.version.zip(entry.version).map(|(new, old)| new.cmp(&old)).filter(|order| order.is_ne());
    by_version.or_else(|| Some(record.standing.modified?.cmp(&entry.modified?))).is_some_and(|order| order.is_lt())
}

impl Changes<'_> {
    fn stored(&self, key: &str) -> Result<Option<Entry>> {
        self.old.map_or(Ok(None), |old| old.ledger.index.get(key))
    }

    fn latest(&self, key: &str) -> Result<Option<Entry>> {
        self.entries.get(key).map_or_else(|| self.stored(key), |entry| Ok(Some(entry.clone())))
    }

    /// A deleted OAI-PMH record has only its identifier, which need not tell an item from a unit or have an id at all.
    fn key(&mut self, record: &Converted<Vec<u8>>) -> Result<Option<String>> {
        let key = record.standing.key.clone();
        let Some(identifier) = record.oai_identifier.as_ref().filter(|_| record.standing.is_gone) else {
            return Ok(key);
        };
        if self.by_oai.is_none() {
            let mut by_oai = HashMap::default();
            for entry in self.old.map(|old| old.ledger.index.from("")).transpose()?.into_iter().flatten() {
                let (key, entry) = entry?;
                by_oai.extend(entry.oai.filter(|_| entry.content.is_some()).map(|oai| (oai, key)));
            }
            by_oai.extend(self.entries.iter().filter_map(|(key, entry)| Some((entry.oai.clone()?, key.clone()))));
            self.by_oai = Some(by_oai);
        }
        if let Some(known) = self.by_oai.as_ref().and_then(|by_oai| by_oai.get(identifier)) {
            return Ok(Some(known.clone()));
        }
        // Items and units of eSciDoc share one run of numbers.
        let as_unit =
            key.as_ref().filter(|_| identifier.contains("escidoc:")).map(|key| key.replacen("item/", "ou/", 1));
        match (key, as_unit) {
            (Some(key), Some(unit)) if self.latest(&key)?.is_none() && self.latest(&unit)?.is_some() => Ok(Some(unit)),
            (key, _) => Ok(key),
        }
    }

    /// The record goes, and may come back in any version.
    fn remove(&mut self, key: String, entry: Entry) {
        self.entries.insert(key, Entry { profiles: entry.profiles, origin: entry.origin, ..Entry::default() });
    }

    fn prune(&mut self) -> Result<()> {
        let Some(old) = self.old else { return Ok(()) };
        let kinds: HashSet<String> = self.seen.iter().map(|key| kind(key).to_owned()).collect();
        for entry in old.ledger.index.from("")? {
            let (key, mut entry) = entry?;
            let is_ours =
                self.source.map_or_else(|| kinds.contains(kind(&key)), |source| entry.sources.contains(&source.id));
            if entry.content.is_none() || !is_ours || self.seen.contains(&key) {
                continue;
            }
            entry.sources.retain(|id| self.source.is_some_and(|source| *id != source.id));
            if entry.sources.is_empty() {
                self.remove(key, entry);
            } else {
                self.entries.insert(key, entry);
            }
        }
        Ok(())
    }

    /// Compares each entry with the stored one, and keeps only those that differ.
    fn settle(&mut self, summary: Summary) -> Result<Loaded> {
        let mut loaded = Loaded { summary, ..Loaded::default() };
        for (key, mut entry) in std::mem::take(&mut self.entries) {
            let stored = self.stored(&key)?;
            let list = match (hash(stored.as_ref()), hash(Some(&entry))) {
                (before, after) if before == after => None,
                (None, _) => Some(&mut loaded.added),
                (_, None) => Some(&mut loaded.removed),
                _ => Some(&mut loaded.changed),
            };
            match (list, &stored) {
                (Some(list), _) => {
                    list.push([self.pipeline.base(), &key].concat());
                    entry.changed = self.number;
                    self.taken.remove(&key);
                }
                (None, Some(stored)) => {
                    entry = Entry {
                        changed: stored.changed,
                        content: stored.content,
                        origin: stored.origin.clone(),
                        profiles: stored.profiles.clone(),
                        ..entry
                    };
                }
                (None, None) => entry.changed = self.number,
            }
            if stored.as_ref() != Some(&entry) {
                self.entries.insert(key, entry);
            }
        }
        Ok(Loaded { unchanged: self.taken.len() as u64, ..loaded })
    }
}

impl Sink<Vec<u8>> for Changes<'_> {
    fn rank(&mut self, record: &Converted<Vec<u8>>) -> Result<Precedence> {
        let Some(key) = self.key(record)? else { return Ok(Precedence::First) };
        self.seen.insert(key.clone());
        let Some(entry) = self.latest(&key)? else { return Ok(Precedence::First) };
        if record.graph.is_none() && !record.standing.is_gone {
            // What went in by --include-unreleased goes out without it. An earlier release stays.
            if entry.unreleased {
                self.remove(key, entry);
            }
            return Ok(Precedence::First);
        }
        let is_same = self.taken.contains(&key)
            && record.graph.as_ref().map(|graph| graph.hash) == hash(Some(&entry))
            && record.standing.modified == entry.modified;
        Ok(if is_same || is_older(record, &entry) { Precedence::Repeat } else { Precedence::First })
    }

    fn take(&mut self, record: Converted<Vec<u8>>) -> Result<()> {
        let Some(key) = self.key(&record)? else { return Ok(()) };
        let (before, Converted { standing, oai_identifier, origin, graph, findings, .. }) =
            (self.latest(&key)?, record);
        let mut entry = before.clone().unwrap_or_default();
        entry.version = standing.version.or(entry.version);
        entry.modified = standing.modified.or(entry.modified);
        entry.origin = (origin.0.to_string(), origin.1);
        let Some(graph) = graph else {
            self.taken.remove(&key);
            self.entries.insert(
                key,
                Entry { content: None, findings: Vec::new(), unreleased: false, sources: Vec::new(), ..entry },
            );
            return Ok(());
        };
        if let Some(identifier) = oai_identifier {
            self.by_oai.iter_mut().for_each(|by_oai| drop(by_oai.insert(identifier.clone(), key.clone())));
            entry.oai = Some(identifier);
        }
        if hash(Some(&entry)) != Some(graph.hash) {
            let at = self.pack.as_mut().map_or(Ok(Location::default()), |pack| pack.append(&graph.prepared))?;
            entry.content = Some(Content { hash: graph.hash, triples: graph.triples, at });
            let kinds = &self.pipeline.profiles.mapping.nodes;
            let nodes = graph.filled.iter().filter(|(_, field)| field.is_none());
            let profiles: BTreeSet<&String> =
                nodes.filter_map(|&(kind, _)| kinds[usize::from(kind)].profile.as_ref()).collect();
            entry.profiles = profiles.into_iter().cloned().collect();
        } else if let Some(before) = &before {
            entry.origin.clone_from(&before.origin);
        }
        let mut tally = Tally::default();
        findings.iter().for_each(|finding| _ = tally.count(finding));
        entry.findings = tally.rules().into_iter().map(|rule| (rule.severity, rule.code, rule.count)).collect();
        entry.unreleased = !standing.is_released;
        if let Some(source) = self.source.filter(|source| !entry.sources.contains(&source.id)) {
            entry.sources.push(source.id.clone());
        }
        if before.as_ref() != Some(&entry) {
            self.entries.insert(key.clone(), entry);
        }
        self.taken.insert(key);
        Ok(())
    }
}

//! Makes the next generation from the current one and a set of changes.

use super::folder::{sync, write_synced};
use super::graph::Database;
use super::index::Index;
use super::ledger::{Content, Ledger, State, ledger_path, state_path};
use super::packs::{PackWriter, Packs, pack_path};
use super::{Entry, LastLoad, Store, Writer, damaged, refusal, time};
use crate::error::{AtPath, Result};
use crate::finding::Observer;
use std::collections::BTreeMap;
use std::fs;

/// Past this many packs, the small ones are merged.
const MAX_PACKS: usize = 16;

pub(super) struct Next<'a> {
    pub writer: &'a Writer,
    pub old: Option<&'a Store>,
    pub base: &'a str,
    /// The entries that differ from the old generation's.
    pub entries: BTreeMap<String, Entry>,
    /// Holds their new content.
    pub pack: PackWriter,
    /// `None` for a compaction, which keeps no old file.
    pub load: Option<LastLoad>,
    pub jobs: usize,
}

pub(super) fn next_number(old: Option<&Store>) -> u64 {
    old.map_or(1, |old| old.ledger.state.generation + 1)
}

impl Next<'_> {
    pub fn publish(mut self, observer: &mut dyn Observer) -> Result<()> {
        let (number, old) = (self.pack.number, self.old.map(|old| &old.ledger));
        let mut state =
            old.map_or_else(|| State { base: self.base.to_owned(), ..State::default() }, |old| old.state.clone());
        let (mut added, mut replaced) = (Vec::new(), Vec::new());
        for (key, entry) in &self.entries {
            let before = old.map(|old| old.index.get(key)).transpose()?.flatten();
            before.iter().for_each(|before| state.count(before, -1));
            state.count(entry, 1);
            match (before.and_then(|before| before.content), entry.content) {
                (None, Some(new)) => added.push(new),
                (Some(before), new) if new.is_none_or(|new| new.hash != before.hash) => {
                    replaced.push((Some(before), new))
                }
                _ => {}
            }
        }
        if let Some(old) = old {
            self.repack(old, &mut state)?;
        }

        let generation = self.writer.generation(number);
        // Removing a triple costs far more than adding one in bulk, so a store that changes much is built anew.
        let kept = self
            .old
            .filter(|old| self.load.is_some() && replaced.len() as u64 <= 1000.max(old.ledger.state.records / 3));
        if let Some(kept) = kept {
            kept.graph()?.backup(&generation).map_err(|error| refusal(&generation, error))?;
        }
        let mut database = Database::open(&generation, kept.map_or(0, |_| state.runs))?;
        let folder = ledger_path(&generation);
        fs::create_dir(&folder).at(&folder)?;
        for (&pack, old) in
            state.packs.keys().filter(|&&pack| pack != number).filter_map(|pack| Some((pack, self.old?)))
        {
            fs::hard_link(pack_path(&ledger_path(&old.generation), pack), pack_path(&folder, pack)).at(&folder)?;
        }
        self.pack.finish(&folder)?;
        Index::write(old.map(|old| &old.index), &self.entries, &folder)?;
        drop(self.entries);

        let (index, packs) = (Index::open(&folder)?, Packs::open(&folder, state.packs.keys().copied())?);
        state.index_bytes = index.bytes();
        if kept.is_none() && old.is_some() {
            added = index
                .from("")?
                .filter_map(|entry| entry.map(|(_, entry)| entry.content).transpose())
                .collect::<Result<_>>()?;
            replaced.clear();
        }
        if Database::is_bulk(&added) {
            database.add(&added, &packs, self.jobs, observer)?;
        } else {
            replaced.extend(added.into_iter().map(|new| (None, Some(new))));
        }
        let lines = |packs: Option<&Packs>, content: Option<Content>| {
            packs.zip(content).map_or(Ok(String::new()), |(p, c)| p.lines(&c))
        };
        database.change(
            replaced
                .into_iter()
                .map(|(before, new)| Ok((lines(old.map(|old| &old.packs), before)?, lines(Some(&packs), new)?))),
        )?;
        state.runs = database.finish(self.load.is_none())?;

        // The time is taken last, so that a harvester that came earlier finds these changes next time.
        let now = time::now().max(state.published.last().copied().unwrap_or_default());
        state.generation = number;
        state.published.push(now);
        state.last_load = self.load.map_or(state.last_load, |load| LastLoad { time: time::stamp(now), ..load });
        write_synced(&state_path(&generation), &serde_json::to_vec(&state).map_err(|error| damaged(&folder, error))?)?;
        sync(&folder)?;
        self.writer.publish(number)
    }

    /// Moves the live records of some old packs into the new one, when there are too many packs or dead bytes.
    fn repack(&mut self, old: &Ledger, state: &mut State) -> Result<()> {
        let (live, count) = (state.packs.values().sum::<u64>(), state.packs.len());
        let is_given_up = |(&pack, &used): (&u64, &u64)| {
            let is_wasteful =
                self.load.is_none() || used < old.packs.size(pack) / 2 || count > MAX_PACKS && used < live / 4;
            (pack != self.pack.number && is_wasteful).then_some(pack)
        };
        let given_up: Vec<u64> = state.packs.iter().filter_map(is_given_up).collect();
        // Finding their records takes a walk through the whole index, which a few dead bytes are not worth.
        let dead: u64 = given_up.iter().map(|&pack| old.packs.size(pack).saturating_sub(state.packs[&pack])).sum();
        if self.load.is_some() && count <= MAX_PACKS && dead <= live / 8 {
            return Ok(());
        }
        for entry in old.index.from("")? {
            let (key, entry) = entry?;
            let mut entry = self.entries.get(&key).cloned().unwrap_or(entry);
            if let Some(content) = entry.content.filter(|content| given_up.contains(&content.at.pack)) {
                state.count(&entry, -1);
                entry.content = Some(Content { at: self.pack.append(&old.packs.packed(content.at)?)?, ..content });
                state.count(&entry, 1);
                self.entries.insert(key, entry);
            }
        }
        Ok(())
    }
}

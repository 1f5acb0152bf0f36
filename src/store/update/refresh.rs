//! Updates the records that change without any input: one that an earlier release has stored without its `work:` facts,
//! and one whose embargo has ended. Each gets a new datestamp, so that followers fetch it again.

use super::changes::{describe, sets_until_now};
use crate::error::StoreResult;
use crate::record::RecordKey;
use crate::store::ledger::{Ledger, LedgerEntry, LedgerState, PackWriter, RecordContent};
use crate::work::{facts, today};
use std::collections::BTreeMap;

/// Whether a generation has such a record.
pub(crate) fn is_due(state: &LedgerState) -> bool {
    let first_embargo_end = state.embargo_ends.keys().next();
    !state.has_work_facts || first_embargo_end.is_some_and(|end| *end < today().to_string())
}

/// Adds the entries of those records to the changes of a draft. Returns how many have got their facts.
pub(crate) fn refresh(
    old: &Ledger,
    entries: &mut BTreeMap<RecordKey, LedgerEntry>,
    pack: &mut PackWriter,
) -> StoreResult<u64> {
    if !is_due(&old.state) {
        return Ok(0);
    }
    let today = today().to_string();
    let mut upgraded = 0;
    for stored in old.index.entries() {
        let (key, stored) = stored?;
        let mut entry = entries.get(&key).cloned().unwrap_or(stored);
        // A graph in the new pack is up to date.
        let Some(content) = entry.content.filter(|content| content.at.pack != pack.number()) else { continue };
        if !old.state.has_work_facts {
            let old_lines = old.packs.lines(&content)?;
            let (lines, triples) = facts::with_facts(&old_lines);
            if lines == old_lines {
                continue;
            }
            entry.earlier_sets = sets_until_now(&entry, Some(&old_lines));
            entry.content =
                Some(RecordContent { at: pack.append_lines(&lines)?, ..RecordContent::of(&lines, triples) });
            describe(&mut entry, &lines);
            upgraded += 1;
        } else if entry.embargo_end.as_ref().is_some_and(|end| *end < today) {
            describe(&mut entry, &old.packs.lines(&content)?);
        } else {
            continue;
        }
        entry.changed = pack.number();
        entries.insert(key, entry);
    }
    Ok(upgraded)
}

//! Writes the text index of the next generation: only its recent segment if that stays small, and else both.

use super::build::TextBuilder;
use super::index::TextIndex;
use super::segment::{TextOverrides, TextSegment};
use crate::error::{AtStorePath, StoreError, StoreResult};
use crate::record::RecordKey;
use crate::store::disk::checked_file::FileWriter;
use crate::store::disk::layout::{GenerationFolder, sync};
use crate::store::ledger::{Ledger, LedgerEntry};
use crate::store::segments::{IndexSource, MAIN, RECENT};
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

/// `old` is a sound index whose main segment may be kept, with its generation. Gives the checksum of the new one.
pub(crate) fn write(source: IndexSource<'_>, old: Option<(&TextIndex, &GenerationFolder)>) -> StoreResult<u64> {
    let folder = source.generation.text_index();
    fs::create_dir(&folder).at(&folder)?;
    let kept = old.and_then(|(index, generation)| {
        Some((index.main(), generation, source.recent_records(index.overridden_records())?))
    });
    let (keys, overrides) = match kept {
        Some((main, generation, keys)) => {
            fs::hard_link(generation.text_index().join(MAIN), folder.join(MAIN)).at(&folder)?;
            let overrides = overrides_in(main, &keys);
            (keys, overrides)
        }
        None => {
            let main_checksum = write_segment(all_records(source.ledger), source.ledger, &folder.join(MAIN), None)?;
            (BTreeSet::new(), TextOverrides { main_checksum, keys: Vec::new(), hidden: Vec::new() })
        }
    };
    let live_records =
        keys.into_iter().filter_map(|key| Some(source.lines_of(&key).transpose()?.map(|lines| (key, lines))));
    let checksum = write_segment(live_records, source.ledger, &folder.join(RECENT), Some(overrides))?;
    sync(&folder)?;
    Ok(checksum)
}

/// The same index without a file, for a generation that has none. `folder` is only named in errors.
pub(crate) fn build_in_memory(ledger: &Ledger, folder: &Path) -> StoreResult<TextIndex> {
    let mut out = FileWriter::new(Vec::new());
    let mut builder = TextBuilder::new(&ledger.state.base, &mut out).at(folder)?;
    for record in all_records(ledger) {
        let (key, lines) = record?;
        builder.add(&key, &lines).at(folder)?;
    }
    let header = builder.finish(None).at(folder)?;
    let file = out.finish_in_memory(&header).at(folder)?;
    let segment = TextSegment::open((file, header));
    Ok(TextIndex::of_one(segment.ok_or_else(|| StoreError::unusable(folder, "the text index cannot be read back"))?))
}

/// The key and lines of each live record.
fn all_records(ledger: &Ledger) -> impl Iterator<Item = StoreResult<(RecordKey, String)>> {
    let with_lines = |(key, entry): (RecordKey, LedgerEntry)| {
        entry.content.map(|content| Ok((key, ledger.packs.lines(&content)?))).transpose()
    };
    ledger.index.entries().filter_map(move |entry| entry.and_then(with_lines).transpose())
}

fn overrides_in(main: &TextSegment, keys: &BTreeSet<RecordKey>) -> TextOverrides {
    TextOverrides {
        main_checksum: main.file.checksum,
        keys: keys.iter().map(RecordKey::to_string).collect(),
        hidden: keys.iter().filter_map(|key| main.place_of(key.as_str())).collect(),
    }
}

/// Gives the segment's checksum.
fn write_segment(
    records: impl Iterator<Item = StoreResult<(RecordKey, String)>>,
    ledger: &Ledger,
    path: &Path,
    overrides: Option<TextOverrides>,
) -> StoreResult<u64> {
    let mut out = FileWriter::create(path).at(path)?;
    let mut builder = TextBuilder::new(&ledger.state.base, &mut out).at(path)?;
    for record in records {
        let (key, lines) = record?;
        builder.add(&key, &lines).at(path)?;
    }
    let header = builder.finish(overrides).at(path)?;
    out.finish(&header).at(path)
}

//! Writes the text index of the next generation: only its recent segment if that stays small, and else both.

use super::build::TextBuilder;
use super::index::TextIndex;
use super::segment::{TextOverrides, TextSegment};
use crate::error::{AtPath, Error, Result};
use crate::record::RecordKey;
use crate::store::checked_file::FileWriter;
use crate::store::layout::{GenerationFolder, sync};
use crate::store::ledger::Ledger;
use crate::store::segments::{IndexSource, MAIN, RECENT};
use std::collections::BTreeSet;
use std::path::Path;
use std::{fs, io};

/// `old` is a sound index whose main segment may be kept, with its generation. Gives the seal of the new one.
pub(in crate::store) fn write(source: IndexSource<'_>, old: Option<(&TextIndex, &GenerationFolder)>) -> Result<u64> {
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
            let main_seal =
                write_segment(all_records(source.ledger, &folder)?, &folder.join(MAIN), None).at(&folder)?;
            (BTreeSet::new(), TextOverrides { main_seal, keys: Vec::new(), hidden: Vec::new() })
        }
    };
    let mut recent = TextBuilder::new(&source.ledger.state.base).at(&folder)?;
    for key in &keys {
        if let Some(lines) = source.lines_of(key)? {
            recent.add(key, &lines).at(&folder)?;
        }
    }
    let seal = write_segment(recent, &folder.join(RECENT), Some(overrides)).at(&folder)?;
    sync(&folder)?;
    Ok(seal)
}

/// The same index without a file, for a generation that has none. `folder` is only named in errors.
pub(in crate::store) fn build_in_memory(ledger: &Ledger, folder: &Path) -> Result<TextIndex> {
    let mut out = FileWriter::new(Vec::new());
    let header = all_records(ledger, folder)?.write(&mut out, None).at(folder)?;
    let file = out.finish_in_memory(&header).at(folder)?;
    let segment = TextSegment::open((file, header));
    Ok(TextIndex::of_one(segment.ok_or_else(|| Error::store(folder, "the text index cannot be read back"))?))
}

fn all_records<'l>(ledger: &'l Ledger, folder: &Path) -> Result<TextBuilder<'l>> {
    ledger.index.check_lengths()?;
    let mut builder = TextBuilder::new(&ledger.state.base).at(folder)?;
    for entry in ledger.index.entries() {
        let (key, entry) = entry?;
        if let Some(content) = entry.content {
            builder.add(&key, &ledger.packs.lines(&content)?).at(folder)?;
        }
    }
    Ok(builder)
}

fn overrides_in(main: &TextSegment, keys: &BTreeSet<RecordKey>) -> TextOverrides {
    TextOverrides {
        main_seal: main.file.seal,
        keys: keys.iter().map(RecordKey::to_string).collect(),
        hidden: keys.iter().filter_map(|key| main.place_of(key.as_str())).collect(),
    }
}

fn write_segment(builder: TextBuilder<'_>, path: &Path, overrides: Option<TextOverrides>) -> io::Result<u64> {
    let mut out = FileWriter::create(path)?;
    let header = builder.write(&mut out, overrides)?;
    out.finish(&header)
}

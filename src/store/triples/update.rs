//! Writes the index of the next generation: only its recent segment if that stays small, and else both.

use super::adjacency::Direction;
use super::build::SegmentBuilder;
use super::index::TripleIndex;
use super::segment::{Overrides, Segment};
use super::term::{IndexTermId, TermForm};
use crate::error::{AtStorePath, StoreError, StoreResult};
use crate::record::RecordKey;
use crate::store::disk::checked_file::{FileWriter, Paging};
use crate::store::disk::layout::{GenerationFolder, sync};
use crate::store::segments::{IndexSource, MAIN, RECENT};
use std::collections::BTreeSet;
use std::path::Path;
use std::{fs, io};

/// `old` is the index whose main segment may be kept, with its generation. Gives the checksum of the new one.
pub(crate) fn write(source: IndexSource<'_>, old: Option<(&TripleIndex, &GenerationFolder)>) -> StoreResult<u64> {
    let folder = source.generation.triple_index();
    fs::create_dir(&folder).at(&folder)?;
    let kept = old.map(|(index, generation)| keep_main(source, index, generation)).transpose()?;
    let checksum = match kept.flatten() {
        Some(checksum) => checksum,
        None => write_both(source, &folder)?,
    };
    sync(&folder)?;
    Ok(checksum)
}

/// `None` if the main segment must be built anew.
fn keep_main(
    source: IndexSource<'_>,
    old: &TripleIndex,
    old_generation: &GenerationFolder,
) -> StoreResult<Option<u64>> {
    let folder = &source.generation.triple_index();
    let base = &source.ledger.state.base;
    let overridden = overridden_records(&old.recent).filter_map(|iri| RecordKey::of_iri(iri, base));
    let Some(keys) = source.recent_records(overridden) else { return Ok(None) };
    let mut builder = SegmentBuilder::default();
    for key in &keys {
        builder.add_lines(&source.lines_of(key)?.unwrap_or_default()).at(folder)?;
    }
    let records = keys.iter().map(|key| key.iri(base)).collect();
    let checksum = write_recent(builder, &old.main, &records, folder).at(folder)?;
    if old.is_damaged() {
        fs::remove_file(folder.join(RECENT)).at(folder)?;
        return Ok(None);
    }
    fs::hard_link(old_generation.triple_index().join(MAIN), folder.join(MAIN)).at(folder)?;
    Ok(Some(checksum))
}

fn write_both(IndexSource { ledger, .. }: IndexSource<'_>, folder: &Path) -> StoreResult<u64> {
    let mut builder = SegmentBuilder::with_capacity(ledger.state.triples as usize);
    for entry in ledger.index.entries() {
        if let Some(content) = entry?.1.content {
            builder.add_lines(&ledger.packs.lines(&content)?).at(folder)?;
        }
    }
    write_anew(builder, folder)
}

fn write_anew(builder: SegmentBuilder, folder: &Path) -> StoreResult<u64> {
    let path = folder.join(MAIN);
    builder.write(FileWriter::create(&path).at(&path)?, None).at(&path)?;
    let main = Segment::open(&path, Paging::Mapped)
        .ok_or_else(|| StoreError::unusable(&path, "the index cannot be read back"))?;
    write_recent(SegmentBuilder::default(), &main, &BTreeSet::new(), folder).at(folder)
}

fn overridden_records(recent: &Segment) -> impl Iterator<Item = &str> {
    let sections = recent.header.overrides.iter().map(|overrides| &overrides.records);
    sections.flat_map(|section| recent.file.text(section, 0..section.length).lines())
}

fn write_recent(builder: SegmentBuilder, main: &Segment, records: &BTreeSet<String>, folder: &Path) -> io::Result<u64> {
    let subjects: Vec<IndexTermId> = records.iter().flat_map(|iri| subjects_of(iri, main)).collect();
    let mut out = FileWriter::create(&folder.join(RECENT))?;
    let overrides = Overrides {
        main_checksum: main.file.checksum,
        records: out.text(records.iter().flat_map(|iri| [iri, "\n"]))?,
        hidden_triples: triples_by_predicate(&subjects, main),
        hidden_subjects: out.bits(subjects.iter().map(|subject| subject.0))?,
    };
    builder.write(out, Some((main, overrides)))
}

/// The record's IRI, and each that adds a fragment to it.
fn subjects_of(record: &str, main: &Segment) -> impl Iterator<Item = IndexTermId> + use<> {
    let rank = TermForm::Iri.rank();
    main.with_text(rank, record, false).chain(main.with_text(rank, &format!("{record}#"), true))
}

fn triples_by_predicate(subjects: &[IndexTermId], main: &Segment) -> Vec<u64> {
    let adjacency = main.adjacency(Direction::Forward);
    let mut counts = vec![0; main.header.predicates.len()];
    for edge in subjects.iter().flat_map(|&subject| adjacency.edges_of(&main.file, subject)) {
        let (predicate, _) = adjacency.edge(&main.file, edge);
        if let Some(count) = counts.get_mut(predicate) {
            *count += 1;
        }
    }
    counts
}

#[cfg(test)]
impl TripleIndex {
    /// An index of some Turtle, in which the empty prefix stands for `urn:x:`.
    pub(crate) fn of_turtle(turtle: &str) -> Self {
        let turtle = format!("@prefix : <urn:x:> . {turtle}");
        let quads = oxrdfio::RdfParser::from_format(oxrdfio::RdfFormat::Turtle).for_slice(&turtle);
        // The files stay mapped after their folder is gone.
        Self::of_graph(quads.map(|quad| quad.unwrap().into()), tempfile::tempdir().unwrap().path())
    }

    /// An index of any graph, in an empty folder.
    pub(crate) fn of_graph(triples: impl IntoIterator<Item = oxrdf::Triple>, folder: &Path) -> Self {
        let mut builder = SegmentBuilder::default();
        triples.into_iter().for_each(|triple| builder.add_triple(triple));
        Self::open(folder, write_anew(builder, folder).unwrap(), Paging::Mapped).unwrap()
    }
}

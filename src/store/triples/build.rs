//! Writes the triple index of the next generation: only its recent segment if that stays small, and otherwise both
//! segments. A segment's triples are gathered in memory first.

use super::adjacency::{Adjacency, DirectedTriple, Direction};
use super::dictionary::Dictionary;
use super::index::TripleIndex;
use super::segment::{LAYOUT, Overrides, PredicateStatistics, Segment, SegmentHeader};
use super::term::{IndexTermId, IndexedTerm, TermForm};
use crate::error::{AtStorePath, StoreError, StoreResult};
use crate::graph::lines;
use crate::record::RecordKey;
use crate::store::disk::checked_file::{FileWriter, Paging, Section};
use crate::store::disk::layout::{GenerationFolder, sync};
use crate::store::ledger::Ledger;
use crate::store::segments::{IndexSource, MAIN, RECENT};
use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::path::Path;
use std::{fs, io};

/// The size of each predicate's sample of triples, which the planner uses to estimate cardinalities.
const SAMPLE_SIZE: u64 = 256;
/// The ids above this are left to the terms that queries compute.
const MAX_TERMS: usize = 1 << 31;

/// Interns terms while a segment is built, and gives them provisional ids in the order of first appearance.
#[derive(Default)]
struct TermTable {
    hasher: RandomState,
    /// Each with its hash, so that the table grows without reading all the text again.
    numbers: HashTable<(u32, u32)>,
    text: String,
    text_ends: Vec<usize>,
    form_of_term: Vec<u32>,
    forms: Vec<TermForm<'static>>,
    form_numbers: HashMap<TermForm<'static>, u32>,
}

/// The table looks at both ends of a hash.
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl TermTable {
    fn len(&self) -> usize {
        self.text_ends.len()
    }

    fn get(&self, number: u32) -> (&TermForm<'static>, &str) {
        let number = number as usize;
        let start = if number == 0 { 0 } else { self.text_ends[number - 1] };
        (&self.forms[self.form_of_term[number] as usize], &self.text[start..self.text_ends[number]])
    }

    fn add(&mut self, term: IndexedTerm<'_>) -> u32 {
        let hash = self.hasher.hash_one((&term.form, &*term.text)) as u32;
        let is_term = |&(number, known): &(u32, u32)| known == hash && self.get(number) == (&term.form, &*term.text);
        if let Some(&(number, _)) = self.numbers.find(widened(hash), is_term) {
            return number;
        }
        let number = self.len() as u32;
        let form = self.form_numbers.entry(term.form.into_owned()).or_insert_with_key(|form| {
            self.forms.push(form.clone());
            self.forms.len() as u32 - 1
        });
        self.form_of_term.push(*form);
        self.text.push_str(&term.text);
        self.text_ends.push(self.text.len());
        self.numbers.insert_unique(widened(hash), (number, hash), |&(_, hash)| widened(hash));
        number
    }

    /// Writes the terms that `main` lacks. Gives each term's number in the index, in place of the one here.
    fn write(self, out: &mut FileWriter, main: Option<&Segment>) -> io::Result<(Dictionary, Vec<u32>)> {
        let mut sorted: Vec<u32> = (0..self.len() as u32).collect();
        sorted.sort_by_key(|&number| {
            let (form, text) = self.get(number);
            (form.rank(), text, form)
        });
        let first_term = main.map_or(0, Segment::term_count);
        if first_term as usize + sorted.len() > MAX_TERMS {
            return Err(io::Error::other(format!("the index has no room for over {MAX_TERMS} terms")));
        }
        let mut in_index = vec![0; sorted.len()];
        let mut own = Vec::new();
        for number in sorted {
            let (form, text) = self.get(number);
            let known = main.and_then(|main| main.id_of(&IndexedTerm::new(form.borrowed(), text)));
            in_index[number as usize] = known.map_or(first_term + own.len() as u32, |id| id.0);
            own.extend(known.is_none().then_some(number));
        }
        let mut forms = self.forms.clone();
        forms.sort();
        Ok((Dictionary::write(out, own.len(), forms, |place| self.get(own[place]))?, in_index))
    }
}

/// Collects triples, with provisional ids for their terms.
#[derive(Default)]
pub(super) struct SegmentBuilder {
    terms: TermTable,
    triples: Vec<DirectedTriple>,
}

impl SegmentBuilder {
    pub fn with_capacity(triples: usize) -> Self {
        Self { triples: Vec::with_capacity(triples), ..Self::default() }
    }

    /// Adds a record's canonical lines.
    pub fn add_lines(&mut self, text: &str) -> io::Result<()> {
        let mut subject = ("", 0);
        for line in lines::split(text) {
            if line.subject != subject.0 {
                subject = (line.subject, self.terms.add(IndexedTerm::iri(line.subject)));
            }
            let predicate = self.terms.add(IndexedTerm::iri(line.predicate));
            let object = match line.iri() {
                Some(iri) => self.terms.add(IndexedTerm::iri(iri)),
                None => self.terms.add(IndexedTerm::of(line.term()?)),
            };
            self.triples.push([subject.1, predicate, object]);
        }
        Ok(())
    }

    /// Adds a triple of any graph, which may have blank nodes.
    #[cfg(test)]
    pub fn add_triple(&mut self, triple: oxrdf::Triple) {
        let terms =
            [IndexedTerm::of(triple.subject), IndexedTerm::of(triple.predicate), IndexedTerm::of(triple.object)];
        self.triples.push(terms.map(|term| self.terms.add(term)));
    }

    /// Writes a main segment, or a recent one on top of `main`. Gives its checksum.
    pub fn write(self, mut out: FileWriter, recent_of: Option<(&Segment, Overrides)>) -> io::Result<u64> {
        let (main, overrides) = recent_of.unzip();
        let first_term = main.map_or(0, Segment::term_count);
        let (dictionary, in_index) = self.terms.write(&mut out, main)?;
        let term_count = first_term + dictionary.len() as u32;

        let mut triples = self.triples;
        let mut predicates = renumber(&mut triples, in_index);
        triples.sort_unstable_by_key(sort_key);
        // Two spellings of a number are one term.
        triples.dedup();
        count_subjects_and_triples(&triples, &mut predicates);
        let forward = Adjacency::write(&mut out, &triples, term_count, main.is_some())?;
        let samples = write_samples(&mut out, &triples, &mut predicates, term_count)?;

        for triple in &mut triples {
            triple.reverse();
        }
        triples.sort_unstable_by_key(sort_key);
        let backward = Adjacency::write(&mut out, &triples, term_count, main.is_some())?;
        let objects = write_objects(&mut out, &triples, &mut predicates, term_count)?;

        let layout = LAYOUT;
        out.finish(&SegmentHeader {
            layout,
            first_term,
            dictionary,
            forward,
            backward,
            predicates,
            objects,
            samples,
            overrides,
        })
    }
}

/// One number compares faster than three.
fn sort_key(&[node, predicate, other]: &DirectedTriple) -> u128 {
    u128::from(node) << 64 | u128::from(predicate) << 32 | u128::from(other)
}

/// Gives nodes their numbers in the index, and predicates their places. Returns the predicates.
fn renumber(triples: &mut [DirectedTriple], in_index: Vec<u32>) -> Vec<PredicateStatistics> {
    let mut place_of = vec![None; in_index.len()];
    let mut predicates = Vec::new();
    for &[_, predicate, _] in &*triples {
        if place_of[predicate as usize].replace(0).is_none() {
            predicates.push(predicate as usize);
        }
    }
    predicates.sort_unstable_by_key(|&predicate| in_index[predicate]);
    for (place, &predicate) in (0..).zip(&predicates) {
        place_of[predicate] = Some(place);
    }
    for [subject, predicate, object] in triples {
        *subject = in_index[*subject as usize];
        *predicate = place_of[*predicate as usize].unwrap_or_default();
        *object = in_index[*object as usize];
    }
    predicates
        .into_iter()
        .map(|predicate| PredicateStatistics {
            term: IndexTermId(in_index[predicate]),
            ..PredicateStatistics::default()
        })
        .collect()
}

/// The runs of sorted triples that share their first node and their predicate.
fn by_node_and_predicate(triples: &[DirectedTriple]) -> impl Iterator<Item = &[DirectedTriple]> {
    triples.chunk_by(|a, b| a[0] == b[0] && a[1] == b[1])
}

fn count_subjects_and_triples(forward: &[DirectedTriple], predicates: &mut [PredicateStatistics]) {
    for run in by_node_and_predicate(forward) {
        let statistics = &mut predicates[run[0][1] as usize];
        statistics.subjects += 1;
        statistics.triples += run.len() as u64;
    }
}

fn write_samples(
    out: &mut FileWriter,
    forward: &[DirectedTriple],
    predicates: &mut [PredicateStatistics],
    term_count: u32,
) -> io::Result<Section> {
    let mut samples = vec![Vec::new(); predicates.len()];
    let mut seen = vec![0; predicates.len()];
    for &[subject, predicate, object] in forward {
        let place = predicate as usize;
        let taken = samples[place].len() as u64 / 2;
        // Takes a triple whenever the sample has fallen behind its share of those seen.
        if taken * predicates[place].triples <= seen[place] * SAMPLE_SIZE {
            samples[place].extend([subject, object]);
        }
        seen[place] += 1;
    }
    write_lists(out, samples, predicates.iter_mut().map(|statistics| &mut statistics.sample), term_count)
}

fn write_objects(
    out: &mut FileWriter,
    backward: &[DirectedTriple],
    predicates: &mut [PredicateStatistics],
    term_count: u32,
) -> io::Result<Section> {
    let mut objects = vec![Vec::new(); predicates.len()];
    for run in by_node_and_predicate(backward) {
        let [object, predicate, _] = run[0];
        objects[predicate as usize].push(object);
    }
    write_lists(out, objects, predicates.iter_mut().map(|statistics| &mut statistics.objects), term_count)
}

/// Writes lists of terms as one section, and notes the part that each takes.
fn write_lists<'a>(
    out: &mut FileWriter,
    lists: Vec<Vec<u32>>,
    parts: impl Iterator<Item = &'a mut std::ops::Range<usize>>,
    term_count: u32,
) -> io::Result<Section> {
    let mut start = 0;
    for (list, part) in lists.iter().zip(parts) {
        *part = start..start + list.len();
        start = part.end;
    }
    out.numbers(term_count.into(), lists.into_iter().flatten().map(u64::from))
}

/// `old` is the index whose main segment may be kept, with its generation. Gives the checksum of the new one.
pub(crate) fn write(source: IndexSource<'_>, old: Option<(&TripleIndex, &GenerationFolder)>) -> StoreResult<u64> {
    let folder = source.generation.triple_index();
    fs::create_dir(&folder).at(&folder)?;
    let kept = old.map(|(index, generation)| keep_main(source, index, generation)).transpose()?;
    let checksum = match kept.flatten() {
        Some(checksum) => checksum,
        None => write_anew(read_records(source.ledger, |lines| lines, &folder)?, &folder)?,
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

/// An index of a ledger's records, each changed by `transform`, that belongs to no generation.
pub(crate) fn build_temporary(ledger: &Ledger, transform: impl Fn(String) -> String) -> StoreResult<TripleIndex> {
    let parent = std::env::temp_dir();
    let builder = read_records(ledger, transform, &parent)?;
    // The files stay mapped after their folder is gone.
    let folder = tempfile::tempdir().at(&parent)?;
    let checksum = write_anew(builder, folder.path())?;
    let index = TripleIndex::open(folder.path(), checksum, Paging::Mapped);
    index.ok_or_else(|| StoreError::unusable(folder.path(), "the index cannot be read back"))
}

/// `folder` is named in an error.
fn read_records(ledger: &Ledger, transform: impl Fn(String) -> String, folder: &Path) -> StoreResult<SegmentBuilder> {
    let mut builder = SegmentBuilder::with_capacity(ledger.state.triples as usize);
    for entry in ledger.index.entries() {
        if let Some(content) = entry?.1.content {
            builder.add_lines(&transform(ledger.packs.lines(&content)?)).at(folder)?;
        }
    }
    Ok(builder)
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

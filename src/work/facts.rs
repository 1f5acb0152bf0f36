//! Writes a work's interpreted facts as `work:` triples.
//!
//! The facts are a function of the record's other triples, so they can also be added to a graph that an earlier release
//! has stored. Converting runs this for every record, so it calls only those parts of the model that the facts need.

use super::creators::{cone_entry_of_author, name_of, units_of};
use super::date;
use super::files::RecordFiles;
use super::genres::{GenreRow, genre_of};
use super::identifiers::WorkLinks;
use super::model::Work;
use super::nodes::{RecordNode, RecordNodes};
use crate::graph::lines::Line;
use crate::graph::prefixes::WORK;
use crate::graph::vocab::{dc, eterms, profile, rdfs, work, xsd};
use crate::graph::write_quoted;
use oxrdf::NamedNodeRef;
use std::borrow::Cow;

/// The properties that [`append_with_facts`] derives. A record that states one itself is overruled.
const DERIVED: [NamedNodeRef<'_>; 8] =
    [work::AUTHOR, work::DATE, work::DOI, work::GENRE, work::OPEN_ACCESS, work::OPEN_FILE, work::UNIT, work::YEAR];

/// Appends triples about one subject as canonical N-Triples, and counts them.
struct FactWriter<'a> {
    subject: &'a str,
    out: &'a mut String,
    count: u64,
}

impl FactWriter<'_> {
    fn add(&mut self, property: NamedNodeRef<'_>, write_object: impl FnOnce(&mut String)) {
        self.out.extend(["<", self.subject, "> <", property.as_str(), "> "]);
        write_object(self.out);
        self.out.push_str(" .\n");
        self.count += 1;
    }

    /// `term` is in the syntax of N-Triples.
    fn add_term(&mut self, property: NamedNodeRef<'_>, term: &str) {
        self.add(property, |out| out.push_str(term));
    }

    fn add_text(&mut self, property: NamedNodeRef<'_>, text: Option<&str>) {
        text.into_iter().for_each(|text| self.add(property, |out| write_quoted(text, out)));
    }

    fn add_typed(&mut self, property: NamedNodeRef<'_>, text: &str, datatype: NamedNodeRef<'_>) {
        self.add(property, |out| out.extend(["\"", text, "\"^^<", datatype.as_str(), ">"]));
    }

    fn add_links<'i>(&mut self, property: NamedNodeRef<'_>, iris: impl IntoIterator<Item = &'i str>) {
        iris.into_iter().for_each(|iri| self.add(property, |out| out.extend(["<", iri, ">"])));
    }
}

pub(crate) fn is_derived(line: &Line<'_>) -> bool {
    line.predicate.starts_with(WORK) && DERIVED.iter().any(|property| line.predicate == property.as_str())
}

/// Appends a record's canonical N-Triples with its facts, each after the other triples of its subject. Returns the
/// number of all triples. `nodes` are those of `lines`.
pub(crate) fn append_with_facts(lines: &str, nodes: &RecordNodes<'_>, out: &mut String) -> u64 {
    let mut rest = lines;
    let mut triples = 0;
    for (position, node) in nodes.iter().enumerate() {
        let (about_node, following) = rest.split_at(node.lines.iter().map(Line::length).sum());
        rest = following;
        let mut writer = FactWriter { subject: node.iri, out, count: 0 };
        let is_publication = position == 0 && node.has_class(profile::PUBLICATION);
        if is_publication && node.lines.iter().any(is_derived) {
            for line in node.lines.iter().filter(|line| !is_derived(line)) {
                writer.add_term(NamedNodeRef::new_unchecked(line.predicate), line.object);
            }
        } else {
            writer.out.push_str(about_node);
            writer.count += node.lines.len() as u64;
        }
        if is_publication {
            add_publication_facts(node, &mut writer);
        } else if position > 0 && node.has_class(profile::PERSON) && node.values(rdfs::LABEL).next().is_none() {
            writer.add_text(rdfs::LABEL, name_of(node).as_deref());
        }
        triples += writer.count;
    }
    triples
}

fn add_publication_facts(record: RecordNode<'_>, writer: &mut FactWriter<'_>) {
    let mut authors = Vec::new();
    let mut units = Vec::new();
    for creator in record.parts(eterms::CREATOR) {
        authors.extend(cone_entry_of_author(creator));
        units.extend(units_of(creator));
    }
    for iris in [&mut authors, &mut units] {
        iris.sort_unstable();
        iris.dedup();
    }
    let date = date::best(record);
    let genre = genre_of(record);
    let doi = WorkLinks::of(record, genre.as_deref()).doi().map(|doi| doi.to_lowercase());
    let files = RecordFiles::of(record, GenreRow::of(record, genre.as_deref()));

    writer.add_links(work::AUTHOR, authors);
    if let Some((_, line)) = date {
        writer.add_term(work::DATE, line.object);
    }
    writer.add_text(work::DOI, doi.as_deref());
    writer.add_text(work::GENRE, genre.as_deref());
    writer.add_typed(work::OPEN_ACCESS, if files.is_open() { "true" } else { "false" }, xsd::BOOLEAN);
    writer.add_links(work::OPEN_FILE, files.open_files());
    writer.add_links(work::UNIT, units);
    if let Some((date, _)) = date {
        writer.add_typed(work::YEAR, &date.year.to_string(), xsd::INTEGER);
    }
}

/// Whether a record is a publication whose graph has its facts.
pub(crate) fn has_facts(lines: &str) -> bool {
    memchr::memmem::find(lines.as_bytes(), work::OPEN_ACCESS.as_str().as_bytes()).is_some()
}

/// A record's canonical N-Triples with its facts, and the number of triples.
pub(crate) fn with_facts(lines: &str) -> (String, u64) {
    let mut out = String::with_capacity(lines.len() + lines.len() / 4);
    let triples = append_with_facts(lines, &RecordNodes::new(lines), &mut out);
    (out, triples)
}

/// A record's canonical N-Triples as a view reads them: with its facts, and with more of the model than is worth
/// storing.
pub(crate) fn for_views(lines: &str) -> Cow<'_, str> {
    let lines: Cow<'_, str> = if has_facts(lines) { lines.into() } else { with_facts(lines).0.into() };
    let nodes = RecordNodes::new(&lines);
    let record = nodes.root();
    if !record.has_class(profile::PUBLICATION) {
        return lines;
    }
    let model = Work::of(record);
    let links = WorkLinks::of(record, model.genre.as_deref());
    // The record's own triples come first, so those that are put before them stay adjacent.
    let mut out = String::with_capacity(lines.len() + 2000);
    let mut writer = FactWriter { subject: record.iri, out: &mut out, count: 0 };
    writer.add_links(work::SOURCE, model.source.iter().map(|source| source.node.as_str()));
    writer.add_text(work::FIRST_PAGE, model.first_page.as_deref());
    writer.add_text(work::LAST_PAGE, model.last_page.as_deref());
    writer.add_text(work::ARTICLE_NUMBER, model.article_number.as_deref());
    let subtitles = model.subtitle.iter().map(|subtitle| (work::SUBTITLE, subtitle));
    for (property, text) in subtitles.chain(model.keywords.iter().map(|keyword| (work::KEYWORD, keyword))) {
        writer.add(property, |out| {
            write_quoted(text.plain(), out);
            out.extend(text.language().into_iter().flat_map(|language| ["@", language]));
        });
    }
    for line in record.values(dc::IDENTIFIER).filter(|line| links.is_own_identifier(line)) {
        writer.add_term(work::IDENTIFIER, line.object);
    }
    writer.add_links(work::SAME_AS, links.own);
    writer.add_links(work::PREPRINT, links.of_preprints);
    match model.license() {
        Some(iri) if oxiri::Iri::parse(iri).is_ok() => writer.add_links(work::LICENSE, [iri]),
        text => writer.add_text(work::LICENSE, text),
    }
    (out + &lines).into()
}

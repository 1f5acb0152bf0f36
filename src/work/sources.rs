//! Where a work appeared: its main source and series, and its place in them.
//!
//! A record may list several sources in any order, and spread the volume and pages over them.

use super::creators::Creator;
use super::genres::{GenreRow, SourceKind, genre_of};
use super::identifiers::{WorkIdentifier, all_identifiers_of, entity_link};
use super::nodes::RecordNode;
use crate::graph::vocab::{dc, dcterms, eterms};
use crate::text::markup::Text;
use oxrdf::NamedNodeRef;

/// A journal, book or series, as one record names it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WorkSource {
    /// Its title.
    pub title: Option<Text>,
    /// The short name of its genre, such as `journal`.
    pub genre: Option<String>,
    /// The IRI of a journal's entry in CoNE.
    pub iri: Option<String>,
    /// Its editors and other creators.
    pub creators: Vec<Creator>,
    /// The volume that is stated for it. For a series, that is the work's number in it.
    pub volume: Option<String>,
    /// Its ISSN, ISBN and other identifiers.
    pub identifiers: Vec<WorkIdentifier>,
    pub(crate) kind: Option<SourceKind>,
    /// The IRI of its node in the record.
    pub(crate) node: String,
}

/// A source node, with what its genre says that it is.
#[derive(Clone, Copy)]
pub(super) struct SourceNode<'n> {
    node: RecordNode<'n>,
    kind: Option<SourceKind>,
}

impl<'n> SourceNode<'n> {
    fn of(node: RecordNode<'n>) -> Self {
        Self { node, kind: GenreRow::of(node, genre_of(node).as_deref()).as_source }
    }

    pub fn read(self) -> WorkSource {
        let node = self.node;
        WorkSource {
            title: node.title(),
            genre: genre_of(node),
            iri: entity_link(node).map(str::to_owned),
            creators: Creator::all_of(node),
            volume: node.plain_text(eterms::VOLUME),
            identifiers: all_identifiers_of(node),
            kind: self.kind,
            node: node.iri.to_owned(),
        }
    }
}

/// A work's sources, by the part that each plays.
pub(super) struct SourceRoles<'n> {
    record: RecordNode<'n>,
    pub main: Option<SourceNode<'n>>,
    pub series: Option<SourceNode<'n>>,
    /// A special issue of the main source.
    issue: Option<SourceNode<'n>>,
    /// All but the main source and the series.
    pub others: Vec<SourceNode<'n>>,
}

impl<'n> SourceRoles<'n> {
    pub fn of(record: RecordNode<'n>, genre: &GenreRow) -> Self {
        // A source may have sources of its own, as a book has its series.
        let direct = record.parts(dcterms::IS_PART_OF);
        let nested = record.parts(dcterms::IS_PART_OF).flat_map(|source| source.parts(dcterms::IS_PART_OF));
        let mut others: Vec<SourceNode<'n>> = direct.chain(nested).map(SourceNode::of).collect();

        let rank = |source: &SourceNode<'_>| match source.kind {
            Some(SourceKind::Series) if genre.stands_alone => None,
            kind if kind.is_some() && kind == genre.appears_in => Some(0),
            Some(SourceKind::Issue) => Some(2),
            Some(SourceKind::Series) => Some(3),
            _ => Some(1),
        };
        let best = others.iter().enumerate().filter_map(|(position, source)| Some((rank(source)?, position))).min();
        let main = best.map(|(_, position)| others.remove(position));
        let series = others.iter().position(|source| source.kind == Some(SourceKind::Series));
        let series = series.map(|position| others.remove(position));
        let issue = others.iter().find(|source| source.kind == Some(SourceKind::Issue)).copied();
        Self { record, main, series, issue, others }
    }

    /// The volume or the issue. That of a series counts only for a work that has no other source.
    pub fn numbering(&self, property: NamedNodeRef<'static>) -> Option<String> {
        let sources = [self.main.or(self.series), self.issue];
        sources.into_iter().flatten().find_map(|source| source.node.plain_text(property))
    }

    /// The pages may be stated for a special issue or the series. Those of any other source are those of a reprint.
    pub fn pages(&self) -> PageRange {
        let sources = [self.main, self.issue, self.series].into_iter().flatten();
        sources
            .map(|source| PageRange::of(source.node))
            .find(|pages| *pages != PageRange::default())
            .unwrap_or_default()
    }

    /// The publisher, with its place. The work's own comes before that of its source.
    pub fn publisher(&self) -> (Option<String>, Option<String>) {
        let named = self.publishing_infos().find(|info| info.text(dc::PUBLISHER).is_some());
        let info = named.or_else(|| self.publishing_infos().next());
        (info.and_then(|info| info.plain_text(dc::PUBLISHER)), info.and_then(|info| info.plain_text(eterms::PLACE)))
    }

    pub fn edition(&self) -> Option<String> {
        self.publishing_infos().find_map(|info| info.plain_text(eterms::EDITION))
    }

    fn publishing_infos(&self) -> impl Iterator<Item = RecordNode<'n>> {
        let sources = [self.main, self.issue, self.series].into_iter().flatten().map(|source| source.node);
        [self.record].into_iter().chain(sources).flat_map(|node| node.parts(eterms::PUBLISHING_INFO))
    }
}

/// The place of a work within a volume.
#[derive(Default, PartialEq, Eq)]
pub(super) struct PageRange {
    pub first: Option<String>,
    pub last: Option<String>,
    pub article_number: Option<String>,
}

impl PageRange {
    fn of(source: RecordNode<'_>) -> Self {
        let page = |property| source.plain_text(property).filter(|text| names_a_page(text));
        let (first, last) = split_range(page(eterms::START_PAGE), page(eterms::END_PAGE));
        Self { first, last, article_number: source.plain_text(eterms::SEQUENCE_NUMBER) }
    }
}

/// Tells a page, such as `B6` or `xiii`, from a placeholder, such as `pp??`.
fn names_a_page(text: &str) -> bool {
    let is_roman =
        text.chars().all(|c| "ivxlcdm-–".contains(c.to_ascii_lowercase())) && text.contains(char::is_alphabetic);
    is_roman || text.contains(char::is_numeric)
}

/// Splits a whole range that was entered as the first page. `1-1` to `1-9` is a range of pages within a chapter.
fn split_range(first: Option<String>, last: Option<String>) -> (Option<String>, Option<String>) {
    let ends = first.as_deref().map(|text| Vec::from_iter(text.split(['-', '–', '—']).filter(|end| !end.is_empty())));
    match ends.as_deref() {
        Some(&[from, to])
            if names_a_page(from) && names_a_page(to) && last.as_ref().is_none_or(|last| last == to.trim()) =>
        {
            (Some(from.trim().to_owned()), Some(to.trim().to_owned()))
        }
        _ => (first, last),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(first: &str, last: Option<&str>) -> String {
        let (first, last) = split_range(Some(first.to_owned()), last.map(str::to_owned));
        format!("{} to {}", first.unwrap(), last.unwrap_or_default())
    }

    #[test]
    fn a_range_in_the_first_page_is_split() {
        assert_eq!(split("101-117", None), "101 to 117");
        assert_eq!(split("S1 -- S9", Some("S9")), "S1 to S9");
        assert_eq!(split("iv–xi", None), "iv to xi");
        assert_eq!(split("1-1", Some("1-9")), "1-1 to 1-9");
        assert_eq!(split("R-12", None), "R-12 to ");
    }
}

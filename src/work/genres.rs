//! The table of genres, `vocab/genres.csv`. `docs/works.md` explains its columns.

use super::nodes::RecordNode;
use crate::graph::vocab::{dcterms, eterms};
use crate::profiles::LABELS;
use foldhash::HashMap;
use std::sync::LazyLock;

const TABLE: &str = include_str!("../../vocab/genres.csv");
/// The genre whose row also stands for any genre that has none.
const DEFAULT_GENRE: &str = "other";

static ROWS: LazyLock<HashMap<&str, GenreRow>> =
    LazyLock::new(|| TABLE.lines().skip(1).filter_map(GenreRow::parse).collect());

/// What a source is to the works in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SourceKind {
    Periodical,
    /// A special issue of a periodical.
    Issue,
    Book,
    Series,
}

impl SourceKind {
    fn parse(name: &str) -> Option<Self> {
        match name {
            "periodical" => Some(Self::Periodical),
            "issue" => Some(Self::Issue),
            "book" => Some(Self::Book),
            "series" => Some(Self::Series),
            _ => None,
        }
    }
}

/// How a genre is interpreted, and what other vocabularies call it.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct GenreRow {
    /// The kind of source in which such a work usually appears.
    pub appears_in: Option<SourceKind>,
    /// Such a work is published on its own, at most in a series.
    pub stands_alone: bool,
    /// What a source of this genre is.
    pub as_source: Option<SourceKind>,
    /// The content category of the work itself, if that is not a full text.
    pub main_content: Option<&'static str>,
    pub schema_class: &'static str,
    pub coar_type: &'static str,
    pub coar_label: &'static str,
    pub coar_general: &'static str,
    /// In `info:eu-repo/semantics/`.
    pub eu_repo_type: &'static str,
    pub dini_type: &'static str,
    pub zotero_type: &'static str,
}

impl GenreRow {
    /// No cell has a comma or a quote.
    fn parse(line: &'static str) -> Option<(&'static str, Self)> {
        let mut cells = line.split(',');
        let genre = cells.next()?;
        let appears_in = cells.next()?;
        let row = Self {
            appears_in: SourceKind::parse(appears_in),
            stands_alone: appears_in == "none",
            as_source: SourceKind::parse(cells.next()?),
            main_content: Some(cells.next()?).filter(|category| !category.is_empty()),
            schema_class: cells.next()?,
            coar_type: cells.next()?,
            coar_label: cells.next()?,
            coar_general: cells.next()?,
            eu_repo_type: cells.next()?,
            dini_type: cells.next()?,
            zotero_type: cells.next()?,
        };
        Some((genre, row))
    }

    /// The row of a genre's short name.
    pub fn named(genre: &str) -> &'static Self {
        ROWS.get(genre).unwrap_or_else(|| &ROWS[DEFAULT_GENRE])
    }

    /// The row of a work or source. A row such as `thesis/phd` applies to one degree.
    pub(super) fn of(node: RecordNode<'_>, genre: Option<&str>) -> &'static Self {
        let genre = genre.unwrap_or(DEFAULT_GENRE);
        let degree = node.links(eterms::DEGREE).next().map(|degree| LABELS.notation(degree));
        let of_degree = degree.and_then(|degree| ROWS.get(&*format!("{genre}/{degree}")));
        of_degree.unwrap_or_else(|| Self::named(genre))
    }
}

/// The short name of a node's genre, such as `book-item`. One that PubMan does not define stays as it was written.
pub(super) fn genre_of(node: RecordNode<'_>) -> Option<String> {
    node.text(dcterms::TYPE).map(|genre| LABELS.notation(&genre).to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_row_is_complete_and_names_known_values() {
        assert_eq!(ROWS.len(), TABLE.lines().count() - 1);
        for line in TABLE.lines().skip(1) {
            let cells: Vec<&str> = line.split(',').collect();
            assert_eq!(cells.len(), 11, "{line}");
            assert!(matches!(cells[1], "any" | "none") || SourceKind::parse(cells[1]).is_some(), "{line}");
            assert!(cells[2].is_empty() || SourceKind::parse(cells[2]).is_some(), "{line}");
            for notation in cells[0].split('/').chain([cells[3]]).filter(|notation| !notation.is_empty()) {
                assert_ne!(LABELS.of_notation(notation), notation, "{line}");
            }
        }
    }
}

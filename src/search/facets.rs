//! Faceted search: narrows the hits by the values of their facets, and counts them by those.
//!
//! A value that names nothing in the store leaves no hit.

use super::funders::Funder;
use super::ranking::ResultSet;
use super::units::UnitTree;
use crate::graph::prefixes::local_name;
use crate::indexing::Facet;
use crate::profiles::LABELS;
use crate::record::{RecordKey, RecordKind};
use crate::store::TextIndex;
use crate::text::words;
use serde::Serialize;
use std::cmp::Reverse;

/// The most units and funders that are listed.
const MAX_VALUES: usize = 30;

/// How many of all hits each filter would leave. Values that would leave none are not listed.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Facets {
    /// The newest first.
    pub year: Vec<FacetCount>,
    /// The most frequent first, as in the lists below.
    pub genre: Vec<FacetCount>,
    /// The largest units directly under the chosen one, or at the top of the tree.
    pub unit: Vec<FacetCount>,
    /// The largest funders.
    pub funder: Vec<FacetCount>,
    /// The works with an open full text, as the value `true`.
    pub open: Vec<FacetCount>,
}

/// One value to narrow by.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FacetCount {
    /// What its filter takes.
    pub value: String,
    /// Its name for people.
    pub label: String,
    /// The hits that have it.
    pub count: u64,
}

impl FacetCount {
    pub(super) fn new(value: &str, label: &str, count: u64) -> Self {
        Self { value: value.to_owned(), label: label.to_owned(), count }
    }
}

impl Facets {
    pub(super) fn count(matches: &ResultSet<'_>, units: &UnitTree, chosen_unit: Option<&str>) -> Self {
        let open = by_value(matches, Facet::Open);
        Self {
            year: by_year(matches),
            genre: by_genre(matches),
            unit: by_child_units(matches, units, chosen_unit),
            funder: by_funder(matches),
            open: open.iter().map(|open| FacetCount::new("true", "Open full text", open.count)).collect(),
        }
    }
}

pub(super) fn keep_most_frequent(counts: &mut Vec<FacetCount>, most: usize) {
    // Sort keys are expensive, so they are made only for the values that may be listed.
    counts.sort_unstable_by(|a, b| b.count.cmp(&a.count).then_with(|| a.value.cmp(&b.value)));
    counts.truncate(most);
    counts.sort_by_cached_key(|facet| (Reverse(facet.count), words::sort_key(&facet.label)));
}

fn by_value(matches: &ResultSet<'_>, facet: Facet) -> Vec<FacetCount> {
    let mut counts = Vec::new();
    for value in matches.index.facet_values(facet, "") {
        let mut count = 0;
        matches.index.for_each_with_facet(facet, &value, |document| count += u64::from(matches.contains(document)));
        counts.extend((count > 0).then(|| FacetCount::new(&value, &value, count)));
    }
    counts
}

pub(super) fn by_year(matches: &ResultSet<'_>) -> Vec<FacetCount> {
    by_value(matches, Facet::Year).into_iter().rev().collect()
}

pub(super) fn by_genre(matches: &ResultSet<'_>) -> Vec<FacetCount> {
    let named =
        |genre: &FacetCount| FacetCount::new(LABELS.notation(&genre.value), LABELS.of(&genre.value), genre.count);
    let mut genres = by_value(matches, Facet::Genre).iter().map(named).collect();
    keep_most_frequent(&mut genres, usize::MAX);
    genres
}

/// The matches of each unit, with those of the units under it. The values are keys, and the labels are empty.
pub(super) fn by_unit(matches: &ResultSet<'_>, tree: &UnitTree, units: &[String]) -> Vec<FacetCount> {
    let subtrees = units.iter().map(|unit| tree.subtree(unit));
    let counts = count_groups(matches, Facet::WorkOf, subtrees);
    units.iter().zip(counts).map(|(unit, count)| FacetCount::new(unit, "", count)).collect()
}

fn by_funder(matches: &ResultSet<'_>) -> Vec<FacetCount> {
    let funders = Funder::all(matches.index);
    let counts = count_groups(matches, Facet::Funder, funders.iter().map(Funder::facet_values));
    let with_hits = funders.iter().zip(counts).filter(|(_, count)| *count > 0);
    let mut counts =
        with_hits.map(|(funder, count)| FacetCount::new(funder.filter_value(), funder.name(), count)).collect();
    keep_most_frequent(&mut counts, MAX_VALUES);
    counts
}

/// For each group of values, the matches that have any of them.
fn count_groups<'v>(
    matches: &ResultSet<'_>,
    facet: Facet,
    groups: impl Iterator<Item = impl IntoIterator<Item = &'v str>>,
) -> Vec<u64> {
    let mut last_counted_for = matches.index.per_document(u32::MAX);
    let mut counts = Vec::new();
    for (number, group) in (0..).zip(groups) {
        let mut count = 0;
        for value in group {
            matches.index.for_each_with_facet(facet, value, |document| {
                let is_new = std::mem::replace(&mut last_counted_for[document], number) != number;
                count += u64::from(is_new & matches.contains(document));
            });
        }
        counts.push(count);
    }
    counts
}

fn by_child_units(matches: &ResultSet<'_>, tree: &UnitTree, chosen: Option<&str>) -> Vec<FacetCount> {
    let units = match chosen {
        Some(unit) => tree.children(unit).to_vec(),
        None => match &tree.roots(matches.index.facet_values(Facet::WorkOf, "ou/"))[..] {
            // The one unit above all others would narrow nothing.
            [only] if !tree.children(only).is_empty() => tree.children(only).to_vec(),
            roots => roots.to_vec(),
        },
    };
    let mut counts = by_unit(matches, tree, &units);
    counts.retain(|unit| unit.count > 0);
    keep_most_frequent(&mut counts, MAX_VALUES);
    for unit in &mut counts {
        unit.label = name_of(&unit.value, matches.index, tree);
    }
    keep_most_frequent(&mut counts, MAX_VALUES);
    counts
}

/// What a facet such as `Name` says of an entity, from what most records say.
pub(super) fn attribute_counts(path: &str, facet: Facet, index: &TextIndex) -> Vec<FacetCount> {
    let start = format!("{path}\t");
    let mut counts = Vec::new();
    for value in index.facet_values(facet, &start) {
        let attribute = value.strip_prefix(&start).unwrap_or_default();
        counts.push(FacetCount::new(attribute, attribute, index.count_with_facet(facet, &value)));
    }
    counts.retain(|attribute| attribute.count > 0);
    keep_most_frequent(&mut counts, usize::MAX);
    counts
}

/// The name in an entity's own record, or else the one that most records give it, or else its path.
pub(super) fn name_of(path: &str, index: &TextIndex, tree: &UnitTree) -> String {
    let most_used = || attribute_counts(path, Facet::Name, index).into_iter().next().map(|name| name.label);
    tree.name(path).map(str::to_owned).or_else(most_used).unwrap_or_else(|| path.to_owned())
}

/// The facet values that a hit must have.
#[derive(Clone, Debug, Default)]
pub(super) struct Filters {
    pub year: Option<String>,
    pub genre: Option<String>,
    pub unit: Option<String>,
    pub funder: Option<String>,
    pub is_open: Option<bool>,
}

impl Filters {
    /// The key of the unit, which may be given by its id in any form, its key or its IRI.
    pub fn unit_key(&self, base: &str) -> Option<String> {
        let unit = self.unit.as_deref()?.trim_start_matches('<').trim_end_matches('>');
        let key = RecordKey::of_iri(unit, base).or_else(|| RecordKey::parse(unit));
        Some(key.unwrap_or_else(|| RecordKey::of_id(RecordKind::Unit, unit)).to_string())
    }

    pub fn apply(&self, matches: &mut ResultSet<'_>, units: &UnitTree, base: &str) {
        let index = matches.index;
        if let Some(year) = &self.year {
            matches.retain_with_facet(Facet::Year, [year]);
        }
        if let Some(genre) = &self.genre {
            matches.retain_with_facet(Facet::Genre, genres_named(genre, index));
        }
        if let Some(unit) = self.unit_key(base) {
            matches.retain_with_facet(Facet::WorkOf, units.subtree(&unit));
        }
        if let Some(funder) = &self.funder {
            let funders = Funder::all(index);
            let values = Funder::matching(&funders, funder).into_iter().flat_map(Funder::facet_values);
            matches.retain_with_facet(Facet::Funder, values);
        }
        if let Some(is_open) = self.is_open {
            let open = ResultSet::with_facet(index, Facet::Open, [""]);
            matches.retain_with_facet(Facet::Work, [""]);
            matches.retain(|document| open.contains(document) == is_open);
        }
    }
}

/// The genres with this IRI, notation or label. So `conference-paper` and `CONFERENCE_PAPER` are the same.
fn genres_named(name: &str, index: &TextIndex) -> Vec<String> {
    let folded = |text: &str| words::sort_key(text).replace(' ', "");
    let wanted = folded(name);
    let has_name = |genre: &String| {
        let names = [LABELS.notation(genre), LABELS.of(genre), local_name(genre)];
        genre == name || names.into_iter().any(|known| folded(known) == wanted)
    };
    index.facet_values(Facet::Genre, "").into_iter().filter(has_name).collect()
}

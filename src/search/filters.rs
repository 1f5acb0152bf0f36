//! Narrows a search. A value that names nothing in the store leaves no hit.

use super::result_set::ResultSet;
use super::units::UnitTree;
use crate::graph::prefixes::local_name;
use crate::indexing::Facet;
use crate::profiles::LABELS;
use crate::record::{RecordKey, RecordKind};
use crate::store::TextIndex;
use crate::text::words;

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
            let (facet, values) = funders_named(funder, index);
            matches.retain_with_facet(facet, values);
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

/// The funder with just this name, or else this identifier, or else all with these words in their name.
fn funders_named(name: &str, index: &TextIndex) -> (Facet, Vec<String>) {
    for facet in [Facet::FunderName, Facet::FunderId] {
        if index.count_with_facet(facet, name) > 0 {
            return (facet, vec![name.to_owned()]);
        }
    }
    let wanted = words::sort_key(name);
    let has_words = |known: &String| !wanted.is_empty() && words::sort_key(known).contains(&wanted);
    (Facet::FunderName, index.facet_values(Facet::FunderName, "").into_iter().filter(has_words).collect())
}

//! Narrows a search. A value that names nothing in the store leaves no hit.

use super::matches::Matches;
use crate::catalogue::{Tag, words};
use crate::graph::prefixes::local_name;
use crate::labels::LABELS;
use crate::record::{RecordKey, RecordKind};
use crate::store::{TextIndex, UnitTree};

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

    pub fn apply(&self, matches: &mut Matches<'_>, units: &UnitTree, base: &str) {
        let index = matches.index;
        if let Some(year) = &self.year {
            matches.retain_tagged(Tag::Year, [year]);
        }
        if let Some(genre) = &self.genre {
            matches.retain_tagged(Tag::Genre, genres_called(genre, index));
        }
        if let Some(unit) = self.unit_key(base) {
            matches.retain_tagged(Tag::WorkOf, units.branch(&unit));
        }
        if let Some(funder) = &self.funder {
            let (tag, values) = funders_called(funder, index);
            matches.retain_tagged(tag, values);
        }
        if let Some(is_open) = self.is_open {
            let open = Matches::tagged(index, Tag::Open, [""]);
            matches.retain_tagged(Tag::Work, [""]);
            matches.retain(|entry| open.contains(entry) == is_open);
        }
    }
}

/// The genres with this IRI, notation or label. So `conference-paper` and `CONFERENCE_PAPER` are the same.
fn genres_called(name: &str, index: &TextIndex) -> Vec<String> {
    let folded = |text: &str| words::sort_key(text).replace(' ', "");
    let wanted = folded(name);
    let is_called = |genre: &String| {
        let names = [LABELS.notation(genre), LABELS.of(genre), local_name(genre)];
        genre == name || names.into_iter().any(|known| folded(known) == wanted)
    };
    index.tag_values(Tag::Genre, "").into_iter().filter(is_called).collect()
}

/// The funder with just this name, or else this identifier, or else all with these words in their name.
fn funders_called(name: &str, index: &TextIndex) -> (Tag, Vec<String>) {
    for tag in [Tag::FunderName, Tag::FunderId] {
        if index.count_tagged(tag, name) > 0 {
            return (tag, vec![name.to_owned()]);
        }
    }
    let wanted = words::sort_key(name);
    let has_words = |known: &String| !wanted.is_empty() && words::sort_key(known).contains(&wanted);
    (Tag::FunderName, index.tag_values(Tag::FunderName, "").into_iter().filter(has_words).collect())
}

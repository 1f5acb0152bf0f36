//! Decides which mentions of funders are one funder.
//!
//! Mentions that share an identifier are one funder. A mention without one belongs to the only identified funder of
//! that name, whatever its case, and otherwise to all other mentions of that name without an identifier.

use crate::indexing::Facet;
use crate::store::TextIndex;
use crate::text::words;
use crate::work::funder_key;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// One value of [`Facet::Funder`].
struct FunderMention {
    value: String,
    works: u64,
}

impl FunderMention {
    fn name(&self) -> &str {
        self.value.split('\t').next().unwrap_or_default()
    }

    fn identifiers(&self) -> impl Iterator<Item = &str> {
        self.value.split('\t').skip(1)
    }
}

/// All mentions of one funder.
pub(super) struct Funder {
    /// The most frequent spelling comes first. There is at least one.
    mentions: Vec<FunderMention>,
    /// Another funder has its name too.
    is_name_ambiguous: bool,
}

impl Funder {
    pub fn all(index: &TextIndex) -> Vec<Self> {
        let mention = |value: String| FunderMention { works: index.count_with_facet(Facet::Funder, &value), value };
        let mentions = index.facet_values(Facet::Funder, "").into_iter().map(mention);
        let mut mentions: Vec<_> = mentions.filter(|mention| mention.works > 0).collect();
        // Of two spellings that are equally frequent, one in capitals comes last.
        mentions.sort_by_key(|mention| (Reverse(mention.works), !mention.name().contains(char::is_lowercase)));

        let mut groups = group_by_identifier(&mentions);
        let names: Vec<String> = mentions.iter().map(|mention| mention.name().to_lowercase()).collect();
        let (identified, unidentified): (Vec<usize>, Vec<usize>) =
            (0..mentions.len()).partition(|&number| mentions[number].identifiers().next().is_some());
        let mut groups_by_name: BTreeMap<&str, BTreeSet<usize>> = BTreeMap::new();
        for number in identified {
            groups_by_name.entry(&names[number]).or_default().insert(groups[number]);
        }
        let mut unidentified_by_name = BTreeMap::new();
        for number in unidentified {
            let only = groups_by_name.get(&*names[number]).filter(|groups| groups.len() == 1).and_then(BTreeSet::first);
            groups[number] = *only.unwrap_or_else(|| unidentified_by_name.entry(&names[number]).or_insert(number));
        }

        let mut funders = BTreeMap::new();
        for (number, mention) in mentions.into_iter().enumerate() {
            let is_name_ambiguous = groups_by_name.get(&*names[number]).is_some_and(|groups| groups.len() > 1);
            let funder = funders.entry(groups[number]).or_insert(Self { mentions: Vec::new(), is_name_ambiguous });
            funder.mentions.push(mention);
        }
        funders.into_values().collect()
    }

    pub fn name(&self) -> &str {
        self.mentions[0].name()
    }

    /// What the filter takes to select only this funder.
    pub fn filter_value(&self) -> &str {
        self.identifiers().next().filter(|_| self.is_name_ambiguous).unwrap_or(self.name())
    }

    /// Its values of [`Facet::Funder`].
    pub fn facet_values(&self) -> impl Iterator<Item = &str> {
        self.mentions.iter().map(|mention| mention.value.as_str())
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.mentions.iter().map(FunderMention::name)
    }

    fn identifiers(&self) -> impl Iterator<Item = &str> {
        self.mentions.iter().flat_map(FunderMention::identifiers)
    }

    /// The funders with this name or identifier, or else all with these words in their name.
    pub fn matching<'f>(funders: &'f [Self], text: &str) -> Vec<&'f Self> {
        let key = funder_key(text);
        let words = words::sort_key(text);
        let tests: [&dyn Fn(&Self) -> bool; 3] = [
            &|funder| funder.filter_value() == text,
            &|funder| funder.names().any(|name| name.to_lowercase() == key) || funder.identifiers().any(|id| id == key),
            &|funder| !words.is_empty() && funder.names().any(|name| words::sort_key(name).contains(&words)),
        ];
        let mut found = tests.into_iter().map(|test| Vec::from_iter(funders.iter().filter(|funder| test(funder))));
        found.find(|found| !found.is_empty()).unwrap_or_default()
    }
}

/// For each mention, the number of the first mention with which identifiers connect it. This is a union-find.
fn group_by_identifier(mentions: &[FunderMention]) -> Vec<usize> {
    let mut parents: Vec<usize> = (0..mentions.len()).collect();
    let root = |parents: &[usize], mut number: usize| {
        while parents[number] != number {
            number = parents[number];
        }
        number
    };
    let mut first_with_identifier = BTreeMap::new();
    for (number, mention) in mentions.iter().enumerate() {
        for identifier in mention.identifiers() {
            let first = *first_with_identifier.entry(identifier).or_insert(number);
            let (a, b) = (root(&parents, first), root(&parents, number));
            parents[a.max(b)] = a.min(b);
        }
    }
    (0..mentions.len()).map(|number| root(&parents, number)).collect()
}

//! What the records say about an entity that they link to: a person, a unit, a journal or a context.

use super::facets::{self, FacetCount};
use super::ranking::{Order, ResultSet, page_range};
use super::units::UnitTree;
use crate::error::Result;
use crate::indexing::Facet;
use crate::record::RecordKey;
use crate::store::{Store, TextIndex};
use crate::text::words;
use foldhash::{HashMap, HashSet};
use oxrdf::NamedNode;
use serde::Serialize;

/// A person, unit, journal or context, identified by the path of its IRI below the store's base.
#[derive(Clone, Copy)]
pub(crate) struct Entity<'a> {
    pub store: &'a Store,
    pub path: &'a str,
}

/// Which of an entity's lists are wanted. Pages are counted from 1.
pub(crate) struct EntityQuery<'a> {
    /// Lists the records that only mention it, instead of its works.
    pub lists_mentions: bool,
    pub year: Option<&'a str>,
    pub order: Order,
    pub page: usize,
    pub page_size: usize,
    pub children_page: usize,
    /// `None` if it is no person.
    pub co_authors_page: Option<usize>,
}

/// What an entity's page shows.
#[derive(Serialize)]
pub(crate) struct EntityWorks {
    /// The names that records give it, the most used first.
    pub names: Vec<FacetCount>,
    pub orcids: Vec<FacetCount>,
    /// Its works, with those of the units under it.
    pub total: u64,
    pub mentions: u64,
    pub years: Vec<FacetCount>,
    /// One page of its direct sub-units, sorted by name.
    pub children: Vec<FacetCount>,
    pub all_children: usize,
    /// One page of its co-authors. The value is a co-author's path, or empty for one known only by name.
    pub co_authors: Vec<FacetCount>,
    pub all_co_authors: usize,
    /// The records in the wanted list, and those on its page.
    pub listed: u64,
    #[serde(skip)]
    pub keys: Vec<RecordKey>,
}

impl Entity<'_> {
    pub fn is_linked(&self) -> Result<bool> {
        // This spares a store without a text index from building one for a stray address.
        if !self.store.has_text_index() {
            let iri = NamedNode::new_unchecked([self.store.base(), self.path].concat());
            if self.store.database()?.quads_for_pattern(None, None, Some((&iri).into()), None).next().is_none() {
                return Ok(false);
            }
        }
        let has_tag = |index: &TextIndex, facet| index.count_with_facet(facet, self.path) > 0;
        self.store.with_text_index(|index| has_tag(index, Facet::WorkOf) || has_tag(index, Facet::Mentions))
    }

    pub fn name(&self) -> Result<String> {
        let tree = &UnitTree::of(self.store)?;
        self.store.with_text_index(|index| facets::name_of(self.path, index, tree))
    }

    /// As [`Entity::name`], but it never waits for a text index to be built.
    pub fn name_if_indexed(&self) -> Result<Option<String>> {
        if !self.store.has_text_index() {
            return Ok(UnitTree::of(self.store)?.name(self.path).map(str::to_owned));
        }
        Ok(Some(self.name()?).filter(|name| name != self.path))
    }

    pub fn works(&self, query: &EntityQuery<'_>) -> Result<EntityWorks> {
        let tree = &UnitTree::of(self.store)?;
        self.store.with_text_index(|index| self.collect_works(query, index, tree))
    }

    fn collect_works(&self, query: &EntityQuery<'_>, index: &TextIndex, tree: &UnitTree) -> EntityWorks {
        let works = ResultSet::with_facet(index, Facet::WorkOf, tree.subtree(self.path));
        let mut mentions = ResultSet::with_facet(index, Facet::Mentions, [self.path]);
        // The units under a unit have their own list.
        let children: HashSet<&[u8]> = tree.children(self.path).iter().map(String::as_bytes).collect();
        let is_child = |document| children.contains(index.key(document));
        let others: Vec<_> =
            mentions.documents().filter(|&document| !works.contains(document) && !is_child(document)).collect();
        mentions.retain(|document| others.binary_search(&document).is_ok());

        let mut entity = EntityWorks {
            names: facets::attribute_counts(self.path, Facet::Name, index),
            orcids: facets::attribute_counts(self.path, Facet::Orcid, index),
            total: works.count(),
            mentions: mentions.count(),
            years: facets::by_year(&works),
            children: self.children(&works, tree, query.children_page, query.page_size),
            all_children: children.len(),
            co_authors: Vec::new(),
            all_co_authors: 0,
            listed: 0,
            keys: Vec::new(),
        };
        if let Some(page) = query.co_authors_page {
            (entity.co_authors, entity.all_co_authors) = self.co_authors(&works, tree, page, query.page_size);
        }
        let mut listed = if query.lists_mentions || entity.total == 0 { mentions } else { works };
        if let Some(year) = query.year {
            listed.retain_with_facet(Facet::Year, [year]);
        }
        entity.listed = listed.count();
        entity.keys = listed.keys(query.order, page_range(query.page, query.page_size));
        entity
    }

    /// One page of the direct sub-units. Works are counted only for these.
    fn children(&self, works: &ResultSet<'_>, tree: &UnitTree, page: usize, size: usize) -> Vec<FacetCount> {
        let name_of = |unit: &str| facets::name_of(unit, works.index, tree);
        let mut all: Vec<&String> = tree.children(self.path).iter().collect();
        all.sort_by_cached_key(|unit| words::sort_key(&name_of(unit)));
        let on_page: Vec<String> = all.into_iter().skip(page_range(page, size).start).take(size).cloned().collect();
        let mut children = facets::by_unit(works, tree, &on_page);
        for child in &mut children {
            child.label = name_of(&child.value);
        }
        children
    }

    /// One page of the co-authors, the most frequent first, and the total number of co-authors.
    fn co_authors(&self, works: &ResultSet<'_>, tree: &UnitTree, page: usize, size: usize) -> (Vec<FacetCount>, usize) {
        let authored = ResultSet::with_facet(works.index, Facet::Author, [self.path]);
        let mentions = works.index.count_persons(&Vec::from_iter(authored.documents()));
        let mut counts = merge_mentions(&mentions);
        counts.remove(&(self.path, ""));
        let mut all = Vec::from_iter(counts);
        all.sort_unstable_by(|(a, works_of_a), (b, works_of_b)| works_of_b.cmp(works_of_a).then_with(|| a.cmp(b)));
        let named = |&((path, name), count): &((&str, &str), u64)| match path {
            "" => FacetCount::new("", name, count),
            path => FacetCount::new(path, &facets::name_of(path, works.index, tree), count),
        };
        let mut on_page: Vec<_> = all.iter().skip(page_range(page, size).start).take(size).map(named).collect();
        on_page.sort_by_cached_key(|person| (std::cmp::Reverse(person.count), words::sort_key(&person.label)));
        (on_page, all.len())
    }
}

/// Adds up the works of each person, who has either a path or only a name. A mention without a link counts for the
/// linked person of the same name, if there is exactly one among these.
fn merge_mentions(mentions: &HashMap<String, u64>) -> HashMap<(&str, &str), u64> {
    let all = || mentions.iter().filter_map(|(mention, works)| Some((mention.split_once('\t')?, *works)));
    let mut only_path_of_name: HashMap<&str, Option<&str>> = HashMap::default();
    for ((path, name), _) in all().filter(|((path, _), _)| !path.is_empty()) {
        only_path_of_name.entry(name).and_modify(|only| *only = None).or_insert(Some(path));
    }
    let mut counts = HashMap::default();
    for ((path, name), works) in all() {
        let path = if path.is_empty() { only_path_of_name.get(name).copied().flatten() } else { Some(path) };
        *counts.entry(path.map_or(("", name), |path| (path, ""))).or_default() += works;
    }
    counts
}

//! What the records say of a thing that they link to: a person, a unit, a journal or a context.

use super::facets::{self, FacetCount};
use super::matches::{Matches, Order, places_of_page};
use crate::catalogue::{Tag, words};
use crate::error::Result;
use crate::record::RecordKey;
use crate::store::{Store, TextIndex, UnitTree};
use foldhash::HashSet;
use serde::Serialize;

/// A thing under a store's base, by its path.
#[derive(Clone, Copy)]
pub(crate) struct Thing<'a> {
    pub store: &'a Store,
    pub path: &'a str,
}

/// Which of a thing's lists are wanted. Pages are counted from 1.
pub(crate) struct ThingQuery<'a> {
    /// The records that name it in another way, in place of its works.
    pub lists_mentions: bool,
    pub year: Option<&'a str>,
    pub order: Order,
    pub page: usize,
    pub page_size: usize,
    pub children_page: usize,
    /// `None` if it is no person.
    pub co_authors_page: Option<usize>,
}

#[derive(Serialize)]
pub(crate) struct ThingWorks {
    /// The names that records give it, the most used first.
    pub names: Vec<FacetCount>,
    pub orcids: Vec<FacetCount>,
    /// Its works, with those of the units under it.
    pub total: u64,
    pub mentions: u64,
    pub years: Vec<FacetCount>,
    /// Those on the page of the units directly under it, by name.
    pub children: Vec<FacetCount>,
    pub all_children: usize,
    /// Those on the page. The value is the path of each who is a thing, and else empty.
    pub co_authors: Vec<FacetCount>,
    pub all_co_authors: usize,
    /// The records in the wanted list, and those on its page.
    pub listed: u64,
    #[serde(skip)]
    pub keys: Vec<RecordKey>,
}

impl Thing<'_> {
    pub fn is_linked(&self) -> Result<bool> {
        let has_tag = |index: &TextIndex, tag| index.count_tagged(tag, self.path) > 0;
        self.store.ask_text_index(|index| has_tag(index, Tag::WorkOf) || has_tag(index, Tag::Mentions))
    }

    pub fn name(&self) -> Result<String> {
        let tree = self.store.unit_tree()?;
        self.store.ask_text_index(|index| facets::name_of(self.path, index, tree))
    }

    /// As [`Thing::name`], but it never waits for a text index to be built.
    pub fn quick_name(&self) -> Result<Option<String>> {
        if !self.store.has_text_index() {
            return Ok(self.store.unit_tree()?.name(self.path).map(str::to_owned));
        }
        Ok(Some(self.name()?).filter(|name| name != self.path))
    }

    pub fn works(&self, query: &ThingQuery<'_>) -> Result<ThingWorks> {
        let tree = self.store.unit_tree()?;
        self.store.ask_text_index(|index| self.gather(query, index, tree))
    }

    fn gather(&self, query: &ThingQuery<'_>, index: &TextIndex, tree: &UnitTree) -> ThingWorks {
        let works = Matches::tagged(index, Tag::WorkOf, tree.branch(self.path));
        let mut mentions = Matches::tagged(index, Tag::Mentions, [self.path]);
        // The units under a unit have their own list.
        let children: HashSet<&[u8]> = tree.children(self.path).iter().map(String::as_bytes).collect();
        let is_child = |entry| children.contains(index.key(entry));
        let others: Vec<_> = mentions.entries().filter(|&entry| !works.contains(entry) && !is_child(entry)).collect();
        mentions.retain(|entry| others.binary_search(&entry).is_ok());

        let mut thing = ThingWorks {
            names: facets::said_of(self.path, Tag::Name, index),
            orcids: facets::said_of(self.path, Tag::Orcid, index),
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
            (thing.co_authors, thing.all_co_authors) = self.co_authors(&works, tree, page, query.page_size);
        }
        let mut listed = if query.lists_mentions || thing.total == 0 { mentions } else { works };
        if let Some(year) = query.year {
            listed.retain_tagged(Tag::Year, [year]);
        }
        thing.listed = listed.count();
        thing.keys = listed.keys(query.order, places_of_page(query.page, query.page_size));
        thing
    }

    /// Those on a page. Only they are counted.
    fn children(&self, works: &Matches<'_>, tree: &UnitTree, page: usize, size: usize) -> Vec<FacetCount> {
        let name_of = |unit: &str| facets::name_of(unit, works.index, tree);
        let mut all: Vec<&String> = tree.children(self.path).iter().collect();
        all.sort_by_cached_key(|unit| words::sort_key(&name_of(unit)));
        let on_page: Vec<String> = all.into_iter().skip(places_of_page(page, size).start).take(size).cloned().collect();
        let mut children = facets::by_unit(works, tree, &on_page);
        for child in &mut children {
            child.label = name_of(&child.value);
        }
        children
    }

    /// Those on a page, from the most frequent on, and the number of all.
    fn co_authors(&self, works: &Matches<'_>, tree: &UnitTree, page: usize, size: usize) -> (Vec<FacetCount>, usize) {
        let mut counts = works.index.count_persons(&Vec::from_iter(works.entries()));
        counts.remove(&format!("/{}", self.path));
        let mut all = Vec::from_iter(counts);
        all.sort_unstable_by(|(a, works_of_a), (b, works_of_b)| works_of_b.cmp(works_of_a).then_with(|| a.cmp(b)));
        let named = |(person, count): &(String, u64)| match person.strip_prefix('/') {
            Some(path) => FacetCount::new(path, &facets::name_of(path, works.index, tree), *count),
            None => FacetCount::new("", person.strip_prefix('=').unwrap_or(person), *count),
        };
        let mut on_page: Vec<_> = all.iter().skip(places_of_page(page, size).start).take(size).map(named).collect();
        on_page.sort_by_cached_key(|person| (std::cmp::Reverse(person.count), words::sort_key(&person.label)));
        (on_page, all.len())
    }
}

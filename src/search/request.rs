//! A search, from its words to its hits.

use super::facets::{self, FacetCount, Facets, Filters};
use super::query::{MAX_WORDS, SearchQuery};
use super::ranking::{self, Order, ResultSet, page_range};
use super::units::UnitTree;
use crate::error::Result;
use crate::indexing::Facet;
use crate::record::RecordKey;
use crate::store::Store;
use crate::work::Work;
use serde::Serialize;

/// Words to find, and filters to narrow the hits by. Without words it lists the publications, newest first.
#[derive(Clone, Debug)]
#[must_use]
pub struct Search {
    words: String,
    filters: Filters,
    page: usize,
    page_size: usize,
}

/// What a search has found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Found {
    /// The hits on all pages.
    pub total: u64,
    /// Those on the page, the best first.
    pub hits: Vec<Hit>,
    /// The counts to narrow by.
    pub facets: Facets,
    /// How many words were past [`Search::MAX_WORDS`], and so did not count.
    #[serde(skip_serializing_if = "is_zero")]
    pub ignored_words: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

/// A record that was found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Hit {
    /// The record's IRI.
    pub iri: String,
    /// Its title or name, as the record has it. It is empty if there is none.
    pub title: String,
    /// The same with its markup decoded. The JSON does not have it.
    #[serde(skip)]
    pub plain_title: String,
    /// Its best date.
    pub date: Option<String>,
    /// The label of its genre, or else of its class.
    pub kind: Option<String>,
}

/// A blank value is no filter.
fn filter(value: &str) -> Option<String> {
    Some(value.trim().to_owned()).filter(|value| !value.is_empty())
}

impl Search {
    /// The hits of a page, unless [`Search::with_page_size`] says otherwise.
    pub const PAGE_SIZE: usize = 20;

    /// The most words that count. A word that is repeated counts once.
    pub const MAX_WORDS: usize = MAX_WORDS;

    /// All words must match. Quotes make a phrase, and a DOI finds its work. Any text is a valid search.
    pub fn new(words: impl Into<String>) -> Self {
        Self { words: words.into(), filters: Filters::default(), page: 1, page_size: Self::PAGE_SIZE }
    }

    /// Only the works of this year.
    pub fn with_year(mut self, year: &str) -> Self {
        self.filters.year = filter(year);
        self
    }

    /// Only the works of this genre: a name such as `conference-paper`, or an IRI.
    pub fn with_genre(mut self, genre: &str) -> Self {
        self.filters.genre = filter(genre);
        self
    }

    /// Only the works of this unit and the units under it: an id such as `10`, or an IRI.
    pub fn with_unit(mut self, unit: &str) -> Self {
        self.filters.unit = filter(unit);
        self
    }

    /// Only the works of the funder with this name or identifier. If there is none, it is a part of a name.
    pub fn with_funder(mut self, funder: &str) -> Self {
        self.filters.funder = filter(funder);
        self
    }

    /// Only the works that have an open full text, or only those that have none.
    pub fn with_open(mut self, is_open: bool) -> Self {
        self.filters.is_open = Some(is_open);
        self
    }

    /// The page of hits, counted from 1.
    pub fn with_page(self, page: usize) -> Self {
        Self { page, ..self }
    }

    /// The hits of one page.
    pub fn with_page_size(self, page_size: usize) -> Self {
        Self { page_size, ..self }
    }

    pub(crate) fn unit_key(&self, base: &str) -> Option<String> {
        self.filters.unit_key(base)
    }

    /// Runs it. On a store without a text index, the first search reads all records.
    pub fn run(&self, store: &Store) -> Result<Found> {
        let query = SearchQuery::parse(&self.words).limited();
        let units = &UnitTree::of(store)?;
        let (total, keys, facets) = store.with_text_index(|index| {
            let mut matches = ranking::rank(index, &query);
            self.filters.apply(&mut matches, units, store.base());
            let keys = matches.keys(Order::Best, page_range(self.page, self.page_size));
            (matches.count(), keys, Facets::count(&matches, units, self.unit_key(store.base()).as_deref()))
        })?;
        let hits = keys.iter().map(|key| Hit::of(key, store)).collect::<Result<_>>()?;
        Ok(Found { total, hits, facets, ignored_words: query.ignored_words })
    }
}

impl Hit {
    fn of(key: &RecordKey, store: &Store) -> Result<Self> {
        let work = Work::of_lines(&store.lines_of(key)?.unwrap_or_default());
        Ok(Self {
            iri: key.iri(store.base()),
            title: work.title_as_written.unwrap_or_default(),
            plain_title: work.title.map(|title| title.plain().to_owned()).unwrap_or_default(),
            date: work.date_as_written,
            kind: work.kind_label,
        })
    }
}

/// All records that match, the best first.
pub(crate) fn records_matching(words: &str, store: &Store) -> Result<Vec<RecordKey>> {
    let query = SearchQuery::parse(words);
    store.with_text_index(|index| ranking::rank(index, &query).keys(Order::Best, 0..usize::MAX))
}

/// All publications of a store, counted.
pub(crate) struct Holdings {
    pub total: u64,
    pub years: Vec<FacetCount>,
    pub genres: Vec<FacetCount>,
}

impl Holdings {
    pub fn count(store: &Store) -> Result<Self> {
        store.with_text_index(|index| {
            let works = ResultSet::with_facet(index, Facet::Work, [""]);
            Self { total: works.count(), years: facets::by_year(&works), genres: facets::by_genre(&works) }
        })
    }
}

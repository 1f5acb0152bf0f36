//! Counts the publications by year and genre, for the charts of the first page.

use super::labels::Labels;
use crate::error::Result;
use crate::query::{Query, plain_text};
use crate::store::Store;
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// The most columns of the chart by year, and rows of the chart by genre. The rest are summed up.
const MAX_YEARS: usize = 40;
const MAX_GENRES: usize = 8;

/// A label, and its number of publications.
type Bar = (String, u64);

#[derive(Serialize)]
pub(super) struct Holdings {
    years: Vec<Bar>,
    undated: u64,
    genres: Vec<Bar>,
}

impl Holdings {
    /// Without the index, it takes seconds in a large store.
    pub fn count(store: &Store, labels: &Labels, uses_index: bool) -> Result<Self> {
        let mut by_year: BTreeMap<u32, u64> = BTreeMap::new();
        let mut by_genre: BTreeMap<String, u64> = BTreeMap::new();
        let mut undated = 0;
        for row in Query::named("output-by-year", [])?.with_index(uses_index).solutions(store)? {
            let row = row?;
            let count: u64 = plain_text(row.get("publications")).parse().unwrap_or(0);
            match plain_text(row.get("year")).parse() {
                Ok(year) => *by_year.entry(year).or_default() += count,
                Err(_) => undated += count,
            }
            let genre = plain_text(row.get("genre"));
            let label = if genre.is_empty() { "No genre" } else { labels.of(&genre) };
            *by_genre.entry(label.to_owned()).or_default() += count;
        }
        Ok(Self { years: year_bars(&by_year), undated, genres: genre_bars(by_genre) })
    }
}

fn total(bars: &[Bar]) -> u64 {
    bars.iter().map(|(_, count)| count).sum()
}

fn year_bars(by_year: &BTreeMap<u32, u64>) -> Vec<Bar> {
    let (Some(&first), Some(&last)) = (by_year.keys().next(), by_year.keys().next_back()) else {
        return Vec::new();
    };
    // Every year gets a column, unless a slip such as 2201 would then push the real ones out.
    let all_years_fit = ((last - first) as usize) < MAX_YEARS;
    let years: Vec<u32> = if all_years_fit { (first..=last).collect() } else { by_year.keys().copied().collect() };
    let bar = |year: &u32| (year.to_string(), by_year.get(year).copied().unwrap_or(0));
    let mut bars: Vec<Bar> = years.iter().map(bar).collect();
    if bars.len() > MAX_YEARS {
        let last_early = bars.len() - MAX_YEARS;
        let early = (format!("≤{}", years[last_early]), total(&bars[..=last_early]));
        bars.splice(..=last_early, [early]);
    }
    bars
}

fn genre_bars(by_genre: BTreeMap<String, u64>) -> Vec<Bar> {
    let mut bars = Vec::from_iter(by_genre);
    bars.sort_by_key(|(_, count)| Reverse(*count));
    if bars.len() > MAX_GENRES {
        let rare = bars.split_off(MAX_GENRES - 1);
        bars.push(("All others".to_owned(), total(&rare)));
    }
    bars
}

//! Turns counts by year and genre into the bars of a chart.

use crate::search::{FacetCount, Holdings};
use serde::Serialize;
use std::collections::BTreeMap;

/// The maximum number of bars in the charts by year and by genre. Further values are summed into one bar.
const MAX_YEARS: usize = 40;
const MAX_GENRES: usize = 8;

/// One bar of a bar chart.
#[derive(Serialize)]
pub struct ChartBar {
    label: String,
    count: u64,
    /// The URL that lists its works. A bar that sums several values has none.
    href: Option<String>,
}

/// The charts on the home page: the store's works by year and by genre.
#[derive(Serialize)]
pub struct HoldingsCharts {
    years: Vec<ChartBar>,
    undated: u64,
    genres: Vec<ChartBar>,
}

impl HoldingsCharts {
    pub fn of(holdings: &Holdings) -> Self {
        let years = year_bars(&holdings.years, |year| format!("search?year={year}"));
        Self { undated: holdings.total.saturating_sub(total(&years)), years, genres: genre_bars(holdings) }
    }
}

fn total(bars: &[ChartBar]) -> u64 {
    bars.iter().map(|bar| bar.count).sum()
}

/// The bars of a chart by year. `link` returns the URL that lists the works of a year.
pub fn year_bars(counts: &[FacetCount], link: impl Fn(&str) -> String) -> Vec<ChartBar> {
    let with_number = counts.iter().filter_map(|year| Some((year.value.parse().ok()?, year)));
    let by_year: BTreeMap<u16, &FacetCount> = with_number.collect();
    let (Some(&first), Some(&last)) = (by_year.keys().next(), by_year.keys().next_back()) else {
        return Vec::new();
    };
    // Years without works get a bar too, unless a typo such as 2201 would then push the real years out.
    let all_years_fit = usize::from(last - first) < MAX_YEARS;
    let years: Vec<u16> = if all_years_fit { (first..=last).collect() } else { by_year.keys().copied().collect() };
    let bar = |year: &u16| {
        let counted = by_year.get(year);
        let href = counted.map(|year| link(&year.value));
        ChartBar { label: year.to_string(), count: counted.map_or(0, |year| year.count), href }
    };
    let mut bars: Vec<ChartBar> = years.iter().map(bar).collect();
    if bars.len() > MAX_YEARS {
        let last_early = bars.len() - MAX_YEARS;
        let early =
            ChartBar { label: format!("≤{}", years[last_early]), count: total(&bars[..=last_early]), href: None };
        bars.splice(..=last_early, [early]);
    }
    bars
}

fn genre_bars(holdings: &Holdings) -> Vec<ChartBar> {
    let bar = |genre: &FacetCount| {
        let value: String = form_urlencoded::byte_serialize(genre.value.as_bytes()).collect();
        ChartBar { label: genre.label.clone(), count: genre.count, href: Some(format!("search?genre={value}")) }
    };
    let mut bars: Vec<ChartBar> = holdings.genres.iter().map(bar).collect();
    let without_genre = holdings.total.saturating_sub(total(&bars));
    bars.extend((without_genre > 0).then(|| ChartBar {
        label: "No genre".to_owned(),
        count: without_genre,
        href: None,
    }));
    if bars.len() > MAX_GENRES {
        let rare = bars.split_off(MAX_GENRES - 1);
        bars.push(ChartBar { label: "All others".to_owned(), count: total(&rare), href: None });
    }
    bars
}

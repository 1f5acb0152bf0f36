//! The `search` command.

use crate::cli::exit_status::ExitStatus;
use crate::cli::output::terminal::{self, print_stderr};
use clap::{Args, ValueEnum};
use escidoc_rdf::search::{FacetCount, Found, Search};
use escidoc_rdf::store::Store;
use escidoc_rdf::{Error, Result, printable};
use std::path::PathBuf;

/// The number of values that are suggested for each filter.
const SUGGESTED_VALUES: usize = 5;

/// Find a store's records by words
///
/// All words must match, in any order and case, with or without accents. Double quotes make a phrase.
#[derive(Args)]
#[command(after_help = "\
Examples:
  escidoc-rdf search --store store tidal carbon
  escidoc-rdf search --store store '\"salt marshes\"' --year 2022
  escidoc-rdf search --store store --unit 10 --open --format json")]
pub struct SearchArgs {
    /// The words, or a DOI; without any, the newest publications are listed
    words: Vec<String>,
    /// The store's folder
    #[arg(long, env = "ESCIDOC_RDF_STORE", value_name = "DIR")]
    store: PathBuf,
    /// Only the works of this year
    #[arg(long)]
    year: Option<String>,
    /// Only the works of this genre, such as conference-paper
    #[arg(long)]
    genre: Option<String>,
    /// Only the works of this unit and of those under it: an id or an IRI
    #[arg(long)]
    unit: Option<String>,
    /// Only the works of this funder: a name or an identifier
    #[arg(long)]
    funder: Option<String>,
    /// Only the works with an open full text
    #[arg(long)]
    open: bool,
    /// The page of hits
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    page: u32,
    /// The hits of one page
    #[arg(long, value_name = "N", default_value_t = Search::PAGE_SIZE)]
    limit: usize,
    /// A line for each hit, with its IRI, date and title; or what the server's /search gives
    #[arg(long, value_enum, default_value = "text")]
    format: HitFormat,
}

/// The values of `--format`.
#[derive(Clone, Copy, ValueEnum)]
enum HitFormat {
    Text,
    Json,
}

impl SearchArgs {
    pub fn run(self) -> Result<ExitStatus> {
        let store = Store::open(&self.store)?;
        let found = self.search().run(&store)?;
        match self.format {
            HitFormat::Json => {
                let json = serde_json::to_string(&found).map_err(|error| Error::Output(error.into()))?;
                terminal::print_stdout(escaped_for_terminals(&json) + "\n")?;
            }
            HitFormat::Text => {
                terminal::print_stdout(hit_lines(&found))?;
                print_stderr(&self.summary(&found));
            }
        }
        if found.ignored_words > 0 {
            let (most, ignored) = (Search::MAX_WORDS, found.ignored_words);
            print_stderr(&format!("warning: a search takes {most} words, so the last {ignored} were ignored\n"));
        }
        if !store.has_text_index() {
            print_stderr("note: the store has no usable text index, so a search is slow; the next load builds it\n");
        }
        Ok(ExitStatus::Done)
    }

    fn search(&self) -> Search {
        let search = Search::new(self.words.join(" "))
            .with_year(self.year.as_deref().unwrap_or_default())
            .with_genre(self.genre.as_deref().unwrap_or_default())
            .with_unit(self.unit.as_deref().unwrap_or_default())
            .with_funder(self.funder.as_deref().unwrap_or_default())
            .with_page(self.page as usize)
            .with_page_size(self.limit);
        if self.open { search.with_open(true) } else { search }
    }

    fn summary(&self, found: &Found) -> String {
        let mut summary = format!("Found: {}\n", found.total);
        if u64::from(self.page).saturating_mul(self.limit as u64) >= found.total {
            return summary;
        }
        summary += &format!("Go on with --page {}, or narrow the search:\n", u64::from(self.page) + 1);
        let facets = &found.facets;
        let filters =
            [("year", &facets.year), ("genre", &facets.genre), ("unit", &facets.unit), ("funder", &facets.funder)];
        for (flag, counts) in filters.into_iter().filter(|(_, counts)| !counts.is_empty()) {
            let with_count = |facet: &FacetCount| format!("{} ({})", printable(&facet.value), facet.count);
            let values: Vec<String> = counts.iter().take(SUGGESTED_VALUES).map(with_count).collect();
            summary += &format!("  --{flag:6}  {}\n", values.join(", "));
        }
        summary
    }
}

fn hit_lines(found: &Found) -> String {
    let width = found.hits.iter().map(|hit| hit.iri.len()).max().unwrap_or(0);
    let mut lines = String::new();
    for hit in &found.hits {
        let date = hit.date.as_deref().unwrap_or_default();
        lines += &format!("{:width$}  {:10}  {}\n", printable(&hit.iri), printable(date), printable(&hit.plain_title));
    }
    lines
}

/// Escapes the characters that JSON allows in a string but that could control a terminal.
fn escaped_for_terminals(json: &str) -> String {
    let mut escaped = String::new();
    for c in json.chars() {
        let text = c.to_string();
        if printable(&text) == text {
            escaped.push(c);
        } else {
            escaped += &format!("\\u{:04x}", u32::from(c));
        }
    }
    escaped
}

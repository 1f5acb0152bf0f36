//! Who may read a work's full text.

use super::files::WorkFile;
use super::work::Work;
use chrono::{Months, NaiveDate};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Open,
    /// Until this day.
    Embargoed(NaiveDate),
    /// To the members of an institution or another group.
    Restricted,
    /// It has only private full texts, or none.
    Closed,
}

impl Work<'_> {
    /// An embargo that has ended opens nothing: only the repository does that.
    pub fn access(&self, today: NaiveDate) -> Access {
        if self.is_open() {
            return Access::Open;
        }
        let is_closed_text = |file: &WorkFile<'_>| file.is_full_text() && file.visibility() != "public";
        let closed_texts: Vec<WorkFile<'_>> = self.files().filter(is_closed_text).collect();
        let ends = closed_texts.iter().filter_map(embargo_end);
        if let Some(end) = ends.filter(|end| *end >= today).min() {
            return Access::Embargoed(end);
        }
        let has_audience =
            |file: &WorkFile<'_>| matches!(&*file.visibility(), "audience" | "institutional" | "restricted");
        if closed_texts.iter().any(has_audience) { Access::Restricted } else { Access::Closed }
    }
}

fn embargo_end(file: &WorkFile<'_>) -> Option<NaiveDate> {
    last_day_of(&file.nodes.readable_day(file.node, "dcterms:available")?)
}

/// Of a year or a month it is the last day, so that nothing is promised too early.
fn last_day_of(date: &str) -> Option<NaiveDate> {
    match date.matches('-').count() {
        0 => format!("{date}-12-31").parse().ok(),
        1 => format!("{date}-01").parse::<NaiveDate>().ok()?.checked_add_months(Months::new(1))?.pred_opt(),
        _ => date.parse().ok(),
    }
}

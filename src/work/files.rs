//! The files of a work, and who may read its full text.

use super::nodes::RecordNodes;
use super::publication::Work;
use crate::graph::prefixes::{MEDIA_TYPES, local_name};
use crate::graph::vocab::{dc, dcterms, eterms, prop, schema};
use chrono::{Months, NaiveDate};

const FULL_TEXTS: [&str; 4] = ["any-fulltext", "pre-print", "post-print", "publisher-version"];
const WEB_SCHEMES: [&str; 3] = ["http://", "https://", "ftp://"];

/// A file or external link of a work.
#[derive(Clone, Copy)]
pub(crate) struct WorkFile<'n> {
    pub nodes: &'n RecordNodes<'n>,
    pub node: &'n str,
}

impl<'n> WorkFile<'n> {
    /// Whether a page may link to an IRI. Any other, such as `javascript:`, stays text.
    pub fn is_http_url(iri: &str) -> bool {
        WEB_SCHEMES.iter().any(|scheme| iri.starts_with(scheme))
    }

    pub fn visibility(&self) -> String {
        self.nodes.text(self.node, prop::VISIBILITY).unwrap_or_default()
    }

    /// Where anyone can fetch it.
    pub fn public_url(&self) -> Option<&'n str> {
        let url = self.nodes.links(self.node, schema::CONTENT_URL).find(|url| Self::is_http_url(url))?;
        (self.visibility() == "public").then_some(url)
    }

    /// Such as `post-print`.
    pub fn category(&self) -> Option<&'n str> {
        self.nodes.links(self.node, eterms::CONTENT_CATEGORY).next().map(local_name)
    }

    /// Such as `application/pdf`.
    pub fn media_type(&self) -> Option<&'n str> {
        self.nodes.links(self.node, dc::FORMAT).find_map(|iri| iri.strip_prefix(MEDIA_TYPES))
    }

    pub fn is_full_text(&self) -> bool {
        self.category().is_some_and(|category| FULL_TEXTS.contains(&category))
    }

    /// A public link may lead to a publisher's paywall, and then says so in its `oaStatus`.
    pub fn is_behind_paywall(&self) -> bool {
        self.nodes.texts(self.node, eterms::OA_STATUS).any(|status| status.to_ascii_lowercase().contains("closed"))
    }

    pub fn is_open_full_text(&self) -> bool {
        self.is_full_text() && self.public_url().is_some() && !self.is_behind_paywall()
    }
}

/// The access rights of a work's full text.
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

impl<'n> Work<'n> {
    pub fn files(&self) -> impl Iterator<Item = WorkFile<'n>> + use<'n> {
        let nodes = self.nodes;
        nodes.links(self.iri, dcterms::HAS_PART).map(move |node| WorkFile { nodes, node })
    }

    pub fn is_open(&self) -> bool {
        self.files().any(|file| file.is_open_full_text())
    }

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
    last_day_of(&file.nodes.readable_day(file.node, dcterms::AVAILABLE)?)
}

/// Of a year or a month it is the last day, so that nothing is promised too early.
fn last_day_of(date: &str) -> Option<NaiveDate> {
    match date.matches('-').count() {
        0 => format!("{date}-12-31").parse().ok(),
        1 => format!("{date}-01").parse::<NaiveDate>().ok()?.checked_add_months(Months::new(1))?.pred_opt(),
        _ => date.parse().ok(),
    }
}

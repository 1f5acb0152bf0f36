//! Content negotiation: chooses the format of a response by the query parameter `format`, or else by `Accept`.

use super::response::{HTML, HttpError};
use crate::output::Format;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;

/// A media type that a handler can produce, with the format that writes it.
pub type Offer<T> = (&'static str, T);

/// The RDF formats. The first is the default.
pub const RDF_OFFERS: [Offer<Format>; 6] = [
    ("text/turtle", Format::Turtle),
    ("application/n-triples", Format::NTriples),
    ("application/ld+json", Format::JsonLd),
    ("application/rdf+xml", Format::RdfXml),
    ("application/n-quads", Format::NQuads),
    ("application/trig", Format::TriG),
];

/// The form in which a record or an entity is served.
#[derive(Clone, Copy, PartialEq)]
pub enum Representation {
    Rdf(Format),
    Html,
}

/// A request's `format` parameter and `Accept` header, in lower case.
#[derive(Default, Serialize, Deserialize)]
pub struct FormatPreference {
    /// A name such as `csv`, or a media type.
    format: String,
    accept: String,
    /// The client calls itself a browser.
    is_browser: bool,
}

impl FormatPreference {
    pub fn new(format: &str, accept: &str, user_agent: &str) -> Self {
        // A `+` arrives as a space if it was not percent-encoded.
        Self {
            format: format.trim().to_ascii_lowercase().replace(' ', "+"),
            accept: accept.to_ascii_lowercase(),
            is_browser: user_agent.starts_with("Mozilla/"),
        }
    }

    /// Chooses one of the offers, or fails with 406. `of_name` returns the format that a name stands for.
    ///
    /// A `format` that is not on offer leaves the choice to `Accept`, because some clients send both with every
    /// request.
    pub fn choose<T: Copy + PartialEq>(
        &self,
        offers: &[Offer<T>],
        of_name: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Offer<T>, HttpError> {
        let named = of_name(&self.format);
        let by_name = offers.iter().find(|(media_type, format)| *media_type == self.format || Some(*format) == named);
        by_name.or_else(|| self.best_accepted(offers)).copied().ok_or_else(|| {
            let media_types: Vec<&str> = offers.iter().map(|(media_type, _)| *media_type).collect();
            HttpError::new(StatusCode::NOT_ACCEPTABLE, format!("Accept one of {}", media_types.join(", ")))
        })
    }

    pub fn choose_rdf(&self) -> Result<Offer<Format>, HttpError> {
        self.choose(&RDF_OFFERS, Format::from_name)
    }

    /// Chooses between the RDF formats and an HTML page.
    pub fn choose_representation(&self) -> Result<Offer<Representation>, HttpError> {
        let mut offers = RDF_OFFERS.map(|(media_type, format)| (media_type, Representation::Rdf(format))).to_vec();
        // Zotero's server and many crawlers accept anything, and can only read the page.
        let prefers_page = self.is_browser && matches!(self.accept.trim(), "" | "*/*");
        offers.insert(if prefers_page { 0 } else { offers.len() }, (HTML, Representation::Html));
        self.choose(&offers, |name| match name {
            "html" => Some(Representation::Html),
            _ => Format::from_name(name).map(Representation::Rdf),
        })
    }

    /// The offer with the highest quality value. Ties go to the more specific media range, and then to the earlier
    /// offer.
    fn best_accepted<'o, T>(&self, offers: &'o [Offer<T>]) -> Option<&'o Offer<T>> {
        if self.accept.trim().is_empty() {
            return offers.first();
        }
        let matched = offers.iter().filter_map(|offer| Some((offer, self.most_specific_match(offer.0)?)));
        let acceptable = matched.filter(|(_, found)| found.quality > 0);
        let (best, _) = acceptable.min_by_key(|(_, found)| Reverse((found.quality, found.specificity)))?;
        Some(best)
    }

    fn most_specific_match(&self, media_type: &str) -> Option<MediaRangeMatch> {
        let matches = self.accept.split(',').filter_map(|range| MediaRangeMatch::of(range, media_type));
        matches.max_by_key(|found| (found.specificity, found.quality))
    }
}

/// How specific a media range is: `*/*`, `text/*` or `text/html`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Specificity {
    AnyType,
    TopLevelType,
    Subtype,
}

/// How a media range such as `text/*;q=0.5` matches a media type.
struct MediaRangeMatch {
    specificity: Specificity,
    /// In thousandths.
    quality: u32,
}

impl MediaRangeMatch {
    fn of(range: &str, media_type: &str) -> Option<Self> {
        let mut parts = range.split(';').map(str::trim);
        let specificity = match parts.next()? {
            name if name == media_type => Specificity::Subtype,
            "*/*" | "*" => Specificity::AnyType,
            name if media_type.starts_with(name.strip_suffix('*')?) => Specificity::TopLevelType,
            _ => return None,
        };
        let quality: f32 = parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0);
        Some(Self { specificity, quality: (quality * 1000.0) as u32 })
    }
}

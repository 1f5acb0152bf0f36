//! Chooses the format of a response, by the argument `format` or else by `Accept`.

use super::response::Refusal;
use crate::output::Format;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;

/// A media type, and how it is written.
pub(in crate::serve) type Offer<T> = (&'static str, T);

/// The first is the default.
pub(in crate::serve) const RDF_OFFERS: [Offer<Format>; 6] = [
    ("text/turtle", Format::Turtle),
    ("application/n-triples", Format::NTriples),
    ("application/ld+json", Format::JsonLd),
    ("application/rdf+xml", Format::RdfXml),
    ("application/n-quads", Format::NQuads),
    ("application/trig", Format::TriG),
];

/// What a request says about the format that it wants, in lower case.
#[derive(Default, Serialize, Deserialize)]
pub(in crate::serve) struct Preference {
    /// A name such as `csv`, or a media type.
    format: String,
    accept: String,
}

impl Preference {
    pub fn new(format: &str, accept: &str) -> Self {
        // A `+` that was typed into an address arrives as a space.
        Self { format: format.trim().to_ascii_lowercase().replace(' ', "+"), accept: accept.to_ascii_lowercase() }
    }

    /// `of_name` gives the format that a name stands for. One that is not on offer leaves the choice to `Accept`,
    /// since some clients send both with every request.
    pub fn choose<T: Copy + PartialEq>(
        &self,
        offers: &[Offer<T>],
        of_name: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Offer<T>, Refusal> {
        let named = of_name(&self.format);
        let by_name = offers.iter().find(|(media_type, format)| *media_type == self.format || Some(*format) == named);
        by_name.or_else(|| self.best_accepted(offers)).copied().ok_or_else(|| {
            let media_types: Vec<&str> = offers.iter().map(|(media_type, _)| *media_type).collect();
            Refusal::new(StatusCode::NOT_ACCEPTABLE, format!("Accept one of {}", media_types.join(", ")))
        })
    }

    pub fn choose_rdf(&self) -> Result<Offer<Format>, Refusal> {
        self.choose(&RDF_OFFERS, Format::from_name)
    }

    /// The offer with the highest quality. Of equals it is the one named most exactly, then the first.
    fn best_accepted<'o, T>(&self, offers: &'o [Offer<T>]) -> Option<&'o Offer<T>> {
        if self.accept.trim().is_empty() {
            return offers.first();
        }
        let matched = offers.iter().filter_map(|offer| Some((offer, self.most_exact_match(offer.0)?)));
        let acceptable = matched.filter(|(_, found)| found.quality > 0);
        let (best, _) = acceptable.min_by_key(|(_, found)| Reverse((found.quality, found.exactness)))?;
        Some(best)
    }

    fn most_exact_match(&self, media_type: &str) -> Option<RangeMatch> {
        let matches = self.accept.split(',').filter_map(|range| RangeMatch::of(range, media_type));
        matches.max_by_key(|found| (found.exactness, found.quality))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exactness {
    Anything,
    TopLevelType,
    Named,
}

/// How a range such as `text/*;q=0.5` takes a media type.
struct RangeMatch {
    exactness: Exactness,
    /// In thousandths.
    quality: u32,
}

impl RangeMatch {
    fn of(range: &str, media_type: &str) -> Option<Self> {
        let mut parts = range.split(';').map(str::trim);
        let exactness = match parts.next()? {
            name if name == media_type => Exactness::Named,
            "*/*" | "*" => Exactness::Anything,
            name if media_type.starts_with(name.strip_suffix('*')?) => Exactness::TopLevelType,
            _ => return None,
        };
        let quality: f32 = parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0);
        Some(Self { exactness, quality: (quality * 1000.0) as u32 })
    }
}

//! Whether an IRI is asked for as RDF or as a page.

use crate::output::Format;
use crate::serve::http::{HTML, HttpRequest, Offer, RDF_OFFERS, Refusal};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Representation {
    Rdf(Format),
    Page,
}

impl Representation {
    pub fn asked_for(request: &HttpRequest) -> Result<Offer<Self>, Refusal> {
        let mut offers = RDF_OFFERS.map(|(media_type, format)| (media_type, Self::Rdf(format))).to_vec();
        offers.push((HTML, Self::Page));
        request.preference().choose(&offers, |name| match name {
            "html" => Some(Self::Page),
            _ => Format::from_name(name).map(Self::Rdf),
        })
    }
}

//! What the two versions of the OpenAIRE guidelines share. The format `oai_dc` follows version 3, and `oai_openaire`
//! follows version 4.

use crate::work::Work;

/// Each scheme of identifiers, with its name in version 4 of the guidelines, and in version 3 if it has one. PubMan does
/// not distinguish a print ISSN from an electronic one.
const IDENTIFIER_SCHEMES: [(&str, &str, &str); 9] = [
    ("DOI", "DOI", "doi"),
    ("HDL", "Handle", "hdl"),
    ("ARXIV", "arXiv", "arxiv"),
    ("PMID", "PMID", "pmid"),
    ("ADS", "bibcode", ""),
    ("ISBN", "ISBN", "isbn"),
    ("ISSN", "ISSN", "pissn"),
    ("URN", "URN", "urn"),
    ("ISI", "WOS", "wos"),
];

/// A record as it is disseminated in `oai_dc` and `oai_openaire`.
pub(super) struct DisseminatedRecord {
    pub work: Work,
    /// The URL of its page: under the public URL if the operator has set one, and otherwise its IRI.
    pub page: String,
}

/// An alternate identifier of a work, such as a DOI.
pub(super) struct AlternateIdentifier<'w> {
    pub datacite_type: &'static str,
    /// The scheme in version 3 of the guidelines, or empty if that has none.
    pub scheme: &'static str,
    pub id: &'w str,
}

impl DisseminatedRecord {
    /// An identifier that should have a link and has none is malformed, and is left out.
    pub fn alternate_identifiers(&self) -> impl Iterator<Item = AlternateIdentifier<'_>> {
        IDENTIFIER_SCHEMES.into_iter().flat_map(|(own_name, datacite_type, scheme)| {
            let needs_link = !matches!(own_name, "ISBN" | "ISSN" | "URN" | "ISI");
            let sound = self.work.identifiers_of(own_name).filter(move |id| id.url.is_some() || !needs_link);
            sound.map(move |id| AlternateIdentifier { datacite_type, scheme, id: &id.value })
        })
    }
}

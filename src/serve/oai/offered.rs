//! A record, with what both formats for aggregators say of it beside its graph.

use crate::identifiers::IdentifierKind;
use crate::work::{Access, Work};

pub(super) struct OfferedRecord<'a> {
    pub work: Work<'a>,
    pub access: Access,
    /// The address of its page, as far as the operator has told.
    pub page: String,
}

/// Each with its name in version 4 of OpenAIRE's guidelines, and in version 3 if that has one.
const LINKED: [(IdentifierKind, &str, &str); 5] = [
    (IdentifierKind::Doi, "DOI", "doi"),
    (IdentifierKind::Handle, "Handle", "hdl"),
    (IdentifierKind::Arxiv, "arXiv", "arxiv"),
    (IdentifierKind::Pmid, "PMID", "pmid"),
    (IdentifierKind::Ads, "bibcode", ""),
];
/// The same for identifiers that have no link, by their type. PubMan does not tell a printed ISSN from an electronic one.
const AS_WRITTEN: [(&str, &str, &str); 4] =
    [("ISBN", "ISBN", "isbn"), ("ISSN", "ISSN", "pissn"), ("URN", "URN", "urn"), ("ISI", "WOS", "wos")];

pub(super) struct OtherIdentifier {
    pub datacite_type: &'static str,
    /// Empty if version 3 has none.
    pub scheme: &'static str,
    pub id: String,
}

impl OfferedRecord<'_> {
    pub fn other_identifiers(&self) -> Vec<OtherIdentifier> {
        let work = self.work;
        let mut all = Vec::new();
        for (kind, datacite_type, scheme) in LINKED {
            all.extend(work.bare_identifiers(kind).into_iter().map(|id| OtherIdentifier { datacite_type, scheme, id }));
        }
        for (kind, datacite_type, scheme) in AS_WRITTEN {
            let ids = work.nodes.identifiers_of_type(work.iri, kind);
            all.extend(ids.map(|id| OtherIdentifier { datacite_type, scheme, id }));
        }
        all
    }
}

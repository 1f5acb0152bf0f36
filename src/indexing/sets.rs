//! The sets to which a record belongs because of what it says. Harvesters follow them through OAI-PMH.

use crate::work::{RecordNodes, Work};

/// The publications that OpenAIRE harvests: those that are open or have a grant.
pub(crate) const OPENAIRE: &str = "openaire";

/// `lines` are the canonical N-Triples of the record with this IRI.
pub(crate) fn sets_of(lines: &str, iri: &str) -> Vec<&'static str> {
    let work = Work { nodes: &RecordNodes::new(lines), iri };
    let has_grant = || work.fundings().iter().any(|funding| funding.grant_id.is_some());
    let is_for_openaire = work.is_publication() && (work.is_open() || has_grant());
    Vec::from_iter(is_for_openaire.then_some(OPENAIRE))
}

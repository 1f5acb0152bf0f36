//! Sorts a work's identifiers into its own and those of its preprint, and leaves out what identifies nothing.

use super::nodes::{RecordNode, scheme_of, text_of};
use crate::graph::lines::Line;
use crate::graph::vocab::{dc, prop, schema};
use crate::identifiers::{IdentifierKind, PREPRINT_SERVERS};
use foldhash::HashSet;
use percent_encoding::percent_decode_str;

/// The kinds that the mapping links, each with the name of its scheme.
const LINKED_SCHEMES: [(IdentifierKind, &str); 9] = [
    (IdentifierKind::Doi, "DOI"),
    (IdentifierKind::Handle, "HDL"),
    (IdentifierKind::Orcid, "ORCID"),
    (IdentifierKind::Arxiv, "ARXIV"),
    (IdentifierKind::Pmid, "PMID"),
    (IdentifierKind::Pmc, "PMC"),
    (IdentifierKind::Ads, "ADS"),
    (IdentifierKind::Ssrn, "SSRN"),
    (IdentifierKind::Zdb, "ZDB"),
];
/// The other types that identify a publication. Institutes also use the field for their groups, projects and citation
/// keys.
const UNLINKED_SCHEMES: [&str; 16] = [
    "",
    "BMC",
    "EDOC",
    "ESCIDOC",
    "ISBN",
    "ISI",
    "ISMN",
    "ISSN",
    "OTHER",
    "PATENT_APPLICATION_NR",
    "PATENT_NR",
    "PATENT_PUBLICATION_NR",
    "PII",
    "REPORT_NR",
    "URI",
    "URN",
];

/// An identifier of a work, source or funder.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WorkIdentifier {
    /// Its type in PubMan's terms, such as `DOI`, `HDL` or `ISBN`. It is empty if there is none.
    pub scheme: String,
    /// The identifier, without a label or resolver if it has a link.
    pub value: String,
    /// The link at its resolver.
    pub url: Option<String>,
}

impl WorkIdentifier {
    pub(super) fn of_link(link: &str) -> Self {
        let linked =
            LINKED_SCHEMES.iter().find_map(|(kind, scheme)| Some((*scheme, link.strip_prefix(kind.resolver())?)));
        let (scheme, value) = match linked {
            Some((scheme, id)) => (scheme, percent_decode_str(id).decode_utf8_lossy().into_owned()),
            None => ("URI", link.to_owned()),
        };
        Self { scheme: scheme.to_owned(), value, url: Some(link.to_owned()) }
    }

    fn of_literal(line: &Line<'_>) -> Self {
        Self { scheme: scheme_of(line).to_owned(), value: text_of(line).into_owned(), url: None }
    }
}

pub(super) fn link_of_kind(node: RecordNode<'_>, kind: IdentifierKind) -> Option<&str> {
    node.links(schema::SAME_AS).find(|link| link.starts_with(kind.resolver()))
}

/// The person, unit or journal of which a node is a mention.
pub(super) fn entity_link(node: RecordNode<'_>) -> Option<&str> {
    let is_identifier = |link: &str| LINKED_SCHEMES.iter().any(|(kind, _)| link.starts_with(kind.resolver()));
    node.links(schema::SAME_AS).find(|link| !is_identifier(link))
}

/// The links of the DOIs that a record states only as those of a preprint.
pub(super) fn preprint_dois(record: RecordNode<'_>) -> Vec<String> {
    let dois_of_type = |is_wanted: fn(&str) -> bool| {
        let stated = record.values(dc::IDENTIFIER).filter(move |line| is_wanted(scheme_of(line)));
        stated.flat_map(|line| IdentifierKind::Doi.links(&text_of(line)))
    };
    let is_of_preprint = |scheme: &str| PREPRINT_SERVERS.contains(&scheme) || matches!(scheme, "ARXIV" | "SSRN");
    let mut dois: Vec<String> = dois_of_type(is_of_preprint).collect();
    if !dois.is_empty() {
        let of_work: HashSet<String> = dois_of_type(|scheme| scheme == "DOI").collect();
        dois.retain(|doi| !of_work.contains(doi));
        dois.sort();
        dois.dedup();
    }
    dois
}

/// A record's links, divided by what they identify.
pub(super) struct WorkLinks<'n> {
    pub own: Vec<&'n str>,
    /// Sorted.
    pub of_preprints: Vec<&'n str>,
}

impl<'n> WorkLinks<'n> {
    /// The DOI of a preprint server is a work's own only if the work is itself a preprint, and then comes last.
    pub fn of(record: RecordNode<'n>, genre: Option<&str>) -> Self {
        let preprint_dois = preprint_dois(record);
        let is_own = |link: &&str| preprint_dois.binary_search_by(|doi| doi.as_str().cmp(link)).is_err();
        let (mut own, mut of_preprints): (Vec<_>, Vec<_>) = record.links(schema::SAME_AS).partition(is_own);
        if genre == Some("preprint") {
            own.append(&mut of_preprints);
        }
        of_preprints.sort_unstable();
        Self { own, of_preprints }
    }

    /// Its first own DOI.
    pub fn doi(&self) -> Option<String> {
        let link = self.own.iter().find(|link| link.starts_with(IdentifierKind::Doi.resolver()))?;
        Some(WorkIdentifier::of_link(link).value)
    }

    /// The link of its handle. The repository's own comes before any other, since it leads back there.
    pub fn handle(&self, record: RecordNode<'_>) -> Option<String> {
        let of_repository = record.text(prop::PID).map(|pid| IdentifierKind::Handle.links(&pid)).unwrap_or_default();
        let handles = self.own.iter().filter(|link| link.starts_with(IdentifierKind::Handle.resolver()));
        handles.min_by_key(|link| !of_repository.iter().any(|own| own == *link)).map(|link| (*link).to_owned())
    }

    /// Whether a publication's `dc:identifier` identifies the publication itself.
    pub fn is_own_identifier(&self, line: &Line<'_>) -> bool {
        let (scheme, text) = (scheme_of(line), text_of(line));
        let is_known = UNLINKED_SCHEMES.contains(&scheme) || IdentifierKind::from_declared_type(scheme).is_some();
        let is_of_preprint =
            || IdentifierKind::Doi.links(&text).iter().any(|doi| self.of_preprints.binary_search(&&**doi).is_ok());
        let has_content =
            text.contains(|c: char| c.is_ascii_digit()) || text.contains("://") || text.starts_with("urn:");
        is_known && has_content && (self.of_preprints.is_empty() || !is_of_preprint())
    }
}

/// A node's links, and then those of its `dc:identifier`s that are wanted and have given no link.
pub(super) fn identifiers_of(
    node: RecordNode<'_>,
    links: &[&str],
    is_wanted: impl Fn(&Line<'_>) -> bool,
) -> Vec<WorkIdentifier> {
    let linked: HashSet<&str> = links.iter().copied().collect();
    let has_link = |line: &Line<'_>| {
        let text = text_of(line);
        let declared = IdentifierKind::from_declared_type(scheme_of(line));
        let recognised = IdentifierKind::SELF_IDENTIFYING.into_iter().filter(|kind| kind.has_prefix_in(&text));
        declared.into_iter().chain(recognised).flat_map(|kind| kind.links(&text)).any(|link| linked.contains(&*link))
    };
    let unlinked = node.values(dc::IDENTIFIER).filter(|line| is_wanted(line) && !has_link(line));
    links.iter().map(|link| WorkIdentifier::of_link(link)).chain(unlinked.map(WorkIdentifier::of_literal)).collect()
}

/// All identifiers of a source, a funder or any other node that is no publication.
pub(super) fn all_identifiers_of(node: RecordNode<'_>) -> Vec<WorkIdentifier> {
    identifiers_of(node, &Vec::from_iter(node.links(schema::SAME_AS)), |_| true)
}

//! The frozen identifier links of [`LinkRules::FirstRelease`](super::LinkRules), including their bugs.
//!
//! These links are never published. They are input to the hash that names a record without an id (see `identity`), so
//! any change here would change IRIs. The published links come from `identifiers`.

use crate::graph::xsd::is_digits;
use crate::identifiers::urls::{strip_ignoring_case, with_path};
use percent_encoding::percent_decode_str;
use std::borrow::Cow;

/// The resolver link of an identifier whose declared type is `token`.
pub(super) fn link(text: &str, token: &str) -> Option<String> {
    doi(text, token == "DOI")
        .or_else(|| handle(text, matches!(token, "HDL" | "HANDLE")))
        .or_else(|| orcid(text, token == "ORCID"))
        .or_else(|| arxiv(text, token == "ARXIV"))
}

/// The percent-decoded path of a resolver URL. A scheme such as `doi:` may precede the URL.
fn resolver_path<'t>(text: &'t str, scheme: &str, resolvers: &[&str]) -> Option<Cow<'t, str>> {
    let text = strip_ignoring_case(text, scheme).map_or(text, str::trim_start);
    let address =
        strip_ignoring_case(text, "https://").or_else(|| strip_ignoring_case(text, "http://")).unwrap_or(text);
    let path = resolvers.iter().find_map(|resolver| strip_ignoring_case(address, resolver))?;
    percent_decode_str(path).decode_utf8().ok()
}

/// The bare identifier, if its declared type (`typed`), its scheme or its resolver shows it to be of this kind.
fn bare_identifier<'t>(text: &'t str, typed: bool, scheme: &str, resolvers: &[&str]) -> Option<Cow<'t, str>> {
    let bare = || strip_ignoring_case(text, scheme).map(str::trim_start).or(typed.then_some(text)).map(Cow::Borrowed);
    resolver_path(text, scheme, resolvers)
        .or_else(bare)
        .filter(|id| !id.is_empty() && !id.contains(char::is_whitespace))
}

fn has_suffix(id: &str) -> bool {
    id.split_once('/').is_some_and(|(prefix, suffix)| !prefix.is_empty() && !prefix.contains(':') && !suffix.is_empty())
}

pub(super) fn doi(text: &str, typed: bool) -> Option<String> {
    let id = bare_identifier(text, typed, "doi:", &["doi.org/", "dx.doi.org/", "www.doi.org/"])?;
    (id.starts_with("10.") && has_suffix(&id)).then(|| with_path("https://doi.org/", &id))
}

pub(super) fn handle(text: &str, typed: bool) -> Option<String> {
    let id = bare_identifier(text, typed, "hdl:", &["hdl.handle.net/"])?;
    has_suffix(&id).then(|| with_path("https://hdl.handle.net/", &id))
}

pub(super) fn orcid(text: &str, typed: bool) -> Option<String> {
    let id = bare_identifier(text, typed, "orcid:", &["orcid.org/", "www.orcid.org/"])?;
    let id = id.trim_end_matches('/').replace('-', "").to_ascii_uppercase();
    (id.len() == 16 && is_digits(id.strip_suffix('X').unwrap_or(&id)))
        .then(|| format!("https://orcid.org/{}-{}-{}-{}", &id[..4], &id[4..8], &id[8..12], &id[12..]))
}

fn arxiv(text: &str, typed: bool) -> Option<String> {
    // A citation adds the subject class: arXiv:1234.5678 [hep-th].
    let text = text.split_once(" [").map_or(text, |(id, _)| id);
    let id = bare_identifier(text, typed, "arxiv:", &["arxiv.org/abs/", "www.arxiv.org/abs/"])?;
    (id.contains(['.', '/']) && !id.contains(':') && id.ends_with(|c: char| c.is_ascii_digit()))
        .then(|| with_path("https://arxiv.org/abs/", &id))
}

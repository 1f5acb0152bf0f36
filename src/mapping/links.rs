//! Builds the IRIs that a record links to: units, contexts, CoNE entries, persistent identifiers and file content.

use super::coordinates::CoordinateOrder;
use super::first_release;
use crate::identifiers::{IdentifierKind, urls};
use crate::record::{ObjectId, path_segment};
use oxiri::Iri;

/// The settings that determine the IRIs and coordinates in a record's graph.
#[derive(Clone)]
pub(crate) struct Links {
    pub base: String,
    pub cone_base: String,
    /// The base IRI for a file's link, unless an `xml:base` overrides it.
    pub content_base: String,
    /// The URL of the PubMan server being harvested. Its file links begin with `/rest/` even when it is deployed under
    /// a sub-path.
    pub pubman: Option<String>,
    /// The id of the placeholder unit that PubMan uses for all external organizations.
    pub external_unit: String,
    pub coordinate_order: CoordinateOrder,
    pub rules: LinkRules,
}

/// Which version of the linking rules applies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LinkRules {
    /// The rules for published graphs.
    Current,
    /// The frozen rules of the first release, used only for the hash that names a record without an id.
    FirstRelease,
}

impl Links {
    /// The IRI of a unit or context, whose `folder` is `ou` or `context`.
    pub fn object(&self, folder: &str, id: &str) -> String {
        [&self.base, folder, "/", &ObjectId::parse(id).segment()].concat()
    }

    /// The IRI of the unit that an organization's identifier refers to.
    pub fn unit(&self, text: &str) -> Option<String> {
        let id = text.strip_prefix("escidoc:").or_else(|| text.strip_prefix("ou_"))?;
        let is_id = !id.is_empty() && id.bytes().all(|b| b.is_ascii_alphanumeric());
        (is_id && id != self.external_unit).then(|| [&self.base, "ou/", id].concat())
    }

    /// The `schema:sameAs` targets of an identifier whose declared type is `token`.
    pub(super) fn same_as(&self, text: &str, token: &str) -> Vec<String> {
        let mut links = match self.rules {
            _ if token == "CONE" => Vec::new(),
            LinkRules::Current => resolver_links(text, token),
            LinkRules::FirstRelease => Vec::from_iter(first_release::link(text, token)),
        };
        let is_cone = || {
            token == "CONE" || text.starts_with("urn:cone:") || text.starts_with("/persons/") || text.contains("/cone/")
        };
        if links.is_empty() && is_cone() {
            links.extend(self.cone(text));
        }
        links
    }

    pub(super) fn orcid(&self, text: &str) -> Vec<String> {
        match self.rules {
            LinkRules::Current => IdentifierKind::Orcid.links(text),
            LinkRules::FirstRelease => Vec::from_iter(first_release::orcid(text, true)),
        }
    }

    /// The links of an object's persistent identifier, which is a handle unless a prefix marks it as a DOI.
    pub(super) fn pid(&self, text: &str) -> Vec<String> {
        match self.rules {
            LinkRules::Current if IdentifierKind::Doi.has_prefix_in(text) => IdentifierKind::Doi.links(text),
            LinkRules::Current => IdentifierKind::Handle.links(text),
            LinkRules::FirstRelease => {
                Vec::from_iter(first_release::doi(text, false).or_else(|| first_release::handle(text, true)))
            }
        }
    }

    /// The IRI of an entry in CoNE, PubMan's authority file, from a reference in any of its formats.
    pub fn cone(&self, text: &str) -> Option<String> {
        let (model, id) = match text.rsplit_once("/resource/") {
            Some((before, id)) => (before.rsplit('/').next()?, id.trim_end_matches('/')),
            None if text.starts_with("persons") => ("persons", text),
            None => {
                let id = text.strip_prefix("urn:cone:")?;
                (if id.starts_with("journals") { "journals" } else { "persons" }, id)
            }
        };
        // Exports hold placeholders such as ${cone.url} that were never filled in.
        let is_word =
            |word: &str| !word.is_empty() && !word.contains(|c: char| c.is_whitespace() || "/${}".contains(c));
        if !is_word(model) || !is_word(id) {
            return None;
        }
        Some([&self.cone_base, &*path_segment(model), "/resource/", &path_segment(id)].concat())
    }

    /// The URL of a file stored in the repository, resolved against each enclosing `xml:base`.
    pub(super) fn content(&self, link: &str, bases: &[&str]) -> Option<String> {
        if let Some(pubman) = &self.pubman
            && bases.is_empty()
            && link.starts_with("/rest/")
        {
            return urls::absolute(&[pubman, link].concat());
        }
        let mut iri = Iri::parse(self.content_base.clone()).ok()?;
        for reference in bases.iter().chain([&link]) {
            iri = urls::resolved(&iri, reference)?;
        }
        Some(iri.into_inner())
    }

    /// The URL that a user entered for a file on another site. It is not resolved against any base.
    pub(super) fn external_content(&self, link: &str, bases: &[&str]) -> Option<String> {
        match self.rules {
            LinkRules::Current => urls::without_base(link),
            LinkRules::FirstRelease => self.content(link, bases),
        }
    }
}

/// The resolver links of an identifier, for its declared type and for any type that a prefix in its text shows.
fn resolver_links(text: &str, token: &str) -> Vec<String> {
    let declared = IdentifierKind::from_declared_type(token);
    let detected =
        IdentifierKind::SELF_IDENTIFYING.into_iter().filter(|&kind| declared != Some(kind) && kind.has_prefix_in(text));
    declared.into_iter().chain(detected).flat_map(|kind| kind.links(text)).collect()
}

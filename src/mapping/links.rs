//! The IRIs of the things that records mention, as the settings make them.

use super::coordinates::CoordinateOrder;
use super::first_release;
use crate::identifiers::{IdentifierKind, urls};
use crate::record::{ObjectId, path_segment};
use oxiri::Iri;

/// The settings that the graph depends on.
#[derive(Clone)]
pub(crate) struct Links {
    pub base: String,
    pub cone_base: String,
    /// What a file's link is resolved against, where no `xml:base` says otherwise.
    pub content_base: String,
    /// The PubMan that is being harvested. Its files' links begin with `/rest/` even if it lies under a path.
    pub pubman: Option<String>,
    /// The id of the unit that stands for all outside organisations.
    pub external_unit: String,
    pub coordinate_order: CoordinateOrder,
    pub rules: LinkRules,
}

/// Which links a graph gets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LinkRules {
    Current,
    /// Those of the first release, for the hash that names a record without an id.
    FirstRelease,
}

impl Links {
    /// The IRI of a unit or context, whose `folder` is `ou` or `context`.
    pub fn object(&self, folder: &str, id: &str) -> String {
        [&self.base, folder, "/", &ObjectId::parse(id).segment()].concat()
    }

    /// The unit that an organisation's identifier names.
    pub fn unit(&self, text: &str) -> Option<String> {
        let id = text.strip_prefix("escidoc:").or_else(|| text.strip_prefix("ou_"))?;
        let is_id = !id.is_empty() && id.bytes().all(|b| b.is_ascii_alphanumeric());
        (is_id && id != self.external_unit).then(|| [&self.base, "ou/", id].concat())
    }

    /// The shared things that an identifier names, whose stated type is `token`.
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

    /// An object's persistent identifier is a handle, unless it says that it is a DOI.
    pub(super) fn pid(&self, text: &str) -> Vec<String> {
        match self.rules {
            LinkRules::Current if IdentifierKind::Doi.is_announced_in(text) => IdentifierKind::Doi.links(text),
            LinkRules::Current => IdentifierKind::Handle.links(text),
            LinkRules::FirstRelease => {
                Vec::from_iter(first_release::doi(text, false).or_else(|| first_release::handle(text, true)))
            }
        }
    }

    /// The entry in CoNE, PubMan's authority file, that a reference in any spelling names.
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

    /// A link to the repository's own copy of a file, resolved against each `xml:base` around it.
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

    /// An address that someone typed in for a file elsewhere. No base has anything to do with it.
    pub(super) fn external_content(&self, link: &str, bases: &[&str]) -> Option<String> {
        match self.rules {
            LinkRules::Current => urls::standing_alone(link),
            LinkRules::FirstRelease => self.content(link, bases),
        }
    }
}

/// The links of an identifier, for the kind that its type names and for any that its text names.
fn resolver_links(text: &str, token: &str) -> Vec<String> {
    let stated = IdentifierKind::of_token(token);
    let named =
        IdentifierKind::SELF_NAMING.into_iter().filter(|&kind| stated != Some(kind) && kind.is_announced_in(text));
    stated.into_iter().chain(named).flat_map(|kind| kind.links(text)).collect()
}

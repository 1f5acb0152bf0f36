//! The identifiers of a work itself, as against those of its preprints.

use super::work::Work;
use crate::mapping::identifiers::{IdentifierKind, PREPRINT_SERVERS};
use percent_encoding::percent_decode_str;

impl<'n> Work<'n> {
    /// The links of its DOIs. A preprint's DOI counts only for a preprint, and comes last.
    pub fn dois(&self) -> Vec<&'n str> {
        let stated_as = |is_wanted: &dyn Fn(&str) -> bool| -> Vec<String> {
            let stated = self.nodes.typed_identifiers(self.iri).filter(|(kind, _)| is_wanted(kind));
            stated.flat_map(|(_, text)| IdentifierKind::Doi.links(&text)).collect()
        };
        let of_preprints = stated_as(&|kind| PREPRINT_SERVERS.contains(&kind) || matches!(kind, "ARXIV" | "SSRN"));
        let of_work = stated_as(&|kind| kind == "DOI");
        let is_own =
            |link: &&str| of_work.iter().any(|own| own == link) || !of_preprints.iter().any(|other| other == link);
        let (mut own, others): (Vec<&str>, Vec<&str>) = self.links_of(IdentifierKind::Doi).partition(is_own);
        if self.genre().as_deref() == Some("preprint") {
            own.extend(others);
        }
        own
    }

    pub fn doi(&self) -> Option<&'n str> {
        self.dois().first().copied()
    }

    /// The link of its handle. The repository's own comes before any other, since it leads back there.
    pub fn handle(&self) -> Option<&'n str> {
        let own =
            self.nodes.text(self.iri, "prop:pid").map(|pid| IdentifierKind::Handle.links(&pid)).unwrap_or_default();
        self.links_of(IdentifierKind::Handle).min_by_key(|link| !own.iter().any(|own| own == link))
    }

    fn links_of(&self, kind: IdentifierKind) -> impl Iterator<Item = &'n str> + use<'n> {
        self.nodes.links(self.iri, "schema:sameAs").filter(move |link| link.starts_with(kind.resolver()))
    }

    /// Its well-formed identifiers of a kind, without label or resolver.
    pub fn bare_identifiers(&self, kind: IdentifierKind) -> Vec<String> {
        let links = if kind == IdentifierKind::Doi { self.dois() } else { self.links_of(kind).collect() };
        let bare = |link: &str| percent_decode_str(&link[kind.resolver().len()..]).decode_utf8_lossy().into_owned();
        links.into_iter().map(bare).collect()
    }
}

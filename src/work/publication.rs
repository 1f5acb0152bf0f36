//! The bibliographic facts of a publication: title, date, creators, source, identifiers and funding.
//!
//! Any other kind of record gives them as far as it has them.

use super::nodes::RecordNodes;
use crate::graph::prefixes::local_name;
use crate::graph::vocab::{bibo, dc, dcterms, eterms, profile, prop, schema};
use crate::identifiers::{IdentifierKind, PREPRINT_SERVERS};
use crate::profiles::LABELS;
use oxrdf::NamedNodeRef;
use percent_encoding::percent_decode_str;

/// A record, seen as a publication.
#[derive(Clone, Copy)]
pub(crate) struct Work<'n> {
    pub nodes: &'n RecordNodes<'n>,
    pub iri: &'n str,
}

impl<'n> Work<'n> {
    pub fn is_publication(&self) -> bool {
        self.nodes.has_class(self.iri, profile::PUBLICATION)
    }

    pub fn title(&self) -> Option<String> {
        self.nodes.name(self.iri)
    }

    /// Its best date, such as `2021` or `2021-03-04`, if that could be read.
    pub fn day(&self) -> Option<String> {
        self.nodes.readable_date(self.iri)
    }

    /// A talk or a poster often has only the date of its event.
    pub fn day_or_that_of_event(&self) -> Option<String> {
        self.day().or_else(|| self.nodes.readable_date(self.event()?))
    }

    /// Such as `conference-paper`.
    pub fn genre(&self) -> Option<String> {
        self.notation(dcterms::TYPE)
    }

    /// The short name of a controlled value.
    pub fn notation(&self, property: NamedNodeRef<'static>) -> Option<String> {
        Some(LABELS.notation(self.nodes.links(self.iri, property).next()?).to_owned())
    }

    pub fn year(&self) -> Option<String> {
        self.day()?.get(..4).map(str::to_owned)
    }

    pub fn creators(&self) -> impl Iterator<Item = &'n str> + use<'n> {
        self.nodes.links(self.iri, eterms::CREATOR)
    }

    /// The code of a creator's role, such as `EDT`. One who has none counts as an author.
    pub fn role(&self, creator: &str) -> &'n str {
        self.nodes.links(creator, schema::ROLE_NAME).next().map_or("AUT", local_name)
    }

    pub fn creators_in_role(&self, role: &str) -> Vec<&'n str> {
        self.creators().filter(|creator| self.role(creator) == role).collect()
    }

    /// Those under whose names it is cited: its authors, or else its editors, or else all its creators.
    pub fn main_creators(&self) -> Vec<&'n str> {
        let mut by_role = ["AUT", "EDT"].into_iter().map(|role| self.creators_in_role(role));
        by_role.find(|creators| !creators.is_empty()).unwrap_or_else(|| self.creators().collect())
    }

    /// The journal, book or series that it appeared in.
    pub fn source(&self) -> Option<&'n str> {
        self.nodes.links(self.iri, dcterms::IS_PART_OF).next()
    }

    /// A field of its source.
    pub fn of_source(&self, property: NamedNodeRef<'static>) -> Option<String> {
        self.nodes.text(self.source()?, property)
    }

    /// Its own publisher, or else that of its source.
    pub fn publisher(&self) -> Option<String> {
        let mut holders = [self.iri].into_iter().chain(self.source());
        holders.find_map(|node| self.nodes.text(self.nodes.links(node, eterms::PUBLISHING_INFO).next()?, dc::PUBLISHER))
    }

    pub fn event(&self) -> Option<&'n str> {
        self.nodes.links(self.iri, bibo::PRESENTED_AT).next()
    }

    /// The nodes of those who fund one of its projects.
    pub fn funders(&self) -> impl Iterator<Item = &'n str> + use<'n> {
        let nodes = self.nodes;
        let projects = nodes.links(self.iri, schema::FUNDING);
        let fundings = projects.flat_map(|project| nodes.links(project, eterms::FUNDING_INFO));
        fundings.flat_map(|funding| nodes.links(funding, eterms::FUNDING_ORGANIZATION))
    }
}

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
            self.nodes.text(self.iri, prop::PID).map(|pid| IdentifierKind::Handle.links(&pid)).unwrap_or_default();
        self.links_of(IdentifierKind::Handle).min_by_key(|link| !own.iter().any(|own| own == link))
    }

    fn links_of(&self, kind: IdentifierKind) -> impl Iterator<Item = &'n str> + use<'n> {
        self.nodes.links(self.iri, schema::SAME_AS).filter(move |link| link.starts_with(kind.resolver()))
    }

    /// Its well-formed identifiers of a kind, without label or resolver.
    pub fn bare_identifiers(&self, kind: IdentifierKind) -> Vec<String> {
        let links = if kind == IdentifierKind::Doi { self.dois() } else { self.links_of(kind).collect() };
        let bare = |link: &str| percent_decode_str(&link[kind.resolver().len()..]).decode_utf8_lossy().into_owned();
        links.into_iter().map(bare).collect()
    }
}

/// A funder or a programme.
pub(crate) struct FundingBody {
    /// Its name, or else its code.
    pub name: String,
    /// Its short name at OpenAIRE, such as `EC`, or else its name.
    pub code: String,
}

/// One funder's part in a project.
pub(crate) struct Funding {
    pub funder: FundingBody,
    pub programme: Option<FundingBody>,
    pub grant_id: Option<String>,
    pub project: Option<String>,
}

impl FundingBody {
    fn of(nodes: &RecordNodes<'_>, node: &str) -> Option<Self> {
        let is_code = |(kind, _): &(&str, String)| matches!(*kind, "OPEN_AIRE" | "");
        let code = nodes.typed_identifiers(node).find(is_code).map(|(_, code)| code);
        let name = nodes.text(node, dc::TITLE).or_else(|| code.clone())?;
        Some(Self { code: code.unwrap_or_else(|| name.clone()), name })
    }
}

impl Work<'_> {
    /// A project that names no funder gives none.
    pub fn fundings(&self) -> Vec<Funding> {
        let nodes = self.nodes;
        let mut all = Vec::new();
        for project in nodes.links(self.iri, schema::FUNDING) {
            for funding in nodes.links(project, eterms::FUNDING_INFO) {
                let body = |property| FundingBody::of(nodes, nodes.links(funding, property).next()?);
                let Some(funder) = body(eterms::FUNDING_ORGANIZATION) else { continue };
                all.push(Funding {
                    funder,
                    programme: body(eterms::FUNDING_PROGRAMM),
                    grant_id: nodes.text(project, dc::IDENTIFIER),
                    project: nodes.text(project, dc::TITLE),
                });
            }
        }
        all
    }
}

//! The usual questions about a publication. Any other record answers them as far as it can.

use super::files::WorkFile;
use super::nodes::RecordNodes;
use crate::graph::prefixes::local_name;
use crate::labels::LABELS;

#[derive(Clone, Copy)]
pub(crate) struct Work<'n> {
    pub nodes: &'n RecordNodes<'n>,
    pub iri: &'n str,
}

impl<'n> Work<'n> {
    pub fn is_publication(&self) -> bool {
        self.nodes.has_class(self.iri, "profile:publication")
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
        self.notation("dcterms:type")
    }

    /// The short name of a controlled value.
    pub fn notation(&self, property: &'static str) -> Option<String> {
        Some(LABELS.notation(self.nodes.links(self.iri, property).next()?).to_owned())
    }

    pub fn year(&self) -> Option<String> {
        self.day()?.get(..4).map(str::to_owned)
    }

    pub fn creators(&self) -> impl Iterator<Item = &'n str> + use<'n> {
        self.nodes.links(self.iri, "eterms:creator")
    }

    /// The code of a creator's role, such as `EDT`. One who has none counts as an author.
    pub fn role(&self, creator: &str) -> &'n str {
        self.nodes.links(creator, "schema:roleName").next().map_or("AUT", local_name)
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
        self.nodes.links(self.iri, "dcterms:isPartOf").next()
    }

    /// A field of its source.
    pub fn of_source(&self, property: &'static str) -> Option<String> {
        self.nodes.text(self.source()?, property)
    }

    /// Its own publisher, or else that of its source.
    pub fn publisher(&self) -> Option<String> {
        let mut holders = [self.iri].into_iter().chain(self.source());
        holders
            .find_map(|node| self.nodes.text(self.nodes.links(node, "eterms:publishing-info").next()?, "dc:publisher"))
    }

    pub fn event(&self) -> Option<&'n str> {
        self.nodes.links(self.iri, "bibo:presentedAt").next()
    }

    pub fn files(&self) -> impl Iterator<Item = WorkFile<'n>> + use<'n> {
        let nodes = self.nodes;
        nodes.links(self.iri, "dcterms:hasPart").map(move |node| WorkFile { nodes, node })
    }

    pub fn is_open(&self) -> bool {
        self.files().any(|file| file.is_open_full_text())
    }

    /// The nodes of those who fund one of its projects.
    pub fn funders(&self) -> impl Iterator<Item = &'n str> + use<'n> {
        let nodes = self.nodes;
        let projects = nodes.links(self.iri, "schema:funding");
        let fundings = projects.flat_map(|project| nodes.links(project, "eterms:funding-info"));
        fundings.flat_map(|funding| nodes.links(funding, "eterms:funding-organization"))
    }
}

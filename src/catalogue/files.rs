//! A work's files, and which of them anyone may read.

use super::nodes::RecordNodes;
use crate::graph::prefixes::{MEDIA_TYPES, local_name};

const FULL_TEXTS: [&str; 4] = ["any-fulltext", "pre-print", "post-print", "publisher-version"];
const WEB_SCHEMES: [&str; 3] = ["http://", "https://", "ftp://"];

#[derive(Clone, Copy)]
pub(crate) struct WorkFile<'n> {
    pub nodes: &'n RecordNodes<'n>,
    pub node: &'n str,
}

impl<'n> WorkFile<'n> {
    /// Whether a page may link to an IRI. Any other, such as `javascript:`, stays text.
    pub fn is_web_address(iri: &str) -> bool {
        WEB_SCHEMES.iter().any(|scheme| iri.starts_with(scheme))
    }

    pub fn visibility(&self) -> String {
        self.nodes.text(self.node, "prop:visibility").unwrap_or_default()
    }

    /// Where anyone can fetch it.
    pub fn public_url(&self) -> Option<&'n str> {
        let url = self.nodes.links(self.node, "schema:contentUrl").find(|url| Self::is_web_address(url))?;
        (self.visibility() == "public").then_some(url)
    }

    /// Such as `post-print`.
    pub fn category(&self) -> Option<&'n str> {
        self.nodes.links(self.node, "eterms:content-category").next().map(local_name)
    }

    /// Such as `application/pdf`.
    pub fn media_type(&self) -> Option<&'n str> {
        self.nodes.links(self.node, "dc:format").find_map(|iri| iri.strip_prefix(MEDIA_TYPES))
    }

    pub fn is_full_text(&self) -> bool {
        self.category().is_some_and(|category| FULL_TEXTS.contains(&category))
    }

    /// A public link may lead to a publisher's paywall, and then says so in its `oaStatus`.
    pub fn is_behind_paywall(&self) -> bool {
        self.nodes.texts(self.node, "eterms:oaStatus").any(|status| status.to_ascii_lowercase().contains("closed"))
    }

    pub fn is_open_full_text(&self) -> bool {
        self.is_full_text() && self.public_url().is_some() && !self.is_behind_paywall()
    }
}

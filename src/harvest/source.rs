//! The source of a harvest: a repository, and the part of it to fetch.

use crate::error::{Error, Result};
use oxiri::Iri;

/// The protocol by which a repository is harvested.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protocol {
    /// PubMan's REST API.
    Rest,
    /// OAI-PMH 2.0.
    OaiPmh,
}

/// A repository's address, and the filters that select records from it.
#[derive(Clone, Debug)]
pub(super) struct Source {
    /// PubMan's server without `/rest`, or the base URL of OAI-PMH.
    pub url: String,
    pub protocol: Protocol,
    pub context: Option<String>,
    pub unit: Option<String>,
    pub takes_units: bool,
    pub prefix: String,
    /// Sorted, so that the source's id does not depend on the order in which they were given.
    pub sets: Vec<String>,
}

impl Source {
    pub fn new(url: &str, protocol: Protocol) -> Result<Self> {
        check_address(url)?;
        let url = match protocol {
            Protocol::Rest => url.trim_end_matches('/').trim_end_matches("/items/search").trim_end_matches("/rest"),
            Protocol::OaiPmh => url.trim_end_matches('?'),
        };
        Ok(Self {
            url: url.to_owned(),
            protocol,
            context: None,
            unit: None,
            takes_units: true,
            prefix: "escidoc".to_owned(),
            sets: Vec::new(),
        })
    }

    /// The id under which a store tracks this source. How it is computed is part of the store's format.
    pub fn id(&self) -> String {
        let context = self.context.as_deref().unwrap_or_default();
        let unit = self.unit.as_deref().unwrap_or_default();
        let identity = match self.protocol {
            Protocol::Rest => format!("rest {} {context} {unit} {}", self.url, self.takes_units),
            Protocol::OaiPmh => format!("oai {} {} {}", self.url, self.prefix, self.sets.join(" ")),
        };
        format!("{:016x}", xxhash_rust::xxh3::xxh3_64(identity.as_bytes()))
    }
}

/// The scheme, host and port of an address.
pub(super) fn origin(url: &str) -> Option<String> {
    let iri = Iri::parse(url).ok()?;
    Some(format!("{}://{}", iri.scheme(), iri.authority()?).to_ascii_lowercase())
}

fn check_address(url: &str) -> Result<()> {
    // Check for credentials first, because the other error message quotes the address.
    let authority = url.split('/').nth(2).unwrap_or_default();
    if authority.contains('@') {
        return Err(Error::Setting("the address must hold no user name or password; pass a token instead".to_owned()));
    }
    let is_on_the_web = |iri: Iri<&str>| {
        let has_host = iri.authority().is_some_and(|host| !host.is_empty());
        matches!(iri.scheme(), "http" | "https") && has_host && iri.fragment().is_none()
    };
    if !Iri::parse(url).is_ok_and(is_on_the_web) {
        return Err(Error::Setting(format!("{url:?} is no http or https address")));
    }
    Ok(())
}

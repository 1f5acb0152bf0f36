//! The flags and checks that the commands with a store share.

use super::output::terminal::print_stderr;
use clap::Args;
use escidoc_rdf::Result;
use escidoc_rdf::store::{Description, Store};
use std::time::Duration;

/// Parses the value of a flag that is a duration in seconds.
pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds > 0.0 && seconds <= 1e7 => Ok(Duration::from_secs_f64(seconds)),
        _ => Err("give a number of seconds, above 0 and up to ten million"),
    }
}

/// Whether the store has a triple index. If not, prints a note on how to build one.
pub fn check_for_index(store: &Store) -> bool {
    if !store.has_triple_index() {
        print_stderr(
            "note: the store has no usable index, so queries are slow; the next load or `escidoc-rdf compact` builds it\n",
        );
    }
    store.has_triple_index()
}

/// What the operator says about the data.
#[derive(Args)]
#[command(next_help_heading = "Description")]
pub struct DescriptionFlags {
    /// The name of the data set
    #[arg(long, env = "ESCIDOC_RDF_TITLE", value_name = "TEXT")]
    title: Option<String>,
    /// What it holds, in a sentence or two
    #[arg(long, env = "ESCIDOC_RDF_DESCRIPTION", value_name = "TEXT")]
    description: Option<String>,
    /// Who publishes it: a name, an IRI, or both as 'Name <IRI>'
    #[arg(long, env = "ESCIDOC_RDF_PUBLISHER", value_name = "TEXT")]
    publisher: Option<String>,
    /// Its licence, best as an IRI
    #[arg(long, env = "ESCIDOC_RDF_LICENSE", visible_alias = "licence", value_name = "IRI")]
    license: Option<String>,
    /// The address at which the world reaches the server, with any sub-path
    #[arg(long, env = "ESCIDOC_RDF_PUBLIC_URL", value_name = "URL")]
    public_url: Option<String>,
}

impl DescriptionFlags {
    pub fn description(&self) -> Result<Description> {
        let mut description = Description::new();
        if let Some(title) = &self.title {
            description = description.with_title(title);
        }
        if let Some(text) = &self.description {
            description = description.with_description(text);
        }
        if let Some(publisher) = &self.publisher {
            description = description.with_publisher(publisher);
        }
        if let Some(license) = &self.license {
            description = description.with_license(license);
        }
        if let Some(url) = &self.public_url {
            description = description.with_public_url(url)?;
        }
        Ok(description)
    }
}

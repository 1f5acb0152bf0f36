//! Builds a [`Pipeline`]: the settings, shapes and mapping that all of its jobs share.

use super::settings::Settings;
use crate::error::{Error, Result};
use crate::identifiers::urls::folder_iri;
use crate::identity::ContentHasher;
use crate::mapping::{Links, Mapping};
use crate::profiles::Profiles;
use regex::Regex;
use std::fmt;
use std::sync::Arc;

/// The maximum number of worker threads.
const MAX_JOBS: usize = 256;

/// Compiled shapes and mapping, ready for any number of jobs. A clone shares them.
#[derive(Clone)]
pub struct Pipeline {
    pub(super) settings: Settings,
    pub(super) profiles: Arc<Profiles>,
    pub(super) links: Links,
    /// The link settings with which a [`ContentHasher`] maps records that have no id.
    pub(super) hashing_links: Links,
    /// Matches the local tags that are published.
    pub(super) local_tags: Option<Regex>,
}

impl fmt::Debug for Pipeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pipeline").field("settings", &self.settings).finish_non_exhaustive()
    }
}

impl Pipeline {
    /// Checks the settings, and reads the shapes files that they name.
    pub fn new(settings: Settings) -> Result<Self> {
        let links = settings.links()?;
        let hashing_links = ContentHasher::links(Settings::new().links()?);
        let profiles = Arc::new(Profiles::load(&settings.shapes, !settings.no_built_in_shapes)?);
        let local_tags = settings.local_tags.as_deref().map(local_tag_pattern).transpose()?;
        Ok(Self { settings, profiles, links, hashing_links, local_tags })
    }

    /// The start of every record's IRI.
    pub fn base(&self) -> &str {
        &self.links.base
    }

    pub(crate) fn cone_base(&self) -> &str {
        &self.links.cone_base
    }

    pub(crate) fn mapping(&self) -> &Mapping {
        &self.profiles.mapping
    }

    pub(crate) fn jobs(&self) -> usize {
        match self.settings.jobs {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            jobs => jobs.min(MAX_JOBS),
        }
    }

    /// Returns the pipeline for records from a server. Relative links to files are resolved against that server,
    /// unless the settings have a content base. `pubman` is the base address of its REST API, if that is known.
    pub(crate) fn for_server(&self, origin: &str, pubman: Option<&str>) -> Result<Self> {
        let mut pipeline = self.clone();
        if self.settings.content_base.is_none() {
            pipeline.links.content_base = folder_iri("server's address", origin)?;
            pipeline.links.pubman = pubman.map(str::to_owned);
        }
        Ok(pipeline)
    }
}

fn local_tag_pattern(pattern: &str) -> Result<Regex> {
    // An unset variable in a script must not publish every tag.
    if pattern.is_empty() {
        return Err(Error::Setting("the pattern of the local tags is empty; write . to publish them all".to_owned()));
    }
    Regex::new(pattern).map_err(|error| {
        let message = error.to_string();
        let cause = message.lines().last().unwrap_or_default().trim_start_matches("error: ");
        Error::Setting(format!("the pattern of the local tags, {pattern:?}, is no regular expression: {cause}"))
    })
}

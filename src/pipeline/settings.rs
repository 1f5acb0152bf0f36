//! The settings of a pipeline.
//!
//! Builds a [`Pipeline`]: the settings, shapes and mapping that all of its jobs share.

use crate::error::Result;
use crate::identifiers::urls::folder_iri;
use crate::identity::ContentHasher;
use crate::mapping::{CoordinateOrder, LinkRules, Links, Mapping};
use crate::profiles::Profiles;
use crate::record::ObjectId;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

/// The base of the IRIs when none is set.
pub const DEFAULT_BASE: &str = "https://example.org/";

/// What happens to a record that breaks a rule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnInvalid {
    /// It goes out like any other.
    #[default]
    Keep,
    /// It is left out.
    Skip,
    /// The whole job is [refused](crate::Summary::refused), as it is for unreadable input.
    Fail,
}

/// The settings of a [`Pipeline`](crate::Pipeline).
///
/// ```
/// use escidoc_rdf::{OnInvalid, Pipeline, Settings};
///
/// let settings = Settings::new().with_base("https://data.example.org/").with_on_invalid(OnInvalid::Skip);
/// assert_eq!(Pipeline::new(settings)?.base(), "https://data.example.org/");
/// # Ok::<(), escidoc_rdf::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Settings {
    base: Option<String>,
    cone_base: Option<String>,
    pub(super) content_base: Option<String>,
    external_unit: Option<String>,
    coordinate_order: CoordinateOrder,
    pub(super) shapes: Vec<PathBuf>,
    pub(super) no_built_in_shapes: bool,
    pub(super) include_unreleased: bool,
    pub(super) jobs: usize,
    pub(super) on_invalid: OnInvalid,
    pub(super) rejects: Option<PathBuf>,
}

impl Settings {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The start of every record's IRI. A missing final `/` is added.
    pub fn with_base(self, iri: impl Into<String>) -> Self {
        Self { base: Some(iri.into()), ..self }
    }

    /// The start of links to CoNE persons and journals. The default is `{base}cone/`.
    pub fn with_cone_base(self, iri: impl Into<String>) -> Self {
        Self { cone_base: Some(iri.into()), ..self }
    }

    /// The server that files' relative links lead to, where a record has no `xml:base`. The default is the
    /// harvested server, or else the base.
    pub fn with_content_base(self, iri: impl Into<String>) -> Self {
        Self { content_base: Some(iri.into()), ..self }
    }

    /// The id of the unit that stands for all outside organisations. The default is `persistent22`.
    pub fn with_external_unit(self, id: impl Into<String>) -> Self {
        Self { external_unit: Some(id.into()), ..self }
    }

    /// The order of the numbers in `kml:coordinates`.
    pub fn with_coordinate_order(self, coordinate_order: CoordinateOrder) -> Self {
        Self { coordinate_order, ..self }
    }

    /// Adds a file of SHACL shapes, which may also define a profile.
    pub fn with_shapes(mut self, path: impl Into<PathBuf>) -> Self {
        self.shapes.push(path.into());
        self
    }

    /// Whether the built-in shapes are run. They are by default.
    pub fn with_built_in_shapes(self, run: bool) -> Self {
        Self { no_built_in_shapes: !run, ..self }
    }

    /// Whether pending, submitted and in-revision items and unopened units go out. They do not by default.
    pub fn with_unreleased(self, include_unreleased: bool) -> Self {
        Self { include_unreleased, ..self }
    }

    /// The number of threads that work on records. The default, 0, is one for each core.
    pub fn with_jobs(self, jobs: usize) -> Self {
        Self { jobs, ..self }
    }

    /// What happens to a record that breaks a rule.
    pub fn with_on_invalid(self, on_invalid: OnInvalid) -> Self {
        Self { on_invalid, ..self }
    }

    /// A folder that gets a file for each record left out as invalid or unreadable.
    pub fn with_rejects(self, folder: impl Into<PathBuf>) -> Self {
        Self { rejects: Some(folder.into()), ..self }
    }

    pub(crate) fn links(&self) -> Result<Links> {
        let base = folder_iri("base", self.base.as_deref().unwrap_or(DEFAULT_BASE))?;
        let default_cone_base = format!("{base}cone/");
        let external_unit = self.external_unit.as_deref().unwrap_or("persistent22");
        Ok(Links {
            cone_base: folder_iri("CoNE base", self.cone_base.as_ref().unwrap_or(&default_cone_base))?,
            content_base: folder_iri("content base", self.content_base.as_ref().unwrap_or(&base))?,
            pubman: None,
            external_unit: ObjectId::parse(external_unit).bare.to_owned(),
            coordinate_order: self.coordinate_order,
            rules: LinkRules::Current,
            base,
        })
    }
}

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
        Ok(Self { settings, profiles, links, hashing_links })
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

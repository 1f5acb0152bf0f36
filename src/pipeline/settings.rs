//! The settings of a pipeline.

use crate::error::Result;
use crate::identifiers::urls::folder_iri;
use crate::mapping::{CoordinateOrder, LinkRules, Links};
use crate::record::ObjectId;
use std::path::PathBuf;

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
    pub(super) local_tags: Option<String>,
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

    /// Publishes each local tag of an item in which this regular expression finds a match, as `work:localTag`. By
    /// default none is published, because tags also hold notes for the staff.
    pub fn with_local_tags(self, pattern: impl Into<String>) -> Self {
        Self { local_tags: Some(pattern.into()), ..self }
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

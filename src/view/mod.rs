//! Says a record in another vocabulary. A view's rules are data, which `docs/views.md` describes.
//!
//! `compile` reads a file into `rules`, once. For each record, `facts` takes its canonical lines apart, `values` runs a
//! rule on them, and `describe` writes what the templates say. A view sees only those lines, so it gives the same from a
//! conversion and from a store, and nothing that is withheld.

mod compile;
mod describe;
mod facts;
mod rules;
mod values;

use crate::error::{AtPath, Result};
use crate::graph::prefixes::Prefix;
use crate::graph::read::file_iri;
use crate::input::InputFile;
use rules::ViewRules;
use std::fmt;
use std::path::Path;
use std::sync::{Arc, LazyLock};

/// The path and text of the built-in view.
pub(crate) const SCHEMA_VIEW: (&str, &str) = ("vocab/schema-view.ttl", include_str!("../../vocab/schema-view.ttl"));

/// Rules that say each record in another vocabulary. A clone shares them.
///
/// ```
/// use escidoc_rdf::{Format, Input, Pipeline, Settings, View};
///
/// let unit = Input::bytes("unit.json", r#"{"objectId": "ou_7", "metadata": {"name": "Institute of Tides"}}"#);
/// let mut turtle = Vec::new();
/// Pipeline::new(Settings::new())?.convert_to_view(&[unit], &View::schema(), Format::Turtle, &mut turtle, &mut ())?;
///
/// assert!(String::from_utf8(turtle)?.contains(r#"schema:name "Institute of Tides""#));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct View(Arc<ViewRules>);

impl fmt::Debug for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("View").finish_non_exhaustive()
    }
}

impl View {
    /// The built-in view, in schema.org's terms alone.
    pub fn schema() -> Self {
        static SCHEMA: LazyLock<View> = LazyLock::new(|| {
            let (name, text) = SCHEMA_VIEW;
            let rules = compile::compile(name, &format!("urn:escidoc-rdf:{name}"), text.as_bytes());
            View(Arc::new(rules.expect("the built-in view is well formed")))
        });
        SCHEMA.clone()
    }

    /// Reads a file of rules.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = InputFile::Path(path.to_owned()).read_unpacked().at(path)?;
        Ok(Self(Arc::new(compile::compile(&path.display().to_string(), &file_iri(path), &text)?)))
    }

    /// A record's canonical lines, as lines of the view. The record comes first, and a subject's lines stand together.
    pub(crate) fn apply(&self, lines: &str) -> String {
        describe::describe(&self.0, lines)
    }

    /// The standard prefixes that its terms have.
    pub(crate) fn prefixes(&self) -> &[Prefix] {
        &self.0.prefixes
    }
}

//! A view translates each record into another vocabulary, such as schema.org. Its rules are an RDF file, whose language
//! `docs/views.md` describes.
//!
//! `compile` turns that file into `rules`, once. For each record, `translate` applies the templates, and `evaluate`
//! computes the values of each rule. A view reads only the record's canonical N-Triples, so it gives the same output
//! from a conversion and from a store, and cannot reveal anything that was withheld.

mod compile;
mod evaluate;
mod rules;
#[cfg(test)]
mod test_data;
mod translate;

use crate::error::{AtPath, Result};
use crate::graph::prefixes::{Prefix, WORK};
use crate::graph::read::file_iri;
use crate::graph::vocab::rdfs;
use crate::input::InputFile;
use crate::work::facts;
use rules::ViewRules;
use std::fmt;
use std::path::Path;
use std::sync::{Arc, LazyLock};

/// The path and text of the built-in view.
pub(crate) const SCHEMA_VIEW: (&str, &str) = ("vocab/schema-view.ttl", include_str!("../../vocab/schema-view.ttl"));

/// Rules that translate each record into another vocabulary. Clones share the rules.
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
    /// The built-in view, which uses only schema.org terms.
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

    /// Translates a record's canonical N-Triples into the view's. The record comes first, and the lines of each subject
    /// are adjacent.
    pub(crate) fn apply(&self, lines: &str) -> String {
        let reads_facts = |property: &String| property.starts_with(WORK) || property == rdfs::LABEL.as_str();
        if self.0.properties.keys().any(reads_facts) {
            translate::translate(&self.0, &facts::for_views(lines))
        } else {
            translate::translate(&self.0, lines)
        }
    }

    /// The standard prefixes that the output uses.
    pub(crate) fn prefixes(&self) -> &[Prefix] {
        &self.0.prefixes
    }
}

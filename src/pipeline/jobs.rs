//! The jobs that need no store: `convert` and `validate`.

use super::run::Job;
use super::setup::Pipeline;
use super::sink::{ConvertedRecord, FirstWins};
use crate::error::Result;
use crate::findings::{Observer, Summary};
use crate::input::Input;
use crate::output::{Format, PreparedRecord, Rendering};
use crate::view::View;
use std::io::Write;

impl Pipeline {
    /// Validates the records and writes them as RDF, in the order of the input.
    ///
    /// Problems in the input are not errors: they go to the observer and into the summary. Pass a buffered writer.
    ///
    /// ```
    /// use escidoc_rdf::{Format, Input, Pipeline, Settings};
    ///
    /// let json = r#"{"objectId": "ou_7", "metadata": {"name": "Institute of Tides"}}"#;
    /// let (mut turtle, mut findings) = (Vec::new(), Vec::new());
    /// let pipeline = Pipeline::new(Settings::new())?;
    /// let summary = pipeline.convert(&[Input::bytes("unit.json", json)], Format::Turtle, &mut turtle, &mut findings)?;
    ///
    /// assert_eq!(summary.written, 1);
    /// assert!(String::from_utf8(turtle)?.contains("<https://example.org/ou/7> a profile:organizationalunit"));
    /// assert_eq!(findings[0].code, "unit-city-required");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn convert(
        &self,
        inputs: &[Input],
        format: Format,
        out: impl Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary> {
        self.write(inputs, Rendering { format, view: None }, out, observer)
    }

    /// As [`Pipeline::convert`], in the terms of a view. The summary counts the view's triples.
    pub fn convert_to_view(
        &self,
        inputs: &[Input],
        view: &View,
        format: Format,
        out: impl Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary> {
        self.write(inputs, Rendering { format, view: Some(view) }, out, observer)
    }

    fn write(
        &self,
        inputs: &[Input],
        rendering: Rendering<'_>,
        out: impl Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary> {
        let mut writer = rendering.writer(out)?;
        let mut triples = 0;
        let mut sink = FirstWins::new(|record: ConvertedRecord<PreparedRecord>| {
            let Some(graph) = record.graph() else { return Ok(()) };
            triples += graph.prepared.triples;
            writer.write(&graph.prepared.text)
        });
        let prepare = |lines: &str| rendering.prepare(lines.to_owned());
        let summary = self.run(Job { inputs, validate_only: false, prepare: &prepare, sink: &mut sink, observer })?;
        drop(sink);
        writer.finish()?;
        Ok(Summary { triples, ..summary })
    }

    /// Validates records one at a time, and each file with an RDF extension as one graph.
    ///
    /// ```
    /// use escidoc_rdf::{Input, Pipeline, Settings};
    ///
    /// let turtle = "<urn:x:1> a <http://purl.org/escidoc/metadata/profiles/0.1/event> .";
    /// let mut findings = Vec::new();
    /// let summary = Pipeline::new(Settings::new())?.validate(&[Input::bytes("event.ttl", turtle)], &mut findings)?;
    ///
    /// assert!(summary.has_violations());
    /// assert_eq!((findings[0].code.as_str(), findings[0].line), ("event-title-required", 1));
    /// # Ok::<(), escidoc_rdf::Error>(())
    /// ```
    pub fn validate(&self, inputs: &[Input], observer: &mut dyn Observer) -> Result<Summary> {
        let mut sink = FirstWins::new(|_| Ok(()));
        self.run(Job { inputs, validate_only: true, prepare: &|_| (), sink: &mut sink, observer })
    }
}

//! Joins the stages into jobs.

mod locate;
mod rejects;
mod run;
mod settings;
mod summary;
pub(crate) mod threads;
mod worker;

pub(crate) use run::{Precedence, Sink};
pub(crate) use settings::folder_iri;
pub use settings::{DEFAULT_BASE, OnInvalid, Settings};
pub use summary::{RuleCount, Summary};
pub(crate) use summary::{Tally, counted};
pub(crate) use worker::Converted;

use crate::error::Result;
use crate::finding::Observer;
use crate::input::Input;
use crate::mapping::Links;
use crate::output::{Format, RecordWriter};
use crate::profiles::Profiles;
use foldhash::HashMap;
use std::io::Write;
use xxhash_rust::xxh3::xxh3_128;

/// Compiled shapes and mapping, ready for any number of jobs.
pub struct Pipeline {
    settings: Settings,
    pub(crate) profiles: Profiles,
    links: Links,
    default_links: Links,
}

impl Pipeline {
    /// Checks the settings, and reads the shapes files that they name.
    pub fn new(settings: Settings) -> Result<Self> {
        let (links, default_links) = (settings.links()?, Settings::new().links()?);
        let profiles = Profiles::load(&settings.shapes, !settings.no_built_in_shapes)?;
        Ok(Self { settings, profiles, links, default_links })
    }

    /// The start of every record's IRI.
    pub fn base(&self) -> &str {
        &self.links.base
    }

    pub(crate) fn jobs(&self) -> usize {
        match self.settings.jobs {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            jobs => jobs.min(256),
        }
    }

    /// Validates the records and writes them as RDF, in the order of the input.
    ///
    /// Faults in the input are not errors: they go to the observer and into the summary.
    /// Give it a buffered writer.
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
        let mut writer = RecordWriter::new(format, out)?;
        let mut sink = FirstWins::new(|prepared: String| writer.write(&prepared));
        let summary = self.run(inputs, false, &|lines| format.prepare(lines), &mut sink, observer)?;
        writer.finish()?;
        Ok(summary)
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
        self.run(inputs, true, &|_| (), &mut FirstWins::new(|()| Ok(())), observer)
    }
}

/// Writes the first record of each id.
struct FirstWins<F> {
    /// The hash of each key, and of its graph unless it is withdrawn.
    seen: HashMap<u128, Option<u64>>,
    write: F,
}

impl<F> FirstWins<F> {
    fn new(write: F) -> Self {
        Self { seen: HashMap::default(), write }
    }
}

fn identity<T>(record: &Converted<T>) -> Option<(u128, Option<u64>)> {
    Some((xxh3_128(record.standing.key.as_ref()?.as_bytes()), record.graph.as_ref().map(|graph| graph.hash)))
}

impl<T, F: FnMut(T) -> Result<()>> Sink<T> for FirstWins<F> {
    fn rank(&mut self, record: &Converted<T>) -> Result<Precedence> {
        Ok(match identity(record).and_then(|(key, hash)| Some(*self.seen.get(&key)? == hash)) {
            None => Precedence::First,
            Some(true) => Precedence::Repeat,
            Some(false) => Precedence::Conflict,
        })
    }

    fn take(&mut self, record: Converted<T>) -> Result<()> {
        self.seen.extend(identity(&record));
        record.graph.map_or(Ok(()), |graph| (self.write)(graph.prepared))
    }
}

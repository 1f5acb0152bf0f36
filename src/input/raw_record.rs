//! What reading the input gives.

use super::scope::XmlScope;
use super::source::InputFile;
use crate::findings::{Finding, ReadError};
use oxrdfio::RdfFormat;
use std::sync::Arc;

/// The bytes of one record, as they stand in the input.
pub(crate) struct RawRecord {
    pub bytes: Vec<u8>,
    pub file: Arc<str>,
    pub line: u64,
    /// What an XML record inherits. `None` for JSON.
    pub scope: Option<Arc<XmlScope>>,
    /// Why it cannot be read, where cutting it out has shown that already.
    pub error: Option<ReadError>,
}

impl RawRecord {
    /// Each `xml:base` around the piece, outermost first.
    pub fn inherited_bases(&self) -> impl Iterator<Item = &str> {
        self.scope.iter().flat_map(|scope| &scope.bases).map(|base| &**base)
    }

    /// The piece as a file of its own, and the extension for it.
    pub fn to_document(&self) -> (Vec<u8>, &'static str) {
        match &self.scope {
            Some(scope) => (scope.wrap(&self.bytes), "xml"),
            None => ([self.bytes.trim_ascii_end(), b"\n"].concat(), "json"),
        }
    }
}

pub(crate) enum InputEvent {
    RawRecord(RawRecord),
    /// About a file, not a record.
    Finding(Box<Finding>),
    /// A file to validate as one RDF graph.
    Graph(InputFile, RdfFormat),
}

impl From<Finding> for InputEvent {
    fn from(finding: Finding) -> Self {
        Self::Finding(Box::new(finding))
    }
}

/// Nobody takes the events any more.
#[derive(Debug)]
pub(crate) struct Stopped;

/// Takes the events, in the order of the input.
pub(super) type Emit<'a> = &'a mut dyn FnMut(InputEvent) -> Result<(), Stopped>;

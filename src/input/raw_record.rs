//! Raw records, and the other events that reading the input produces.

use super::scope::XmlScope;
use super::source::InputFile;
use crate::findings::{Finding, ReadError};
use oxrdfio::RdfFormat;
use std::sync::Arc;

/// The unparsed bytes of one record, exactly as they appear in the input.
pub(crate) struct RawRecord {
    pub bytes: Vec<u8>,
    pub file: Arc<str>,
    /// The line of the file on which the record starts.
    pub line: u64,
    /// What an XML record inherits from its document. It is `None` for JSON.
    pub scope: Option<Arc<XmlScope>>,
    /// Why the record cannot be read, if the splitter has found that out already.
    pub error: Option<ReadError>,
}

impl RawRecord {
    /// The `xml:base` values of the enclosing elements, outermost first.
    pub fn inherited_bases(&self) -> impl Iterator<Item = &str> {
        self.scope.iter().flat_map(|scope| &scope.bases).map(|base| &**base)
    }

    /// Returns the record as a self-contained document, and the file extension for that document.
    pub fn to_document(&self) -> (Vec<u8>, &'static str) {
        match &self.scope {
            Some(scope) => (scope.wrap(&self.bytes), "xml"),
            None => ([self.bytes.trim_ascii_end(), b"\n"].concat(), "json"),
        }
    }
}

/// One result of reading the input.
pub(crate) enum InputEvent {
    RawRecord(RawRecord),
    /// A finding about a file rather than about a record.
    Finding(Box<Finding>),
    /// A file to validate as one RDF graph.
    Graph(InputFile, RdfFormat),
}

impl From<Finding> for InputEvent {
    fn from(finding: Finding) -> Self {
        Self::Finding(Box::new(finding))
    }
}

/// The consumer accepts no more events, so reading should stop.
#[derive(Debug)]
pub(crate) struct Stopped;

/// A callback that receives the events in input order.
pub(super) type Emit<'a> = &'a mut dyn FnMut(InputEvent) -> Result<(), Stopped>;

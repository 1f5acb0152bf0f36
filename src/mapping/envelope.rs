//! Maps a whole record: its metadata, and those fields of its envelope that describe the work.

use super::mapper::{Mapper, Slot, Subject};
use super::text::{LineBreaks, status_token};
use crate::findings::{Code, ReadError};
use crate::graph::{TermId, known};
use crate::record::{Element, Family, Record};
use crate::text::shortened;

impl Mapper<'_> {
    /// Fills the graph with the record under `iri`. `bases` are the `xml:base`s around it.
    pub fn map(&mut self, record: &Record<'_>, iri: &str, bases: &[&str]) -> Result<(), ReadError> {
        self.clear();
        let node = self.iri(iri);
        let offset = record.root.offset() as usize;
        let Some(metadata) = record.metadata else {
            let message = "The record has no metadata; it needs an md-record named escidoc";
            return Err(ReadError::new(offset, Code::NoMetadata, message));
        };
        let kind = self.mapping.kind_of_record(metadata).ok_or_else(|| unknown_profile(metadata))?;
        let has_values = self.fill(Subject::new(node, None), kind, metadata);
        if !has_values && record.id.is_none() {
            return Err(ReadError::new(offset, Code::NoMetadata, "The record has no id, and all its fields are empty"));
        }
        self.add_status(node, known::PROP_PUBLIC_STATUS, record.status);
        self.add_pid(node, record.pid);
        self.add_version(node, record);
        self.add_relations(node, record);
        self.add_files(node, &record.components, bases);
        if self.is_overweight() {
            return Err(ReadError::past_limit(offset, "512 MB of triples"));
        }
        self.record.graph.triples.sort_and_dedup();
        Ok(())
    }

    fn add_version(&mut self, node: TermId, record: &Record<'_>) {
        let version = &record.version;
        self.add_version_value(node, known::VERSION_NUMBER, version.number);
        self.add_version_value(node, known::VERSION_DATE, version.date);
        self.add_plain(node, known::VERSION_PID, version.pid);
        let status = status_token(version.status);
        let says_more = status.as_deref() != Some("released") && status != status_token(record.status);
        if says_more {
            self.add_status(node, known::VERSION_STATUS, version.status);
        }
    }

    /// Adds a version's number or date. No shape watches over these, so a fault is noted here.
    fn add_version_value(&mut self, node: TermId, property: TermId, element: Option<Element<'_>>) {
        let Some(element) = element else { return };
        let slot = Slot::new(node, property, element.offset());
        let Some(text) = self.cleaned(slot, element.text(), LineBreaks::Join) else { return };
        let typed = match property {
            known::VERSION_DATE => self.date(slot, &text),
            _ => self.typed(known::XSD_INTEGER, &text),
        };
        let object = typed.unwrap_or_else(|| {
            let message = format!("The version's {} is malformed, and is kept as text", element.local());
            self.warn(Code::VersionMalformed, message, slot, &text);
            self.plain_literal(&text)
        });
        self.add(slot, object);
    }

    fn add_relations(&mut self, node: TermId, record: &Record<'_>) {
        let relations = [
            (known::SREL_CONTEXT, "context", record.context.as_slice()),
            (known::SREL_PARENT, "ou", &record.parents),
            (known::SREL_PREDECESSOR, "ou", &record.predecessors),
        ];
        for (property, folder, elements) in relations {
            for element in elements {
                let Some(id) = element.referenced_id() else { continue };
                let iri = self.links.object(folder, id);
                self.add_link(Slot::new(node, property, element.offset()), &iri);
            }
        }
    }
}

fn unknown_profile(metadata: Element<'_>) -> ReadError {
    if metadata.namespace().family == Family::Rdf {
        let message = "The metadata is RDF/XML and no eSciDoc record, so it was left out";
        return ReadError::new(metadata.offset() as usize, Code::UnknownProfile, message);
    }
    let name = shortened(metadata.local(), 80);
    let namespace = shortened(metadata.namespace_uri(), 200);
    let message = format!(
        "No profile is known for <{name}> in the namespace {namespace:?}, so the record was left out; \
         add one with --shapes"
    );
    ReadError::new(metadata.offset() as usize, Code::UnknownProfile, message)
}

//! Finds the records in a tree, including those inside OAI-PMH `record` elements.

use super::envelope;
use super::namespaces::{ElementRole, NamespaceFamily, NamespaceRegistry};
use super::parts::{Envelope, Record};
use super::tree::Element;
use crate::findings::{Code, Finding};
use crate::text::{on_one_line, shortened};

/// Returns the records in the tree of a raw record. Fails if the tree is an error message from a server.
pub(crate) fn find<'t>(root: Element<'t>, names: &NamespaceRegistry) -> Result<Vec<Record<'t>>, Box<Finding>> {
    let mut records = Vec::new();
    if names.role(root.namespace(), root.local()) != Some(ElementRole::ServerError) {
        collect(root, names, &mut records);
    } else if root.attribute(NamespaceFamily::None, "code") != Some("noRecordsMatch") {
        return Err(Box::new(server_error(root)));
    }
    Ok(records)
}

fn server_error(root: Element<'_>) -> Finding {
    let code = root.attribute(NamespaceFamily::None, "code").unwrap_or("no code");
    let kind = match root.namespace().family {
        NamespaceFamily::Oai => format!("an OAI-PMH error ({code})"),
        NamespaceFamily::Soap => "a SOAP fault".to_owned(),
        _ => "an SRW diagnostic".to_owned(),
    };
    let parts: Vec<&str> = root.children().map(Element::text).collect();
    let text = if parts.is_empty() { root.text().to_owned() } else { parts.join(" ") };
    let text = shortened(&on_one_line(&text), 300);
    Finding::new(Code::ServerError, format!("The server sent {kind} in place of records: {text}"))
}

fn collect<'t>(element: Element<'t>, names: &NamespaceRegistry, records: &mut Vec<Record<'t>>) {
    let first_new = records.len();
    let role = names.role(element.namespace(), element.local());
    match (role, element.namespace().family) {
        (Some(ElementRole::Envelope), NamespaceFamily::Foxml) => records.push(envelope::object(element)),
        (Some(ElementRole::Envelope), NamespaceFamily::Unit) => {
            records.push(envelope::item_or_unit(element, Envelope::Unit))
        }
        (Some(ElementRole::Envelope), _) => records.push(envelope::item_or_unit(element, Envelope::Item)),
        (Some(ElementRole::OaiRecord), _) => collect_oai_record(element, names, records),
        (Some(ElementRole::Standalone), NamespaceFamily::Components) => {
            records.push(envelope::standalone_component(element))
        }
        (Some(ElementRole::Standalone), NamespaceFamily::MdRecords) => {
            records.push(envelope::standalone_metadata(element))
        }
        (Some(ElementRole::Standalone), _) => records.push(Record::of_metadata(element)),
        _ => {
            for child in element.children() {
                collect(child, names, records);
            }
        }
    }
    if let Some(base) = element.attribute(NamespaceFamily::Xml, "base") {
        for record in &mut records[first_new..] {
            record.bases.insert(0, base);
        }
    }
}

fn collect_oai_record<'t>(root: Element<'t>, names: &NamespaceRegistry, records: &mut Vec<Record<'t>>) {
    let header = root.child("header");
    let deleted = header.is_some_and(|header| header.attribute(NamespaceFamily::None, "status") == Some("deleted"));
    let identifier = header.and_then(|header| header.child("identifier")).map(|element| element.text().trim());
    let identifier = identifier.filter(|text| !text.is_empty());
    let wrapper = root.child("metadata").filter(|_| !deleted);

    let first_new = records.len();
    // Node elements in RDF/XML have the same names as profile elements, but they are not records.
    let is_rdf = |metadata: Element<'_>| metadata.namespace().family == NamespaceFamily::Rdf;
    if let Some(wrapper) = wrapper.filter(|wrapper| !wrapper.children().any(is_rdf)) {
        collect(wrapper, names, records);
    }
    if records.len() == first_new {
        // The record is deleted, or has metadata that the mapping will report as an unknown profile.
        let metadata = wrapper.and_then(|wrapper| wrapper.children().next());
        records.push(Record { metadata, deleted, ..Record::new(root) });
    }
    let found = &mut records[first_new..];
    if let [only] = found {
        only.id = only.id.or_else(|| id_in_oai_identifier(identifier?));
    }
    for record in found {
        record.oai_identifier = identifier;
    }
}

/// Extracts an object id from an OAI identifier, such as `escidoc:7` from `oai:example.org:escidoc:7`.
fn id_in_oai_identifier(identifier: &str) -> Option<&str> {
    let begins_a_part = |at: &usize| *at == 0 || identifier[..*at].ends_with([':', '/']);
    let starts = ["escidoc:", "item_", "ou_"].into_iter().filter_map(|prefix| identifier.rfind(prefix));
    let last_start = starts.filter(begins_a_part).max()?;
    Some(&identifier[last_start..])
}

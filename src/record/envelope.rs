//! Reads eSciDoc's envelopes.
//!
//! An item or unit has `properties`, `md-records` and optionally `components`. Each component (a file) has its own
//! `properties`, `md-records` and `content`.

use super::namespaces::NamespaceFamily;
use super::parts::{Component, ContentLink, Envelope, Record};
use super::tree::Element;

pub(super) fn item_or_unit(root: Element<'_>, envelope: Envelope) -> Record<'_> {
    let mut record = Record { envelope, id: root.object_id(), ..Record::new(root) };
    for part in root.children() {
        match part.local() {
            "properties" | "parents" | "predecessors" => {
                for property in part.children() {
                    record.set_property(property);
                }
            }
            "parent-ous" => record.parents.extend(part.children()),
            "md-records" => record.metadata = choose_metadata(part, &mut record.passed_over),
            // The earliest units hold their details directly.
            "organization-details" => record.metadata = Some(part),
            "components" => {
                for element in part.children_named("component") {
                    let component = component(element, Some(part), &mut record.passed_over);
                    record.components.push(component);
                }
            }
            _ => {}
        }
    }
    record
}

/// Reads a `component` that is not inside an item.
pub(super) fn standalone_component(root: Element<'_>) -> Record<'_> {
    let mut record = Record { envelope: Envelope::Component { in_fedora: false }, ..Record::new(root) };
    let component = component(root, None, &mut record.passed_over);
    record.metadata = component.metadata;
    record.components.push(component);
    record
}

/// Reads an `md-record` or `md-records` that is not inside an envelope.
pub(super) fn standalone_metadata(root: Element<'_>) -> Record<'_> {
    let mut record = Record::new(root);
    record.metadata = match root.local() {
        "md-record" => root.children().next(),
        _ => choose_metadata(root, &mut record.passed_over),
    };
    record.id = root.link().and_then(owner_id);
    record
}

/// Extracts the id from a link to an item's metadata, `/ir/item/ID/md-records/...`. A component's link gives `None`.
fn owner_id(link: &str) -> Option<&str> {
    let (owner, _) = link.split_once("/md-records")?;
    if owner.contains("/component") {
        return None;
    }
    owner.rsplit('/').next().filter(|id| !id.is_empty())
}

/// Returns the content of the `md-record` named `escidoc`, or else of one without a name. The others are counted in
/// `passed_over`.
fn choose_metadata<'t>(md_records: Element<'t>, passed_over: &mut u64) -> Option<Element<'t>> {
    let all = || md_records.children_named("md-record");
    let named = |name| all().find(|md_record| md_record.attribute(NamespaceFamily::None, "name") == name);
    let chosen = named(Some("escidoc")).or_else(|| named(None));
    *passed_over += all().count() as u64 - u64::from(chosen.is_some());
    chosen?.children().next()
}

fn component<'t>(root: Element<'t>, list: Option<Element<'t>>, passed_over: &mut u64) -> Component<'t> {
    let metadata = root.child("md-records").and_then(|md_records| choose_metadata(md_records, passed_over));
    let content = content_link(root, list);
    Component {
        root,
        id: root.object_id(),
        properties: root.child("properties"),
        metadata,
        content,
        storage_address: None,
    }
}

fn content_link<'t>(component: Element<'t>, list: Option<Element<'t>>) -> Option<ContentLink<'t>> {
    let content = component.child("content")?;
    let storage = content.attributes().find(|attribute| attribute.local == "storage");
    // XML has external-url and external-managed, and JSON the same in capitals.
    let is_external = storage.is_some_and(|storage| storage.value.to_ascii_lowercase().contains("external"));
    let enclosing = list.into_iter().chain([component, content]);
    let bases = enclosing.filter_map(|element| element.attribute(NamespaceFamily::Xml, "base")).collect();
    Some(ContentLink { text: content.link()?, offset: content.offset(), is_external, bases })
}

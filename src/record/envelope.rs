//! Reads the envelopes of eSciDoc and of Fedora.
//!
//! In eSciDoc's XML, an item or unit has `properties`, `md-records` and optionally `components`. Each component (a
//! file) has its own `properties`, `md-records` and `content`.
//!
//! FOXML is the format of the Fedora repository in which eSciDoc stores its objects. A `digitalObject` has its id in
//! `PID`, and a `datastream` for each of its parts. Only the last version of a datastream is used. `RELS-EXT` holds the
//! properties as RDF/XML, `escidoc` holds the metadata, and `content` holds a file's bytes or address. Each file is a
//! separate object, which its item refers to.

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
    let storage = content.attributes().find(|attribute| attribute.local == "storage").map(|storage| storage.value);
    // XML has external-url and external-managed, and JSON the same in capitals.
    let is_external = storage.is_some_and(|storage| storage.to_ascii_lowercase().contains("external"));
    let enclosing = list.into_iter().chain([component, content]);
    let bases = enclosing.filter_map(|element| element.attribute(NamespaceFamily::Xml, "base")).collect();
    Some(ContentLink { text: content.link()?, offset: content.offset(), is_external, storage, bases })
}

pub(super) fn object(root: Element<'_>) -> Record<'_> {
    let mut record = Record { id: root.attribute(NamespaceFamily::None, "PID"), ..Record::new(root) };
    for property in root.children_named("objectProperties").flat_map(Element::children) {
        set_object_property(&mut record, property);
    }
    let mut descriptions = Vec::new();
    let mut content = None;
    for stream in root.children_named("datastream") {
        match stream.attribute(NamespaceFamily::None, "ID") {
            Some("escidoc") => record.metadata = inline_xml(stream),
            Some("RELS-EXT") => descriptions.extend(inline_xml(stream).into_iter().flat_map(Element::children)),
            Some("content") => content = Some(stream),
            Some("content-model-specific") => {
                inline_xml(stream).into_iter().for_each(|content| record.add_local_tags(content));
                record.passed_over += 1;
            }
            _ => record.passed_over += 1,
        }
    }
    let properties = descriptions.iter().copied().find(|description| description.has_children());
    if is_component(properties, record.metadata) {
        record.envelope = Envelope::Component { in_fedora: true };
        record.components.push(Component {
            root,
            id: record.id,
            properties,
            metadata: record.metadata,
            content: content.and_then(external_link),
            storage_address: content
                .and_then(location)
                .and_then(|location| location.attribute(NamespaceFamily::None, "REF")),
        });
        return record;
    }
    for property in descriptions.into_iter().flat_map(Element::children) {
        set_relation(&mut record, property);
    }
    record
}

fn set_object_property<'t>(record: &mut Record<'t>, property: Element<'t>) {
    let name = property.attribute(NamespaceFamily::None, "NAME").and_then(|name| name.rsplit('#').next());
    let value = property.attribute(NamespaceFamily::None, "VALUE");
    match name {
        Some("state") => record.deleted = matches!(value, Some("Deleted" | "D")),
        Some("lastModifiedDate") => record.modified = value,
        _ => {}
    }
}

fn set_relation<'t>(record: &mut Record<'t>, property: Element<'t>) {
    // The properties of a version and of the latest release differ from the item's only in their namespace.
    let namespace_end = property.namespace_uri().trim_end_matches('/').rsplit('/').next();
    match (namespace_end, property.local()) {
        (_, "component" | "hasComponent") => record.component_links.push(property),
        (Some("version"), _) => record.set_version_property(property),
        (Some("release"), _) => {}
        _ => record.set_property(property),
    }
}

fn last_version(stream: Element<'_>) -> Option<Element<'_>> {
    stream.children_named("datastreamVersion").last()
}

fn inline_xml(stream: Element<'_>) -> Option<Element<'_>> {
    last_version(stream)?.child("xmlContent")?.children().next()
}

fn location(stream: Element<'_>) -> Option<Element<'_>> {
    last_version(stream)?.child("contentLocation")
}

/// The link to a file's content, if that is stored outside Fedora. Content that Fedora manages has only an internal
/// address.
fn external_link(stream: Element<'_>) -> Option<ContentLink<'_>> {
    let location = location(stream)?;
    let text = location.attribute(NamespaceFamily::None, "REF")?;
    let is_external = matches!(stream.attribute(NamespaceFamily::None, "CONTROL_GROUP"), Some("E" | "R"));
    let storage = Some("external-url");
    is_external.then(|| ContentLink { text, offset: location.offset(), is_external, storage, bases: Vec::new() })
}

/// Whether an object is a file. One that does not state its type is treated as a file if it looks like one, because a
/// file must never be published without its item.
fn is_component(properties: Option<Element<'_>>, metadata: Option<Element<'_>>) -> bool {
    let property = |name| properties?.child(name);
    let stated_type = property("type").and_then(Element::link).filter(|class| class.contains("/resources/"));
    match stated_type {
        Some(class) => class.ends_with("/Component"),
        None => property("visibility").is_some() || metadata.is_some_and(|metadata| metadata.local() == "file"),
    }
}

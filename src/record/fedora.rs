//! Reads FOXML, the format of the Fedora repository in which eSciDoc stores its objects.
//!
//! A `digitalObject` has its id in `PID`, and a `datastream` for each of its parts. Only the last version of a
//! datastream is used. `RELS-EXT` holds the properties as RDF/XML, `escidoc` holds the metadata, and `content` holds
//! a file's bytes or address. Each file is a separate object, which its item refers to.

use super::namespaces::NamespaceFamily;
use super::parts::{Component, ContentLink, Envelope, Record};
use super::tree::Element;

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
    is_external.then(|| ContentLink { text, offset: location.offset(), is_external, bases: Vec::new() })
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

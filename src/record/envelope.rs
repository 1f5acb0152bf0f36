//! Takes the records out of their envelopes. Inside an envelope the local name decides,
//! because each of its dozen versions has namespaces of its own.

use super::{Element, Family, Names, Role};
use crate::finding::{Finding, shortened};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Envelope {
    Item,
    Unit,
    /// There is none, or it does not say what it holds.
    Unknown,
}

/// One item, unit or bare profile element.
pub(crate) struct Record<'t> {
    pub envelope: Envelope,
    pub root: Element<'t>,
    pub id: Option<&'t str>,
    /// The profile's element.
    pub metadata: Option<Element<'t>>,
    pub status: Option<Element<'t>>,
    pub pid: Option<Element<'t>>,
    pub context: Option<Element<'t>>,
    pub version: Version<'t>,
    pub modified: Option<&'t str>,
    pub parents: Vec<Element<'t>>,
    pub predecessors: Vec<Element<'t>>,
    pub components: Vec<Component<'t>>,
    /// Each `xml:base` around the envelope's children, outermost first.
    pub bases: Vec<&'t str>,
    /// The `md-record`s that are not the record.
    pub passed_over: u64,
    /// The server says that it is gone.
    pub deleted: bool,
    pub oai_identifier: Option<&'t str>,
    pub oai_datestamp: Option<&'t str>,
}

#[derive(Default)]
pub(crate) struct Version<'t> {
    pub number: Option<Element<'t>>,
    pub date: Option<Element<'t>>,
    pub status: Option<Element<'t>>,
    pub pid: Option<Element<'t>>,
}

/// A file of an item.
pub(crate) struct Component<'t> {
    pub root: Element<'t>,
    pub list: Element<'t>,
    pub metadata: Option<Element<'t>>,
}

/// The records in a piece of input. The error is a server's own error message.
pub(crate) fn find<'t>(root: Element<'t>, names: &Names) -> Result<Vec<Record<'t>>, Box<Finding>> {
    let mut records = Vec::new();
    if names.role(root.namespace(), root.local()) == Some(Role::Notice) {
        let code = root.attribute(Family::None, "code");
        if code != Some("noRecordsMatch") {
            return Err(Box::new(server_error(root, code)));
        }
    } else {
        collect(root, names, &mut records);
    }
    Ok(records)
}

fn server_error(root: Element<'_>, code: Option<&str>) -> Finding {
    let kind = match root.namespace().family {
        Family::Oai => format!("an OAI-PMH error ({})", code.unwrap_or("no code")),
        Family::Soap => "a SOAP fault".to_owned(),
        _ => "an SRW diagnostic".to_owned(),
    };
    let texts: Vec<_> = root.children().map(Element::text).collect();
    let text = if texts.is_empty() { root.text().to_owned() } else { texts.join(" ") };
    let text = shortened(&text.split_whitespace().collect::<Vec<_>>().join(" "), 300);
    Finding::loss("server-error", format!("The server sent {kind} in place of records: {text}"))
}

fn collect<'t>(element: Element<'t>, names: &Names, records: &mut Vec<Record<'t>>) {
    let first = records.len();
    match (names.role(element.namespace(), element.local()), element.namespace().family) {
        (Some(Role::Envelope), Family::Foxml) => records.push(fedora_object(element)),
        (Some(Role::Envelope), Family::Unit) => records.push(enveloped(element, Envelope::Unit)),
        (Some(Role::Envelope), _) => records.push(enveloped(element, Envelope::Item)),
        (Some(Role::Carrier), _) => oai_record(element, names, records),
        (Some(Role::Bare), Family::MdRecords) => records.push(md_record(element)),
        (Some(Role::Bare), _) => records.push(Record { metadata: Some(element), ..Record::new(element) }),
        _ => element.children().for_each(|child| collect(child, names, records)),
    }
    if let Some(base) = element.attribute(Family::Xml, "base") {
        records[first..].iter_mut().for_each(|record| record.bases.insert(0, base));
    }
}

impl<'t> Record<'t> {
    fn new(root: Element<'t>) -> Self {
        Self {
            envelope: Envelope::Unknown,
            root,
            id: None,
            metadata: None,
            status: None,
            pid: None,
            context: None,
            version: Version::default(),
            modified: root.attribute(Family::None, "last-modification-date"),
            parents: Vec::new(),
            predecessors: Vec::new(),
            components: Vec::new(),
            bases: Vec::new(),
            passed_over: 0,
            deleted: false,
            oai_identifier: None,
            oai_datestamp: None,
        }
    }

    fn take_property(&mut self, property: Element<'t>) {
        match property.local() {
            "public-status" if property.is_filled() => self.status = Some(property),
            // The earliest envelopes have one status, for the item and its version.
            "status" if property.is_filled() => self.status = self.status.or(Some(property)),
            "pid" => self.pid = Some(property),
            "context" => self.context = Some(property),
            "parent" => self.parents.push(property),
            "predecessor" => self.predecessors.push(property),
            "version" | "current-version" => {
                self.id = self.id.or_else(|| property.object_id());
                property.children().for_each(|child| self.take_version_property(child));
            }
            _ => {}
        }
    }

    fn take_version_property(&mut self, property: Element<'t>) {
        let slot = match property.local() {
            "number" => &mut self.version.number,
            "date" => &mut self.version.date,
            "status" | "version-status" => &mut self.version.status,
            "pid" => &mut self.version.pid,
            _ => return,
        };
        *slot = Some(property).filter(|property| property.is_filled());
    }

    /// The content of the `md-record` named `escidoc`, or of one that has no name.
    fn choose_metadata(&mut self, md_records: Element<'t>) -> Option<Element<'t>> {
        let all = || md_records.children_named("md-record");
        let named = |name| all().find(|md| md.attribute(Family::None, "name") == name);
        let chosen = named(Some("escidoc")).or_else(|| named(None));
        self.passed_over += all().count() as u64 - u64::from(chosen.is_some());
        chosen?.children().next()
    }
}

fn enveloped(root: Element<'_>, envelope: Envelope) -> Record<'_> {
    let mut record = Record { envelope, id: root.object_id(), ..Record::new(root) };
    for part in root.children() {
        match part.local() {
            "properties" | "parents" | "predecessors" => part.children().for_each(|child| record.take_property(child)),
            "parent-ous" => record.parents.extend(part.children()),
            "md-records" => record.metadata = record.choose_metadata(part),
            // The earliest units hold their details directly.
            "organization-details" => record.metadata = Some(part),
            "components" => {
                for root in part.children_named("component") {
                    let metadata = root.child("md-records").and_then(|md| record.choose_metadata(md));
                    record.components.push(Component { root, list: part, metadata });
                }
            }
            _ => {}
        }
    }
    record
}

fn md_record(root: Element<'_>) -> Record<'_> {
    let mut record = Record::new(root);
    record.metadata = if root.local() == "md-record" { root.children().next() } else { record.choose_metadata(root) };
    // The link of an item's own metadata is /ir/item/ID/md-records/...
    let owner = root.link().and_then(|link| link.split_once("/md-records")).map(|(owner, _)| owner);
    record.id = owner.filter(|owner| !owner.contains("/component")).and_then(|owner| owner.rsplit('/').next());
    record.id = record.id.filter(|id| !id.is_empty());
    record
}

fn fedora_object(root: Element<'_>) -> Record<'_> {
    let mut record = Record { id: root.attribute(Family::None, "PID"), ..Record::new(root) };
    for property in root.children_named("objectProperties").flat_map(Element::children) {
        let value = property.attribute(Family::None, "VALUE");
        match property.attribute(Family::None, "NAME").and_then(|name| name.rsplit('#').next()) {
            Some("state") => record.deleted = matches!(value, Some("Deleted" | "D")),
            Some("lastModifiedDate") => record.modified = value,
            _ => {}
        }
    }
    for stream in root.children_named("datastream") {
        let last = stream.children_named("datastreamVersion").last();
        let content = last.and_then(|version| version.child("xmlContent")?.children().next());
        match stream.attribute(Family::None, "ID") {
            Some("escidoc") => record.metadata = content,
            Some("RELS-EXT") => {
                for property in content.into_iter().flat_map(Element::children).flat_map(Element::children) {
                    match property.namespace_uri().trim_end_matches('/').rsplit('/').next() {
                        Some("version") => record.take_version_property(property),
                        Some("release") => {}
                        _ => record.take_property(property),
                    }
                }
            }
            _ => record.passed_over += 1,
        }
    }
    record
}

fn oai_record<'t>(root: Element<'t>, names: &Names, records: &mut Vec<Record<'t>>) {
    let header = root.child("header");
    let field = |name| Some(header?.child(name)?.text().trim()).filter(|text| !text.is_empty());
    let deleted = header.is_some_and(|header| header.attribute(Family::None, "status") == Some("deleted"));
    let metadata = root.child("metadata").filter(|_| !deleted);
    let first = records.len();
    if let Some(metadata) = metadata {
        collect(metadata, names, records);
    }
    if records.len() == first {
        let metadata = metadata.and_then(|metadata| metadata.children().next());
        records.push(Record { metadata, deleted, ..Record::new(root) });
    }
    let alone = records.len() == first + 1;
    for record in &mut records[first..] {
        record.oai_identifier = field("identifier");
        record.oai_datestamp = field("datestamp");
        if alone && record.id.is_none() {
            record.id = record.oai_identifier.and_then(id_in_oai_identifier);
        }
    }
}

/// `escidoc:7` in `oai:example.org:escidoc:7`.
fn id_in_oai_identifier(identifier: &str) -> Option<&str> {
    let begins_part = |at: &usize| *at == 0 || identifier[..*at].ends_with([':', '/']);
    let starts = ["escidoc:", "item_", "ou_"].into_iter().filter_map(|mark| identifier.rfind(mark));
    Some(&identifier[starts.filter(begins_part).max()?..])
}

//! Which namespaces there are, and which elements begin a record.

use foldhash::HashMap;

/// What a namespace is for, whatever its version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    None,
    Item,
    Unit,
    MdRecords,
    Components,
    /// Lists and search responses, which may be empty.
    List,
    /// A metadata profile, which the mapping may or may not know.
    Profile,
    Foxml,
    Oai,
    Soap,
    SrwDiagnostic,
    Xlink,
    Xml,
    Xsi,
    Rdf,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Namespace {
    pub family: Family,
    /// Its number in the mapping. All spellings of one namespace have the same.
    pub number: Option<u32>,
}

/// What an element that stands outside any record is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ElementRole {
    /// An item, container, unit or Fedora object.
    Envelope,
    /// An OAI-PMH record: a header, and usually an envelope.
    OaiRecord,
    /// A part that stands without its envelope: an `md-record`, a component or a profile's element.
    Standalone,
    /// An envelope's first child, whose parent's start tag must be lost.
    HeadlessEnvelope,
    /// A server's error message.
    ServerError,
}

/// The namespaces and record elements that the mapping knows.
#[derive(Default)]
pub(crate) struct Names {
    numbers: HashMap<String, u32>,
    records: Vec<(u32, String)>,
}

/// Records write a namespace with or without its last `/` or `#`.
fn trimmed(uri: &str) -> &str {
    uri.trim_end_matches(['/', '#'])
}

impl Names {
    pub fn number(&mut self, uri: &str) -> u32 {
        let next = self.numbers.len() as u32;
        *self.numbers.entry(trimmed(uri).to_owned()).or_insert(next)
    }

    /// Gives the number that the namespace now has in both spellings.
    pub fn add_spelling(&mut self, uri: &str, spelling: &str) -> u32 {
        let number = self.number(uri);
        self.numbers.insert(trimmed(spelling).to_owned(), number);
        number
    }

    pub fn add_record(&mut self, namespace: u32, local: &str) {
        self.records.push((namespace, local.to_owned()));
    }

    pub fn namespace(&self, uri: &str) -> Namespace {
        let uri = trimmed(uri);
        Namespace { family: family(uri), number: self.numbers.get(uri).copied() }
    }

    /// `None` for an element that only wraps records.
    pub fn role(&self, namespace: Namespace, local: &str) -> Option<ElementRole> {
        match (namespace.family, local) {
            (Family::Item, "item" | "container")
            | (Family::Unit, "organizational-unit")
            | (Family::Foxml, "digitalObject") => Some(ElementRole::Envelope),
            (Family::Item | Family::Unit, "properties") => Some(ElementRole::HeadlessEnvelope),
            (Family::Oai, "record") => Some(ElementRole::OaiRecord),
            (Family::Oai, "error") | (Family::Soap, "Fault") | (Family::SrwDiagnostic, "diagnostic") => {
                Some(ElementRole::ServerError)
            }
            (Family::MdRecords, "md-records" | "md-record") | (Family::Components, "component") => {
                Some(ElementRole::Standalone)
            }
            // The persons inside a record of an unknown profile are not records.
            (Family::Profile, _) if namespace.number.is_none() => Some(ElementRole::Standalone),
            _ => {
                let is_record = |(number, name): &(u32, String)| Some(*number) == namespace.number && name == local;
                self.records.iter().any(is_record).then_some(ElementRole::Standalone)
            }
        }
    }
}

/// The family of one of eSciDoc's schemas, such as `item/0.10`.
fn schema_family(schema: &str) -> Family {
    match schema.split('/').next().unwrap_or_default() {
        name if name.ends_with("list") || schema.ends_with("list") => Family::List,
        "item" | "container" => Family::Item,
        "organizationalunit" | "organizational-unit" => Family::Unit,
        "metadatarecords" => Family::MdRecords,
        "components" => Family::Components,
        _ if schema.ends_with("md-records") => Family::MdRecords,
        _ => Family::Other,
    }
}

fn family(uri: &str) -> Family {
    const SCHEMA_ROOTS: [&str; 2] = ["http://www.escidoc.de/schemas/", "http://www.escidoc.org/schemas/"];
    if let Some(schema) = SCHEMA_ROOTS.iter().find_map(|root| uri.strip_prefix(root)) {
        return schema_family(schema);
    }
    match uri {
        "" => Family::None,
        "http://www.w3.org/1999/xlink" => Family::Xlink,
        "http://www.w3.org/XML/1998/namespace" => Family::Xml,
        "http://www.w3.org/2001/XMLSchema-instance" => Family::Xsi,
        "http://www.w3.org/1999/02/22-rdf-syntax-ns" => Family::Rdf,
        "info:fedora/fedora-system:def/foxml" => Family::Foxml,
        "http://www.openarchives.org/OAI/2.0" => Family::Oai,
        "http://schemas.xmlsoap.org/soap/envelope" | "http://www.w3.org/2003/05/soap-envelope" => Family::Soap,
        "http://www.loc.gov/zing/srw" | "http://docs.oasis-open.org/ns/search-ws/sruResponse" => Family::List,
        "http://www.loc.gov/zing/srw/diagnostic" | "http://docs.oasis-open.org/ns/search-ws/diagnostic" => {
            Family::SrwDiagnostic
        }
        _ if uri.starts_with("http://purl.org/escidoc/metadata/profiles/")
            || uri.starts_with("http://escidoc.mpg.de/metadataprofile/") =>
        {
            Family::Profile
        }
        _ => Family::Other,
    }
}

//! Classifies XML namespaces, and recognises the elements that begin a record.

use foldhash::HashMap;

/// A group of namespaces with the same purpose, such as all versions of eSciDoc's item schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NamespaceFamily {
    /// No namespace.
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

/// A namespace URI after classification.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Namespace {
    pub family: NamespaceFamily,
    /// The number that the mapping has registered it under, if any. All spellings of a namespace have the same
    /// number.
    pub number: Option<u32>,
}

/// What an element means to the splitter when it occurs outside any record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ElementRole {
    /// An item, container, unit or Fedora object.
    Envelope,
    /// An OAI-PMH record: a header, and usually an envelope.
    OaiRecord,
    /// A part of a record without an envelope: an `md-record`, a component or the root element of a profile.
    Standalone,
    /// The first child of an envelope. Outside a record, it means that the envelope's start tag is missing.
    HeadlessEnvelope,
    /// A server's error message.
    ServerError,
}

/// A registry of the namespaces and record root elements that the mapping knows.
#[derive(Default)]
pub(crate) struct NamespaceRegistry {
    numbers: HashMap<String, u32>,
    /// The namespace number and local name of each element that is the root of a record.
    records: Vec<(u32, String)>,
}

/// Removes a final `/` or `#`, because records write namespaces both with and without it.
fn trimmed(uri: &str) -> &str {
    uri.trim_end_matches(['/', '#'])
}

impl NamespaceRegistry {
    /// Returns the number of a namespace, and registers the namespace if it is new.
    pub fn number(&mut self, uri: &str) -> u32 {
        let next = self.numbers.len() as u32;
        *self.numbers.entry(trimmed(uri).to_owned()).or_insert(next)
    }

    /// Registers `spelling` as an alias of the namespace `uri`, and returns their common number.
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

    /// The role of an element, or `None` if it can only be a wrapper around records.
    pub fn role(&self, namespace: Namespace, local: &str) -> Option<ElementRole> {
        match (namespace.family, local) {
            (NamespaceFamily::Item, "item" | "container")
            | (NamespaceFamily::Unit, "organizational-unit")
            | (NamespaceFamily::Foxml, "digitalObject") => Some(ElementRole::Envelope),
            (NamespaceFamily::Item | NamespaceFamily::Unit, "properties") => Some(ElementRole::HeadlessEnvelope),
            (NamespaceFamily::Oai, "record") => Some(ElementRole::OaiRecord),
            (NamespaceFamily::Oai, "error")
            | (NamespaceFamily::Soap, "Fault")
            | (NamespaceFamily::SrwDiagnostic, "diagnostic") => Some(ElementRole::ServerError),
            (NamespaceFamily::MdRecords, "md-records" | "md-record") | (NamespaceFamily::Components, "component") => {
                Some(ElementRole::Standalone)
            }
            // An element of an unknown profile is a record itself. Otherwise the persons in it would be taken for
            // records.
            (NamespaceFamily::Profile, _) if namespace.number.is_none() => Some(ElementRole::Standalone),
            _ => {
                let is_record = |(number, name): &(u32, String)| Some(*number) == namespace.number && name == local;
                self.records.iter().any(is_record).then_some(ElementRole::Standalone)
            }
        }
    }
}

/// The family of one of eSciDoc's schemas, such as `item/0.10`.
fn schema_family(schema: &str) -> NamespaceFamily {
    match schema.split('/').next().unwrap_or_default() {
        name if name.ends_with("list") || schema.ends_with("list") => NamespaceFamily::List,
        "item" | "container" => NamespaceFamily::Item,
        "organizationalunit" | "organizational-unit" => NamespaceFamily::Unit,
        "metadatarecords" => NamespaceFamily::MdRecords,
        "components" => NamespaceFamily::Components,
        _ if schema.ends_with("md-records") => NamespaceFamily::MdRecords,
        _ => NamespaceFamily::Other,
    }
}

fn family(uri: &str) -> NamespaceFamily {
    const SCHEMA_ROOTS: [&str; 2] = ["http://www.escidoc.de/schemas/", "http://www.escidoc.org/schemas/"];
    if let Some(schema) = SCHEMA_ROOTS.iter().find_map(|root| uri.strip_prefix(root)) {
        return schema_family(schema);
    }
    match uri {
        "" => NamespaceFamily::None,
        "http://www.w3.org/1999/xlink" => NamespaceFamily::Xlink,
        "http://www.w3.org/XML/1998/namespace" => NamespaceFamily::Xml,
        "http://www.w3.org/2001/XMLSchema-instance" => NamespaceFamily::Xsi,
        "http://www.w3.org/1999/02/22-rdf-syntax-ns" => NamespaceFamily::Rdf,
        "info:fedora/fedora-system:def/foxml" => NamespaceFamily::Foxml,
        "http://www.openarchives.org/OAI/2.0" => NamespaceFamily::Oai,
        "http://schemas.xmlsoap.org/soap/envelope" | "http://www.w3.org/2003/05/soap-envelope" => NamespaceFamily::Soap,
        "http://www.loc.gov/zing/srw" | "http://docs.oasis-open.org/ns/search-ws/sruResponse" => NamespaceFamily::List,
        "http://www.loc.gov/zing/srw/diagnostic" | "http://docs.oasis-open.org/ns/search-ws/diagnostic" => {
            NamespaceFamily::SrwDiagnostic
        }
        _ if uri.starts_with("http://purl.org/escidoc/metadata/profiles/")
            || uri.starts_with("http://escidoc.mpg.de/metadataprofile/") =>
        {
            NamespaceFamily::Profile
        }
        _ => NamespaceFamily::Other,
    }
}

//! Builds invented records, and converts them through the library.

use super::harness::{Graph, lines};
use escidoc_rdf::{Finding, Format, Input, Pipeline, Settings, Summary};
use flate2::{Compression, write::GzEncoder};
use serde_json::{Value, json};
use std::io::Write;
use std::sync::LazyLock;

pub const NAMESPACES: &str = r#"xmlns:i="http://www.escidoc.de/schemas/item/0.10" xmlns:ou="http://www.escidoc.de/schemas/organizationalunit/0.8" xmlns:md="http://www.escidoc.de/schemas/metadatarecords/0.5" xmlns:prop="http://escidoc.de/core/01/properties/" xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:dcterms="http://purl.org/dc/terms/" xmlns:e="http://purl.org/escidoc/metadata/terms/0.1/" xmlns:p="http://purl.org/escidoc/metadata/profiles/0.1/publication" xmlns:kml="http://www.opengis.net/kml/2.2" xmlns:ags="http://purl.org/agmes/1.1/""#;
pub const CREATOR: &str =
    r#"<e:creator role="author"><p:person><e:family-name>Doe</e:family-name></p:person></e:creator>"#;

/// The records in a wrapper that declares their prefixes. The first begins on line 2.
pub fn list(records: &str) -> String {
    format!("<records {NAMESPACES}>\n{records}</records>\n")
}

/// A valid item on one line, with further fields.
pub fn item(id: u32, title: &str, fields: &str) -> String {
    format!(
        "<i:item objid=\"escidoc:{id}\"><i:properties><prop:public-status>released</prop:public-status></i:properties>\
         <md:md-records><md:md-record name=\"escidoc\"><p:publication type=\"article\">{CREATOR}<dc:title>{title}</dc:title>\
         {fields}</p:publication></md:md-record></md:md-records></i:item>\n"
    )
}

pub fn items(ids: impl IntoIterator<Item = u32>) -> String {
    ids.into_iter().map(|id| item(id, &format!("Work {id}"), "")).collect()
}

pub fn json_item(id: u32, version: u32, title: &str) -> Value {
    json!({
        "objectId": format!("item_{id}"), "versionNumber": version, "publicState": "RELEASED", "versionState": "RELEASED",
        "metadata": {"genre": "ARTICLE", "title": title, "creators": [{"role": "AUTHOR", "person": {"familyName": "Doe"}}]},
    })
}

pub fn withdrawn(id: u32, version: u32) -> Value {
    with(json_item(id, version, "Gone"), "publicState", "WITHDRAWN")
}

pub fn json_unit(id: u32, parent: Option<u32>) -> Value {
    json!({
        "objectId": format!("ou_{id}"), "parentAffiliation": parent.map(|id| json!({"objectId": format!("ou_{id}")})),
        "metadata": {"name": format!("Unit {id}"), "city": "Kiel", "countryCode": "DE", "startDate": "2001"},
    })
}

/// The value with one more member, at a path such as `metadata/title`.
pub fn with(mut value: Value, path: &str, member: impl Into<Value>) -> Value {
    *path.split('/').fold(&mut value, |value, key| &mut value[key]) = member.into();
    value
}

pub fn json_lines<'a>(records: impl IntoIterator<Item = &'a Value>) -> String {
    records.into_iter().map(|record| format!("{record}\n")).collect()
}

/// An OAI-PMH reply with this content.
pub fn oai(content: &str) -> String {
    format!(
        "<OAI-PMH xmlns='http://www.openarchives.org/OAI/2.0/'><responseDate>2026-01-01T00:00:00Z</responseDate>{content}</OAI-PMH>"
    )
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// What the library made of an input.
pub struct Converted {
    pub graph: Graph,
    pub findings: Vec<Finding>,
    pub summary: Summary,
}

pub static PIPELINE: LazyLock<Pipeline> = LazyLock::new(|| Pipeline::new(Settings::new().with_jobs(1)).unwrap());

pub fn convert(bytes: impl AsRef<[u8]>) -> Converted {
    let (mut out, mut findings) = (Vec::new(), Vec::new());
    let summary =
        PIPELINE.convert(&[Input::bytes("in", bytes.as_ref())], Format::NTriples, &mut out, &mut findings).unwrap();
    let Summary { read, written, held_back, withdrawn, repeated, conflicting, invalid, unreadable, .. } = summary;
    assert_eq!(read, written + held_back + withdrawn + repeated + conflicting + invalid + unreadable);
    Converted { graph: lines(std::str::from_utf8(&out).unwrap()), findings, summary }
}

impl Converted {
    pub fn codes(&self) -> Vec<&str> {
        self.findings.iter().map(|finding| finding.code.as_str()).collect()
    }

    pub fn places(&self) -> Vec<(&str, u64)> {
        self.findings.iter().map(|finding| (finding.code.as_str(), finding.line)).collect()
    }

    pub fn objects(&self, property: &str) -> Vec<String> {
        objects(self.graph.iter().map(String::as_str), property)
    }
}

/// The objects of the properties whose IRIs end so, with the namespaces of XSD and eSciDoc shortened.
pub fn objects<'a>(triples: impl Iterator<Item = &'a str>, property: &str) -> Vec<String> {
    let object = |line: &str| {
        let (predicate, object) = line.split_once("> ")?.1.split_once("> ")?;
        let object = object.strip_suffix(" .")?.replace("http://www.w3.org/2001/XMLSchema#", "xsd:");
        predicate.ends_with(property).then(|| object.replace("http://purl.org/escidoc/metadata/terms/0.1/", "e:"))
    };
    triples.filter_map(object).collect()
}

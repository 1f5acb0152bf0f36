//! Parses the JSON of an item or unit into the same tree that its XML form would produce.
//!
//! A table maps each key of PubMan's JSON to the equivalent XML element or attribute. Element names in this file are
//! XML qualified names, with the prefixes of [`NAMESPACES`].

use super::object::{JsonObject, is_null, is_scalar, scalar};
use crate::findings::{Code, ReadError};
use crate::graph::prefixes::ETERMS;
use crate::input::limits::{self, MAX_DEPTH};
use crate::record::{NamespaceHandle, NamespaceRegistry, Tree};
use crate::text::shortened;
use serde::Deserialize;
use serde_json::value::RawValue;

/// The namespace prefixes that this file uses.
const NAMESPACES: [(&str, &str); 9] = [
    ("", ""),
    ("e", ETERMS),
    ("d", "http://purl.org/dc/elements/1.1/"),
    ("t", "http://purl.org/dc/terms/"),
    ("k", "http://www.opengis.net/kml/2.2"),
    ("item", "http://www.escidoc.de/schemas/item/0.10"),
    ("unit", "http://www.escidoc.de/schemas/organizationalunit/0.8"),
    ("xml", "http://www.w3.org/XML/1998/namespace"),
    ("xlink", "http://www.w3.org/1999/xlink"),
];

/// Each JSON key of the envelope, with the name of its XML element.
const ITEM_PROPERTIES: [(&str, &str); 2] = [("publicState", "public-status"), ("objectPid", "pid")];
const VERSION_PROPERTIES: [(&str, &str); 4] =
    [("versionNumber", "number"), ("modificationDate", "date"), ("versionState", "status"), ("versionPid", "pid")];
const FILE_PROPERTIES: [(&str, &str); 6] = [
    ("visibility", "visibility"),
    ("name", "file-name"),
    ("pid", "pid"),
    ("mimeType", "mime-type"),
    ("checksum", "checksum"),
    ("checksumAlgorithm", "checksum-algorithm"),
];

/// The result of adding something to the tree.
type BuildResult = Result<(), ReadError>;

/// Parses one JSON record into `tree`.
pub fn parse(text: &str, names: &NamespaceRegistry, tree: &mut Tree) -> BuildResult {
    tree.mark_as_json();
    let handles = NAMESPACES.map(|(_, uri)| tree.namespace(uri, names.namespace(uri)));
    let mut builder = TreeBuilder { text, tree, handles };
    let mut source: &RawValue = builder.read(text)?;
    let mut record: JsonObject<'_> = builder.read(source.get())?;
    // A search hit wraps its record in `data`.
    if let Some(data) = record.get("data") {
        source = data;
        record = builder.read(data.get())?;
    }
    let id = record.text("objectId").unwrap_or_default();
    let metadata_has = |key| record.object("metadata").is_some_and(|metadata| metadata.has(key));
    if id.starts_with("item_") || record.has("publicState") || metadata_has("genre") || metadata_has("creators") {
        builder.item(source, &record)
    } else if id.starts_with("ou_") || record.has("publicStatus") || metadata_has("name") {
        builder.unit(source, &record)
    } else if metadata_has("title") {
        builder.item(source, &record)
    } else {
        let start = shortened(text, 200);
        let message = format!("The JSON object is no PubMan item or unit, and holds no record: {start}");
        Err(ReadError::new(0, Code::NoRecord, message))
    }
}

/// Builds a tree from JSON values.
///
/// Many methods have a parameter `at`. It is the JSON value whose offset the new element gets, for use in findings.
struct TreeBuilder<'a> {
    text: &'a str,
    tree: &'a mut Tree,
    handles: [NamespaceHandle; NAMESPACES.len()],
}

impl<'a> TreeBuilder<'a> {
    /// The offset of `slice`, which must be a subslice of the record's text.
    fn offset(&self, slice: &str) -> usize {
        slice.as_ptr().addr().saturating_sub(self.text.as_ptr().addr())
    }

    fn read<T: Deserialize<'a>>(&self, json: &'a str) -> Result<T, ReadError> {
        serde_json::from_str(json).map_err(|error| {
            let lines_before = json.split_inclusive('\n').take(error.line().saturating_sub(1));
            let line_start: usize = lines_before.map(str::len).sum();
            let offset = self.offset(json) + line_start + error.column().saturating_sub(1);
            // serde_json's line numbers are relative to the slice and would mislead, so they are removed.
            let message = error.to_string();
            let cause = shortened(message.rsplit_once(" at line ").map_or(&message, |(cause, _)| cause), 200);
            ReadError::new(offset, Code::MalformedJson, format!("The JSON of the record is not well formed: {cause}"))
        })
    }

    fn resolve<'n>(&self, name: &'n str) -> (NamespaceHandle, &'n str) {
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        let index = NAMESPACES.iter().position(|(known, _)| *known == prefix).unwrap_or(0);
        (self.handles[index], local)
    }

    fn element(&mut self, name: &str, at: &RawValue, fill: impl FnOnce(&mut Self) -> BuildResult) -> BuildResult {
        let offset = self.offset(at.get());
        let (namespace, local) = self.resolve(name);
        limits::check_tree_size(self.tree, offset)?;
        self.tree.open(namespace, local, offset);
        fill(self)?;
        self.tree.close();
        Ok(())
    }

    fn attribute(&mut self, name: &str, value: Option<String>) {
        if let Some(value) = value {
            let (namespace, local) = self.resolve(name);
            self.tree.attribute(namespace, local, &value);
        }
    }

    fn scalar_text(&mut self, value: &'a RawValue) -> BuildResult {
        if value.get().starts_with('"') {
            self.tree.text(&self.read::<String>(value.get())?);
        } else {
            self.tree.text(value.get());
        }
        Ok(())
    }

    /// Flattens a value and any nested arrays into a list, without the `null` values.
    fn entries(&self, value: Option<&'a RawValue>) -> Result<Vec<&'a RawValue>, ReadError> {
        let mut entries = Vec::new();
        if let Some(value) = value {
            self.collect_entries(value, 0, &mut entries)?;
        }
        Ok(entries)
    }

    fn collect_entries(&self, value: &'a RawValue, depth: usize, entries: &mut Vec<&'a RawValue>) -> BuildResult {
        if depth > MAX_DEPTH {
            return Err(limits::too_deep(self.offset(value.get())));
        }
        if value.get().starts_with('[') {
            for entry in self.read::<Vec<&RawValue>>(value.get())? {
                self.collect_entries(entry, depth + 1, entries)?;
            }
        } else if !is_null(value) {
            entries.push(value);
        }
        Ok(())
    }

    fn properties(&mut self, object: &JsonObject<'a>, names: &[(&str, &str)]) -> BuildResult {
        names.iter().try_for_each(|(key, name)| self.values(name, object.get(key), ObjectKind::Value))
    }

    /// Adds a reference element for each entry, which is an id or an object with an id.
    fn references(&mut self, name: &str, value: Option<&'a RawValue>) -> BuildResult {
        for entry in self.entries(value)? {
            let object = self.read::<JsonObject<'_>>(entry.get()).unwrap_or_default();
            self.element(name, entry, |this| {
                this.attribute("objid", scalar(entry).or_else(|| object.text("objectId")));
                this.attribute("xlink:title", object.text("name"));
                Ok(())
            })?;
        }
        Ok(())
    }

    fn item(&mut self, at: &RawValue, item: &JsonObject<'a>) -> BuildResult {
        let modified = item.text("lastModificationDate").or_else(|| item.text("modificationDate"));
        self.element("item:item", at, |this| {
            this.attribute("objid", item.text("objectId"));
            this.attribute("last-modification-date", modified);
            this.element("properties", at, |this| {
                this.properties(item, &ITEM_PROPERTIES)?;
                this.references("context", item.get("context"))?;
                this.local_tags(item.get("localTags"))?;
                this.element("version", at, |this| this.properties(item, &VERSION_PROPERTIES))
            })?;
            this.metadata("e:publication", item, ObjectKind::Publication)?;
            let files = this.entries(item.get("files"))?;
            this.element("components", at, |this| files.into_iter().try_for_each(|file| this.component(file)))
        })
    }

    /// A tag that is no text is ignored, since tags are not published by default.
    fn local_tags(&mut self, tags: Option<&'a RawValue>) -> BuildResult {
        let Some(at) = tags else { return Ok(()) };
        let tags = self.entries(tags).unwrap_or_default().into_iter().filter_map(|tag| Some((tag, scalar(tag)?)));
        self.element("content-model-specific", at, |this| {
            this.element("local-tags", at, |this| {
                for (at, text) in tags {
                    this.element("local-tag", at, |this| {
                        this.tree.text(&text);
                        Ok(())
                    })?;
                }
                Ok(())
            })
        })
    }

    fn component(&mut self, at: &'a RawValue) -> BuildResult {
        let file: JsonObject<'_> = self.read(at.get())?;
        let metadata = self.file_metadata(&file)?;
        self.element("component", at, |this| {
            this.attribute("objid", file.text("objectId"));
            this.element("properties", at, |this| this.properties(&file, &FILE_PROPERTIES))?;
            this.element("content", file.get("content").unwrap_or(at), |this| {
                this.attribute("xlink:href", file.text("content"));
                this.attribute("storage", file.text("storage"));
                Ok(())
            })?;
            this.md_record("e:file", file.get("metadata").unwrap_or(at), &metadata, ObjectKind::File)
        })
    }

    /// Returns a file's metadata. A size on the file itself overrides the size in the metadata.
    fn file_metadata(&self, file: &JsonObject<'a>) -> Result<JsonObject<'a>, ReadError> {
        let mut metadata = match file.get("metadata") {
            Some(metadata) => self.read(metadata.get())?,
            None => JsonObject::default(),
        };
        // PubMan writes 0 for a size that it does not know.
        let size = [file.get("size"), metadata.get("size")].into_iter().flatten().find(|size| size.get() != "0");
        metadata.members.retain(|(key, _)| key != "size");
        metadata.members.extend(size.map(|size| ("size".to_owned(), size)));
        Ok(metadata)
    }

    fn unit(&mut self, at: &RawValue, unit: &JsonObject<'a>) -> BuildResult {
        self.element("unit:organizational-unit", at, |this| {
            this.attribute("objid", unit.text("objectId"));
            this.attribute("last-modification-date", unit.text("lastModificationDate"));
            this.element("properties", at, |this| {
                this.properties(unit, &[("publicStatus", "public-status")])?;
                this.references("parent", unit.get("parentAffiliation"))?;
                this.references("predecessor", unit.get("predecessorAffiliations"))
            })?;
            this.metadata("e:organizational-unit", unit, ObjectKind::Unit)
        })
    }

    fn metadata(&mut self, name: &str, record: &JsonObject<'a>, kind: ObjectKind) -> BuildResult {
        let Some(metadata) = record.get("metadata") else { return Ok(()) };
        self.md_record(name, metadata, &self.read(metadata.get())?, kind)
    }

    fn md_record(&mut self, name: &str, at: &RawValue, metadata: &JsonObject<'a>, kind: ObjectKind) -> BuildResult {
        self.element("md-records", at, |this| {
            this.element("md-record", at, |this| this.element(name, at, |this| this.members(metadata, kind)))
        })
    }

    fn members(&mut self, object: &JsonObject<'a>, kind: ObjectKind) -> BuildResult {
        // The tree requires an element's attributes to be added before its first child.
        for (key, value) in &object.members {
            if let KeyMapping::Attribute(name) = map_key(kind, key) {
                self.attribute(name, scalar(value));
            }
        }
        for (key, value) in &object.members {
            match map_key(kind, key) {
                KeyMapping::Element(name, content) => self.values(name, Some(value), content)?,
                KeyMapping::Attribute(_) if is_scalar(value) => {}
                KeyMapping::Redundant => {}
                KeyMapping::Attribute(_) | KeyMapping::SameName => {
                    self.values(&format!("e:{key}"), Some(value), ObjectKind::Plain)?;
                }
            }
        }
        Ok(())
    }

    /// Adds one element for the value, or one for each entry if the value is an array.
    fn values(&mut self, name: &str, value: Option<&'a RawValue>, content: ObjectKind) -> BuildResult {
        for entry in self.entries(value)? {
            self.element(name, entry, |this| match content {
                _ if is_scalar(entry) => this.scalar_text(entry),
                ObjectKind::Value => this.qualified_value(this.read(entry.get())?),
                ObjectKind::Coordinates => this.coordinates(this.read(entry.get())?),
                _ => this.members(&this.read(entry.get())?, content),
            })?;
        }
        Ok(())
    }

    /// Text with a type or a language, such as `{"value": "Text", "language": "eng"}`.
    fn qualified_value(&mut self, mut object: JsonObject<'a>) -> BuildResult {
        // PubMan may write the type under both keys.
        let types = [object.take_scalar(&["type"]), object.take_scalar(&["typeString"])];
        self.attribute("type", types.into_iter().flatten().find_map(scalar));
        self.attribute("xml:lang", object.take_scalar(&["language"]).and_then(scalar));
        if let Some(value) = object.take_scalar(&["value", "id"]) {
            self.scalar_text(value)?;
        }
        self.other_keys(&object)
    }

    fn coordinates(&mut self, mut object: JsonObject<'a>) -> BuildResult {
        let axes = ["latitude", "longitude", "altitude"].map(|axis| object.take_scalar(&[axis]).and_then(scalar));
        let numbers = axes.map(|number| number.map(without_exponent).unwrap_or_default());
        // JSON names the axes, so the order of the literal is not in doubt.
        self.attribute("order", Some("lat-lon".to_owned()));
        self.tree.text(numbers.join(",").trim_end_matches(','));
        self.other_keys(&object)
    }

    /// Adds an object's remaining keys as elements of the same name. The mapping keeps and reports them.
    fn other_keys(&mut self, object: &JsonObject<'a>) -> BuildResult {
        for (key, value) in &object.members {
            self.values(&format!("e:{key}"), Some(value), ObjectKind::Plain)?;
        }
        Ok(())
    }
}

fn without_exponent(number: String) -> String {
    match number.parse::<f64>() {
        Ok(value) if number.contains(['e', 'E']) => value.to_string(),
        _ => number,
    }
}

/// The kind of a JSON object, which determines what its keys mean.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ObjectKind {
    Publication,
    Creator,
    Person,
    Organization,
    Source,
    Event,
    LegalCase,
    Project,
    File,
    Unit,
    /// Text with a type or a language.
    Value,
    Coordinates,
    /// An object whose keys all have the same meaning in every context.
    Plain,
}

/// What a JSON key becomes in the tree.
pub(super) enum KeyMapping {
    /// An element with this prefixed name. If the value is an object, it is of the given kind.
    Element(&'static str, ObjectKind),
    /// An attribute with this name on the parent element.
    Attribute(&'static str),
    /// Nothing, because the key repeats what other keys say.
    Redundant,
    /// An element named after the key. This applies to `volume`, `degree` and `place`, and to all unknown keys.
    SameName,
}

pub(super) fn map_key(kind: ObjectKind, key: &str) -> KeyMapping {
    use ObjectKind::*;
    let (name, content) = match (kind, key) {
        (Publication | Source, "genre") => return KeyMapping::Attribute("type"),
        (Creator, "role") => return KeyMapping::Attribute("role"),
        (Creator, "type") => return KeyMapping::Redundant,
        (Creator, "person") => ("e:person", Person),
        (Creator, "organization") | (Person, "organizations") => ("e:organization", Organization),
        (Person, "completeName") => ("e:complete-name", Value),
        (Person, "familyName") => ("e:family-name", Value),
        (Person, "givenName") => ("e:given-name", Value),
        (Person, "alternativeNames") => ("e:alternative-name", Value),
        (Person, "titles") => ("e:person-title", Value),
        (Person, "pseudonyms") => ("e:pseudonym", Value),
        (Organization, "identifierPath") => ("e:identifier-path", Value),
        (LegalCase, "courtName") => ("e:court", Value),
        (LegalCase, "datePublished") => ("t:issued", Value),
        (Project, "grantIdentifier") => ("d:identifier", Value),
        (File, "contentCategory") => ("e:content-category", Value),
        (File, "formats") => ("d:format", Value),
        (File, "size") => ("t:extent", Value),
        (File, "embargoUntil") => ("t:available", Value),
        (File, "copyrightDate") => ("t:dateCopyrighted", Value),
        (File, "rights") => ("d:rights", Value),
        (File, "license") => ("t:license", Value),
        (Unit, "type") => ("e:organization-type", Value),
        (Unit, "countryCode") => ("e:country", Value),
        (Unit, "coordinates") => ("k:coordinates", Coordinates),
        (Event, "invitationStatus") => ("e:invitation-status", Value),
        (_, "title" | "name") => ("d:title", Value),
        (_, "alternativeTitles" | "alternativeNames") => ("t:alternative", Value),
        (_, "identifier" | "identifiers") => ("d:identifier", Value),
        (_, "description" | "descriptions") => ("d:description", Value),
        (_, "creators") => ("e:creator", Creator),
        (_, "languages") => ("d:language", Value),
        (_, "dateCreated") => ("t:created", Value),
        (_, "dateModified") => ("t:modified", Value),
        (_, "dateSubmitted") => ("t:dateSubmitted", Value),
        (_, "dateAccepted") => ("t:dateAccepted", Value),
        (_, "datePublishedOnline") => ("e:published-online", Value),
        (_, "datePublishedInPrint") => ("t:issued", Value),
        (_, "reviewMethod") => ("e:review-method", Value),
        (_, "abstracts") => ("t:abstract", Value),
        (_, "subjects") => ("d:subject", Value),
        (_, "freeKeywords") => ("t:subject", Value),
        (_, "tableOfContents") => ("t:tableOfContents", Value),
        (_, "totalNumberOfPages") => ("e:total-number-of-pages", Value),
        (_, "startPage") => ("e:start-page", Value),
        (_, "endPage") => ("e:end-page", Value),
        (_, "sequenceNumber") => ("e:sequence-number", Value),
        (_, "startDate") => ("e:start-date", Value),
        (_, "endDate") => ("e:end-date", Value),
        (_, "publisher") => ("d:publisher", Value),
        (_, "publishingInfo") => ("e:publishing-info", Plain),
        (_, "sources") => ("e:source", Source),
        (_, "event") => ("e:event", Event),
        (_, "legalCase") => ("e:legal-case", LegalCase),
        (_, "projectInfo") => ("e:project-info", Project),
        (_, "fundingInfo") => ("e:funding-info", Plain),
        (_, "fundingOrganization") => ("e:funding-organization", Plain),
        (_, "fundingProgram") => ("e:funding-program", Plain),
        _ => return KeyMapping::SameName,
    };
    KeyMapping::Element(name, content)
}

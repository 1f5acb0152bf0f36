//! Builds the tree of an item or unit from its JSON.

use super::keys::{Entry, Meaning, meaning};
use super::{Object, scalar};
use crate::finding::shortened;
use crate::graph::prefixes::ETERMS;
use crate::input::Fault;
use crate::record::{Names, Tree};
use serde::Deserialize;
use serde_json::value::RawValue;

/// The prefixes of the names here and in `keys`.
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

pub(in crate::input) fn parse(text: &str, names: &Names, tree: &mut Tree) -> Result<(), Fault> {
    let handles = NAMESPACES.map(|(_, uri)| tree.namespace(uri, names.namespace(uri)));
    let mut builder = Builder { text, tree, handles };
    let mut source: &RawValue = builder.read(text)?;
    let mut record: Object<'_> = builder.read(source.get())?;
    if let Some(data) = record.get("data") {
        (source, record) = (data, builder.read(data.get())?);
    }
    let id = record.text("objectId").unwrap_or_default();
    let has = |key| record.get(key).is_some();
    let metadata_has = |key| record.object("metadata").is_some_and(|metadata| metadata.get(key).is_some());
    if id.starts_with("item_") || has("publicState") || metadata_has("genre") || metadata_has("creators") {
        builder.item(source, &record)
    } else if id.starts_with("ou_") || has("publicStatus") || metadata_has("name") {
        builder.unit(source, &record)
    } else if metadata_has("title") {
        builder.item(source, &record)
    } else {
        let message =
            format!("The JSON object is no PubMan item or unit, and holds no record: {}", shortened(text, 200));
        Err(Fault::new(0, "no-record", message))
    }
}

struct Builder<'a> {
    text: &'a str,
    tree: &'a mut Tree,
    handles: [u32; NAMESPACES.len()],
}

impl<'a> Builder<'a> {
    fn offset(&self, slice: &str) -> usize {
        slice.as_ptr().addr().saturating_sub(self.text.as_ptr().addr())
    }

    fn read<T: Deserialize<'a>>(&self, json: &'a str) -> Result<T, Fault> {
        serde_json::from_str(json).map_err(|error| {
            let lines: usize = json.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            let message = error.to_string();
            let cause = shortened(message.rsplit_once(" at line ").map_or(&message, |(cause, _)| cause), 200);
            let offset = self.offset(json) + lines + error.column().saturating_sub(1);
            Fault::new(offset, "malformed-json", format!("The JSON of the record is not well formed: {cause}"))
        })
    }

    fn split<'n>(&self, name: &'n str) -> (u32, &'n str) {
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        (self.handles[NAMESPACES.iter().position(|(known, _)| *known == prefix).unwrap_or(0)], local)
    }

    fn open(&mut self, name: &str, at: &RawValue) -> Result<(), Fault> {
        let (offset, (namespace, local)) = (self.offset(at.get()), self.split(name));
        Fault::unless_room(self.tree, offset)?;
        self.tree.open(namespace, local, offset);
        Ok(())
    }

    fn inside(
        &mut self,
        name: &str,
        at: &RawValue,
        fill: impl FnOnce(&mut Self) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.open(name, at)?;
        fill(self)?;
        self.tree.close();
        Ok(())
    }

    fn attribute(&mut self, name: &str, value: Option<String>) {
        if let Some(value) = value {
            let (namespace, local) = self.split(name);
            self.tree.attribute(namespace, local, &value);
        }
    }

    /// A value as a list of the values in it that are not null.
    fn entries(&self, value: Option<&'a RawValue>) -> Result<Vec<&'a RawValue>, Fault> {
        let mut entries = match value {
            Some(list) if list.get().starts_with('[') => self.read(list.get())?,
            _ => Vec::from_iter(value),
        };
        entries.retain(|entry| entry.get() != "null");
        Ok(entries)
    }

    fn properties(&mut self, object: &Object<'a>, names: &[(&str, &str)]) -> Result<(), Fault> {
        names.iter().try_for_each(|(key, name)| self.elements(name, object.get(key), Entry::Value))
    }

    fn references(&mut self, name: &str, value: Option<&'a RawValue>) -> Result<(), Fault> {
        for entry in self.entries(value)? {
            self.open(name, entry)?;
            self.attribute(
                "objid",
                scalar(entry).or_else(|| self.read::<Object<'_>>(entry.get()).ok()?.text("objectId")),
            );
            self.tree.close();
        }
        Ok(())
    }

    fn item(&mut self, at: &RawValue, item: &Object<'a>) -> Result<(), Fault> {
        self.inside("item:item", at, |this| {
            this.attribute("objid", item.text("objectId"));
            this.attribute(
                "last-modification-date",
                item.text("lastModificationDate").or(item.text("modificationDate")),
            );
            this.inside("properties", at, |this| {
                this.properties(item, &[("publicState", "public-status"), ("objectPid", "pid")])?;
                this.references("context", item.get("context"))?;
                let version = [
                    ("versionNumber", "number"),
                    ("modificationDate", "date"),
                    ("versionState", "status"),
                    ("versionPid", "pid"),
                ];
                this.inside("version", at, |this| this.properties(item, &version))
            })?;
            this.metadata("e:publication", item, Entry::Publication)?;
            this.inside("components", at, |this| {
                this.entries(item.get("files"))?.into_iter().try_for_each(|file| this.component(file))
            })
        })
    }

    fn component(&mut self, at: &'a RawValue) -> Result<(), Fault> {
        const PROPERTIES: [(&str, &str); 6] = [
            ("visibility", "visibility"),
            ("name", "file-name"),
            ("pid", "pid"),
            ("mimeType", "mime-type"),
            ("checksum", "checksum"),
            ("checksumAlgorithm", "checksum-algorithm"),
        ];
        let file: Object<'_> = self.read(at.get())?;
        let source = file.get("metadata");
        let mut metadata = source.map_or(Ok(Object(Vec::new())), |metadata| self.read(metadata.get()))?;
        // PubMan writes 0 for a size that it does not know.
        let size =
            [&file, &metadata].into_iter().filter_map(|object| object.get("size")).find(|size| size.get() != "0");
        metadata.0.retain(|(key, _)| key != "size");
        metadata.0.extend(size.map(|size| ("size".to_owned(), size)));
        self.inside("component", at, |this| {
            this.attribute("objid", file.text("objectId"));
            this.inside("properties", at, |this| this.properties(&file, &PROPERTIES))?;
            this.open("content", file.get("content").unwrap_or(at))?;
            this.attribute("xlink:href", file.text("content"));
            this.tree.close();
            this.md_record(at, |this| {
                this.inside("e:file", source.unwrap_or(at), |this| this.members(&metadata, Entry::File))
            })
        })
    }

    fn unit(&mut self, at: &RawValue, unit: &Object<'a>) -> Result<(), Fault> {
        self.inside("unit:organizational-unit", at, |this| {
            this.attribute("objid", unit.text("objectId"));
            this.attribute("last-modification-date", unit.text("lastModificationDate"));
            this.inside("properties", at, |this| {
                this.properties(unit, &[("publicStatus", "public-status")])?;
                this.references("parent", unit.get("parentAffiliation"))?;
                this.references("predecessor", unit.get("predecessorAffiliations"))
            })?;
            this.metadata("e:organizational-unit", unit, Entry::Unit)
        })
    }

    fn metadata(&mut self, name: &str, record: &Object<'a>, entry: Entry) -> Result<(), Fault> {
        let Some(metadata) = record.get("metadata") else { return Ok(()) };
        let members = self.read(metadata.get())?;
        self.md_record(metadata, |this| this.inside(name, metadata, |this| this.members(&members, entry)))
    }

    fn md_record(&mut self, at: &RawValue, fill: impl FnOnce(&mut Self) -> Result<(), Fault>) -> Result<(), Fault> {
        self.inside("md-records", at, |this| this.inside("md-record", at, fill))
    }

    fn members(&mut self, object: &Object<'a>, entry: Entry) -> Result<(), Fault> {
        for (key, value) in &object.0 {
            if let Meaning::Attribute(name) = meaning(entry, key) {
                self.attribute(name, scalar(value));
            }
        }
        for (key, value) in &object.0 {
            match meaning(entry, key) {
                Meaning::Element(name, holds) => self.elements(name, Some(value), holds)?,
                Meaning::Unknown => self.elements(&format!("e:{key}"), Some(value), Entry::Plain)?,
                Meaning::Attribute(_) | Meaning::Redundant => {}
            }
        }
        Ok(())
    }

    /// One element for the value, or for each value of a list.
    fn elements(&mut self, name: &str, value: Option<&'a RawValue>, holds: Entry) -> Result<(), Fault> {
        for entry in self.entries(value)? {
            self.open(name, entry)?;
            match entry.get().as_bytes().first() {
                Some(b'{') => self.object(self.read(entry.get())?, holds)?,
                Some(b'[') => self.elements(name, Some(entry), holds)?,
                Some(b'"') => self.tree.text(&self.read::<String>(entry.get())?),
                _ => self.tree.text(entry.get()),
            }
            self.tree.close();
        }
        Ok(())
    }

    fn object(&mut self, object: Object<'a>, holds: Entry) -> Result<(), Fault> {
        let is_part = |(key, value): &(String, &RawValue)| {
            matches!(&**key, "value" | "id" | "type" | "typeString" | "language")
                && !value.get().starts_with(['{', '['])
        };
        match holds {
            Entry::Value if object.0.iter().all(is_part) => {
                self.attribute("type", object.text("type").or_else(|| object.text("typeString")));
                self.attribute("xml:lang", object.text("language"));
                if let Some(value) = object.get("value").or(object.get("id")) {
                    let text =
                        if value.get().starts_with('"') { self.read(value.get())? } else { value.get().to_owned() };
                    self.tree.text(&text);
                }
            }
            Entry::Coordinates => {
                // JSON names the axes, so the order of the literal is not in doubt.
                self.attribute("order", Some("lat-lon".to_owned()));
                let decimal = |text: String| match text.parse::<f64>() {
                    Ok(number) if text.contains(['e', 'E']) => number.to_string(),
                    _ => text,
                };
                let parts =
                    ["latitude", "longitude", "altitude"].map(|key| object.text(key).map(decimal).unwrap_or_default());
                self.tree.text(parts.join(",").trim_end_matches(','));
            }
            _ => self.members(&object, holds)?,
        }
        Ok(())
    }
}

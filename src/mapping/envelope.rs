//! Maps a whole record: who it is, whether it may go out, and the envelope's public fields.

use super::compile::notation;
use super::nodes::{Counts, Subject, content};
use super::{Mapper, Mapping, dates, links, text};
use crate::finding::shortened;
use crate::graph::{Id, known, xsd};
use crate::input::Fault;
use crate::record::{Component, Element, Envelope, Family, Record};
use foldhash::HashSet;

/// What a record's envelope says of it, before anything is mapped.
pub(crate) struct Standing {
    /// What follows the base in its IRI, if it has an id.
    pub key: Option<String>,
    pub version: Option<u64>,
    /// Its last change, in milliseconds since 1970.
    pub modified: Option<i64>,
    pub is_gone: bool,
    pub is_released: bool,
    /// A status that eSciDoc does not define, and that therefore counts as not released.
    pub odd_status: Option<String>,
}

const STATUSES: [&str; 6] = ["pending", "submitted", "in-revision", "released", "withdrawn", "deleted"];

fn status(element: Option<Element<'_>>) -> Option<String> {
    Some(notation(&text::clean(element?.text(), false).0)).filter(|status| !status.is_empty())
}

pub(crate) fn standing(record: &Record<'_>, mapping: &Mapping) -> Standing {
    let class = record.metadata.and_then(|metadata| mapping.nodes[mapping.profile_of(metadata)?].class);
    let is_unit = match record.envelope {
        Envelope::Unknown => {
            class == Some(known::PROFILE_ORGANIZATIONALUNIT) || record.id.is_some_and(|id| id.starts_with("ou_"))
        }
        envelope => envelope == Envelope::Unit,
    };
    let statuses = [status(record.status), status(record.version.status)];
    let number = record.version.number.and_then(|number| xsd::without_zero_fraction(number.text().trim()).parse().ok());
    Standing {
        key: record.id.map(|id| links::key(if is_unit { "ou" } else { "item" }, id)),
        version: number.or_else(|| links::split_id(record.id?).1),
        modified: record.modified.and_then(dates::instant),
        is_gone: record.deleted || statuses.iter().flatten().any(|status| status == "withdrawn" || status == "deleted"),
        is_released: is_unit || statuses.iter().flatten().all(|status| status == "released"),
        odd_status: statuses.into_iter().flatten().find(|status| !is_unit && !STATUSES.contains(&status.as_str())),
    }
}

impl Mapper<'_> {
    /// Fills the graph with the record under `iri`. `bases` are the `xml:base`s around it.
    pub fn map(&mut self, record: &Record<'_>, iri: &str, bases: &[&str]) -> Result<(), Fault> {
        self.clear();
        let (subject, offset) =
            (Subject { id: self.graph.terms.iri(iri), language: None }, record.root.offset() as usize);
        let Some(metadata) = record.metadata else {
            return Err(Fault::new(
                offset,
                "no-metadata",
                "The record has no metadata; it needs an md-record named escidoc",
            ));
        };
        let kind = self.mapping.profile_of(metadata).ok_or_else(|| unknown_profile(metadata))?;
        if !self.fill(subject, kind, metadata) && record.id.is_none() {
            return Err(Fault::new(offset, "no-metadata", "The record has no id, and all its fields are empty"));
        }
        self.properties(subject.id, record);
        let mut names = HashSet::default();
        for (index, component) in record.components.iter().enumerate() {
            let id = component.root.object_id().map(|id| links::segment(links::split_id(id).0).into_owned());
            let mut name = id.unwrap_or_else(|| (index + 1).to_string());
            while !names.insert(name.clone()) {
                name = format!("{name}.{}", index + 1);
            }
            let around = [record.root, component.list, component.root].into_iter();
            let bases: Vec<&str> =
                bases.iter().copied().chain(around.filter_map(|e| e.attribute(Family::Xml, "base"))).collect();
            self.component(subject.id, &name, component, bases);
        }
        if self.is_overweight() {
            return Err(Fault::past_limit(offset, "512 MB of triples"));
        }
        self.graph.triples.seal();
        Ok(())
    }

    fn add_status(&mut self, node: Id, property: Id, element: Option<Element<'_>>) {
        if let Some((element, status)) = element.zip(status(element)) {
            self.add_text((node, property, element.offset()), &status, None, false);
        }
    }

    fn add_plain(&mut self, node: Id, property: Id, element: Option<Element<'_>>) -> Option<Id> {
        self.add_text((node, property, element?.offset()), &content(element?), None, false)
    }

    fn add_pid(&mut self, node: Id, element: Option<Element<'_>>) {
        if let Some((pid, element)) = self.add_plain(node, known::PROP_PID, element).zip(element) {
            let pid = self.graph.terms.value(pid);
            let link = links::doi(pid, false).or_else(|| links::handle(pid, true));
            self.add_link(node, known::SCHEMA_SAME_AS, link, element.offset());
        }
    }

    /// Adds a value of the envelope that has a datatype. No shape watches over these.
    fn add_typed(&mut self, node: Id, property: Id, element: Option<Element<'_>>) {
        let Some(element) = element else { return };
        let place = (node, property, element.offset());
        let Some(text) = self.cleaned(place, element.text(), false) else { return };
        let is_date = property == known::VERSION_DATE;
        let typed = if is_date { self.date(place, &text) } else { self.typed(known::XSD_INTEGER, &text) };
        let object = typed.unwrap_or_else(|| {
            let message = format!("The version's {} is malformed, and is kept as text", element.local());
            self.warn("version-malformed", message, place, &text);
            self.graph.terms.text(&text)
        });
        self.add(node, property, object, element.offset());
    }

    fn properties(&mut self, node: Id, record: &Record<'_>) {
        self.add_status(node, known::PROP_PUBLIC_STATUS, record.status);
        self.add_pid(node, record.pid);
        self.add_typed(node, known::VERSION_NUMBER, record.version.number);
        self.add_typed(node, known::VERSION_DATE, record.version.date);
        self.add_plain(node, known::VERSION_PID, record.version.pid);
        if status(record.version.status)
            .is_some_and(|own| own != "released" && Some(&own) != status(record.status).as_ref())
        {
            self.add_status(node, known::VERSION_STATUS, record.version.status);
        }
        let relations = [
            (known::SREL_CONTEXT, "context", record.context.as_slice()),
            (known::SREL_PARENT, "ou", &record.parents),
            (known::SREL_PREDECESSOR, "ou", &record.predecessors),
        ];
        for (property, kind, elements) in relations {
            for element in elements {
                let id = element.object_id().or(Some(element.text().trim()).filter(|id| !id.is_empty()));
                self.add_link(node, property, id.map(|id| self.links.object(kind, id)), element.offset());
            }
        }
    }

    fn component<'t>(&mut self, item: Id, name: &str, component: &Component<'t>, mut bases: Vec<&'t str>) {
        let Some(index) = self.mapping.with_class(known::PROFILE_FILE) else { return };
        let (kind, offset) = (&self.mapping.nodes[index], component.root.offset());
        if !component.root.is_filled() {
            return;
        }
        let file = Subject { id: self.part(item, format_args!("file-{name}")), language: None };
        self.add(item, known::DCTERMS_HAS_PART, file.id, offset);
        let (start, counts) = (self.mark(), &mut Counts::default());
        match component.metadata {
            Some(metadata) if kind.has_element(metadata) => drop(self.fill(file, index, metadata)),
            other => {
                self.nodes.push((file.id, index));
                self.add(file.id, known::RDF_TYPE, known::PROFILE_FILE, offset);
                other
                    .into_iter()
                    .filter(|other| other.is_filled())
                    .for_each(|other| self.unknown(file, other, counts, Some("file")));
            }
        }
        let property = |name| component.root.child("properties")?.child(name).filter(|element| element.is_filled());
        let twins = [
            ("file-name", known::DC_TITLE, known::PROP_FILE_NAME),
            ("description", known::DC_DESCRIPTION, known::PROP_DESCRIPTION),
            ("content-category", known::ETERMS_CONTENT_CATEGORY, known::PROP_CONTENT_CATEGORY),
            ("mime-type", known::DC_FORMAT, known::DC_FORMAT),
        ];
        for (name, term, fallback) in twins {
            let Some((element, field)) = property(name).zip(kind.field(term)) else { continue };
            let before = self.mark();
            self.element_value(file, field, element, counts);
            // The profile's own value has the term. One that differs keeps the property's name.
            let (terms, (earlier, added)) =
                (&self.graph.terms, self.graph.triples.all()[start..].split_at(before - start));
            let mut stated = earlier.iter().filter(|t| t.subject == file.id && t.predicate == term).peekable();
            if let (Some(_), Some(&twin)) = (stated.peek(), added.last()) {
                let differs = stated.all(|t| terms.value(t.object) != terms.value(twin.object));
                self.graph.triples.truncate(before);
                if differs {
                    self.add(file.id, fallback, twin.object, twin.position);
                }
            }
        }
        self.add_status(file.id, known::PROP_VISIBILITY, property("visibility"));
        self.add_pid(file.id, property("pid"));
        self.add_plain(file.id, known::PROP_CHECKSUM, property("checksum"));
        self.add_plain(file.id, known::PROP_CHECKSUM_ALGORITHM, property("checksum-algorithm"));
        if let Some(content) =
            component.root.child("content").filter(|_| status(property("visibility")).as_deref() == Some("public"))
        {
            let place = (file.id, known::SCHEMA_CONTENT_URL, content.offset());
            let Some(link) = content.link().and_then(|link| self.cleaned(place, link, true)) else { return };
            bases.extend(content.attribute(Family::Xml, "base"));
            let object = self
                .url(place, self.links.content(&link, &bases), &link)
                .unwrap_or_else(|| self.graph.terms.text(&link));
            self.add(file.id, known::SCHEMA_CONTENT_URL, object, content.offset());
        }
    }
}

fn unknown_profile(metadata: Element<'_>) -> Fault {
    let (name, namespace) = (shortened(metadata.local(), 80), shortened(metadata.namespace_uri(), 200));
    let message = format!(
        "No profile is known for <{name}> in the namespace {namespace:?}, so the record was left out; add one with --shapes"
    );
    Fault::new(metadata.offset() as usize, "unknown-profile", message)
}

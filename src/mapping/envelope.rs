//! Maps a whole record: its metadata, and the envelope around that metadata. The envelope holds the status, the
//! version, the relations to other objects, and an item's components (its files).

use super::links::LinkRules;
use super::mapper::{MappedFile, MappedGraph, Mapper, PartialTriple, Subject};
use super::tables::{Field, NodeKindId};
use super::text::{LineBreaks, clean, status_token};
use crate::findings::{Code, ReadError};
use crate::graph::vocab::work;
use crate::graph::{TermId, known};
use crate::record::{Component, ContentLink, Element, NamespaceFamily, ObjectId, Record};
use crate::text::shortened;
use foldhash::HashSet;
use oxrdf::NamedNodeRef;
use regex::Regex;

impl Mapper<'_> {
    /// Replaces the graph with the triples of `record`, whose subject is `iri`. `bases` are the `xml:base` values of
    /// the enclosing elements.
    pub fn map(&mut self, record: &Record<'_>, iri: &str, bases: &[&str]) -> Result<(), ReadError> {
        self.clear();
        let node = self.iri(iri);
        let offset = record.root.offset() as usize;
        let Some(metadata) = record.metadata else {
            let message = "The record has no metadata; it needs an md-record named escidoc";
            return Err(ReadError::new(offset, Code::NoMetadata, message));
        };
        let kind = self.mapping.kind_of_record(metadata).ok_or_else(|| unknown_profile(metadata))?;
        let has_values = self.map_node(Subject::new(node, None), kind, metadata);
        if !has_values && record.id.is_none() {
            return Err(ReadError::new(offset, Code::NoMetadata, "The record has no id, and all its fields are empty"));
        }
        self.add_status(node, known::PROP_PUBLIC_STATUS, record.status);
        self.add_pid(node, record.pid);
        self.add_version(node, record);
        self.add_relations(node, record);
        self.add_files(node, &record.components, bases);
        if self.exceeds_size_limit() {
            return Err(ReadError::past_limit(offset, "512 MB of triples"));
        }
        self.record.graph.triples.sort_and_dedup();
        Ok(())
    }

    fn add_version(&mut self, node: TermId, record: &Record<'_>) {
        let version = &record.version;
        self.add_version_value(node, known::VERSION_NUMBER, version.number);
        self.add_version_value(node, known::VERSION_DATE, version.date);
        self.add_envelope_text(node, known::VERSION_PID, version.pid);
        let status = status_token(version.status);
        let is_informative = status.as_deref() != Some("released") && status != status_token(record.status);
        if is_informative {
            self.add_status(node, known::VERSION_STATUS, version.status);
        }
    }

    /// Adds a version's number or date. No shape validates these, so a malformed value is reported here.
    fn add_version_value(&mut self, node: TermId, property: TermId, element: Option<Element<'_>>) {
        let Some(element) = element else { return };
        let partial = PartialTriple::new(node, property, element.offset());
        let Some(text) = self.cleaned(partial, element.text(), LineBreaks::Join) else { return };
        let typed = match property {
            known::VERSION_DATE => self.date(partial, &text),
            _ => self.typed(known::XSD_INTEGER, &text),
        };
        let object = typed.unwrap_or_else(|| {
            let message = format!("The version's {} is malformed, and is kept as text", element.local());
            self.warn(Code::VersionMalformed, message, partial, &text);
            self.plain_literal(&text)
        });
        self.add(partial, object);
    }

    fn add_relations(&mut self, node: TermId, record: &Record<'_>) {
        let relations = [
            (known::SREL_CONTEXT, "context", record.context.as_slice()),
            (known::SREL_PARENT, "ou", &record.parents),
            (known::SREL_PREDECESSOR, "ou", &record.predecessors),
        ];
        for (property, folder, elements) in relations {
            for element in elements {
                let Some(id) = element.referenced_id() else { continue };
                let iri = self.links.object(folder, id);
                self.add_link(PartialTriple::new(node, property, element.offset()), &iri);
            }
        }
    }
}

fn unknown_profile(metadata: Element<'_>) -> ReadError {
    if metadata.namespace().family == NamespaceFamily::Rdf {
        let message = "The metadata is RDF/XML and no eSciDoc record, so it was left out";
        return ReadError::new(metadata.offset() as usize, Code::UnknownProfile, message);
    }
    let name = shortened(metadata.local(), 80);
    let namespace = shortened(metadata.namespace_uri(), 200);
    let message = format!(
        "No profile is known for <{name}> in the namespace {namespace:?}, so the record was left out; \
         add one with --shapes"
    );
    ReadError::new(metadata.offset() as usize, Code::UnknownProfile, message)
}

/// The component properties that a file's metadata may also contain. Each entry has the element name, the profile's
/// predicate, and the predicate to use when the value differs from the one in the metadata.
const DUPLICATED_PROPERTIES: [(&str, TermId, TermId); 4] = [
    ("file-name", known::DC_TITLE, known::PROP_FILE_NAME),
    ("description", known::DC_DESCRIPTION, known::PROP_DESCRIPTION),
    ("content-category", known::ETERMS_CONTENT_CATEGORY, known::PROP_CONTENT_CATEGORY),
    ("mime-type", known::DC_FORMAT, known::DC_FORMAT),
];

const VISIBILITIES: [&str; 5] = ["public", "private", "audience", "institutional", "restricted"];
/// PubMan's encoding scheme for visibilities.
const ACCESS_TYPES: &str = "purl.org/escidoc/metadata/ves/access-types/";

/// Converts the IRI of one of PubMan's access types to a visibility token.
fn visibility_of_access_type(iri: &str) -> Option<&'static str> {
    let without_scheme = iri.strip_prefix("http://").or_else(|| iri.strip_prefix("https://"))?;
    match without_scheme.strip_prefix(ACCESS_TYPES)? {
        "public" => Some("public"),
        "private" => Some("private"),
        "restricted" => Some("audience"),
        _ => None,
    }
}

impl Mapper<'_> {
    /// Maps each of an item's components to a node `#file-ID`.
    pub(super) fn add_files(&mut self, item: TermId, components: &[Component<'_>], bases: &[&str]) {
        let Some(kind) = self.mapping.kind_with_class(known::PROFILE_FILE) else { return };
        let mut names = HashSet::default();
        for (place, component) in (1_usize..).zip(components) {
            let mut name = match component.id {
                Some(id) => ObjectId::parse(id).segment().into_owned(),
                None => place.to_string(),
            };
            // Two files with the same id must still become two nodes.
            while !names.insert(name.clone()) {
                name = format!("{name}.{place}");
            }
            if component.root.has_content() {
                let node = self.part_iri(item, format_args!("file-{name}"));
                self.add(PartialTriple::new(item, known::DCTERMS_HAS_PART, component.root.offset()), node);
                self.add_file(node, kind, component, bases);
            }
        }
    }

    fn add_file(&mut self, node: TermId, kind: NodeKindId, component: &Component<'_>, bases: &[&str]) {
        let start = self.triple_count();
        let mut file = Subject::new(node, None);
        self.add_file_metadata(&mut file, kind, component);
        for (name, term, other_term) in DUPLICATED_PROPERTIES {
            let field = self.mapping.kind(kind).field(term);
            if let (Some(field), Some(element)) = (field, component.property(name)) {
                self.add_duplicated_property(&mut file, field, element, other_term, start);
            }
        }
        self.add_visibility(node, component.property("visibility"));
        self.add_pid(node, component.property("pid"));
        self.add_envelope_text(node, known::PROP_CHECKSUM, component.property("checksum"));
        self.add_envelope_text(node, known::PROP_CHECKSUM_ALGORITHM, component.property("checksum-algorithm"));

        let is_public = || status_token(component.property("visibility")).as_deref() == Some("public");
        if let Some(link) = &component.content
            && (self.links.rules == LinkRules::Current || is_public())
        {
            self.add_content_url(node, link, bases);
        }
        self.register_file(node, component, start);
    }

    fn add_visibility(&mut self, node: TermId, element: Option<Element<'_>>) {
        let (Some(element), Some(written)) = (element, status_token(element)) else { return };
        // A record without an id is named by a hash of its graph under `LinkRules::FirstRelease`, in which an access
        // type stays an IRI.
        let token = visibility_of_access_type(&written).filter(|_| self.links.rules == LinkRules::Current);
        let visibility = token.unwrap_or(&written);
        let partial = PartialTriple::new(node, known::PROP_VISIBILITY, element.offset());
        if !VISIBILITIES.contains(&visibility) {
            let message = "The visibility is not one that eSciDoc or PubMan defines, so the file counts as closed";
            self.warn(Code::UnknownVisibility, message, partial, element.text().trim());
        }
        self.add_text(partial, visibility, None);
    }

    fn add_file_metadata<'t>(&mut self, file: &mut Subject<'t>, kind: NodeKindId, component: &Component<'t>) {
        let metadata = component.metadata;
        if let Some(metadata) = metadata.filter(|&metadata| self.mapping.kind(kind).has_element(metadata)) {
            self.map_node(Subject::new(file.id, None), kind, metadata);
            return;
        }
        self.record.nodes.push((file.id, kind));
        self.add(PartialTriple::new(file.id, known::RDF_TYPE, component.root.offset()), known::PROFILE_FILE);
        if let Some(foreign_metadata) = metadata.filter(|metadata| metadata.has_content()) {
            self.add_unknown_element(file, foreign_metadata, "file");
        }
    }

    /// Adds a component property that the file's metadata, whose triples begin at `start`, may also contain. If the
    /// metadata has the same value, nothing is added. If it has a different one, the predicate is `other`.
    fn add_duplicated_property(
        &mut self,
        file: &mut Subject<'_>,
        field: &Field,
        element: Element<'_>,
        other: TermId,
        start: usize,
    ) {
        let before = self.triple_count();
        self.add_element_value(file, field, element);
        let (earlier, added) = self.record.graph.triples.all()[start..].split_at(before - start);
        let Some(&duplicate) = added.last() else { return };
        let metadata_values =
            earlier.iter().filter(|triple| triple.subject == file.id && triple.predicate == field.property);
        let metadata_values: Vec<&str> = metadata_values.map(|triple| self.value_of(triple.object)).collect();
        if metadata_values.is_empty() {
            return;
        }
        let differs = !metadata_values.contains(&self.value_of(duplicate.object));
        self.record.graph.triples.truncate(before);
        if differs {
            self.add(PartialTriple::new(file.id, other, duplicate.position), duplicate.object);
        }
    }

    fn add_content_url(&mut self, node: TermId, link: &ContentLink<'_>, bases: &[&str]) {
        let partial = PartialTriple::new(node, known::SCHEMA_CONTENT_URL, link.offset);
        let Some(text) = self.cleaned(partial, link.text, LineBreaks::Keep) else { return };
        let url = if link.is_external {
            self.links.external_content(&text, &[bases, &link.bases].concat())
        } else {
            self.links.content(&text, &[bases, &link.bases].concat())
        };
        let object = self.url_or_text(partial, url, &text);
        self.add(partial, object);
    }

    /// Records which subjects belong to this file, for the withholding stage. Its triples begin at `start`.
    fn register_file(&mut self, node: TermId, component: &Component<'_>, start: usize) {
        let triples = &self.record.graph.triples.all()[start..];
        let mut subjects: Vec<TermId> = triples.iter().map(|triple| triple.subject).collect();
        subjects.sort_unstable();
        subjects.dedup();
        // A bare file name, such as paper.pdf, does not locate the content.
        let link = component.content.as_ref().filter(|link| link.is_external || link.text.contains('/'));
        let written_link = link.map(|link| link.text).or(component.storage_address).map(str::to_owned);
        let id = component.id.map(str::to_owned);
        self.record.files.push(MappedFile { node, subjects, id, written_link, storage: storage_of(component) });
    }

    /// Adds what no profile describes: each file's storage, the context's name, and the local tags that match. These
    /// triples are not validated, and take no part in the record's identity.
    pub fn add_work_properties(
        &mut self,
        item: TermId,
        record: &Record<'_>,
        local_tags: Option<&Regex>,
        is_withheld: impl Fn(&str) -> bool,
    ) {
        let MappedGraph { graph, files, .. } = &mut self.record;
        let triples_before = graph.triples.all().len();
        let mut add = |subject, property: NamedNodeRef<'_>, text: &str| {
            let predicate = graph.terms.iri(property.as_str());
            graph.triples.add(subject, predicate, graph.terms.text(text), 0);
        };
        for file in files {
            file.storage.into_iter().for_each(|storage| add(file.node, work::STORAGE, storage));
        }
        let publishable =
            |text| Some(clean(text, LineBreaks::Join).text).filter(|text| !text.is_empty() && !is_withheld(text));
        if let Some(name) = record.context_name().and_then(publishable) {
            add(item, work::CONTEXT_NAME, &name);
        }
        if let Some(pattern) = local_tags {
            let tags = record.local_tags.iter().filter_map(|tag| publishable(tag.text()));
            tags.filter(|tag| pattern.is_match(tag)).for_each(|tag| add(item, work::LOCAL_TAG, &tag));
        }
        if graph.triples.all().len() > triples_before {
            graph.triples.sort_added();
        }
    }
}

/// Where the input does not say, a link that is relative to the server shows that the repository holds the file.
fn storage_of(component: &Component<'_>) -> Option<&'static str> {
    let link = component.content.as_ref()?;
    match link.storage.map(|storage| storage.trim().to_ascii_lowercase().replace('_', "-")).as_deref() {
        Some("internal-managed") => Some("internal-managed"),
        Some("external-managed") => Some("external-managed"),
        _ if link.is_external => Some("external-url"),
        _ => (link.text.starts_with('/') && !link.text.starts_with("//")).then_some("internal-managed"),
    }
}

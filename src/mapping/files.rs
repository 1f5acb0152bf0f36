//! Maps an item's components, each to a node `#file-ID`.

use super::links::LinkRules;
use super::mapper::{MappedFile, Mapper, Slot, Subject};
use super::tables::{Field, NodeKindId};
use super::text::{LineBreaks, status_token};
use crate::findings::Code;
use crate::graph::{TermId, known};
use crate::record::{Component, ContentLink, Element, ObjectId};
use foldhash::HashSet;

/// The properties that a file's metadata may repeat: the name, the profile's term, and the term for
/// a value that differs from the metadata's.
const TWINS: [(&str, TermId, TermId); 4] = [
    ("file-name", known::DC_TITLE, known::PROP_FILE_NAME),
    ("description", known::DC_DESCRIPTION, known::PROP_DESCRIPTION),
    ("content-category", known::ETERMS_CONTENT_CATEGORY, known::PROP_CONTENT_CATEGORY),
    ("mime-type", known::DC_FORMAT, known::DC_FORMAT),
];

const VISIBILITIES: [&str; 5] = ["public", "private", "audience", "institutional", "restricted"];
/// PubMan's encoding scheme for visibilities.
const ACCESS_TYPES: &str = "purl.org/escidoc/metadata/ves/access-types/";

/// The token for one of PubMan's access types, given as an IRI.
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
    pub(super) fn add_files(&mut self, item: TermId, components: &[Component<'_>], bases: &[&str]) {
        let Some(kind) = self.mapping.kind_with_class(known::PROFILE_FILE) else { return };
        let mut names = HashSet::default();
        for (place, component) in (1_usize..).zip(components) {
            let mut name = match component.id {
                Some(id) => ObjectId::parse(id).segment().into_owned(),
                None => place.to_string(),
            };
            // Two files with one id stay two nodes.
            while !names.insert(name.clone()) {
                name = format!("{name}.{place}");
            }
            if component.root.is_filled() {
                let node = self.part_iri(item, format_args!("file-{name}"));
                self.add(Slot::new(item, known::DCTERMS_HAS_PART, component.root.offset()), node);
                self.add_file(node, kind, component, bases);
            }
        }
    }

    fn add_file(&mut self, node: TermId, kind: NodeKindId, component: &Component<'_>, bases: &[&str]) {
        let start = self.triple_count();
        let mut file = Subject::new(node, None);
        self.add_file_metadata(&mut file, kind, component);
        for (name, term, other_term) in TWINS {
            let field = self.mapping.kind(kind).field(term);
            if let (Some(field), Some(element)) = (field, component.property(name)) {
                self.add_twin(&mut file, field, element, other_term, start);
            }
        }
        self.add_visibility(node, component.property("visibility"));
        self.add_pid(node, component.property("pid"));
        self.add_plain(node, known::PROP_CHECKSUM, component.property("checksum"));
        self.add_plain(node, known::PROP_CHECKSUM_ALGORITHM, component.property("checksum-algorithm"));

        let is_in_first_release = || status_token(component.property("visibility")).as_deref() == Some("public");
        if let Some(link) = &component.content
            && (self.links.rules == LinkRules::Current || is_in_first_release())
        {
            self.add_content_url(node, link, bases);
        }
        self.note_file(node, component, start);
    }

    fn add_visibility(&mut self, node: TermId, element: Option<Element<'_>>) {
        let (Some(element), Some(written)) = (element, status_token(element)) else { return };
        // A record without an id is named by its graph as the first release mapped it, which kept the IRI.
        let token = visibility_of_access_type(&written).filter(|_| self.links.rules == LinkRules::Current);
        let visibility = token.unwrap_or(&written);
        let slot = Slot::new(node, known::PROP_VISIBILITY, element.offset());
        if !VISIBILITIES.contains(&visibility) {
            let message = "The visibility is not one that eSciDoc or PubMan defines, so the file counts as closed";
            self.warn(Code::UnknownVisibility, message, slot, element.text().trim());
        }
        self.add_text(slot, visibility, None);
    }

    fn add_file_metadata<'t>(&mut self, file: &mut Subject<'t>, kind: NodeKindId, component: &Component<'t>) {
        let metadata = component.metadata;
        if let Some(metadata) = metadata.filter(|&metadata| self.mapping.kind(kind).has_element(metadata)) {
            self.fill(Subject::new(file.id, None), kind, metadata);
            return;
        }
        self.record.nodes.push((file.id, kind));
        self.add(Slot::new(file.id, known::RDF_TYPE, component.root.offset()), known::PROFILE_FILE);
        if let Some(of_another_profile) = metadata.filter(|metadata| metadata.is_filled()) {
            self.add_unknown_element(file, of_another_profile, "file");
        }
    }

    /// Adds a property under the field's term, unless the metadata, whose triples begin at `start`, has that field.
    fn add_twin(&mut self, file: &mut Subject<'_>, field: &Field, element: Element<'_>, other: TermId, start: usize) {
        let before = self.triple_count();
        self.add_element_value(file, field, element);
        let (earlier, added) = self.record.graph.triples.all()[start..].split_at(before - start);
        let Some(&twin) = added.last() else { return };
        let stated = earlier.iter().filter(|triple| triple.subject == file.id && triple.predicate == field.property);
        let stated: Vec<&str> = stated.map(|triple| self.value_of(triple.object)).collect();
        if stated.is_empty() {
            return;
        }
        let differs = !stated.contains(&self.value_of(twin.object));
        self.record.graph.triples.truncate(before);
        if differs {
            self.add(Slot::new(file.id, other, twin.position), twin.object);
        }
    }

    fn add_content_url(&mut self, node: TermId, link: &ContentLink<'_>, bases: &[&str]) {
        let slot = Slot::new(node, known::SCHEMA_CONTENT_URL, link.offset);
        let Some(text) = self.cleaned(slot, link.text, LineBreaks::Keep) else { return };
        let url = if link.is_external {
            self.links.external_content(&text, &[bases, &link.bases].concat())
        } else {
            self.links.content(&text, &[bases, &link.bases].concat())
        };
        let object = self.url_or_text(slot, url, &text);
        self.add(slot, object);
    }

    /// Tells the later stages which triples, from `start` on, are this file's.
    fn note_file(&mut self, node: TermId, component: &Component<'_>, start: usize) {
        let triples = &self.record.graph.triples.all()[start..];
        let mut subjects: Vec<TermId> = triples.iter().map(|triple| triple.subject).collect();
        subjects.sort_unstable();
        subjects.dedup();
        // A bare name, such as paper.pdf, is no address by itself.
        let link = component.content.as_ref().filter(|link| link.is_external || link.text.contains('/'));
        let written_link = link.map(|link| link.text).or(component.storage_address).map(str::to_owned);
        self.record.files.push(MappedFile { node, subjects, id: component.id.map(str::to_owned), written_link });
    }
}

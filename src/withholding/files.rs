//! Takes the ways to a closed file's content out of a record's graph: its URL and its handle, in
//! whatever value of the file they stand. The file's other facts stay.
//!
//! The work's own values stay too. A closed file often only points at the work's public DOI.

use super::addresses::{ClosedAddresses, PLACEHOLDER};
use crate::findings::Finding;
use crate::graph::{Graph, TermId, TermKind, Triple, known};
use crate::identifiers::{IdentifierKind, is_handle};
use crate::mapping::{MappedFile, MappedGraph};
use foldhash::HashSet;

/// Searching around each finding for a longer address would take too long, so no excerpt is shown instead.
const MAX_SEARCHED_ADDRESS_BYTES: usize = 4096;

/// What was taken out of a record, so that its findings neither give it away nor miss it.
#[derive(Default)]
pub(crate) struct Withheld {
    addresses: ClosedAddresses,
    /// The node and property of each value that was taken out or changed.
    fields: HashSet<(TermId, TermId)>,
}

impl Withheld {
    pub fn is_nothing(&self) -> bool {
        self.addresses.is_empty()
    }

    /// Whether a field is no longer as the record has it, and so cannot be judged by a shape.
    pub fn has_touched(&self, node: TermId, property: TermId) -> bool {
        self.fields.contains(&(node, property))
    }

    /// Whether a stretch of the record's text holds a closed address, or a part of one.
    pub fn shows_in(&self, source: &[u8], stretch: std::ops::Range<usize>) -> bool {
        if self.is_nothing() {
            return false;
        }
        if self.addresses.reach() > MAX_SEARCHED_ADDRESS_BYTES {
            return true;
        }
        // An escape takes up to three bytes for one, and a query may follow.
        let margin = 3 * self.addresses.reach() + 200;
        let around = stretch.start.saturating_sub(margin)..source.len().min(stretch.end + margin);
        self.addresses.are_in(&String::from_utf8_lossy(&source[around]))
    }

    fn clear_finding(&self, finding: &mut Finding) {
        if finding.value.as_deref().is_some_and(|value| self.addresses.are_in(value)) {
            finding.value = Some(PLACEHOLDER.to_owned());
        }
    }
}

pub(crate) fn withhold_closed_files(record: &mut MappedGraph) -> Withheld {
    let mut withheld = Withheld::default();
    let graph = &mut record.graph;
    let closed: Vec<&MappedFile> = record.files.iter().filter(|file| !is_public(file, graph)).collect();
    if closed.is_empty() {
        return withheld;
    }
    for file in &closed {
        add_addresses(file, graph, &mut withheld.addresses);
    }
    let closed_nodes: HashSet<TermId> = closed.iter().flat_map(|file| &file.subjects).copied().collect();
    let mut kept = Vec::with_capacity(graph.triples.all().len());
    for triple in graph.triples.all().to_vec() {
        if !closed_nodes.contains(&triple.subject) || closed_nodes.contains(&triple.object) {
            kept.push(triple);
            continue;
        }
        let object = public_value(triple, graph, &withheld.addresses);
        if object != Some(triple.object) {
            withheld.fields.insert((triple.subject, triple.predicate));
        }
        kept.extend(object.map(|object| Triple { object, ..triple }));
    }
    if !withheld.fields.is_empty() {
        graph.triples.replace_all(kept);
    }
    let renamed = closed.iter().map(|file| file.node).filter(|&node| withheld.has_touched(node, known::DC_TITLE));
    keep_names(renamed, graph);
    for note in &mut record.notes {
        withheld.clear_finding(&mut note.finding);
    }
    withheld
}

fn is_public(file: &MappedFile, graph: &Graph) -> bool {
    let visibility = graph.triples.object(file.node, known::PROP_VISIBILITY);
    visibility.is_some_and(|visibility| graph.terms.value(visibility) == "public")
}

fn add_addresses(file: &MappedFile, graph: &Graph, addresses: &mut ClosedAddresses) {
    let values = |property| graph.triples.objects(file.node, property).map(|object| graph.terms.value(object));
    for link in values(known::SCHEMA_CONTENT_URL).chain(file.written_link.as_deref()) {
        addresses.add_link(link);
    }
    if let Some(id) = &file.id {
        addresses.add_component(id);
    }
    let handle_links = values(known::SCHEMA_SAME_AS).filter(|link| link.starts_with(IdentifierKind::Handle.resolver()));
    let bare_handles = values(known::DC_IDENTIFIER).filter(|identifier| is_bare_handle(identifier));
    for handle in values(known::PROP_PID).chain(handle_links).chain(bare_handles) {
        addresses.add_identifier(handle);
    }
}

/// A DOI is a handle too, but names a work, and is public by its nature.
fn is_bare_handle(identifier: &str) -> bool {
    identifier.starts_with(|c: char| c.is_ascii_digit()) && !identifier.starts_with("10.") && is_handle(identifier)
}

/// What may go out of a closed file's value.
fn public_value(triple: Triple, graph: &mut Graph, addresses: &ClosedAddresses) -> Option<TermId> {
    let (kind, text) = graph.terms.get(triple.object);
    match triple.predicate {
        known::SCHEMA_CONTENT_URL | known::PROP_PID => None,
        known::RDF_TYPE | known::PROP_VISIBILITY => Some(triple.object),
        _ if !addresses.are_in(text) => Some(triple.object),
        // With a part blotted out, it would be no identifier or link any more.
        known::DC_IDENTIFIER => None,
        _ if !matches!(kind, TermKind::Text | TermKind::Tagged(_)) => None,
        _ => {
            let blotted = addresses.blot_out(text)?;
            Some(graph.terms.intern(kind, &blotted))
        }
    }
}

/// The File profile requires a title, and PubMan gives a link to another site its address as the title.
/// The file's name stands in for it, or else the placeholder.
fn keep_names(files: impl Iterator<Item = TermId>, graph: &mut Graph) {
    let mut titles = Vec::new();
    for file in files.filter(|&file| graph.triples.object(file, known::DC_TITLE).is_none()) {
        let file_name = graph.triples.object(file, known::PROP_FILE_NAME);
        let object = file_name.unwrap_or_else(|| graph.terms.text(PLACEHOLDER));
        let position = graph.triples.position_of(file).unwrap_or(0);
        titles.push(Triple { subject: file, predicate: known::DC_TITLE, object, position });
    }
    if !titles.is_empty() {
        graph.triples.replace_all([graph.triples.all(), &titles].concat());
    }
}

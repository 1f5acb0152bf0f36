//! Removes from a record's graph every route to the content of a closed (non-public) file: its URL and its handle, in
//! whichever of the file's values they occur. The file's other metadata is kept.
//!
//! The values of the work itself are kept too, because a closed file often just points to the work's public DOI.

use super::url_matcher::{ClosedUrlMatcher, PLACEHOLDER};
use crate::findings::Finding;
use crate::graph::{Graph, TermId, TermKind, Triple, known};
use crate::identifiers::{IdentifierKind, is_handle};
use crate::mapping::{MappedFile, MappedGraph};
use foldhash::HashSet;

/// With a longer URL than this, searching around each finding would be too slow, so no excerpts are shown.
const MAX_SEARCHED_URL_BYTES: usize = 4096;

/// What was removed from a record. Findings must neither reveal these values nor report them as missing.
#[derive(Default)]
pub(crate) struct Withheld {
    matcher: ClosedUrlMatcher,
    /// The subject and predicate of each value that was removed or redacted.
    modified: HashSet<(TermId, TermId)>,
}

impl Withheld {
    pub fn is_empty(&self) -> bool {
        self.matcher.is_empty()
    }

    /// Whether a value of this property was removed or redacted, so that validation results for it are meaningless.
    pub fn was_modified(&self, node: TermId, property: TermId) -> bool {
        self.modified.contains(&(node, property))
    }

    /// Whether a text contains a closed URL.
    pub fn occurs_in(&self, text: &str) -> bool {
        !self.is_empty() && self.matcher.is_match(text)
    }

    /// Whether a byte range of the record's text may contain all or part of a closed URL.
    pub fn is_revealed_by(&self, source: &[u8], range: std::ops::Range<usize>) -> bool {
        if self.is_empty() {
            return false;
        }
        if self.matcher.max_pattern_length() > MAX_SEARCHED_URL_BYTES {
            return true;
        }
        // Percent-encoding turns one byte into three, and a query may follow.
        let margin = 3 * self.matcher.max_pattern_length() + 200;
        let around = range.start.saturating_sub(margin)..source.len().min(range.end + margin);
        self.matcher.is_match(&String::from_utf8_lossy(&source[around]))
    }

    fn redact_finding(&self, finding: &mut Finding) {
        if finding.value.as_deref().is_some_and(|value| self.matcher.is_match(value)) {
            finding.value = Some(PLACEHOLDER.to_owned());
        }
    }
}

/// Removes or redacts the URLs and handles of closed files, in the graph and in the mapping's findings.
pub(crate) fn withhold_closed_files(record: &mut MappedGraph) -> Withheld {
    let mut withheld = Withheld::default();
    let graph = &mut record.graph;
    let closed: Vec<&MappedFile> = record.files.iter().filter(|file| !is_public(file, graph)).collect();
    if closed.is_empty() {
        return withheld;
    }
    for file in &closed {
        add_file_urls(file, graph, &mut withheld.matcher);
    }
    let closed_nodes: HashSet<TermId> = closed.iter().flat_map(|file| &file.subjects).copied().collect();
    let mut kept = Vec::with_capacity(graph.triples.all().len());
    for triple in graph.triples.all().to_vec() {
        if !closed_nodes.contains(&triple.subject) || closed_nodes.contains(&triple.object) {
            kept.push(triple);
            continue;
        }
        let object = public_value(triple, graph, &withheld.matcher);
        if object != Some(triple.object) {
            withheld.modified.insert((triple.subject, triple.predicate));
        }
        kept.extend(object.map(|object| Triple { object, ..triple }));
    }
    if !withheld.modified.is_empty() {
        graph.triples.replace_all(kept);
    }
    let with_withheld_title =
        closed.iter().map(|file| file.node).filter(|&node| withheld.was_modified(node, known::DC_TITLE));
    restore_titles(with_withheld_title, graph);
    for note in &mut record.notes {
        withheld.redact_finding(&mut note.finding);
    }
    withheld
}

fn is_public(file: &MappedFile, graph: &Graph) -> bool {
    let visibility = graph.triples.object(file.node, known::PROP_VISIBILITY);
    visibility.is_some_and(|visibility| graph.terms.value(visibility) == "public")
}

fn add_file_urls(file: &MappedFile, graph: &Graph, matcher: &mut ClosedUrlMatcher) {
    let values = |property| graph.triples.objects(file.node, property).map(|object| graph.terms.value(object));
    for link in values(known::SCHEMA_CONTENT_URL).chain(file.written_link.as_deref()) {
        matcher.add_link(link);
    }
    if let Some(id) = &file.id {
        matcher.add_component(id);
    }
    let handle_links = values(known::SCHEMA_SAME_AS).filter(|link| link.starts_with(IdentifierKind::Handle.resolver()));
    let bare_handles = values(known::DC_IDENTIFIER).filter(|identifier| is_bare_handle(identifier));
    for handle in values(known::PROP_PID).chain(handle_links).chain(bare_handles) {
        matcher.add_identifier(handle);
    }
}

/// Whether an identifier is a handle without a prefix. DOIs are handles too, but they identify works and are always
/// public.
fn is_bare_handle(identifier: &str) -> bool {
    identifier.starts_with(|c: char| c.is_ascii_digit()) && !identifier.starts_with("10.") && is_handle(identifier)
}

/// The publishable form of a closed file's value: unchanged, redacted, or `None` to drop the triple.
fn public_value(triple: Triple, graph: &mut Graph, matcher: &ClosedUrlMatcher) -> Option<TermId> {
    let (kind, text) = graph.terms.get(triple.object);
    match triple.predicate {
        known::SCHEMA_CONTENT_URL | known::PROP_PID => None,
        known::RDF_TYPE | known::PROP_VISIBILITY => Some(triple.object),
        _ if !matcher.is_match(text) => Some(triple.object),
        // A partly redacted identifier or link would be invalid.
        known::DC_IDENTIFIER => None,
        _ if !matches!(kind, TermKind::Text | TermKind::Tagged(_)) => None,
        _ => {
            let redacted = matcher.redact(text)?;
            Some(graph.terms.intern(kind, &redacted))
        }
    }
}

/// Gives a title to each file whose title was withheld: its file name, or else the placeholder. The File profile
/// requires a title, and PubMan uses the URL as the title of an external link.
fn restore_titles(files: impl Iterator<Item = TermId>, graph: &mut Graph) {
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

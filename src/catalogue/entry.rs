//! What the search knows of a record: the texts in which it finds words, and the tags by which it narrows and counts.
//!
//! The text index holds these. Raise its `LAYOUT` with any change to them.

use super::nodes::{FieldValue, is_property};
use super::words;
use super::work::Work;
use crate::graph::lines::Line;
use crate::mapping::identifiers::IdentifierKind;
use foldhash::HashSet;

const TITLES: [&str; 2] = ["dc:title", "dcterms:alternative"];
const KEYWORDS: [&str; 4] = ["dc:subject", "dcterms:subject", "dc:identifier", "prop:pid"];
const OTHER_NAMES: [&str; 3] = ["eterms:complete-name", "eterms:alternative-name", "eterms:pseudonym"];
const DESCRIPTIONS: [&str; 4] = ["dcterms:abstract", "dc:description", "eterms:court", "eterms:place"];
/// They lead to the parts whose texts count as the record's.
const PARTS: [&str; 7] = [
    "dcterms:isPartOf",
    "bibo:presentedAt",
    "dcterms:references",
    "schema:funding",
    "eterms:funding-info",
    "eterms:funding-organization",
    "eterms:funding-programm",
];
/// Their values are documents, even where they lie under the base.
const DOCUMENTS: [&str; 2] = ["schema:contentUrl", "dcterms:license"];

/// The kinds of text, from the one that counts most.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TextField {
    Title,
    /// Creators, subjects and identifiers.
    Keyword,
    /// Abstracts, and the texts of sources, events, legal cases and funding.
    Other,
}

impl TextField {
    pub const ALL: [Self; 3] = [Self::Title, Self::Keyword, Self::Other];
}

/// A kind of fact about a record. A *thing* is an IRI under the base, such as a person's, and is named by its path.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(crate) enum Tag {
    /// It is a publication. The value is empty, as is that of `Open`.
    Work = b'w',
    Open = b'o',
    Year = b'y',
    Genre = b'g',
    FunderName = b'f',
    FunderId = b'F',
    /// A link of the record itself, such as its DOI's, in lower case.
    Identifier = b'i',
    /// It is a work of this thing: of a creator, a creator's unit, its source or its context.
    WorkOf = b'l',
    /// It links to this thing in another way.
    Mentions = b'm',
    /// A thing, a tab, and a name that the record gives it.
    Name = b'n',
    /// A thing, a tab, and the link of its ORCID iD.
    Orcid = b'r',
}

impl Tag {
    /// The tag with a value, as the index has it.
    pub fn with(self, value: &str) -> String {
        let mut term = String::with_capacity(1 + value.len());
        term.push(char::from(self as u8));
        term + value
    }
}

/// The path of the thing that a line links to, if it does.
pub(crate) fn thing_linked_by<'a>(line: &Line<'a>, base: &str) -> Option<&'a str> {
    let path = line.iri()?.strip_prefix(base).filter(|path| !path.is_empty() && !path.contains(['#', '?']))?;
    (!DOCUMENTS.iter().any(|name| is_property(line.predicate, name))).then_some(path)
}

#[derive(Default)]
pub(crate) struct CatalogueEntry {
    /// The first title comes first.
    pub texts: Vec<(TextField, String)>,
    pub tags: Vec<String>,
    /// The persons among its creators: `/` and the path of each that is a thing, and `=` and the name of any other.
    pub persons: Vec<String>,
    /// Such as 20210300 for March 2021, or 0.
    pub date: u32,
}

impl CatalogueEntry {
    pub fn of(work: Work<'_>, base: &str) -> Self {
        let mut entry = Self::default();
        entry.add_own_texts(work);
        entry.add_texts_of_parts(work, work.iri);
        entry.add_creators(work, base);
        entry.add_links(work, base);
        if work.is_publication() {
            entry.add_facets(work);
        }
        entry
    }

    /// The words of its titles in each spelling. It begins with the first title's, so that it sorts by that.
    pub fn title_words(&self) -> String {
        let mut all = String::new();
        for (_, title) in self.texts.iter().filter(|(field, _)| *field == TextField::Title) {
            let mut spelled_out = String::new();
            for word in words::split(title) {
                all.extend([&word.plain, " "]);
                spelled_out.extend(word.spelled_out.iter().flat_map(|spelling| [spelling, " "]));
            }
            all.extend(["\n", &spelled_out]);
        }
        all
    }

    fn add_texts(&mut self, field: TextField, work: Work<'_>, node: &str, properties: &[&'static str]) {
        // Every reference to CoNE has the same words in it.
        let is_text = |line: &&Line<'_>| !line.typed().is_some_and(|(_, datatype)| datatype.ends_with("/CONE"));
        for property in properties {
            let lines = work.nodes.lines(node, property).filter(is_text);
            self.texts.extend(lines.map(|line| (field, FieldValue::of(line).text)));
        }
    }

    fn add_own_texts(&mut self, work: Work<'_>) {
        self.add_texts(TextField::Title, work, work.iri, &TITLES);
        if self.texts.is_empty() {
            // A record may be a person.
            self.texts.extend(work.title().map(|name| (TextField::Title, name)));
        }
        self.add_texts(TextField::Keyword, work, work.iri, &KEYWORDS);
        self.add_texts(TextField::Other, work, work.iri, &DESCRIPTIONS);
    }

    fn add_texts_of_parts(&mut self, work: Work<'_>, node: &str) {
        for property in PARTS {
            for part in work.nodes.lines(node, property).filter_map(|line| work.nodes.part(line)) {
                for properties in [&TITLES[..], &["dc:identifier"], &DESCRIPTIONS] {
                    self.add_texts(TextField::Other, work, part, properties);
                }
                self.add_texts_of_parts(work, part);
            }
        }
    }

    fn add_creators(&mut self, work: Work<'_>, base: &str) {
        let nodes = work.nodes;
        for creator in work.creators() {
            let name = nodes.name(creator);
            // A phrase may have a name in either order.
            let turned = name.as_ref().and_then(|name| name.split_once(", "));
            let turned = turned.map(|(family, given)| format!("{given} {family}"));
            self.texts.extend(name.iter().cloned().chain(turned).map(|name| (TextField::Keyword, name)));
            self.add_texts(TextField::Keyword, work, creator, &OTHER_NAMES);
            if let Some(orcid) = nodes.identifier_link(creator, IdentifierKind::Orcid) {
                self.texts.push((TextField::Keyword, orcid[IdentifierKind::Orcid.resolver().len()..].to_owned()));
            }
            if nodes.has_class(creator, "profile:person") {
                let path = nodes.lines(creator, "schema:sameAs").find_map(|line| thing_linked_by(line, base));
                self.persons.extend(path.map(|path| format!("/{path}")).or(name.map(|name| format!("={name}"))));
            }
        }
        self.persons.sort_unstable();
        self.persons.dedup();
    }

    fn add_links(&mut self, work: Work<'_>, base: &str) {
        let nodes = work.nodes;
        let mut own_nodes = HashSet::default();
        if work.is_publication() {
            own_nodes.insert(work.iri);
            own_nodes.extend(nodes.links(work.iri, "dcterms:isPartOf"));
            own_nodes.extend(work.creators());
            own_nodes.extend(work.creators().flat_map(|creator| nodes.links(creator, "schema:affiliation")));
        }
        for line in nodes.all() {
            let Some(path) = thing_linked_by(line, base) else { continue };
            let tag = if own_nodes.contains(line.subject) { Tag::WorkOf } else { Tag::Mentions };
            self.tags.push(tag.with(path));
            if is_property(line.predicate, "schema:sameAs") {
                let orcid = nodes.identifier_link(line.subject, IdentifierKind::Orcid);
                self.tags.extend(nodes.name(line.subject).map(|name| Tag::Name.with(&[path, "\t", &name].concat())));
                self.tags.extend(orcid.map(|orcid| Tag::Orcid.with(&[path, "\t", orcid].concat())));
            }
        }
        let identifiers = nodes.links(work.iri, "schema:sameAs");
        self.tags.extend(identifiers.map(|link| Tag::Identifier.with(&link.to_lowercase())));
    }

    fn add_facets(&mut self, work: Work<'_>) {
        self.tags.push(Tag::Work.with(""));
        self.tags.extend(work.is_open().then(|| Tag::Open.with("")));
        self.tags.extend(work.year().map(|year| Tag::Year.with(&year)));
        self.tags.extend(work.nodes.text(work.iri, "dcterms:type").map(|genre| Tag::Genre.with(&genre)));
        for funder in work.funders() {
            self.tags.extend(work.nodes.texts(funder, "dc:title").map(|name| Tag::FunderName.with(&name)));
            self.tags.extend(work.nodes.texts(funder, "dc:identifier").map(|id| Tag::FunderId.with(&id)));
        }
        let digits = work.day().unwrap_or_default().replace('-', "");
        self.date = format!("{digits:0<8}").parse().unwrap_or(0);
    }
}

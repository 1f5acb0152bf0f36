//! A record as a document of the search: its text fields, and the facet values by which it is filtered and counted.
//!
//! The text index holds these. Raise its `LAYOUT` with any change to them.

use crate::graph::lines::Line;
use crate::graph::vocab::{bibo, dc, dcterms, eterms, profile, prop, schema};
use crate::identifiers::IdentifierKind;
use crate::text::words;
use crate::work::{FieldValue, Work, entity_linked_by};
use foldhash::HashSet;
use oxrdf::NamedNodeRef;

const TITLES: [NamedNodeRef<'_>; 2] = [dc::TITLE, dcterms::ALTERNATIVE];
const KEYWORDS: [NamedNodeRef<'_>; 4] = [dc::SUBJECT, dcterms::SUBJECT, dc::IDENTIFIER, prop::PID];
const OTHER_NAMES: [NamedNodeRef<'_>; 3] = [eterms::COMPLETE_NAME, eterms::ALTERNATIVE_NAME, eterms::PSEUDONYM];
const DESCRIPTIONS: [NamedNodeRef<'_>; 4] = [dcterms::ABSTRACT, dc::DESCRIPTION, eterms::COURT, eterms::PLACE];
/// They lead to the parts whose texts count as the record's.
const PARTS: [NamedNodeRef<'_>; 7] = [
    dcterms::IS_PART_OF,
    bibo::PRESENTED_AT,
    dcterms::REFERENCES,
    schema::FUNDING,
    eterms::FUNDING_INFO,
    eterms::FUNDING_ORGANIZATION,
    eterms::FUNDING_PROGRAMM,
];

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

/// A kind of exact value that a document is indexed under.
///
/// An *entity* is an IRI under the base, such as a person's, and is named by its path.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(crate) enum Facet {
    /// It is a publication. The value is empty, as is that of `Open`.
    Work = b'w',
    Open = b'o',
    Year = b'y',
    Genre = b'g',
    FunderName = b'f',
    FunderId = b'F',
    /// A link of the record itself, such as its DOI's, in lower case.
    Identifier = b'i',
    /// It is a work of this entity: of a creator, a creator's unit, its source or its context.
    WorkOf = b'l',
    /// It links to this entity in another way.
    Mentions = b'm',
    /// An entity, a tab, and a name that the record gives it.
    Name = b'n',
    /// An entity, a tab, and the link of its ORCID iD.
    Orcid = b'r',
}

impl Facet {
    /// The facet with a value, as the index has it.
    pub fn with(self, value: &str) -> String {
        let mut term = String::with_capacity(1 + value.len());
        term.push(char::from(self as u8));
        term + value
    }
}

/// What the text index holds of one record.
#[derive(Default)]
pub(crate) struct SearchDocument {
    /// The first title comes first.
    pub texts: Vec<(TextField, String)>,
    pub facets: Vec<String>,
    /// The persons among its creators: `/` and the path of each that is an entity, and `=` and the name of any other.
    pub persons: Vec<String>,
    /// Such as 20210300 for March 2021, or 0.
    pub date: u32,
}

impl SearchDocument {
    pub fn of(work: Work<'_>, base: &str) -> Self {
        let mut document = Self::default();
        document.add_own_texts(work);
        document.add_texts_of_parts(work, work.iri);
        document.add_creators(work, base);
        document.add_links(work, base);
        if work.is_publication() {
            document.add_publication_facets(work);
        }
        document
    }

    /// The words of its titles in each spelling. It begins with the first title's, so that it sorts by that.
    pub fn title_words(&self) -> String {
        let mut all = String::new();
        for (_, title) in self.texts.iter().filter(|(field, _)| *field == TextField::Title) {
            let mut transliterated = String::new();
            for word in words::split(title) {
                all.extend([&word.plain, " "]);
                transliterated.extend(word.transliterated.iter().flat_map(|spelling| [spelling, " "]));
            }
            all.extend(["\n", &transliterated]);
        }
        all
    }

    fn add_texts(&mut self, field: TextField, work: Work<'_>, node: &str, properties: &[NamedNodeRef<'static>]) {
        // Every reference to CoNE has the same words in it.
        let is_text = |line: &&Line<'_>| !line.typed().is_some_and(|(_, datatype)| datatype.ends_with("/CONE"));
        for &property in properties {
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
                for properties in [&TITLES[..], &[dc::IDENTIFIER], &DESCRIPTIONS] {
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
            if nodes.has_class(creator, profile::PERSON) {
                let path = nodes.lines(creator, schema::SAME_AS).find_map(|line| entity_linked_by(line, base));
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
            own_nodes.extend(nodes.links(work.iri, dcterms::IS_PART_OF));
            own_nodes.extend(work.creators());
            own_nodes.extend(work.creators().flat_map(|creator| nodes.links(creator, schema::AFFILIATION)));
        }
        for line in nodes.all() {
            let Some(path) = entity_linked_by(line, base) else { continue };
            let facet = if own_nodes.contains(line.subject) { Facet::WorkOf } else { Facet::Mentions };
            self.facets.push(facet.with(path));
            if line.predicate == schema::SAME_AS {
                let orcid = nodes.identifier_link(line.subject, IdentifierKind::Orcid);
                self.facets
                    .extend(nodes.name(line.subject).map(|name| Facet::Name.with(&[path, "\t", &name].concat())));
                self.facets.extend(orcid.map(|orcid| Facet::Orcid.with(&[path, "\t", orcid].concat())));
            }
        }
        let identifiers = nodes.links(work.iri, schema::SAME_AS);
        self.facets.extend(identifiers.map(|link| Facet::Identifier.with(&link.to_lowercase())));
    }

    fn add_publication_facets(&mut self, work: Work<'_>) {
        self.facets.push(Facet::Work.with(""));
        self.facets.extend(work.is_open().then(|| Facet::Open.with("")));
        self.facets.extend(work.year().map(|year| Facet::Year.with(&year)));
        self.facets.extend(work.nodes.text(work.iri, dcterms::TYPE).map(|genre| Facet::Genre.with(&genre)));
        for funder in work.funders() {
            self.facets.extend(work.nodes.texts(funder, dc::TITLE).map(|name| Facet::FunderName.with(&name)));
            self.facets.extend(work.nodes.texts(funder, dc::IDENTIFIER).map(|id| Facet::FunderId.with(&id)));
        }
        let digits = work.day().unwrap_or_default().replace('-', "");
        self.date = format!("{digits:0<8}").parse().unwrap_or(0);
    }
}

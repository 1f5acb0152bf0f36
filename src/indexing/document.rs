//! A record as a document of the search: its text fields, and the facet values by which it is filtered and counted.
//!
//! The text index holds these. Raise its `LAYOUT` with any change to them.

use crate::graph::lines::Line;
use crate::graph::vocab::{bibo, dc, dcterms, eterms, prop, schema, srel, work};
use crate::identifiers::IdentifierKind;
use crate::text::{markup, words};
use crate::work::{
    RecordNode, RecordNodes, Role, Work, entity_linked_by, entity_path, facts, funder_key, name_of, text_of,
};
use foldhash::HashSet;
use oxrdf::NamedNodeRef;

const TITLES: [NamedNodeRef<'_>; 2] = [dc::TITLE, dcterms::ALTERNATIVE];
/// Whatever these hold can be searched for, also where it is no identifier of the work.
const LABELS: [NamedNodeRef<'_>; 3] = [dc::IDENTIFIER, prop::PID, work::LOCAL_TAG];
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
    /// A funder's name, and after a tab each of its identifiers.
    Funder = b'f',
    /// A link of the record itself, such as its DOI's, in lower case.
    Identifier = b'i',
    /// It is a work of this entity: of a creator, a creator's unit, its source or its context.
    WorkOf = b'l',
    /// This entity is one of its authors.
    Author = b'a',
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
    /// The persons among its authors: the path of each that is an entity, a tab, and the name.
    pub persons: Vec<String>,
    /// Such as 20210300 for March 2021, or 0.
    pub date: u32,
}

impl SearchDocument {
    /// `lines` are the record's canonical N-Triples.
    pub fn of(lines: &str, base: &str) -> Self {
        let nodes = RecordNodes::new(lines);
        let record = nodes.root();
        let work = Work::of(record);
        let mut document = Self::default();
        document.add_texts_of_work(&work);
        document.add_fields(TextField::Keyword, record, &LABELS);
        document.add_fields(TextField::Other, record, &[eterms::COURT, eterms::PLACE]);
        document.add_texts_of_parts(record);
        document.add_creators(&work);
        document.add_links(&nodes, work.is_publication, base);
        if work.is_publication {
            document.add_authors(&work, base);
            document.add_publication_facets(&work);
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

    fn add_texts(&mut self, field: TextField, texts: impl IntoIterator<Item = impl ToString>) {
        self.texts.extend(texts.into_iter().map(|text| (field, text.to_string())));
    }

    fn add_texts_of_work(&mut self, work: &Work) {
        self.add_texts(TextField::Title, work.title.iter().chain(&work.subtitle).chain(&work.other_titles));
        self.add_texts(TextField::Keyword, &work.keywords);
        self.add_texts(TextField::Other, work.abstracts.iter().chain(&work.descriptions));
    }

    /// Adds fields that the model does not interpret.
    fn add_fields(&mut self, field: TextField, node: RecordNode<'_>, properties: &[NamedNodeRef<'static>]) {
        // Every reference to CoNE has the same words in it.
        let is_text = |line: &&Line<'_>| !line.typed().is_some_and(|(_, datatype)| datatype.ends_with("/CONE"));
        for &property in properties {
            self.add_texts(field, node.values(property).filter(is_text).map(|line| markup::plain(text_of(line))));
        }
    }

    fn add_texts_of_parts(&mut self, node: RecordNode<'_>) {
        for part in PARTS.into_iter().flat_map(|property| node.parts(property)) {
            for properties in [&TITLES[..], &[dc::IDENTIFIER], &DESCRIPTIONS] {
                self.add_fields(TextField::Other, part, properties);
            }
            self.add_texts_of_parts(part);
        }
    }

    fn add_creators(&mut self, work: &Work) {
        for creator in &work.creators {
            // A phrase may have a name in either order.
            let turned = creator.name.as_ref().and_then(|name| name.split_once(", "));
            let turned = turned.map(|(family, given)| format!("{given} {family}"));
            self.add_texts(TextField::Keyword, creator.name.iter().chain(&turned).chain(&creator.name_variants));
            let orcid = creator.orcid.as_ref().and_then(|link| link.strip_prefix(IdentifierKind::Orcid.resolver()));
            self.add_texts(TextField::Keyword, orcid);
        }
    }

    /// An author who is listed twice counts once.
    fn add_authors(&mut self, work: &Work, base: &str) {
        let authors = work.creators.iter().filter(|creator| creator.role == Role::Author && !creator.is_organization);
        let mut mentions: Vec<(&str, &str)> = Vec::new();
        for author in authors {
            let path = author.iri.as_ref().and_then(|iri| entity_path(iri, base));
            self.facets.extend(path.map(|path| Facet::Author.with(path)));
            mentions.push((path.unwrap_or_default(), author.name.as_deref().unwrap_or_default()));
        }
        let linked = mentions.iter().filter(|(path, _)| !path.is_empty());
        let linked_names: HashSet<&str> = linked.map(|(_, name)| *name).collect();
        mentions.retain(|(path, name)| !path.is_empty() || !name.is_empty() && !linked_names.contains(name));
        mentions.sort_unstable();
        mentions.dedup_by(|a, b| a == b || !a.0.is_empty() && a.0 == b.0);
        self.persons = mentions.into_iter().map(|(path, name)| [path, "\t", name].concat()).collect();
    }

    fn add_links(&mut self, nodes: &RecordNodes<'_>, is_publication: bool, base: &str) {
        let record = nodes.root();
        let mut own_nodes = HashSet::default();
        if is_publication {
            own_nodes.insert(record.iri);
            own_nodes.extend(record.links(dcterms::IS_PART_OF).chain(record.links(eterms::CREATOR)));
            own_nodes.extend(record.parts(eterms::CREATOR).flat_map(|creator| creator.links(schema::AFFILIATION)));
        }
        for node in nodes.iter() {
            for line in node.lines {
                let Some(path) = entity_linked_by(line, base).filter(|_| !facts::is_derived(line)) else { continue };
                let facet = if own_nodes.contains(node.iri) { Facet::WorkOf } else { Facet::Mentions };
                self.facets.push(facet.with(path));
                let attribute = |facet: Facet, value: &str| facet.with(&[path, "\t", value].concat());
                if line.predicate == schema::SAME_AS {
                    let orcid =
                        node.links(schema::SAME_AS).find(|link| link.starts_with(IdentifierKind::Orcid.resolver()));
                    self.facets.extend(name_of(node).map(|name| attribute(Facet::Name, &name)));
                    self.facets.extend(orcid.map(|orcid| attribute(Facet::Orcid, orcid)));
                } else if line.predicate == srel::CONTEXT {
                    self.facets.extend(node.text(work::CONTEXT_NAME).map(|name| attribute(Facet::Name, &name)));
                }
            }
        }
        self.facets.extend(record.links(schema::SAME_AS).map(|link| Facet::Identifier.with(&link.to_lowercase())));
    }

    fn add_publication_facets(&mut self, work: &Work) {
        self.facets.push(Facet::Work.with(""));
        self.facets.extend(work.is_open().then(|| Facet::Open.with("")));
        self.facets.extend(work.date.map(|date| Facet::Year.with(&date.year_text())));
        self.facets.extend(work.genre_term.as_ref().map(|genre| Facet::Genre.with(genre)));
        for funder in work.funding.iter().map(|funding| &funding.funder) {
            let identifiers = funder.identifiers.iter().map(|identifier| funder_key(identifier));
            let parts = Vec::from_iter([funder.name.clone()].into_iter().chain(identifiers));
            self.facets.push(Facet::Funder.with(&parts.join("\t")));
        }
        if let Some(date) = work.date {
            let [month, day] = [date.month, date.day].map(|number| u32::from(number.unwrap_or(0)));
            self.date = u32::from(date.year) * 10_000 + month * 100 + day;
        }
    }
}

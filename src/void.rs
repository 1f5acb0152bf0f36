//! Describes a store as a dataset: in VoID with its class and property partitions, and in DCAT as version 3 of DCAT-AP
//! requires.

use crate::error::{Error, Result};
use crate::graph::lines;
use crate::graph::prefixes::{self, MEDIA_TYPES, Prefixes, XSD};
use crate::graph::vocab::{dcat, dcterms, foaf, profile, void};
use crate::identifiers::urls::folder_iri;
use crate::output::{Format, TripleWriter};
use crate::record::path_segment;
use crate::store::triples::{Direction, IndexTermId, IndexedTerm, TripleIndex};
use crate::store::{ChangeFilter, Store, time};
use crate::text::printable;
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{Literal, NamedNode, Term, Triple};
use std::collections::BTreeMap;
use std::io::Write;
use std::sync::Arc;

const VOID: &str = "http://rdfs.org/ns/void#";
const DCAT: &str = "http://www.w3.org/ns/dcat#";
const DCTERMS: &str = "http://purl.org/dc/terms/";
const FOAF: &str = "http://xmlns.com/foaf/0.1/";
const PREFIXES: Prefixes = &[("void", VOID), ("dcat", DCAT), ("dcterms", DCTERMS), ("foaf", FOAF), ("xsd", XSD)];
/// For each dump: the name of its node, its format, and the query string of its URL.
const DUMPS: [(&str, Format, &str); 4] = [
    ("dump.nt", Format::NTriples, ""),
    ("dump.ttl", Format::Turtle, ""),
    ("schema.nt", Format::NTriples, "?vocabulary=schema"),
    ("schema.ttl", Format::Turtle, "?vocabulary=schema"),
];

/// The metadata that the operator provides about the dataset.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Description {
    title: Option<String>,
    pub(crate) description: Option<String>,
    pub(crate) publisher: Option<String>,
    pub(crate) license: Option<String>,
    pub(crate) public_url: Option<String>,
}

impl Description {
    /// An empty description.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the name of the dataset.
    pub fn with_title(self, title: &str) -> Self {
        Self { title: Some(printable(title).into_owned()), ..self }
    }

    /// Sets a description of its content, in a sentence or two.
    pub fn with_description(self, text: &str) -> Self {
        let lines: Vec<_> = text.lines().map(printable).collect();
        Self { description: Some(lines.join("\n")), ..self }
    }

    /// Sets the publisher: a name, an IRI, or both as `Name <IRI>`.
    pub fn with_publisher(self, publisher: &str) -> Self {
        Self { publisher: Some(printable(publisher).into_owned()), ..self }
    }

    /// Sets the licence: an IRI, or a few words.
    pub fn with_license(self, license: &str) -> Self {
        Self { license: Some(printable(license).into_owned()), ..self }
    }

    /// Sets the URL at which clients reach the server.
    pub fn with_public_url(self, url: &str) -> Result<Self> {
        Ok(Self { public_url: Some(folder_iri("public URL", url)?), ..self })
    }

    pub(crate) fn title(&self) -> &str {
        self.title.as_deref().unwrap_or("Publications and units")
    }
}

fn iri(namespace: &str, name: &str) -> NamedNode {
    NamedNode::new_unchecked([namespace, name].concat())
}

/// The name of a partition's node, such as `property-dc-title`.
fn partition_name(kind: &str, term: &str) -> String {
    match prefixes::split(term, prefixes::all()) {
        Some((prefix, local)) => format!("{kind}-{prefix}-{local}"),
        None => format!("{kind}-{}", path_segment(term)),
    }
}

/// Parses text as an IRI if it looks like a URL or a URN.
fn parse_iri(text: &str) -> Option<NamedNode> {
    NamedNode::new(text).ok().filter(|_| text.contains("://") || text.starts_with("urn:"))
}

/// Collects the triples of a description. Those about the dataset are written first, and then those about its parts.
struct DatasetTriples<'a> {
    /// The server's root URL.
    root: &'a str,
    of_dataset: Vec<Triple>,
    of_parts: Vec<Triple>,
}

impl DatasetTriples<'_> {
    fn node(&self, name: &str) -> NamedNode {
        iri(self.root, &format!(".well-known/void#{name}"))
    }

    fn add(&mut self, property: impl Into<NamedNode>, value: impl Into<Term>) {
        self.of_dataset.push(Triple::new(self.node("dataset"), property, value));
    }

    fn add_to_part(&mut self, part: &str, property: impl Into<NamedNode>, value: impl Into<Term>) {
        self.add_about(&self.node(part), property, value);
    }

    fn add_general_metadata(&mut self, store: &Store, description: &Description) {
        let modified = time::stamp(store.publication_times().last().copied().unwrap_or_default());
        self.add(rdf::TYPE, void::DATASET);
        self.add(rdf::TYPE, dcat::DATASET);
        self.add(dcterms::TITLE, Literal::from(description.title()));
        if let Some(text) = &description.description {
            self.add(dcterms::DESCRIPTION, Literal::from(text.as_str()));
        }
        self.add(dcterms::MODIFIED, Literal::new_typed_literal(modified, xsd::DATE_TIME));
        self.add(void::TRIPLES, Literal::from(store.triple_count()));
        self.add(void::ENTITIES, Literal::from(store.record_count()));
        self.add(void::URI_SPACE, Literal::from(store.base()));
        self.add(void::SPARQL_ENDPOINT, iri(self.root, "sparql"));
    }

    fn add_about(&mut self, subject: &NamedNode, property: impl Into<NamedNode>, value: impl Into<Term>) {
        self.of_parts.push(Triple::new(subject.clone(), property, value));
    }

    /// DCAT-AP wants the licence on each distribution too, and allows only an IRI there.
    fn add_license(&mut self, license: &str) {
        let Some(document) = parse_iri(license) else { return self.add(dcterms::LICENSE, Literal::from(license)) };
        self.add(dcterms::LICENSE, document.clone());
        self.add_about(&document, rdf::TYPE, dcterms::LICENSE_DOCUMENT);
        for (name, ..) in DUMPS {
            self.add_to_part(name, dcterms::LICENSE, document.clone());
        }
    }

    /// DCAT-AP requires a catalogue, with a description and a publisher even if the operator has given none.
    fn add_catalog(&mut self, description: &Description) {
        let title = description.title();
        let text = description.description.as_deref().unwrap_or("The public records of a repository, as linked data.");
        let unnamed = format!("The operator of {}", self.root);
        let publisher = self.add_agent(description.publisher.as_deref().unwrap_or(&unnamed));
        if description.publisher.is_some() {
            self.add(dcterms::PUBLISHER, publisher.clone());
        }
        self.add_to_part("catalog", rdf::TYPE, dcat::CATALOG);
        self.add_to_part("catalog", dcterms::TITLE, Literal::from(title));
        self.add_to_part("catalog", dcterms::DESCRIPTION, Literal::from(text));
        self.add_to_part("catalog", dcterms::PUBLISHER, publisher);
        self.add_to_part("catalog", dcat::DATASET_PROPERTY, self.node("dataset"));
        self.add_to_part("catalog", dcat::SERVICE, self.node("endpoint"));
        if let Some(license) = description.license.as_deref().and_then(parse_iri) {
            self.add_to_part("catalog", dcterms::LICENSE, license);
        }
    }

    fn add_agent(&mut self, publisher: &str) -> NamedNode {
        let name_and_iri = || {
            let (name, url) = publisher.strip_suffix('>')?.rsplit_once(" <")?;
            Some((name, parse_iri(url)?))
        };
        let agent_alone = || (publisher, parse_iri(publisher).unwrap_or_else(|| self.node("publisher")));
        let (name, agent) = name_and_iri().unwrap_or_else(agent_alone);
        self.add_about(&agent, rdf::TYPE, foaf::AGENT);
        self.add_about(&agent, foaf::NAME, Literal::from(name));
        agent
    }

    fn add_partitions(&mut self, mut partitions: Partitions) {
        // The nodes of these two partitions are named after their profiles.
        for (name, class) in
            [("publication", profile::PUBLICATION), ("organizational-unit", profile::ORGANIZATIONALUNIT)]
        {
            if let Some(entities) = partitions.classes.remove(class.as_str()) {
                self.add_class_partition(name, class.into_owned(), entities);
            }
        }
        for (class, entities) in partitions.classes {
            self.add_class_partition(&partition_name("class", &class), iri(&class, ""), entities);
        }
        for (property, triples) in partitions.properties {
            let name = partition_name("property", &property);
            self.add(void::PROPERTY_PARTITION, self.node(&name));
            self.add_to_part(&name, void::PROPERTY, iri(&property, ""));
            self.add_to_part(&name, void::TRIPLES, Literal::from(triples));
        }
    }

    fn add_class_partition(&mut self, name: &str, class: NamedNode, entities: u64) {
        self.add(void::CLASS_PARTITION, self.node(name));
        self.add_to_part(name, void::CLASS, class);
        self.add_to_part(name, void::ENTITIES, Literal::from(entities));
    }

    fn add_dumps(&mut self) {
        for (name, format, view) in DUMPS {
            let url = iri(self.root, &format!("dump.{}{view}", format.syntax().file_extension()));
            self.add(dcat::DISTRIBUTION, self.node(name));
            self.add_to_part(name, rdf::TYPE, dcat::DISTRIBUTION_CLASS);
            self.add_to_part(name, dcat::ACCESS_URL, url.clone());
            self.add_to_part(name, dcat::DOWNLOAD_URL, url.clone());
            self.add_to_part(name, dcat::MEDIA_TYPE, iri(MEDIA_TYPES, format.syntax().media_type()));
            // A `void:dataDump` must contain exactly the triples that are counted here, which a view does not.
            if view.is_empty() {
                self.add(void::DATA_DUMP, url);
            } else {
                self.add_to_part(name, dcterms::TITLE, Literal::from("The records in schema.org's terms"));
            }
        }
        for format in [Format::NTriples, Format::Turtle] {
            self.add_about(&iri(MEDIA_TYPES, format.syntax().media_type()), rdf::TYPE, dcterms::MEDIA_TYPE);
        }
    }

    fn add_endpoint(&mut self, title: &str) {
        self.add_to_part("endpoint", rdf::TYPE, dcat::DATA_SERVICE);
        self.add_to_part("endpoint", dcterms::TITLE, Literal::from(format!("{title}: SPARQL endpoint")));
        self.add_to_part("endpoint", dcat::ENDPOINT_URL, iri(self.root, "sparql"));
        self.add_to_part("endpoint", dcat::SERVES_DATASET, self.node("dataset"));
    }
}

impl Store {
    /// Writes the counts, dumps and endpoint in VoID and DCAT. Without a public URL, their URLs begin with the store's
    /// base IRI.
    pub fn describe(&self, description: &Description, format: Format, out: impl Write) -> Result<()> {
        let root = description.public_url.as_deref().unwrap_or(self.base());
        let mut triples = DatasetTriples { root, of_dataset: Vec::new(), of_parts: Vec::new() };
        triples.add_general_metadata(self, description);
        if let Some(license) = &description.license {
            triples.add_license(license);
        }
        triples.add_catalog(description);
        triples.add_partitions(Arc::unwrap_or_clone(Partitions::of(self)?));
        triples.add_dumps();
        triples.add_endpoint(description.title());
        let all = triples.of_dataset.iter().chain(&triples.of_parts);
        TripleWriter::write_all(format, PREFIXES, all, out).map_err(Error::Output)
    }
}

/// VoID's class and property partitions, by IRI.
#[derive(Clone, Default)]
pub(crate) struct Partitions {
    /// The number of instances of each class.
    pub classes: BTreeMap<String, u64>,
    /// The number of triples with each property.
    pub properties: BTreeMap<String, u64>,
}

impl Partitions {
    /// Counts the partitions, once for each generation. If the triple index is missing or damaged, this reads
    /// every record.
    pub fn of(store: &Store) -> Result<Arc<Self>> {
        store.cached(|| {
            if let Some(index) = store.copy_of_triple_index() {
                let partitions = count_in_index(&index);
                // Damage is only detected while the index is read, so this check comes after the counting.
                if !index.is_damaged() {
                    return Ok(partitions);
                }
            }
            count_in_records(store)
        })
    }
}

fn count_in_records(store: &Store) -> Result<Partitions> {
    let mut partitions = Partitions::default();
    for record in store.changes(ChangeFilter::default(), None) {
        let Some(record_lines) = record?.lines()? else { continue };
        for line in lines::split(&record_lines) {
            *partitions.properties.entry(line.predicate.to_owned()).or_default() += 1;
            if line.predicate == rdf::TYPE
                && let Some(class) = line.iri()
            {
                *partitions.classes.entry(class.to_owned()).or_default() += 1;
            }
        }
    }
    Ok(partitions)
}

fn count_in_index(index: &TripleIndex) -> Partitions {
    let entry = |term: IndexTermId, count: u64| {
        (count > 0 && !index.is_literal(term)).then(|| (index.term(term).text.into_owned(), count))
    };
    let mut partitions = Partitions::default();
    for predicate in index.predicates() {
        partitions.properties.extend(entry(predicate.term, index.counts(&predicate).triples));
    }
    if let Some(has_type) = index.id_of(&IndexedTerm::iri(rdf::TYPE.as_str())).map(|term| index.predicate(term)) {
        for class in index.objects(has_type) {
            let nodes = index.edges(Direction::Backward, class, Some(&has_type), None).count();
            partitions.classes.extend(entry(class, nodes as u64));
        }
    }
    partitions
}

//! The RDF descriptions of what is served: the dataset in VoID and DCAT, and the endpoint as a SPARQL 1.1 Service
//! Description with example queries.

use crate::graph::prefixes::{Prefixes, SH};
use crate::graph::vocab::{sd, sh};
use crate::output::TripleWriter;
use crate::query::{MATCHES, NamedQuery, named_queries};
use crate::serve::http::{HandlerResult, HttpRequest, ok};
use crate::serve::site::Site;
use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{Literal, NamedNode, NamedNodeRef, Triple};

const SD: &str = "http://www.w3.org/ns/sparql-service-description#";
const FORMATS: &str = "http://www.w3.org/ns/formats/";
const PREFIXES: Prefixes =
    &[("sd", SD), ("formats", FORMATS), ("sh", SH), ("rdfs", "http://www.w3.org/2000/01/rdf-schema#")];
const RESULT_FORMATS: [&str; 8] = [
    "SPARQL_Results_JSON",
    "SPARQL_Results_XML",
    "SPARQL_Results_CSV",
    "SPARQL_Results_TSV",
    "Turtle",
    "N-Triples",
    "JSON-LD",
    "RDF_XML",
];

/// Serves `/.well-known/void`.
pub fn dataset(site: &Site, request: &HttpRequest) -> HandlerResult {
    let (media_type, format) = request.preference().choose_rdf()?;
    let description = site.settings.description.clone().with_public_url(&request.root)?;
    let mut body = Vec::new();
    site.follower.latest().store.describe(&description, format, &mut body)?;
    Ok(ok(media_type, body))
}

/// Serves the service description. `base` is the store's base IRI.
pub fn service(request: &HttpRequest, base: &str) -> HandlerResult {
    let (media_type, format) = request.preference().choose_rdf()?;
    let mut triples = service_triples(&request.root);
    triples.extend(named_queries().iter().flat_map(|query| example(query, &request.root, base)));
    let mut body = Vec::new();
    TripleWriter::write_all(format, PREFIXES, &triples, &mut body)?;
    Ok(ok(media_type, body))
}

fn iri(namespace: &str, name: &str) -> NamedNode {
    NamedNode::new_unchecked([namespace, name].concat())
}

fn service_triples(root: &str) -> Vec<Triple> {
    let service = iri(root, "sparql#service");
    let dataset = iri(root, "sparql#dataset");
    let of_service = |property: NamedNodeRef<'_>, value: NamedNode| Triple::new(service.clone(), property, value);

    let mut triples = vec![
        Triple::new(service.clone(), rdf::TYPE, sd::SERVICE),
        of_service(sd::ENDPOINT, iri(root, "sparql")),
        of_service(sd::SUPPORTED_LANGUAGE, sd::SPARQL11_QUERY.into()),
        of_service(sd::PROPERTY_FEATURE, iri(MATCHES, "")),
    ];
    for name in RESULT_FORMATS {
        triples.push(of_service(sd::RESULT_FORMAT, iri(FORMATS, name)));
    }
    for (function, _) in spargeo::GEOSPARQL_EXTENSION_FUNCTIONS {
        triples.push(of_service(sd::EXTENSION_FUNCTION, function.into()));
    }
    triples.push(of_service(sd::DEFAULT_DATASET, dataset.clone()));
    triples.push(Triple::new(dataset.clone(), rdf::TYPE, sd::DATASET));
    triples.push(Triple::new(dataset, sd::DEFAULT_GRAPH, iri(root, ".well-known/void#dataset")));
    triples
}

/// Describes a named query with the SHACL terms that the SIB's collection of SPARQL examples uses.
fn example(query: &NamedQuery, root: &str, base: &str) -> [Triple; 6] {
    let node = iri(root, &format!("sparql#{}", query.name));
    let text = format!("BASE <{base}>\n{}", query.as_example());
    let comment = Literal::new_language_tagged_literal_unchecked(query.description, "en");
    [
        Triple::new(node.clone(), rdf::TYPE, sh::SPARQL_EXECUTABLE),
        Triple::new(node.clone(), rdf::TYPE, sh::SPARQL_SELECT_EXECUTABLE),
        Triple::new(node.clone(), rdfs::LABEL, Literal::from(query.name)),
        Triple::new(node.clone(), rdfs::COMMENT, comment),
        Triple::new(node.clone(), sh::SELECT, Literal::from(text)),
        Triple::new(node, iri("https://schema.org/", "target"), iri(root, "sparql")),
    ]
}

//! Describes a store in VoID and DCAT.

use super::{Store, time};
use crate::error::{Error, Result};
use crate::graph::prefixes::{MEDIA_TYPES, RDF, XSD};
use crate::output::Format;
use crate::pipeline::folder_iri;
use oxrdf::{Literal, NamedNode, Term, Triple};
use std::io::Write;

const VOID: &str = "http://rdfs.org/ns/void#";
const DCAT: &str = "http://www.w3.org/ns/dcat#";
const DCTERMS: &str = "http://purl.org/dc/terms/";
const FOAF: &str = "http://xmlns.com/foaf/0.1/";

/// What the operator says about the data.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Description {
    title: Option<String>,
    pub(crate) publisher: Option<String>,
    pub(crate) license: Option<String>,
    pub(crate) public_url: Option<String>,
}

impl Description {
    /// One that says nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The name of the data set.
    pub fn with_title(self, title: &str) -> Self {
        Self { title: Some(crate::printable(title).into_owned()), ..self }
    }

    /// Who publishes it: a name, or an IRI.
    pub fn with_publisher(self, publisher: &str) -> Self {
        Self { publisher: Some(crate::printable(publisher).into_owned()), ..self }
    }

    /// Its licence: an IRI, or a few words.
    pub fn with_license(self, license: &str) -> Self {
        Self { license: Some(crate::printable(license).into_owned()), ..self }
    }

    /// The address at which the world reaches the server.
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

fn link(text: &str) -> Option<NamedNode> {
    NamedNode::new(text).ok().filter(|_| text.contains("://") || text.starts_with("urn:"))
}

impl Store {
    /// Writes the counts, dumps and endpoint in VoID and DCAT. Without a public URL, those are said to be under the base.
    pub fn describe(&self, description: &Description, format: Format, out: impl Write) -> Result<()> {
        let (state, root) = (&self.ledger.state, description.public_url.as_deref().unwrap_or(self.base()));
        let node = |name: &str| iri(root, &format!(".well-known/void#{name}"));
        let count = |count: u64| Term::from(Literal::new_typed_literal(count.to_string(), iri(XSD, "integer")));
        let text = |text: &str| Term::from(Literal::new_simple_literal(text));
        let (a, modified) = (|| iri(RDF, "type"), time::stamp(state.published.last().copied().unwrap_or_default()));
        let mut dataset = vec![
            (a(), iri(VOID, "Dataset").into()),
            (a(), iri(DCAT, "Dataset").into()),
            (iri(DCTERMS, "title"), text(description.title())),
            (iri(DCTERMS, "modified"), Literal::new_typed_literal(modified, iri(XSD, "dateTime")).into()),
            (iri(VOID, "triples"), count(state.triples)),
            (iri(VOID, "entities"), count(state.records)),
            (iri(VOID, "uriSpace"), text(self.base())),
            (iri(VOID, "sparqlEndpoint"), iri(root, "sparql").into()),
        ];
        let mut parts = Vec::new();
        dataset.extend(
            description
                .license
                .as_deref()
                .map(|license| (iri(DCTERMS, "license"), link(license).map_or(text(license), Term::from))),
        );
        if let Some(publisher) = &description.publisher {
            dataset.push((iri(DCTERMS, "publisher"), link(publisher).unwrap_or(node("publisher")).into()));
            let agent = vec![(a(), iri(FOAF, "Agent").into()), (iri(FOAF, "name"), text(publisher))];
            parts.extend(link(publisher).is_none().then(|| (node("publisher"), agent)));
        }
        for (profile, class) in [("publication", "publication"), ("organizational-unit", "organizationalunit")] {
            let Some(&entities) = state.profiles.get(profile) else { continue };
            let class = iri("http://purl.org/escidoc/metadata/profiles/0.1/", class);
            dataset.push((iri(VOID, "classPartition"), node(profile).into()));
            parts.push((
                node(profile),
                vec![(iri(VOID, "class"), class.into()), (iri(VOID, "entities"), count(entities))],
            ));
        }
        for (name, format) in [("dump.nt", Format::NTriples), ("dump.ttl", Format::Turtle)] {
            dataset.extend([
                (iri(VOID, "dataDump"), iri(root, name).into()),
                (iri(DCAT, "distribution"), node(name).into()),
            ]);
            let media_type = iri(MEDIA_TYPES, format.syntax().media_type());
            let about = [
                (a(), iri(DCAT, "Distribution")),
                (iri(DCAT, "downloadURL"), iri(root, name)),
                (iri(DCAT, "mediaType"), media_type),
            ];
            parts.push((node(name), about.map(|(property, value)| (property, value.into())).into()));
        }
        let service = [
            (a(), iri(DCAT, "DataService")),
            (iri(DCAT, "endpointURL"), iri(root, "sparql")),
            (iri(DCAT, "servesDataset"), node("dataset")),
        ];
        parts.push((node("endpoint"), service.map(|(property, value)| (property, value.into())).into()));

        let prefixes = [("void", VOID), ("dcat", DCAT), ("dcterms", DCTERMS), ("foaf", FOAF), ("xsd", XSD)];
        let mut writer = format.serializer(&prefixes).for_writer(out);
        for (subject, about) in [(node("dataset"), dataset)].into_iter().chain(parts) {
            for (property, value) in about {
                writer.serialize_triple(&Triple::new(subject.clone(), property, value)).map_err(Error::Output)?;
            }
        }
        writer.finish().and_then(|mut out| out.flush()).map_err(Error::Output)
    }
}

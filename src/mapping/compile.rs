//! Builds the mapping's tables from the `map:` terms and the shapes that they name.

use super::{Field, Mapping, Name, NodeKind, Read, Scheme};
use crate::graph::known::{self, *};
use crate::graph::prefixes::local_name;
use crate::graph::{Id, Kind, Terms, Triple, Triples};
use crate::shacl::IllFormed;

const MAP: &str = "urn:escidoc-rdf:mapping:";

type Result<T> = std::result::Result<T, IllFormed>;

struct Compiler<'a> {
    terms: &'a Terms,
    triples: &'a Triples,
    /// The resource that describes each kind of node.
    nodes: Vec<Id>,
    schemes: Vec<Id>,
    out: Mapping,
}

impl Mapping {
    pub fn compile(terms: &Terms, triples: &Triples) -> Result<Self> {
        let mut compiler = Compiler { terms, triples, nodes: Vec::new(), schemes: Vec::new(), out: Self::default() };
        for triple in Triples::in_order(triples.all()) {
            compiler.survey(triple)?;
        }
        for node in compiler.nodes.clone() {
            let kind = compiler.node(node)?;
            compiler.out.nodes.push(kind);
        }
        Ok(compiler.out)
    }
}

/// A token as the notations spell it: `BOOK_ITEM` is `book-item`.
pub(super) fn notation(token: &str) -> String {
    token.to_lowercase().replace('_', "-")
}

impl<'a> Compiler<'a> {
    fn refuse<T>(&self, triple: &Triple, cause: &str) -> Result<T> {
        Err(IllFormed {
            position: triple.position,
            message: format!("map:{} {cause}", local_name(self.terms.value(triple.predicate))),
        })
    }

    fn survey(&mut self, triple: &Triple) -> Result<()> {
        let (subject, object) = (self.terms.value(triple.subject), self.terms.value(triple.object));
        match triple.predicate {
            RDF_TYPE if object.strip_prefix(MAP) == Some("Node") => self.nodes.push(triple.subject),
            // A scheme's spellings are namespaces of its values, not of elements.
            MAP_SPELLED if Triples::among(self.triples.pointing_at(triple.subject), SKOS_IN_SCHEME).is_empty() => {
                self.out.names.add_spelling(subject, object);
                self.out.namespaces.insert(self.out.names.number(subject), subject.to_owned());
            }
            MAP_ELEMENT | MAP_PROPERTY | MAP_ALSO_AS | MAP_NOT_BEFORE
                if self.terms.kind(triple.object) != Kind::Iri =>
            {
                return self.refuse(triple, "must be an IRI");
            }
            MAP_TO if self.terms.kind(triple.object) == Kind::Blank => {
                return self.refuse(triple, "must not be a blank node");
            }
            predicate if self.terms.value(predicate).starts_with(MAP) && !known::contains(predicate) => {
                return self.refuse(triple, "is not a term of the mapping; check its spelling");
            }
            _ => {}
        }
        Ok(())
    }

    fn text(&self, subject: Id, predicate: Id) -> Option<String> {
        self.triples.object(subject, predicate).map(|text| self.terms.value(text).to_owned())
    }

    fn name(&mut self, iri: Id) -> Name {
        let iri = self.terms.value(iri);
        let local = local_name(iri);
        (self.out.names.number(&iri[..iri.len() - local.len()]), local.to_owned())
    }

    fn names(&mut self, subject: Id) -> Vec<Name> {
        self.triples.objects(subject, MAP_ELEMENT).map(|element| self.name(element)).collect()
    }

    fn node_index(&self, triple: &Triple) -> Result<usize> {
        self.nodes
            .iter()
            .position(|&node| node == triple.object)
            .map_or_else(|| self.refuse(triple, "must name a map:Node"), Ok)
    }

    fn node(&mut self, node: Id) -> Result<NodeKind> {
        let triples = self.triples;
        let incomplete = |what: &str| IllFormed {
            position: triples.position_of(node).unwrap_or(0),
            message: format!("the map:Node {} needs {what}", self.terms.display(node)),
        };
        let shape = triples.object(node, MAP_SHAPE).filter(|&shape| !triples.about(shape).is_empty());
        let shape = shape.ok_or_else(|| incomplete("a map:shape that names a shape"))?;
        triples.object(node, MAP_ELEMENT).ok_or_else(|| incomplete("a map:element"))?;
        let is_word = |word: &String| !word.is_empty() && word.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-');
        let profile = self.text(node, MAP_PROFILE);
        let fragment =
            self.text(node, MAP_FRAGMENT).or(profile.clone()).filter(is_word).filter(|_| profile.iter().all(is_word));
        let fragment =
            fragment.ok_or_else(|| incomplete("a map:fragment or map:profile of letters, digits and hyphens"))?;
        let mut kind = NodeKind {
            label: self.text(shape, RDFS_LABEL).unwrap_or_else(|| fragment.clone()),
            class: triples.object(shape, SH_TARGET_CLASS),
            wraps: triples.with(node, MAP_WRAPS).iter().map(|t| self.node_index(t)).collect::<Result<_>>()?,
            elements: self.names(node),
            profile,
            fragment,
            ..NodeKind::default()
        };
        for (namespace, local) in kind.elements.iter().filter(|_| kind.profile.is_some()) {
            self.out.names.add_record(*namespace, local);
        }
        let rules: Vec<Id> = Triples::in_order(triples.with(shape, SH_PROPERTY)).iter().map(|t| t.object).collect();
        let extras: Vec<Id> = triples.objects(node, MAP_FIELD).collect();
        let paths = rules.iter().filter_map(|&rule| triples.object(rule, SH_PATH));
        for property in paths.chain(extras.iter().filter_map(|&extra| triples.object(extra, MAP_PROPERTY))) {
            if self.terms.kind(property) == Kind::Iri && kind.field(property).is_none() {
                let about = |all: &[Id], by| {
                    all.iter().copied().filter(|&id| triples.find(id, by, property).is_some()).collect()
                };
                let (rules, mut sources): (Vec<Id>, Vec<Id>) = (about(&rules, SH_PATH), about(&extras, MAP_PROPERTY));
                sources.push(property);
                self.add_field(&mut kind, property, &rules, &sources)?;
            }
        }
        Ok(kind)
    }

    /// `sources` say how the field is read: the node's own `map:field`, and then the property.
    fn add_field(&mut self, kind: &mut NodeKind, property: Id, rules: &[Id], sources: &[Id]) -> Result<()> {
        let triples = self.triples;
        let stated = |predicate| sources.iter().find_map(|&source| triples.with(source, predicate).first());
        let mut elements = vec![self.name(property)];
        sources.iter().for_each(|&source| elements.extend(self.names(source)));
        let read = if let Some(triple) = stated(MAP_NODE) {
            elements.extend(self.names(triple.object));
            Read::Node(self.node_index(triple)?)
        } else if let Some(triple) = stated(MAP_READ) {
            self.reader(triple)?
        } else if let Some(triple) = stated(MAP_SCHEME) {
            Read::Scheme(self.scheme(triple)?)
        } else if let Some(triple) = stated(MAP_VALUE) {
            let pairs = triples.objects(triple.subject, MAP_VALUE).flat_map(|value| {
                let to = triples.object(value, MAP_TO);
                triples.objects(value, MAP_FROM).filter_map(move |from| Some((from, to?)))
            });
            Read::Values(pairs.map(|(from, to)| (self.terms.value(from).to_lowercase(), to)).collect())
        } else {
            self.read_by_datatype(rules)
        };
        kind.children.extend(elements.into_iter().map(|name| (name, kind.fields.len())));
        let label = rules.iter().find_map(|&rule| self.text(rule, SH_NAME));
        kind.fields.push(Field {
            property,
            label: label.or_else(|| rules.first().map(|_| local_name(self.terms.value(property)).to_owned())),
            attribute: stated(MAP_ATTRIBUTE).map(|triple| self.terms.value(triple.object).to_owned()),
            read,
            also_as: stated(MAP_ALSO_AS).map(|triple| triple.object),
            not_before: stated(MAP_NOT_BEFORE).map(|triple| triple.object),
            inherits_language: stated(MAP_INHERITS_LANGUAGE).is_some_and(|t| self.terms.value(t.object) == "true"),
        });
        Ok(())
    }

    fn reader(&self, triple: &Triple) -> Result<Read> {
        Ok(match self.terms.value(triple.object).strip_prefix(MAP).unwrap_or_default() {
            "text" => Read::Text,
            "lines" => Read::Lines,
            "qualified" => Read::Qualified,
            "identifier" => Read::Identifier,
            "unitIdentifier" => Read::UnitIdentifier,
            "unitLink" => Read::UnitLink,
            "orcid" => Read::Orcid,
            "mediaType" => Read::MediaType,
            "url" => Read::Url,
            "coordinates" => Read::Coordinates,
            _ => return self.refuse(triple, "must name a reader, such as map:lines, map:identifier or map:url"),
        })
    }

    /// What the rules ask of the field's values is what they are read as.
    fn read_by_datatype(&self, rules: &[Id]) -> Read {
        let triples = self.triples;
        let lists = rules.iter().flat_map(|&rule| triples.objects(rule, SH_OR));
        let shapes = rules.iter().copied().chain(lists.flat_map(|list| triples.list(list).unwrap_or_default()));
        let mut datatypes: Vec<Id> = shapes.flat_map(|shape| triples.objects(shape, SH_DATATYPE)).collect();
        datatypes.retain(|datatype| !matches!(*datatype, XSD_STRING | RDF_LANG_STRING));
        match &datatypes[..] {
            [] if rules.iter().any(|&rule| triples.find(rule, SH_NODE_KIND, SH_IRI).is_some()) => Read::Url,
            [] => Read::Text,
            all if all.iter().all(|d| matches!(*d, XSD_DATE | XSD_DATE_TIME | XSD_G_YEAR | XSD_G_YEAR_MONTH)) => {
                Read::Date
            }
            _ => Read::Typed(datatypes),
        }
    }

    fn scheme(&mut self, triple: &Triple) -> Result<usize> {
        let (terms, triples, node) = (self.terms, self.triples, triple.object);
        if let Some(index) = self.schemes.iter().position(|&scheme| scheme == node) {
            return Ok(index);
        }
        let mut scheme = Scheme::default();
        let concepts = Triples::among(triples.pointing_at(node), SKOS_IN_SCHEME).iter().map(|t| t.subject);
        for concept in concepts.filter(|&concept| terms.kind(concept) == Kind::Iri) {
            scheme.insert(terms.value(concept).to_owned(), concept);
            for token in triples.objects(concept, SKOS_NOTATION).map(|token| terms.value(token)) {
                let namespaces = triples.objects(node, MAP_SPELLED).map(|namespace| terms.value(namespace));
                scheme.extend(
                    namespaces.chain([""]).map(|namespace| (notation(&format!("{namespace}{token}")), concept)),
                );
            }
        }
        if scheme.is_empty() {
            return self.refuse(triple, "must name a scheme that some concept is skos:inScheme of");
        }
        self.schemes.push(node);
        self.out.schemes.push(scheme);
        Ok(self.schemes.len() - 1)
    }
}

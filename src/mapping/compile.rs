//! Builds the mapping's tables from the `map:` terms and the shapes that they name.
//! `docs/profiles.md` says what each term means.

use super::tables::{ElementName, Field, FieldId, FieldReader, Mapping, NodeKind, NodeKindId, Scheme};
use super::text::notation;
use crate::graph::known::{self, *};
use crate::graph::prefixes::local_name;
use crate::graph::{IllFormed, TermId, TermKind, Terms, Triple, Triples};

const MAP: &str = "urn:escidoc-rdf:mapping:";

type Result<T> = std::result::Result<T, IllFormed>;

impl Mapping {
    pub fn compile(terms: &Terms, triples: &Triples) -> Result<Self> {
        let mut compiler =
            MappingCompiler { terms, triples, nodes: Vec::new(), schemes: Vec::new(), out: Self::default() };
        for triple in Triples::in_order(triples.all()) {
            compiler.survey(triple)?;
        }
        for node in compiler.nodes.clone() {
            let kind = compiler.node_kind(node)?;
            compiler.out.kinds.push(kind);
        }
        Ok(compiler.out)
    }
}

struct MappingCompiler<'a> {
    terms: &'a Terms,
    triples: &'a Triples,
    /// The resource that describes each kind of node, in the order of their ids.
    nodes: Vec<TermId>,
    /// The resource of each scheme that is compiled so far.
    schemes: Vec<TermId>,
    out: Mapping,
}

impl<'a> MappingCompiler<'a> {
    fn refuse<T>(&self, triple: &Triple, cause: &str) -> Result<T> {
        let term = local_name(self.terms.value(triple.predicate));
        Err(IllFormed { position: triple.position, message: format!("map:{term} {cause}") })
    }

    /// Notes the kinds of nodes and the spellings of namespaces, and refuses what is misspelled or misused.
    fn survey(&mut self, triple: &Triple) -> Result<()> {
        let subject = self.terms.value(triple.subject);
        let (object_kind, object) = self.terms.get(triple.object);
        match triple.predicate {
            RDF_TYPE if object.strip_prefix(MAP) == Some("Node") => self.nodes.push(triple.subject),
            // A scheme's spellings are namespaces of its values, not of elements.
            MAP_SPELLED if self.concepts(triple.subject).next().is_none() => {
                let number = self.out.names.add_spelling(subject, object);
                self.out.namespaces.insert(number, subject.to_owned());
            }
            MAP_ELEMENT | MAP_PROPERTY | MAP_ALSO_AS | MAP_NOT_BEFORE if object_kind != TermKind::Iri => {
                return self.refuse(triple, "must be an IRI");
            }
            MAP_TO if object_kind == TermKind::Blank => return self.refuse(triple, "must not be a blank node"),
            predicate if self.terms.value(predicate).starts_with(MAP) && !known::contains(predicate) => {
                return self.refuse(triple, "is not a term of the mapping; check its spelling");
            }
            _ => {}
        }
        Ok(())
    }

    fn text(&self, subject: TermId, predicate: TermId) -> Option<String> {
        let object = self.triples.object(subject, predicate)?;
        Some(self.terms.value(object).to_owned())
    }

    /// The element whose namespace and name spell an IRI.
    fn element_name(&mut self, iri: TermId) -> ElementName {
        let iri = self.terms.value(iri);
        let local = local_name(iri);
        let namespace = self.out.names.number(&iri[..iri.len() - local.len()]);
        ElementName { namespace, local: local.to_owned() }
    }

    fn element_names(&mut self, subject: TermId) -> Vec<ElementName> {
        self.triples.objects(subject, MAP_ELEMENT).map(|element| self.element_name(element)).collect()
    }

    fn kind_id(&self, triple: &Triple) -> Result<NodeKindId> {
        match self.nodes.iter().position(|&node| node == triple.object) {
            Some(index) => Ok(NodeKindId(index as u32)),
            None => self.refuse(triple, "must name a map:Node"),
        }
    }

    fn incomplete(&self, node: TermId, lack: &str) -> IllFormed {
        let message = format!("the map:Node {} needs {lack}", self.terms.display(node));
        IllFormed { position: self.triples.position_of(node).unwrap_or(0), message }
    }

    fn node_kind(&mut self, node: TermId) -> Result<NodeKind> {
        let triples = self.triples;
        let shape = triples.object(node, MAP_SHAPE).filter(|&shape| !triples.about(shape).is_empty());
        let shape = shape.ok_or_else(|| self.incomplete(node, "a map:shape that names a shape"))?;
        if triples.object(node, MAP_ELEMENT).is_none() {
            return Err(self.incomplete(node, "a map:element"));
        }
        let profile = self.text(node, MAP_PROFILE);
        let fragment = self.text(node, MAP_FRAGMENT).or(profile.clone()).unwrap_or_default();
        if !is_word(&fragment) || !profile.as_deref().is_none_or(is_word) {
            return Err(self.incomplete(node, "a map:fragment or map:profile of letters, digits and hyphens"));
        }
        let wraps = triples.with(node, MAP_WRAPS).iter().map(|triple| self.kind_id(triple)).collect::<Result<_>>()?;
        let mut kind = NodeKind {
            label: self.text(shape, RDFS_LABEL).unwrap_or_else(|| fragment.clone()),
            class: triples.object(shape, SH_TARGET_CLASS),
            elements: self.element_names(node),
            wraps,
            profile,
            fragment,
            ..NodeKind::default()
        };
        if kind.profile.is_some() {
            for name in &kind.elements {
                self.out.names.add_record(name.namespace, &name.local);
            }
        }
        self.add_fields(&mut kind, node, shape)?;
        Ok(kind)
    }

    /// A field for each path of the shape's rules, and for each `map:field` of the node.
    fn add_fields(&mut self, kind: &mut NodeKind, node: TermId, shape: TermId) -> Result<()> {
        let triples = self.triples;
        let rule_links = Triples::in_order(triples.with(shape, SH_PROPERTY));
        let rules: Vec<TermId> = rule_links.iter().map(|triple| triple.object).collect();
        let own_fields: Vec<TermId> = triples.objects(node, MAP_FIELD).collect();
        let paths = rules.iter().filter_map(|&rule| triples.object(rule, SH_PATH));
        let own_properties = own_fields.iter().filter_map(|&field| triples.object(field, MAP_PROPERTY));
        for property in paths.chain(own_properties) {
            if self.terms.kind(property) != TermKind::Iri || kind.field(property).is_some() {
                continue;
            }
            let naming_it = |subjects: &[TermId], predicate| -> Vec<TermId> {
                let names_it = |&subject: &TermId| triples.find(subject, predicate, property).is_some();
                subjects.iter().copied().filter(names_it).collect()
            };
            // The node's own `map:field` comes before what holds for the property everywhere.
            let mut settings = naming_it(&own_fields, MAP_PROPERTY);
            settings.push(property);
            self.add_field(kind, property, &naming_it(&rules, SH_PATH), &settings)?;
        }
        Ok(())
    }

    /// What the first of `settings` that has this term says.
    fn stated(&self, settings: &[TermId], term: TermId) -> Option<&'a Triple> {
        settings.iter().find_map(|&subject| self.triples.with(subject, term).first())
    }

    fn add_field(
        &mut self,
        kind: &mut NodeKind,
        property: TermId,
        rules: &[TermId],
        settings: &[TermId],
    ) -> Result<()> {
        let mut elements = vec![self.element_name(property)];
        for &subject in settings {
            elements.extend(self.element_names(subject));
        }
        if let Some(inner) = self.stated(settings, MAP_NODE) {
            elements.extend(self.element_names(inner.object));
        }
        let id = FieldId(kind.fields.len() as u32);
        kind.children.extend(elements.into_iter().map(|name| (name, id)));

        let reader = self.reader(rules, settings)?;
        let stated_name = rules.iter().find_map(|&rule| self.text(rule, SH_NAME));
        let own_name = (!rules.is_empty()).then(|| local_name(self.terms.value(property)).to_owned());
        let term = |predicate| self.stated(settings, predicate).map(|triple| triple.object);
        let text = |predicate| term(predicate).map(|object| self.terms.value(object));
        kind.fields.push(Field {
            property,
            label: stated_name.or(own_name),
            attribute: text(MAP_ATTRIBUTE).map(str::to_owned),
            reader,
            also_as: term(MAP_ALSO_AS),
            not_before: term(MAP_NOT_BEFORE),
            inherits_language: text(MAP_INHERITS_LANGUAGE) == Some("true"),
        });
        Ok(())
    }

    fn reader(&mut self, rules: &[TermId], settings: &[TermId]) -> Result<FieldReader> {
        if let Some(triple) = self.stated(settings, MAP_NODE) {
            self.kind_id(triple).map(FieldReader::Node)
        } else if let Some(triple) = self.stated(settings, MAP_READ) {
            self.named_reader(triple)
        } else if let Some(triple) = self.stated(settings, MAP_SCHEME) {
            self.scheme(triple).map(FieldReader::Scheme)
        } else if let Some(triple) = self.stated(settings, MAP_VALUE) {
            Ok(FieldReader::Values(self.spellings(triple.subject)))
        } else {
            Ok(self.reader_by_datatype(rules))
        }
    }

    fn named_reader(&self, triple: &Triple) -> Result<FieldReader> {
        Ok(match self.terms.value(triple.object).strip_prefix(MAP).unwrap_or_default() {
            "text" => FieldReader::Text,
            "lines" => FieldReader::Lines,
            "qualified" => FieldReader::Qualified,
            "identifier" => FieldReader::Identifier,
            "unitIdentifier" => FieldReader::UnitIdentifier,
            "unitLink" => FieldReader::UnitLink,
            "orcid" => FieldReader::Orcid,
            "mediaType" => FieldReader::MediaType,
            "url" => FieldReader::Url,
            "coordinates" => FieldReader::Coordinates,
            _ => return self.refuse(triple, "must name a reader, such as map:lines, map:identifier or map:url"),
        })
    }

    /// Each `map:from` of a field's values in lower case, with its `map:to`.
    fn spellings(&self, field: TermId) -> Vec<(String, TermId)> {
        let mut spellings = Vec::new();
        for value in self.triples.objects(field, MAP_VALUE) {
            let Some(to) = self.triples.object(value, MAP_TO) else { continue };
            for from in self.triples.objects(value, MAP_FROM) {
                spellings.push((self.terms.value(from).to_lowercase(), to));
            }
        }
        spellings
    }

    /// What the rules ask of the field's values is what they are read as.
    fn reader_by_datatype(&self, rules: &[TermId]) -> FieldReader {
        let triples = self.triples;
        let choices = rules.iter().flat_map(|&rule| triples.objects(rule, SH_OR));
        let alternatives = choices.flat_map(|list| triples.list(list).unwrap_or_default());
        let shapes = rules.iter().copied().chain(alternatives);
        let mut datatypes: Vec<TermId> = shapes.flat_map(|shape| triples.objects(shape, SH_DATATYPE)).collect();
        datatypes.retain(|datatype| !matches!(*datatype, XSD_STRING | RDF_LANG_STRING));

        let wants_a_link = rules.iter().any(|&rule| triples.find(rule, SH_NODE_KIND, SH_IRI).is_some());
        let is_date = |datatype: &TermId| matches!(*datatype, XSD_DATE | XSD_DATE_TIME | XSD_G_YEAR | XSD_G_YEAR_MONTH);
        match &datatypes[..] {
            [] if wants_a_link => FieldReader::Url,
            [] => FieldReader::Text,
            all if all.iter().all(is_date) => FieldReader::Date,
            _ => FieldReader::Typed(datatypes),
        }
    }

    fn concepts(&self, scheme: TermId) -> impl Iterator<Item = TermId> + use<'a> {
        Triples::among(self.triples.pointing_at(scheme), SKOS_IN_SCHEME).iter().map(|triple| triple.subject)
    }

    /// The place in the mapping of the scheme that a triple names.
    fn scheme(&mut self, triple: &Triple) -> Result<usize> {
        let node = triple.object;
        if let Some(index) = self.schemes.iter().position(|&known| known == node) {
            return Ok(index);
        }
        let terms = self.terms;
        let mut namespaces: Vec<&str> = self.triples.objects(node, MAP_SPELLED).map(|iri| terms.value(iri)).collect();
        namespaces.push("");
        let mut scheme = Scheme::default();
        for concept in self.concepts(node).filter(|&concept| terms.kind(concept) == TermKind::Iri) {
            scheme.insert(terms.value(concept).to_owned(), concept);
            for token in self.triples.objects(concept, SKOS_NOTATION) {
                for namespace in &namespaces {
                    scheme.insert(notation(&[namespace, terms.value(token)].concat()), concept);
                }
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

/// Whether text can stand in an IRI's fragment and in the name of an OAI-PMH set.
fn is_word(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-')
}

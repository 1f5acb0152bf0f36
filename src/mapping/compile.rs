//! Compiles a [`Mapping`] from the `map:` triples of the profiles and the SHACL shapes that they refer to.
//! `docs/profiles.md` defines each `map:` term.

use super::tables::{ElementName, Field, FieldId, FieldReader, Mapping, NodeKind, NodeKindId, Scheme, SchemeId};
use super::text::notation;
use crate::graph::known::{self, *};
use crate::graph::prefixes::local_name;
use crate::graph::vocab::map;
use crate::graph::{IllFormed, TermId, TermKind, Terms, Triple, Triples};

const MAP: &str = "urn:escidoc-rdf:mapping:";

impl Mapping {
    pub fn compile(terms: &Terms, triples: &Triples) -> Result<Self, IllFormed> {
        let mut compiler =
            MappingCompiler { terms, triples, nodes: Vec::new(), schemes: Vec::new(), mapping: Self::default() };
        for triple in Triples::in_source_order(triples.all()) {
            compiler.scan_triple(triple)?;
        }
        for node in compiler.nodes.clone() {
            let kind = compiler.node_kind(node)?;
            compiler.mapping.kinds.push(kind);
        }
        Ok(compiler.mapping)
    }
}

/// The state of one compilation: the graph of the profiles, and the mapping built so far.
struct MappingCompiler<'a> {
    terms: &'a Terms,
    triples: &'a Triples,
    /// The `map:Node` resource of each node kind, indexed by [`NodeKindId`].
    nodes: Vec<TermId>,
    /// The resource of each concept scheme compiled so far, indexed by [`SchemeId`].
    schemes: Vec<TermId>,
    mapping: Mapping,
}

impl<'a> MappingCompiler<'a> {
    fn reject<T>(&self, triple: &Triple, cause: &str) -> Result<T, IllFormed> {
        let term = local_name(self.terms.value(triple.predicate));
        Err(IllFormed { position: triple.position, message: format!("map:{term} {cause}") })
    }

    /// The first pass. Collects the node kinds and the alternative spellings of namespaces, and rejects `map:` terms
    /// that are misspelled or misused.
    fn scan_triple(&mut self, triple: &Triple) -> Result<(), IllFormed> {
        let subject = self.terms.value(triple.subject);
        let (object_kind, object) = self.terms.get(triple.object);
        match triple.predicate {
            RDF_TYPE if self.terms.as_iri(triple.object) == map::NODE_CLASS => self.nodes.push(triple.subject),
            // On a concept scheme, `map:spelled` gives a namespace of its values, not of XML elements.
            MAP_SPELLED if self.concepts(triple.subject).next().is_none() => {
                let number = self.mapping.names.add_spelling(subject, object);
                self.mapping.namespaces.insert(number, subject.to_owned());
            }
            MAP_ELEMENT | MAP_PROPERTY | MAP_ALSO_AS | MAP_NOT_BEFORE if object_kind != TermKind::Iri => {
                return self.reject(triple, "must be an IRI");
            }
            MAP_TO if object_kind == TermKind::Blank => return self.reject(triple, "must not be a blank node"),
            predicate if self.terms.value(predicate).starts_with(MAP) && !known::contains(predicate) => {
                return self.reject(triple, "is not a term of the mapping; check its spelling");
            }
            _ => {}
        }
        Ok(())
    }

    fn text(&self, subject: TermId, predicate: TermId) -> Option<String> {
        let object = self.triples.object(subject, predicate)?;
        Some(self.terms.value(object).to_owned())
    }

    /// Splits an IRI into the namespace and local name of an XML element.
    fn element_name(&mut self, iri: TermId) -> ElementName {
        let iri = self.terms.value(iri);
        let local = local_name(iri);
        let namespace = self.mapping.names.number(&iri[..iri.len() - local.len()]);
        ElementName { namespace, local: local.to_owned() }
    }

    fn element_names(&mut self, subject: TermId) -> Vec<ElementName> {
        self.triples.objects(subject, MAP_ELEMENT).map(|element| self.element_name(element)).collect()
    }

    fn kind_id(&self, triple: &Triple) -> Result<NodeKindId, IllFormed> {
        match self.nodes.iter().position(|&node| node == triple.object) {
            Some(index) => Ok(NodeKindId(index as u32)),
            None => self.reject(triple, "must name a map:Node"),
        }
    }

    fn incomplete(&self, node: TermId, missing: &str) -> IllFormed {
        let message = format!("the map:Node {} needs {missing}", self.terms.display(node));
        IllFormed { position: self.triples.position_of(node).unwrap_or(0), message }
    }

    fn node_kind(&mut self, node: TermId) -> Result<NodeKind, IllFormed> {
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
        let wrapped_kinds = triples.for_subject_predicate(node, MAP_WRAPS).iter().map(|triple| self.kind_id(triple));
        let wraps = wrapped_kinds.collect::<Result<_, _>>()?;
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
                self.mapping.names.add_record(name.namespace, &name.local);
            }
        }
        self.add_fields(&mut kind, node, shape)?;
        Ok(kind)
    }

    /// Adds a field for each `sh:path` of the shape's property shapes, and for each `map:field` of the node.
    fn add_fields(&mut self, kind: &mut NodeKind, node: TermId, shape: TermId) -> Result<(), IllFormed> {
        let triples = self.triples;
        let property_triples = Triples::in_source_order(triples.for_subject_predicate(shape, SH_PROPERTY));
        let property_shapes: Vec<TermId> = property_triples.iter().map(|triple| triple.object).collect();
        let own_fields: Vec<TermId> = triples.objects(node, MAP_FIELD).collect();
        let paths = property_shapes.iter().filter_map(|&shape| triples.object(shape, SH_PATH));
        let own_properties = own_fields.iter().filter_map(|&field| triples.object(field, MAP_PROPERTY));
        for property in paths.chain(own_properties) {
            if self.terms.kind(property) != TermKind::Iri || kind.field(property).is_some() {
                continue;
            }
            let subjects_naming = |subjects: &[TermId], predicate| -> Vec<TermId> {
                let names_property = |&subject: &TermId| triples.find(subject, predicate, property).is_some();
                subjects.iter().copied().filter(names_property).collect()
            };
            // The node's own `map:field` takes precedence over the global settings of the property.
            let mut settings = subjects_naming(&own_fields, MAP_PROPERTY);
            settings.push(property);
            self.add_field(kind, property, &subjects_naming(&property_shapes, SH_PATH), &settings)?;
        }
        Ok(())
    }

    /// The triple with the predicate `term` from the first subject in `settings` that has one.
    fn setting(&self, settings: &[TermId], term: TermId) -> Option<&'a Triple> {
        settings.iter().find_map(|&subject| self.triples.for_subject_predicate(subject, term).first())
    }

    fn add_field(
        &mut self,
        kind: &mut NodeKind,
        property: TermId,
        property_shapes: &[TermId],
        settings: &[TermId],
    ) -> Result<(), IllFormed> {
        let mut elements = vec![self.element_name(property)];
        for &subject in settings {
            elements.extend(self.element_names(subject));
        }
        if let Some(inner) = self.setting(settings, MAP_NODE) {
            elements.extend(self.element_names(inner.object));
        }
        let id = FieldId(kind.fields.len() as u32);
        kind.children.extend(elements.into_iter().map(|name| (name, id)));

        let reader = self.reader(property_shapes, settings)?;
        let shape_name = property_shapes.iter().find_map(|&shape| self.text(shape, SH_NAME));
        let default_name = (!property_shapes.is_empty()).then(|| local_name(self.terms.value(property)).to_owned());
        let term = |predicate| self.setting(settings, predicate).map(|triple| triple.object);
        let text = |predicate| term(predicate).map(|object| self.terms.value(object));
        kind.fields.push(Field {
            property,
            label: shape_name.or(default_name),
            attribute: text(MAP_ATTRIBUTE).map(str::to_owned),
            reader,
            also_as: term(MAP_ALSO_AS),
            not_before: term(MAP_NOT_BEFORE),
            inherits_language: text(MAP_INHERITS_LANGUAGE) == Some("true"),
        });
        Ok(())
    }

    fn reader(&mut self, property_shapes: &[TermId], settings: &[TermId]) -> Result<FieldReader, IllFormed> {
        if let Some(triple) = self.setting(settings, MAP_NODE) {
            self.kind_id(triple).map(FieldReader::Node)
        } else if let Some(triple) = self.setting(settings, MAP_READ) {
            self.named_reader(triple)
        } else if let Some(triple) = self.setting(settings, MAP_SCHEME) {
            self.scheme(triple).map(FieldReader::Scheme)
        } else if let Some(triple) = self.setting(settings, MAP_VALUE) {
            Ok(FieldReader::Values(self.value_table(triple.subject)))
        } else {
            Ok(self.reader_by_datatype(property_shapes))
        }
    }

    fn named_reader(&self, triple: &Triple) -> Result<FieldReader, IllFormed> {
        Ok(match self.terms.as_iri(triple.object) {
            map::TEXT => FieldReader::Text,
            map::LINES => FieldReader::Lines,
            map::QUALIFIED => FieldReader::Qualified,
            map::IDENTIFIER => FieldReader::Identifier,
            map::UNIT_IDENTIFIER => FieldReader::UnitIdentifier,
            map::UNIT_LINK => FieldReader::UnitLink,
            map::ORCID => FieldReader::Orcid,
            map::MEDIA_TYPE => FieldReader::MediaType,
            map::URL => FieldReader::Url,
            map::COORDINATES => FieldReader::Coordinates,
            _ => return self.reject(triple, "must name a reader, such as map:lines, map:identifier or map:url"),
        })
    }

    /// The lookup table of a field's `map:value`s: each `map:from` in lower case, with its `map:to`.
    fn value_table(&self, field: TermId) -> Vec<(String, TermId)> {
        let mut value_table = Vec::new();
        for value in self.triples.objects(field, MAP_VALUE) {
            let Some(to) = self.triples.object(value, MAP_TO) else { continue };
            for from in self.triples.objects(value, MAP_FROM) {
                value_table.push((self.terms.value(from).to_lowercase(), to));
            }
        }
        value_table
    }

    /// Infers the reader from the `sh:datatype` and `sh:nodeKind` that the property shapes require.
    fn reader_by_datatype(&self, property_shapes: &[TermId]) -> FieldReader {
        let triples = self.triples;
        let choices = property_shapes.iter().flat_map(|&shape| triples.objects(shape, SH_OR));
        let alternatives = choices.flat_map(|list| triples.list(list).unwrap_or_default());
        let shapes = property_shapes.iter().copied().chain(alternatives);
        let mut datatypes: Vec<TermId> = shapes.flat_map(|shape| triples.objects(shape, SH_DATATYPE)).collect();
        datatypes.retain(|datatype| !matches!(*datatype, XSD_STRING | RDF_LANG_STRING));

        let requires_iri = property_shapes.iter().any(|&shape| triples.find(shape, SH_NODE_KIND, SH_IRI).is_some());
        let is_date = |datatype: &TermId| matches!(*datatype, XSD_DATE | XSD_DATE_TIME | XSD_G_YEAR | XSD_G_YEAR_MONTH);
        match &datatypes[..] {
            [] if requires_iri => FieldReader::Url,
            [] => FieldReader::Text,
            all if all.iter().all(is_date) => FieldReader::Date,
            _ => FieldReader::Typed(datatypes),
        }
    }

    fn concepts(&self, scheme: TermId) -> impl Iterator<Item = TermId> + use<'a> {
        Triples::with_predicate(self.triples.for_object(scheme), SKOS_IN_SCHEME).iter().map(|triple| triple.subject)
    }

    /// Compiles the concept scheme that is the triple's object, unless it has been compiled already.
    fn scheme(&mut self, triple: &Triple) -> Result<SchemeId, IllFormed> {
        let node = triple.object;
        if let Some(index) = self.schemes.iter().position(|&known| known == node) {
            return Ok(SchemeId(index));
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
            return self.reject(triple, "must name a scheme that some concept is skos:inScheme of");
        }
        self.schemes.push(node);
        self.mapping.schemes.push(scheme);
        Ok(SchemeId(self.schemes.len() - 1))
    }
}

/// Whether the text is valid both in an IRI fragment and in the name of an OAI-PMH set.
fn is_word(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-')
}
